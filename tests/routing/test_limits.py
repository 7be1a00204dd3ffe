"""The vehicle's own limits and the job's, measured on the items that would be uploaded."""

import math

import pytest
import shapely
from msgspec.structs import replace

from mavlink_bridge.items import Command
from mavlink_bridge.limits import Geofence, VehicleLimits
from planner.config import Config
from planner.mission.aircraft import Aircraft
from planner.mission.model import Home, Mission
from planner.routing.problem import make_problem
from planner.routing.router import Router
from planner.validation import validate
from tests.routing.jobs import (
    EFFORT,
    HOME,
    RETURN,
    TAKE_OFF,
    at,
    circle,
    do,
    drawn,
    drone,
    ids,
    order,
    plan,
    polygon,
    scattered,
    stop,
    survey,
    waypoint,
    xy,
)


def planned(job, *drones, settings=None, **more):
    mission = job if isinstance(job, Mission) else Mission(tuple(job), HOME)
    config = validate({"job": settings or {}}, Config)
    return Router().plan(make_problem(config, mission, drones or [drone()], **more), EFFORT)


def fenced(**fence):
    return VehicleLimits(fence=Geofence(**fence))


def reasons(found):
    return {each.id: each.reason for each in found.skipped}


def farthest_m(flight):
    return max(math.hypot(*xy(item)) for item in flight.items if item.command == Command.WAYPOINT)


STOPS = [stop("ok", 499, 0), stop("far", 0, 502), stop("high", 9, 9, 61), stop("low", 50, 9, 14)]


def test_stops_beyond_the_vehicles_fence_are_skipped_and_the_rest_are_flown():
    limits = fenced(max_distance_m=500, max_height_m=60, min_height_m=15)
    found = planned(STOPS, drone(limits=limits))
    assert order(found) == ["ok"]
    assert [reason.split()[0] for reason in reasons(found).values()] == ["beyond", "above", "below"]
    assert all("vehicle's fence" in reason for reason in reasons(found).values())


def test_a_job_limit_binds_only_once_the_user_has_set_it_even_to_its_default():
    assert not planned([stop("high", 9, 9, 1200)]).skipped
    assert planned([stop("high", 9, 9, 1200)], settings={"max_alt_m": 1000}).skipped
    found = planned(STOPS, settings={"range_m": 500, "max_alt_m": 60, "min_alt_m": 15})
    names = [reason.split()[1] for reason in reasons(found).values()]
    assert names == ["job.range_m,", "job.max_alt_m,", "job.min_alt_m,"]


WALL = polygon("wall", (-10, 100), (10, 100), (10, 520), (-10, 520))
BESIDE_THE_WALL = [stop("west", -100, 470), stop("east", 100, 470)]


def test_a_detour_takes_the_long_way_if_the_short_one_leaves_the_range():
    assert farthest_m(planned(BESIDE_THE_WALL, zones=[WALL]).flights[0]) > 520
    found = planned(BESIDE_THE_WALL, drone(limits=fenced(max_distance_m=500)), zones=[WALL])
    assert len(order(found)) == 2 and farthest_m(found.flights[0]) <= 500


def test_each_drone_of_a_fleet_keeps_its_own_range():
    short = drone(flying=(-90, 460), route=["west", "east"], limits=fenced(max_distance_m=500))
    away = drone(home=Home(*at(3000, 0)), limits=fenced(max_distance_m=4000))
    found = planned(BESIDE_THE_WALL, short, away, zones=[WALL])
    assert sorted(order(found)) == ["east", "west"] and farthest_m(found.flights[0]) <= 500


def test_a_mission_ends_before_a_barrier_that_lies_beyond_the_fence():
    land, lift = (waypoint(900, 0, command=each) for each in (Command.LAND, Command.TAKEOFF))
    mission = drawn(TAKE_OFF, waypoint(100, 0), land, lift, waypoint(200, 0), RETURN)
    found = planned(mission, drone(limits=fenced(max_distance_m=500)))
    assert land not in found.flights[0].items and order(found) == ids(mission.stops[:1])
    assert "drawn behind" in found.skipped[0].reason


def test_every_sortie_lands_above_the_battery_failsafe():
    found = planned(scattered(30), drone(10, limits=VehicleLimits(battery_failsafe_percent=45)))
    assert len(order(found)) == 30 and min(f.charge_at_landing for f in found.flights) >= 0.45


@pytest.mark.parametrize("minutes", [None, 30])
def test_no_sortie_outlasts_the_flight_time_limit(minutes):
    limited = drone(minutes, limits=VehicleLimits(max_flight_s=300))
    found = planned([*scattered(30), stop("far", 2000, 0)], limited)
    longest_s = max(flight.totals.duration_s for flight in found.flights)
    assert len(order(found)) == 30 and 270 < longest_s <= 300
    assert "flight time limit" in reasons(found)["far"]


def test_the_time_already_flown_counts_against_the_limit():
    flying = drone(flying=(0, 0), limits=VehicleLimits(max_flight_s=600))
    found = planned(scattered(30), replace(flying, airborne=replace(flying.airborne, flown_s=400)))
    assert 150 < found.finish_s <= 200 and "flight time" in found.reasons[found.pending[0]]


