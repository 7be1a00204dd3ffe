"""Zones, wind, deadlines and the battery in flight."""

from collections import Counter

import pytest

from mavlink_bridge.items import Command, Frame, MissionItem
from sim import Battery
from tests.daemon.rig import BOTH, RING, Rig, circle, stop, stops
from tests.sim.flights import distance_m, mission, visited, waypoint

pytestmark = pytest.mark.parametrize("autopilot", BOTH)

LINE = {"a": (600, 0), "b": (600, 300)}
HOME_POSITION = 242


def nearest_m(rig, place, since_s=0.0):
    return min(distance_m(fix, place) for fix in rig.vehicle.track() if fix.time_s >= since_s)


def test_a_zone_across_the_present_leg_and_the_way_home_is_flown_round(autopilot):
    rig = Rig(autopilot).fly(LINE, keep_order=True)
    rig.wait(lambda: distance_m(rig.vehicle.position, (100, 0)) < 10)
    rig.tell("set_zones", zones=[circle("ahead", 200, 0, 40), circle("homeward", 300, 150, 50)])
    rig.land()
    assert rig.status.visited == ("a", "b")
    assert nearest_m(rig, (200, 0)) > 40 and nearest_m(rig, (300, 150)) > 50


def test_a_vehicle_that_a_new_zone_covers_leaves_by_the_shortest_way(autopilot):
    rig = Rig(autopilot).fly(LINE, keep_order=True)
    rig.wait(lambda: distance_m(rig.vehicle.position, (200, 0)) < 10)
    rig.tell("set_zones", zones=[circle("over", 260, 100, 150)])
    covered_at = rig.world.now
    rig.land()
    assert nearest_m(rig, (260, 100), covered_at + 25) > 150
    assert rig.status.visited == ("a", "b")


def test_a_stop_in_a_zone_is_skipped_and_returns_when_the_zone_lifts(autopilot):
    rig = Rig(autopilot).fly(keep_order=True)
    rig.tell("set_zones", zones=[circle("crowd", *RING["d"], 40)])
    rig.settle()
    (skipped,) = rig.status.skipped
    assert skipped.id == "d" and "crowd" in skipped.reason and RING["d"] not in rig.ahead()
    rig.tell("set_zones", zones=[])
    rig.land()
    assert visited(rig.vehicle) == list(RING.values()) and not rig.status.skipped


def test_the_vehicles_own_fence_is_flown_round(autopilot):
    switched_on = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4} if autopilot == "ardupilot" else {}
    rig = Rig(autopilot, start=False, parameters=switched_on)
    middle = waypoint(300, 0)
    keep_out = MissionItem(
        Command.FENCE_CIRCLE_OUT, Frame.SEA_LEVEL, (50.0, 0.0, 0.0, 0.0), middle.lat, middle.lon
    )
    rig.world.finish(rig.pilot.upload_fence([keep_out]))
    rig.start_daemon()
    rig.fly(LINE).land()
    assert nearest_m(rig, (300, 0)) > 50 and len(rig.status.visited) == 2
    assert [zone.source for zone in rig.status.zones] == ["vehicle"]


def test_a_deadline_is_met_or_reported_with_the_earliest_arrival(autopilot):
    rig = Rig(autopilot).fly()
    last = rig.status.route[-1]
    asked_at = rig.world.now
    tight = [stop(last, *RING[last], deadline_s=110), stop("never", 900, 900, deadline_s=5)]
    rig.tell("add_stops", stops=tight)
    rig.settle()
    never = next(stop for stop in rig.status.stops if stop.id == "never")
    assert never.late and never.earliest_arrival_s > 100
    rig.land()
    visit = rig.vehicle.truth.visits[visited(rig.vehicle).index(RING[last])]
    assert visit.time_s - asked_at <= 110


