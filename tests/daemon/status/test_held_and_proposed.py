"""`status` tells what is flown from what is proposed, and is judged by the simulator's truth."""

import pytest

from mavlink_bridge.items import Command, MissionItem
from sim import Battery, Mode
from tests.daemon.rig import BOTH, Rig, circle, stop, stops
from tests.sim.flights import RTL, TAKEOFF, distance_m, metres, mission, waypoint

LOOP = {"a": (150, 0), "b": (150, 120), "c": (0, 120)}
ADVISE = {"daemon": {"advise": True}}
both = pytest.mark.parametrize("autopilot", BOTH)


def small_battery(autopilot, endurance_s, **config):
    pack = Battery.lasting(endurance_s)
    profile = {"battery_wh": pack.capacity_wh, "hover_w": 200}
    return Rig(autopilot, config={"aircraft": profile, **config}, battery=pack)


def assert_comes_true(rig):
    """The landing is within 10% or 15 s of what is shown now, and the battery within 5 points."""
    shown, shown_at = rig.status.vehicles[0], rig.world.now
    rig.land()
    position, percent = rig.vehicle.truth.landings[-1]
    assert shown.held.finish_s == pytest.approx(position.time_s - shown_at, rel=0.1, abs=15)
    assert shown.held.battery_at_landing_percent == pytest.approx(percent, abs=5)
    assert shown.finish_s == shown.held.finish_s
    assert shown.battery_at_landing_percent == shown.held.battery_at_landing_percent


def test_advice_is_not_shown_as_the_flight_and_a_broken_reserve_is_a_hazard():
    rig = small_battery("ardupilot", 150, **ADVISE)
    rig.adopt(mission((150, 0), (150, 120), (0, 250))).launch()
    rig.tell("replan")
    rig.world.run(4)
    vehicle, last = rig.status.vehicles[0], rig.status.last_plan
    assert (
        vehicle.held.battery_at_landing_percent < 20 < vehicle.proposed.battery_at_landing_percent
    )
    assert len(vehicle.held.route) == 3 and vehicle.route == vehicle.proposed.route
    assert set(vehicle.proposed.dropped) == {left.id for left in last.left_out} != set()
    assert last.saved_s == 0 and "leaves out" in last.outcome and "battery" in last.outcome
    assert "reserve is 20%" in rig.alerts("reserve")[0]
    assert any("breaks the battery reserve" in text for text in rig.pilot.texts)
    assert_comes_true(rig)
    assert rig.alerts("reserve") == [] and rig.writes() == []


@both
def test_while_paused_times_are_of_the_held_route_and_the_proposal_follows_the_drone(autopilot):
    rig = Rig(autopilot).fly(LOOP, keep_order=True)
    rig.tell("pause")
    rig.tell("add_stops", stops=[stop("far", -900, 0, urgent=True)])
    rig.wait(lambda: rig.status.visited == ("a",))
    for _ in range(20):
        rig.world.run(0.3)
        status = rig.status
        vehicle, far = status.vehicles[0], status.stops[-1]
        assert vehicle.held.route == ("b", "c") and vehicle.proposed.added == ("far",)
        assert far.arrival_s is None and "paused" in far.reason
    assert (
        vehicle.proposed.arrivals_s["far"] > 90 and vehicle.proposed.path[0] == vehicle.held.path[0]
    )
    assert (waypoint(*LOOP["a"]).lat, waypoint(*LOOP["a"]).lon) not in [
        point[:2] for point in vehicle.proposed.path
    ]
    rig.tell("resume")
    rig.settle()
    vehicle = rig.status.vehicles[0]
    assert vehicle.proposed is None and "far" in vehicle.held.route


@both
def test_a_pilots_return_shows_the_way_home_and_why_the_stops_wait(autopilot):
    rig = small_battery(autopilot, 600).fly(LOOP, keep_order=True)
    rig.wait(lambda: rig.status.visited)
    rig.world.finish(rig.pilot.set_mode(Mode.RETURN))
    rig.world.run(2)
    vehicle = rig.status.vehicles[0]
    assert (vehicle.phase, vehicle.held.route) == ("returning", ())
    assert [s.reason for s in rig.status.stops[1:]] == ["vehicle 1 is returning or landing"] * 2
    assert_comes_true(rig)


