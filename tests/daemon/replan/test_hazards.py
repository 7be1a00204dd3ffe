"""The vehicle's limits bind each plan, and a hazard that stays is reported (rules 10 and 12)."""

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.vehicle import Vehicle
from planner.daemon.replan import leg_ahead
from planner.daemon.runtime.worker import perform
from planner.errors import OperationError
from sim import Battery, Mode, Radio, onboard
from sim.onboard import Onboard
from tests.daemon.rig import BOTH, Rig, circle, stop
from tests.sim.flights import RTL, TAKEOFF, distance_m, metres, mission, places, waypoint

both = pytest.mark.parametrize("autopilot", BOTH)
LINE = {"a": (250, 0), "b": (500, 0)}
RANGE_FENCE = {
    "ardupilot": ({"FENCE_TYPE": 2, "FENCE_RADIUS": 400}, "FENCE_ENABLE", 1, 0),
    "px4": ({"GF_ACTION": 3}, "GF_MAX_HOR_DIST", 400.0, 0.0),
}


def held_places(rig):
    return [tuple(map(round, metres(i))) for w in rig.writes() for i in w.items if i.lat]


@both
def test_a_fence_set_in_flight_skips_a_stop_until_it_is_lifted(autopilot):
    parameters, switch, on, off = RANGE_FENCE[autopilot]
    rig = Rig(autopilot, parameters=parameters).fly(LINE | {"c": (250, 100)}, keep_order=True)
    rig.world.finish(rig.pilot.set_parameter(switch, on))
    rig.wait(lambda: (500, 0) not in rig.ahead(), 10)
    vehicle, (skipped,) = rig.status.vehicles[0], rig.status.skipped
    assert skipped.id == "b" and "fence" in skipped.reason
    assert vehicle.limits.max_distance_m == pytest.approx(400, abs=5)
    assert any("of home" in phrase for phrase in vehicle.limits.summary)
    rig.world.finish(rig.pilot.set_parameter(switch, off))
    rig.wait(lambda: (500, 0) in rig.ahead(), 10)
    assert rig.status.skipped == () and rig.status.vehicles[0].limits.max_distance_m is None


def test_a_stored_fence_that_is_switched_off_binds_nothing():
    rig = Rig("ardupilot", start=False)
    far = waypoint(5000, 0)
    elsewhere = MissionItem(
        Command.FENCE_CIRCLE_IN, Frame.SEA_LEVEL, (50.0, 0, 0, 0), far.lat, far.lon
    )
    rig.world.finish(rig.pilot.upload_fence([elsewhere]))
    rig.start_daemon()
    rig.fly(LINE)
    assert rig.status.zones == () and len(rig.ahead()) == 2


def test_advise_mode_reports_a_mission_that_passes_the_fence():
    fence = {"FENCE_ENABLE": 1, "FENCE_TYPE": 2, "FENCE_RADIUS": 400}
    rig = Rig("ardupilot", config={"daemon": {"advise": True}}, parameters=fence)
    rig.adopt(mission(*LINE.values()))
    assert "range fence: 500 m" in rig.alerts("fence")[0]


@both
def test_a_plan_that_ends_after_a_zone_was_acknowledged_is_not_sent_into_it(autopilot):
    rig = Rig(autopilot).fly(LINE)
    rig.tell("add_stops", stops=[stop("c", 500, 300)])
    rig.world.run(0.15)
    rig.tell("add_stops", stops=[stop("d", 250, 300)])  # the search starts again, and is overdue
    rig.world.run(0.1)
    rig.tell("set_zones", zones=[circle("crowd", 500, 300, 60)])
    rig.settle()
    assert (500, 300) not in held_places(rig) and (250, 300) in rig.ahead()


@both
def test_a_write_under_way_is_backed_out_of_when_a_zone_falls_on_it(autopilot):
    rig = Rig(autopilot).fly(LINE)
    rig.tell("add_stops", stops=[stop("c", 500, 300)])
    rig.wait(lambda: rig.daemon.core.writing, every_s=0.001)
    rig.tell("set_zones", zones=[circle("crowd", 500, 300, 60)])
    rig.settle()
    assert (500, 300) not in held_places(rig)
    assert "no-fly zone crowd" in rig.events("upload", stage="not_applied")[0].message


def test_a_write_under_way_is_backed_out_of_when_a_wind_makes_it_too_long():
    rig = Rig("ardupilot", config={"aircraft": {"endurance_min": 8}}).fly({"a": (250, 0)})
    rig.tell("add_stops", stops=[stop("c", 1000, 0)])
    rig.wait(lambda: rig.daemon.core.writing, every_s=0.001)
    rig.tell("set_wind", from_deg=0, speed_m_s=8)
    rig.settle()
    assert (1000, 0) not in held_places(rig)


@both
def test_a_zone_that_is_flown_round_raises_no_alert(autopilot):
    rig = Rig(autopilot).fly(LINE)
    rig.tell("set_zones", zones=[circle("crane", 150, 0, 30)])
    rig.settle()
    assert rig.events("alert") == [] and rig.alerts() == []


@both
def test_a_zone_that_may_not_be_flown_round_is_a_hazard_until_it_is(autopilot):
    rig = Rig(autopilot).fly(LINE)
    rig.tell("pause")
    rig.tell("set_zones", zones=[circle("crane", 375, 0, 30)])
    (alert,) = rig.status.alerts
    assert (alert.hazard, alert.system_id) == (True, 1) and "no-fly zone crane" in alert.message
    rig.world.run(3)
    assert [text for text in rig.pilot.texts if "crane" in text] == [
        "Route crosses no-fly zone crane"
    ]
    rig.tell("resume")
    rig.settle()
    assert rig.alerts() == [] and len(rig.events("alert")) == 1


