"""The daemon with terrain, and with zones that have heights and hours."""

import math
from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace

from planner.daemon import inputs
from planner.daemon.doctor import terrain as doctor
from planner.errors import InputError
from sim.landscape import Hills
from sim.setup import DEFAULT_ELEVATION_M
from tests.daemon.rig import Rig, circle, stop
from tests.sim.flights import metres, mission

GROUND = Hills(3, 90, 350).terrain(1200)
NOON = datetime(2030, 1, 7, 12, tzinfo=UTC)


def alerts(rig):
    return {alert.kind: alert.message for alert in rig.status.alerts}


def set_clock(rig, time):
    rig.daemon.core.handle(inputs.ClockRead(rig.world.now, time.timestamp()))


def detours(rig):
    rig.world.run(3)
    rig.settle()
    return len(rig.ahead()) > 1


def test_heights_above_ground_and_sea_are_sent_and_shown_above_home():
    rig = Rig("px4", ground=GROUND)
    new = [stop("g", 300, 0, alt=40, above="ground"), stop("s", 0, 300, alt=650, above="sea")]
    rig.tell("load", stops=new)
    rig.settle()
    wanted = [GROUND.height_m(new[0]["lat"], new[0]["lon"]) + 40, 650]
    above_home = pytest.approx([each - DEFAULT_ELEVATION_M for each in wanted], abs=0.3)
    assert [each.alt for each in rig.status.stops] == above_home
    sent = {metres(item): item for item in rig.vehicle.route_ahead() if item.command == 16}
    assert {item.frame for item in sent.values()} == {3}


def test_a_height_above_unknown_ground_is_refused():
    answer = Rig("ardupilot").ask("add_stops", stops=[stop("g", 300, 0, above="ground")])
    assert "[terrain]" in answer["error"]["message"]


def test_a_home_that_disagrees_with_the_terrain_is_an_alert():
    rig = Rig("ardupilot", start=False, elevation_m=DEFAULT_ELEVATION_M + 50)
    rig.ground = GROUND
    rig.start_daemon()
    rig.wait(lambda: "terrain" in alerts(rig))
    assert "disagree by 50 m" in alerts(rig)["terrain"]


def test_a_drawn_leg_through_a_hill_is_reported_and_left_as_it_is():
    rig = Rig("ardupilot", ground=Hills(3, 200, 350).terrain(1200))
    spots = [(500, 0), (0, 500), (-500, 0), (0, -500)]
    take_off, *points, way_home = mission(*spots)
    points = [
        replace(each, alt=rig.ground.height_m(each.lat, each.lon) - DEFAULT_ELEVATION_M + 25)
        for each in points
    ]
    rig.world.finish(rig.pilot.upload([take_off, *points, way_home]))
    rig.wait(lambda: "ground" in alerts(rig))
    assert "under the ground at" in alerts(rig)["ground"]
    assert not rig.writes()


def test_a_terrain_file_that_fails_late_leaves_unknown_ground_and_an_alert(monkeypatch):
    rig = Rig("ardupilot", start=False)
    rig.ground = Hills(3, 20, 350).terrain(600)

    def damaged(*_):
        raise InputError("N47E008.hgt.zip is damaged")

    monkeypatch.setattr("planner.costs.geometry.terrain._ArrayGrid.read", damaged)
    rig.start_daemon()
    rig.wait(lambda: rig.status.vehicles and "terrain_files" in alerts(rig))
    rig.tell("load", stops=[stop("a", 200, 0)])
    rig.settle()


@pytest.mark.parametrize(
    ("fields", "blocks"),
    [
        ({"floor_m": 50, "above": "home"}, False),
        ({"floor_m": 25, "above": "home"}, True),
        ({"ceiling_m": 20, "above": "home"}, False),
        ({"floor_m": 100}, True),
        ({"floor_m": 400}, False),
        ({"ends": "2030-01-07T11:00Z"}, False),
        ({"starts": "2030-01-07T13:00:30+01:00"}, True),
        ({"starts": "2030-01-07T13:00Z"}, False),
    ],
)
def test_a_zone_blocks_only_at_its_heights_and_hours(fields, blocks):
    rig = Rig("ardupilot")
    set_clock(rig, NOON)
    rig.tell("load", stops=[stop("a", 400, 0)])
    rig.tell("set_zones", zones=[circle("z", 200, 0, 40) | fields])
    assert detours(rig) == blocks
    assert "zone" not in alerts(rig)
    assert [zone.floor_m for zone in rig.status.zones] == [fields.get("floor_m")]


def test_a_zone_counts_while_the_time_is_unknown_and_again_when_its_hour_draws_near():
    rig = Rig("ardupilot")
    rig.tell("load", stops=[stop("a", 400, 0)])
    rig.tell("set_zones", zones=[circle("z", 200, 0, 40) | {"starts": NOON.isoformat()}])
    assert detours(rig)
    assert any("time is not known" in each for each in rig.status.last_plan.warnings)
    set_clock(rig, NOON - timedelta(seconds=330))
    assert not detours(rig)
    rig.world.run(150)
    assert detours(rig)


def test_a_drone_inside_a_new_zone_comes_down_under_its_floor():
    rig = Rig("ardupilot")
    rig.tell(
        "load", stops=[stop("high", 500, 0, alt=60), stop("low", 300, 200, alt=20)], keep_order=True
    )
    rig.settle()
    rig.launch()
    rig.tell("set_zones", zones=[circle("z", 0, 0, 3000) | {"floor_m": 40, "above": "home"}])
    rig.land()
    assert [each.id for each in rig.status.skipped] == ["high"]
    assert (300, 200) in rig.flown()
    assert max(f.alt_m for f in rig.vehicle.track() if math.hypot(*metres(f)) > 150) < 40


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"starts": "2030-01-07T12:00"}, "needs its offset"),
        ({"ends": "noon"}, "is no time"),
        ({"floor_m": 50, "ceiling_m": 20}, "must be below"),
        ({"starts": "2030-01-07T12:00Z", "ends": "2030-01-07T11:00Z"}, "before it starts"),
    ],
)
def test_bad_bounds_are_refused(fields, words):
    rig = Rig("ardupilot", start=False)
    rig.start_daemon()
    assert (
        words in rig.ask("set_zones", zones=[circle("z", 200, 0, 40) | fields])["error"]["message"]
    )


def test_doctor_says_whether_the_files_cover_the_job(monkeypatch):
    rig = Rig("ardupilot")
    rig.tell("load", stops=[stop("a", 1500, 0)])
    rig.settle()
    (drone,) = rig.daemon.core._replanner.fleet.found
    for reach_m, levels in ((2500, ["ok", "ok"]), (1700, ["warn", "ok"]), (900, ["warn", "warn"])):
        ground = Hills(3, 20, 900).terrain(reach_m)
        monkeypatch.setattr(doctor, "configured_terrain", lambda _, ground=ground: ground)
        assert [level for level, _ in doctor.check_coverage(drone.vehicle, rig.config)] == levels