def test_on_the_ground_a_long_job_is_cut_into_whole_flights_that_fit():
    zones = [circle("z", 150, 0, 60)]
    found = planned(scattered(100), drone(items_a_sortie=30), zones=zones)
    assert len(found.flights) == 4 and len(order(found)) + len(found.skipped) == 100
    for flight in found.flights:
        assert len(flight.items) <= 30
        assert (flight.items[0].command, flight.items[-1].command) == (22, 20)


def test_a_survey_longer_than_the_mission_space_is_split_and_wholly_flown():
    mission = drawn(TAKE_OFF, *survey(40), RETURN)
    found = planned(mission, drone(items_a_sortie=50))
    assert sorted(order(found)) == sorted(ids(mission.stops))
    assert max(len(flight.items) for flight in found.flights) <= 50


@pytest.mark.parametrize("charge", [0.45, 0.55, 0.7, 0.85])
def test_a_weak_battery_cuts_a_kept_mission_only_at_its_end(charge):
    mission = drawn(TAKE_OFF, *(waypoint(*xy(each)) for each in scattered(14, seed=3)), RETURN)
    route = ids(mission.stops)
    found = planned(mission, drone(10, flying=(0, 0), charge=charge, route=route), keep_order=True)
    count = len(order(found))
    assert 0 < count < 14 and order(found) == route[:count]
    longer = replace(mission, steps=mission.steps[: count + 1])
    more = planned(longer, drone(flying=(0, 0), route=route[: count + 1]), keep_order=True)
    assert more.totals.duration_s > 600 * (charge - 0.22)


LAP = [waypoint(300, 0), waypoint(300, 300), waypoint(0, 300)]


def test_a_repeated_lap_counts_as_often_as_it_is_flown():
    looped = planned(drawn(TAKE_OFF, *LAP, do(Command.JUMP, 1, 2), RETURN), keep_order=True)
    written_out = planned(drawn(TAKE_OFF, *LAP * 3, RETURN), keep_order=True)
    assert looped.totals.distance_m == pytest.approx(written_out.totals.distance_m)
    assert looped.totals.energy_wh == pytest.approx(written_out.totals.energy_wh, rel=0.01)
    assert looped.flights[0].arrivals_s == pytest.approx(
        written_out.flights[0].arrivals_s[:3], abs=1
    )


def test_repeats_that_outlast_the_battery_are_not_flown():
    found = planned(
        drawn(TAKE_OFF, *LAP, do(Command.JUMP, 1, 20), RETURN), drone(10), keep_order=True
    )
    (flight,) = found.flights
    assert flight.totals.duration_s < 480 and flight.charge_at_landing >= 0.2
    assert "repeats" in found.skipped[0].reason and len(flight.stops) == 2


@pytest.mark.parametrize(("laps", "served"), [(1, 4), (20, 2)])
def test_a_mission_ends_before_a_jump_whose_repeats_do_not_fit(laps, served):
    mission = drawn(TAKE_OFF, *LAP, do(Command.JUMP, 1, laps), waypoint(-50, 0), RETURN)
    found = planned(mission, drone(10), keep_order=True)
    assert order(found) == ids(mission.stops)[:served] and found.finish_s < 480


@pytest.mark.parametrize(
    "endless", [do(Command.JUMP, 1, -1), waypoint(0, 300, command=Command.LOITER_UNLIMITED)]
)
def test_an_endless_mission_says_when_the_reserve_is_reached(endless):
    found = planned(drawn(TAKE_OFF, *LAP, endless), drone(30), keep_order=True)
    assert len(order(found)) == 3
    # 24 minutes are usable, less the climb, the way home and the landing.
    assert any("never ends" in each and "after 22 min" in each for each in found.warnings)


def test_a_wings_approach_stays_last_whatever_is_added():
    spots = [(600, 0), (1500, 900), (300, 900), (900, 1500)]
    land = waypoint(0, 0, 0, command=Command.LAND)
    mission = drawn(TAKE_OFF, *(waypoint(*spot, 80) for spot in spots), land)
    approach = mission.stops[-1].id
    mission = replace(mission, steps=(*mission.steps, stop("new", 400, 700, 80)))
    wing = drone(aircraft=Aircraft("fixed-wing"))
    route = order(planned(mission, wing, loose=["new"]))
    assert route[-1] == approach
    assert order(planned(mission, replace(wing, route=tuple(route))))[-1] == approach


def test_stops_drawn_on_the_line_of_the_fence_are_flown_inside_it_with_a_warning():
    corners = [(-200, -200), (200, -200), (200, 200), (-200, 200)]
    mission = drawn(TAKE_OFF, *(waypoint(*corner) for corner in corners), RETURN)
    found = planned(mission, zones=[polygon("outline", *corners, keep_in=True)])
    line = shapely.LineString([xy(point) for point in found.flights[0].path])
    assert len(order(found)) == 4 and shapely.box(-190, -190, 190, 190).contains(line)
    assert "on the line of the fence outline" in found.warnings[0]


def test_a_stop_that_only_an_absent_drone_can_fly_is_pending():
    found = planned([stop("far", 4000, 0), stop("never", 40_000, 0)], drone(10), absent=[drone(40)])
    assert found.pending == ("far",) and list(reasons(found)) == ["never"]


def test_a_stop_at_altitude_zero_is_skipped_on_px4_and_holds_up_no_other():
    found = plan([replace(stop("a", 300, 0), alt=0.0), stop("b", 0, 300)], drone(autopilot="px4"))
    assert order(found) == ["b"] and "altitude 0" in found.skipped[0].reason
