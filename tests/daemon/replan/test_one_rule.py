"""The daemon plans a file as `plan` does, and no one stop holds the others up."""

import pytest
from msgspec.structs import replace

import planner
from mavlink_bridge.items import Command
from planner.formats.writing import render_items
from planner.mission.conditions import Zone
from planner.mission.model import Home
from sim.setup import DEFAULT_HOME
from tests.daemon.rig import BOTH, Rig, stop
from tests.sim.flights import RTL, TAKEOFF, places, waypoint

HOME = Home(*DEFAULT_HOME, 488.0)


def planned_places(tmp_path, name, text, **options):
    (tmp_path / name).write_text(text)
    return places(
        planner.plan_file(tmp_path / name, iterations=100, **options).plan.flights[0].items
    )


def test_a_wings_approach_stays_last_when_it_is_loaded_and_when_a_stop_is_added():
    spots = [(600, 0), (1500, 900), (300, 900), (1500, 0), (900, 1500)]
    land = replace(waypoint(0, 0), command=Command.LAND, alt=0.0)
    text = render_items([TAKEOFF, *(waypoint(*spot) for spot in spots), land], HOME, "waypoints")
    rig = Rig("ardupilot", config={"aircraft": {"kind": "fixed-wing"}})
    rig.tell("load", file={"name": "plane.waypoints", "content": text})
    rig.settle()
    assert rig.ahead()[-1] == spots[-1] and rig.ahead() != spots
    rig.tell("add_stops", stops=[stop("new", 400, 700)])
    rig.settle()
    assert rig.ahead()[-1] == spots[-1] and (400, 700) in rig.ahead()


def test_stops_on_the_line_of_a_files_fence_are_flown_as_plan_flies_them(tmp_path):
    corners = [waypoint(n, e) for n, e in [(-200, -200), (200, -200), (200, 200), (-200, 200)]]
    fence = Zone("outline", tuple((each.lat, each.lon) for each in corners), keep_in=True)
    text = render_items([TAKEOFF, *corners, RTL], HOME, "plan", zones=(fence,), autopilot="px4")
    rig = Rig("px4")
    rig.tell("load", file={"name": "field.plan", "content": text})
    rig.settle()
    assert sorted(rig.ahead()) == sorted(planned_places(tmp_path, "field.plan", text))
    assert len(rig.ahead()) == 4 and "on the line" in rig.status.last_plan.warnings[0]
    rig.launch()
    rig.land()
    assert len(rig.status.visited) == 4 and not rig.events("stop", state="skipped")


@pytest.mark.parametrize("autopilot", BOTH)
def test_no_id_that_a_user_can_spell_is_taken_for_an_internal_one(autopilot):
    odd = ["\0rejoin x", "\0extension point", "extension point", " ", "None", "ending", "home"]
    rig = Rig(autopilot)
    rig.tell("load", stops=[stop(name, 100, 50 * n) for n, name in enumerate(odd)])
    rig.settle()
    assert len(rig.ahead()) == len(odd) and sorted(rig.status.route) == sorted(odd)


def test_a_stop_in_a_frame_that_the_autopilot_lacks_holds_up_no_other():
    rig = Rig("px4")
    table = "name,lat,lon,alt,above\n" + "".join(
        f"{name},{item.lat},{item.lon},30,{above}\n"
        for name, item, above in [
            ("a", waypoint(100, 0), "ground"),
            ("b", waypoint(0, 100), "home"),
        ]
    )
    rig.tell("load", file={"name": "stops.csv", "content": table})
    rig.settle()
    assert rig.ahead() == [(0, 100)] and "ground" in rig.status.skipped[0].reason
