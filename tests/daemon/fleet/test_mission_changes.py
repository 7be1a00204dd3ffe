"""The job outlives the vehicle's mission: no visit is erased, and left-out stops can return."""

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from planner.formats.writing import render_items
from planner.mission.model import Home
from sim import Mode
from tests.daemon.rig import BOTH, Rig, stop
from tests.sim.flights import HOME, RTL, TAKEOFF, mission, waypoint

both = pytest.mark.parametrize("autopilot", BOTH)
SPOTS = {"a": (60, 0), "b": (300, 0), "c": (300, 200)}


def landed_after_one_stop(autopilot):
    rig = Rig(autopilot, parameters={"LAND_SPEED": 200} if autopilot == "ardupilot" else {})
    rig.tell(
        "load", stops=[stop(name, *spot, alt=12) for name, spot in SPOTS.items()], keep_order=True
    )
    rig.settle()
    rig.launch()
    rig.wait(lambda: rig.status.visited)
    rig.world.finish(rig.pilot.set_mode(Mode.RETURN))
    rig.land()
    return rig


def as_file(items):
    return {
        "name": "job.waypoints",
        "content": render_items(items, Home(*HOME, 488.0), "waypoints"),
    }


@both
@pytest.mark.parametrize(("how", "request_"), [("cleared", "restore_stops"), ("lost", "replan")])
def test_an_emptied_vehicle_erases_nothing_and_one_request_sends_the_rest(autopilot, how, request_):
    rig = landed_after_one_stop(autopilot)
    if how == "cleared":
        rig.world.finish(rig.pilot.clear_mission())
    else:
        rig.vehicle.reboot(keep_mission=False)
    rig.wait(lambda: rig.alerts("emptied"), 30)
    rig.kill_daemon()
    rig.start_daemon()
    rig.world.run(8)
    status = rig.status
    assert (status.visited, status.route, status.skipped) == (("a",), ("b", "c"), ())
    assert all(s.restorable and "cleared" in s.reason for s in status.stops[1:])
    assert rig.vehicle.mission == [] and "empty" in rig.alerts("emptied")[0]
    assert any("Mission is empty" in text for text in rig.pilot.texts)
    rig.tell(request_)
    rig.settle()
    assert rig.ahead() == [(300, 0), (300, 200)] and rig.alerts() == []
    assert rig.status.visited == ("a",)


def test_an_upload_on_the_ground_keeps_the_visits_even_of_a_place_that_it_flies_again():
    rig = landed_after_one_stop("ardupilot")
    rig.adopt(mission(SPOTS["a"], SPOTS["b"], (0, 300)))
    status = rig.status
    assert status.visited == ("a",) and status.route[:2] == ("a-2", "b")
    assert [s.id for s in status.skipped] == ["c"] and "leaves out 1 stop" in rig.events("alert")[
        -1
    ].message
    assert "has been visited" in rig.ask("restore_stops", ids=["a"])["error"]["message"]
    assert "no stop 'x'" in rig.ask("restore_stops", ids=["c", "x"])["error"]["message"]
    assert rig.status.revision == status.revision
    rig.tell("restore_stops", ids=["c"])
    rig.settle()
    assert rig.ahead() == [SPOTS["a"], SPOTS["b"], SPOTS["c"], (0, 300)]


def test_a_restored_span_is_flown_whole():
    def sprayer(on):
        return MissionItem(Command.SET_TRIGGER_DISTANCE, params=(10.0 * on, 0.0, 0.0, 0.0))

    strip = [waypoint(100, 0), sprayer(True), waypoint(100, 400), sprayer(False)]
    rig = Rig("ardupilot").adopt([TAKEOFF, *strip, RTL])
    rig.adopt(mission((100, 100), (100, 300), (0, 300)))
    rig.tell("restore_stops")
    rig.settle()
    ahead = rig.ahead()
    assert len(ahead) == 5 and ahead[ahead.index((100, 0)) + 1] == (100, 400)


def test_stops_of_a_mission_keep_their_short_names_through_an_upload():
    rig = Rig("ardupilot").adopt(mission((100, 0), (100, 100)))
    assert [s.name for s in rig.status.stops] == ["#1", "#2"]
    rig.adopt(mission((0, 200), (100, 100), (100, 0)))
    assert [s.name for s in rig.status.stops] == ["#4", "#2", "#1"]


@pytest.mark.parametrize(
    ("autopilot", "item", "cause"),
    [
        ("ardupilot", MissionItem(Command.JUMP, params=(1.0, 2.0, 0.0, 0.0)), "jumps"),
        ("px4", replace(waypoint(0, 300), frame=Frame.TERRAIN), "PX4 would refuse"),
    ],
)
def test_a_job_that_the_flying_vehicle_cannot_take_is_refused(autopilot, item, cause):
    rig = Rig(autopilot).fly(SPOTS)
    before = rig.status
    error = rig.ask("load", file=as_file([TAKEOFF, waypoint(0, 100), waypoint(0, 200), item, RTL]))[
        "error"
    ]
    assert error["code"] == "invalid" and cause in error["message"]
    assert (rig.status.revision, rig.status.route) == (before.revision, before.route)


def test_no_job_is_loaded_onto_a_flight_that_cannot_be_changed():
    jump = MissionItem(Command.JUMP, params=(1.0, 2.0, 0.0, 0.0))
    rig = Rig("ardupilot").adopt([TAKEOFF, waypoint(100, 0), waypoint(0, 200), jump, RTL])
    rig.launch()
    assert "once it has landed" in rig.ask("load", stops=[stop("a", 5, 5)])["error"]["message"]
    assert len(rig.status.stops) == 2