@both
@pytest.mark.parametrize("by_pilot", [False, True])
def test_a_zone_across_the_autopilots_own_return_is_reported_at_once(autopilot, by_pilot):
    rig = Rig(autopilot).fly({"a": (200, 0), "b": (200, 20)}, keep_order=True)
    rig.wait(lambda: metres(rig.vehicle.position)[0] > 180)
    if by_pilot:
        rig.world.finish(rig.pilot.set_mode(Mode.RETURN))
    rig.wait(lambda: rig.status.vehicles[0].phase == "returning")
    rig.tell("set_zones", zones=[circle("crowd", 100, 5, 30)])
    assert "return that crosses no-fly zone crowd" in rig.alerts("zone")[0]
    rig.wait(lambda: distance_m(rig.vehicle.position, (0, 0)) < 55)
    assert rig.alerts("zone") == [] and "Return crosses no-fly zone crowd" in rig.pilot.texts


def test_a_gauge_that_hardly_falls_is_not_believed():
    rig = Rig("ardupilot", config={"aircraft": {"endurance_min": 4}, "job": {"wind_shift_m_s": 0}})
    rig.fly({"north": (450, 0), "south": (-450, 0)})
    rig.wait(lambda: rig.alerts("gauge"), 30)
    rig.land()
    took_off_s = next(state.time_s for state in rig.vehicle.truth.states if state.armed)
    assert rig.vehicle.truth.landings[0].position.time_s - took_off_s < 0.8 * 240
    assert len(rig.status.visited) == 1 and "not believed" in rig.alerts("gauge")[0]
    assert any("gauge" in text for text in rig.pilot.texts)


def test_a_battery_failsafe_raises_the_reserve():
    pack = Battery.lasting(600)
    failsafe = {"BATT_LOW_MAH": 0.4 * pack.rated_mah, "BATT_FS_LOW_ACT": 2}
    rig = Rig(
        "ardupilot", config={"aircraft": {"endurance_min": 10}}, battery=pack, parameters=failsafe
    )
    rig.tell("load", stops=[stop("near", 300, 0), stop("far", 1800, 0)])
    rig.settle()
    assert rig.status.vehicles[0].reserve_percent == pytest.approx(40, abs=1)
    assert rig.ahead() == [(300, 0)]


@pytest.mark.parametrize(
    "waypoints",
    [
        [replace(waypoint(200, 0, 518.0), frame=Frame.SEA_LEVEL)]
        + [waypoint(north, 0) for north in (210, 220, 230, 600)],
        [waypoint(north, 0, 0.0) for north in (200, 210, 220, 230, 600)],
    ],
    ids=["above sea level", "altitude 0"],
)
def test_the_same_stops_are_frozen_in_every_frame(waypoints):
    def frozen(items):
        rig = Rig("ardupilot").adopt([TAKEOFF, *items, RTL])
        rig.launch()
        rig.wait(lambda: metres(rig.vehicle.position)[0] > 192, every_s=0.05)
        return [stop.state for stop in rig.status.stops].count("frozen")

    assert frozen(waypoints) == frozen([waypoint(n, 0) for n in (200, 210, 220, 230, 600)]) >= 3


def test_a_moved_stop_is_not_flown_just_because_the_swap_is_expected_to_be_slow():
    class AfterALossyUpload(Vehicle):
        def swap_delay_s(self, item_count):
            return 14.0

    rig = Rig("px4", start=False)
    rig.daemon = Onboard(rig.config, rig.world.now, vehicle_class=AfterALossyUpload)
    rig.world.connect(rig.vehicle, rig.daemon, 0, Radio())
    rig.fly({"a": (100, 0), "b": (140, 0), "c": (180, 0), "d": (300, 0)}, keep_order=True)
    rig.wait(lambda: metres(rig.vehicle.position)[0] > 70)
    rig.tell("add_stops", stops=[stop("c", 180, 60)])
    rig.wait(lambda: "c" in rig.status.visited)
    assert (180, 0) not in rig.flown() and rig.events("stop", state="too_late") == []


def test_in_a_large_job_the_leg_ahead_is_made_safe_before_the_rest_is_planned(monkeypatch):
    monkeypatch.setattr(leg_ahead, "_LARGE_JOB", 30)
    spots = {f"s{n}": (400 + 30 * n, 0) for n in range(30)}
    rig = Rig("ardupilot").fly(spots, keep_order=True)
    rig.tell("set_zones", zones=[circle("fire", 200, 0, 40), circle("far", 1255, 0, 3)])
    rig.settle()
    first, second = (
        [*filter(set(spots.values()).__contains__, places(w.route))] for w in rig.writes()[-2:]
    )
    assert (first, second) == (list(spots.values())[:20], list(spots.values()))
    rig.wait(lambda: metres(rig.vehicle.position)[0] > 260)
    assert min(distance_m(fix, (200, 0)) for fix in rig.vehicle.track()) > 40


def test_a_stop_that_breaks_every_plan_does_not_hold_up_a_detour(monkeypatch):
    def fails_with_b(router, search):
        if "b" in [stop.id for stop in search.problem.mission.stops]:
            raise OperationError("the check refused the plan")
        return perform(router, search)

    rig = Rig("ardupilot").fly(LINE)
    monkeypatch.setattr(onboard, "perform", fails_with_b)
    rig.tell("set_zones", zones=[circle("fire", 150, 0, 40)])
    rig.world.run(30)
    assert min(distance_m(fix, (150, 0)) for fix in rig.vehicle.track()) > 40
    assert "refused the plan" in rig.alerts("planning")[0] and "b" in rig.status.pending