def test_a_weak_battery_cuts_the_sortie_short_and_the_next_one_finishes_the_job(autopilot):
    far = {f"s{n}": (150 + 90 * (n % 5), 140 * (n // 5)) for n in range(20)}
    capacity_wh = 22.0 if autopilot == "ardupilot" else 38.0
    rig = Rig(
        autopilot,
        battery=Battery(capacity_wh=capacity_wh, health=0.75),
        config={"aircraft": {"battery_wh": capacity_wh}, "job": {"wind_shift_m_s": 0}},
    )
    rig.tell("load", stops=stops(far))
    for _ in range(4):
        rig.settle()
        rig.launch()
        rig.land()
        if not rig.status.route:
            break
        rig.vehicle.swap_battery()
        rig.world.run(10)
    assert rig.flown() == Counter(far.values())
    assert len(rig.vehicle.truth.landings) > 1
    assert min(landing.battery_percent for landing in rig.vehicle.truth.landings) >= 20


def test_the_wind_comes_from_the_vehicle_until_the_operator_sets_it(autopilot):
    rig = Rig(autopilot, wind=(270, 4)).fly()
    rig.world.run(5)
    wind = rig.status.wind
    assert wind.source == "vehicle"
    assert (wind.from_deg, wind.speed_m_s) == pytest.approx((270, 4), abs=0.5)
    rig.tell("set_wind", from_deg=90, speed_m_s=2)
    assert (rig.status.wind.source, rig.status.wind.from_deg) == ("operator", 90)
    rig.tell("clear_wind")
    assert rig.status.wind.source == "vehicle"


def test_a_zone_that_appears_during_the_take_off_bends_the_first_leg(autopilot):
    rig = Rig(autopilot)
    rig.tell("load", stops=stops({"a": (150, 0)}))
    rig.settle()
    rig.world.finish(rig.pilot.start())
    rig.world.run(5)
    rig.tell("set_zones", zones=[circle("ahead", 80, 0, 20)])
    rig.wait(lambda: rig.status.visited)
    assert nearest_m(rig, (80, 0)) > 20


def test_a_zone_that_cannot_be_avoided_any_more_is_reported(autopilot):
    rig = Rig(autopilot).fly({"a": (100, 0), "b": (100, 100)}, keep_order=True)
    rig.world.run_until(lambda: distance_m(rig.vehicle.position, (100, 0)) < 15)
    rig.tell("set_zones", zones=[circle("on top", 100, 0, 8)])
    rig.world.run(1)
    assert any("too late" in event.message for event in rig.events("alert"))


def test_the_way_home_of_a_mission_read_before_home_was_known_goes_round_a_zone(autopilot):
    rig = Rig(autopilot, start=False)
    rig.world.finish(rig.pilot.upload(mission((150, 100), (150, 0))))
    rig.start_daemon()
    rig.radios[0].drop = lambda kind, *_: kind == HOME_POSITION and rig.world.now < 5
    rig.tell("set_zones", zones=[circle("homeward", 75, 0, 15)])
    rig.world.run(10)
    assert not rig.events("alert") and len(rig.ahead()) > 2


def move_home(rig, north_m, east_m):
    airframe = rig.vehicle.airframe
    airframe.home = airframe.home._replace(north=north_m, east=east_m)
    rig.vehicle.ports.broadcast(rig.vehicle.telemetry.home())
    rig.world.run(5)


def test_a_take_off_follows_home_only_where_the_autopilot_flies_to_it(autopilot):
    rig = Rig(autopilot)
    rig.tell("load", stops=stops({"a": (300, 0)}))
    rig.settle()
    move_home(rig, 0, 200)
    take_off = next(i for i in rig.vehicle.route_ahead() if i.command == Command.TAKEOFF)
    assert distance_m(take_off, (0, 200 if autopilot == "px4" else 0)) < 1


def test_a_home_that_moves_in_flight_is_reached_round_a_zone(autopilot):
    rig = Rig(autopilot)
    rig.tell("set_zones", zones=[circle("between", 300, 150, 40)])
    rig.fly({"a": (300, 0), "b": (600, 0)}, keep_order=True)
    move_home(rig, 0, 300)
    rig.land()
    assert distance_m(rig.vehicle.position, (0, 300)) < 2 and nearest_m(rig, (300, 150)) > 40


def test_a_far_stop_waits_for_a_battery_that_could_come_home_against_a_new_wind(autopilot):
    capacity_wh = {"ardupilot": 18.0, "px4": 27.0}[autopilot]
    aircraft = {"battery_wh": capacity_wh, "max_airspeed_m_s": 10.3 if autopilot != "px4" else 7.5}
    routes = {}
    for shift_m_s in (0, 5):
        rig = Rig(autopilot, config={"aircraft": aircraft, "job": {"wind_shift_m_s": shift_m_s}})
        rig.tell("load", stops=stops({"far": (750, 0)}))
        rig.world.run(3)
        routes[shift_m_s] = rig.ahead()
    assert routes == {0: [(750, 0)], 5: []}
    assert "wind_shift_m_s" in rig.status.skipped[0].reason