def test_times_do_not_count_down_under_the_pilot_or_in_silence():
    rig = Rig("ardupilot").fly(LOOP)
    rig.world.finish(rig.pilot.set_mode(Mode.HOLD))
    rig.world.run(6)
    before = rig.status.vehicles[0]
    rig.world.run(15)
    assert before.phase == "piloted" and len(before.held.route) == 3
    assert rig.status.vehicles[0].finish_s == pytest.approx(before.finish_s, abs=1)
    rig.radios[0].cut()
    rig.world.run(8)
    assert rig.status.vehicles[0].finish_s == pytest.approx(before.finish_s, abs=1)
    assert "silent" in rig.alerts("link")[0]
    rig.radios[0].restore()
    rig.wait(lambda: rig.alerts() == [], 10)


@both
def test_times_count_the_repeats_that_are_left(autopilot):
    jump = MissionItem(Command.JUMP, params=(1.0, 3.0, 0.0, 0.0))
    rig = small_battery(autopilot, 900)
    rig.adopt([TAKEOFF, waypoint(40, 0), waypoint(40, 80), jump, RTL]).launch()
    rig.wait(lambda: len(rig.vehicle.truth.visits) >= 4)
    rig.world.run(3)
    assert_comes_true(rig)


def test_an_endless_mission_says_when_the_reserve_is_reached():
    jump = MissionItem(Command.JUMP, params=(1.0, -1.0, 0.0, 0.0))
    rig = small_battery("ardupilot", 600)
    rig.adopt([TAKEOFF, waypoint(40, 0), waypoint(40, 80), jump, RTL]).launch()
    assert rig.status.vehicles[0].finish_s is None
    assert "reaches its battery reserve in 7 min" in rig.alerts("endless")[0]


def test_a_wait_at_a_stop_counts_down():
    rig = small_battery("ardupilot", 900)
    rig.adopt(mission((60, 0, 30.0, 60.0))).launch()
    rig.wait(lambda: distance_m(rig.vehicle.position, (60, 0)) < 1)
    rig.world.run(45)
    assert_comes_true(rig)


def test_a_stop_that_only_an_absent_drone_can_fly_is_not_skipped():
    drones = [{"system_id": 2, "aircraft": {"endurance_min": 3}}]
    rig = Rig("ardupilot", "ardupilot", config={"drones": drones})
    rig.fly({"far": (2000, 0), "near": (0, 150)})
    rig.world.finish(rig.pilots[0].set_mode(Mode.RETURN))
    rig.world.run(3)
    far = rig.status.stops[0]
    assert far.state == "pending" and "not available" in far.reason
    assert rig.events("stop", state="skipped") == []


def test_skips_follow_the_zones_while_the_only_drone_returns():
    rig = Rig("ardupilot").fly(LOOP, keep_order=True)
    rig.wait(lambda: metres(rig.vehicle.position)[0] > 100)
    rig.world.finish(rig.pilot.set_mode(Mode.RETURN))
    rig.world.run(2)
    rig.tell("set_zones", zones=[circle(name, *LOOP[name], 20) for name in "bc"])
    rig.world.run(1)
    assert [s.id for s in rig.status.skipped] == ["b", "c"] and "'b', 'c'" in rig.alerts()[0]
    rig.tell("set_zones", zones=[])
    rig.world.run(1)
    assert rig.status.skipped == () and rig.alerts() == []


def test_stops_for_a_later_sortie_say_so():
    rig = small_battery("ardupilot", 240, job={"wind_shift_m_s": 0})
    rig.tell("load", stops=stops({"north": (450, 0), "south": (-450, 0)}))
    rig.settle()
    (waiting,) = [s for s in rig.status.stops if s.state == "pending"]
    assert "battery" in waiting.reason
