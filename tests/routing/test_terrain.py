"""Plans over made-up ground, judged by sampling the same formula along the items."""

import math
from datetime import UTC, datetime, timedelta
from itertools import pairwise, permutations

import numpy as np
import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame
from mavlink_bridge.limits import Geofence, VehicleLimits
from planner.costs.geometry.terrain import Terrain
from planner.mission.aircraft import Aircraft
from planner.mission.model import Home, Position
from planner.routing.problem import Airborne
from planner.routing.router import Router
from tests.routing.jobs import (
    HOME,
    RETURN,
    TAKE_OFF,
    at,
    circle,
    drawn,
    drone,
    order,
    plan,
    polygon,
    problem,
    stop,
    waypoint,
    xy,
)

REACH_M = 3000
NOON = datetime(2030, 1, 7, 12, tzinfo=UTC)


def terrain_of(ground):
    """Posts 15 m apart, of a function of metres east and north."""
    (south, _), (north, _), (_, west), (_, east) = (
        at(*spot) for spot in ((0, -REACH_M), (0, REACH_M), (-REACH_M, 0), (REACH_M, 0))
    )
    axis = np.linspace(-REACH_M, REACH_M, 401)
    heights_m = HOME.elevation_m + ground(*np.meshgrid(axis, axis[::-1]))
    return Terrain.from_array(heights_m, south, west, north, east)


def level(x, y):
    return 0 * x


def ridge(x, y):
    return 150 * np.exp(-(((x - 600) / 200) ** 2)) + 0 * y


def peak(x, y):
    return 500 * np.exp(-((x - 600) ** 2 + y**2) / 150**2)


def ridge_with_a_pass(x, y):
    return ridge(x, y) * (1 - 0.8 * np.exp(-(((y - 900) / 200) ** 2)))


def valley(x, y):
    return -2 * ridge(x, y)


def on_ground(name, east, north, alt=30.0):
    return stop(name, east, north, alt, frame=Frame.TERRAIN)


def track(flight, *, descends_at_once=False):
    """East, north and height every 2 m, of the waypoints' horizontal legs."""
    points = [(*xy(i), i.alt) for i in flight.items if i.command != Command.RETURN_TO_LAUNCH]
    legs = [
        np.linspace((*a[:2], b[2] if descends_at_once else a[2]), b, int(length_m / 2) + 2)
        for a, b in pairwise(points)
        if (length_m := math.dist(a[:2], b[:2])) > 1
    ]
    return np.concatenate(legs).T


def above(ground, flight, **how):
    x, y, height_m = track(flight, **how)
    aside = [ground(x + dx, y + dy) for dx, dy in ((0, 0), (10, 0), (-10, 0), (0, 10), (0, -10))]
    return (height_m - np.max(aside, axis=0)).min(), (height_m - aside[0]).max()


def fly(ground, stops, *drones, **more):
    return plan(stops, *drones, terrain=terrain_of(ground), **more)


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4", None])
@pytest.mark.parametrize(("ground", "limit_m"), [(ridge, None), (ridge, 60), (valley, 60)])
def test_legs_keep_the_clearance_and_the_limit_with_few_waypoints(autopilot, ground, limit_m):
    found = fly(ground, [on_ground("a", 1200, 0)], drone(autopilot=autopilot), max_height_m=limit_m)
    (flight,) = found.flights
    for at_once in {False, autopilot != "ardupilot"}:
        least_m, most_m = above(ground, flight, descends_at_once=at_once)
        assert 19.5 < least_m < most_m < (limit_m or 200) + 0.5
    assert {item.frame for item in flight.items[:-1]} == {Frame.HOME}
    if autopilot == "ardupilot":
        assert len(flight.items) <= (18 if limit_m else 8)


def test_level_ground_costs_one_waypoint_over_home():
    stops = [stop("a", 300, 0, 20), stop("b", 300, 300, 20)]
    assert len(fly(level, stops, drone(autopilot="ardupilot")).flights[0].items) == 5


def test_a_low_stop_is_reached_from_above_and_impossible_ones_are_skipped():
    stops = [on_ground("low", 500, 0, 2), stop("buried", 600, 300), on_ground("high", 0, 300, 130)]
    found = fly(ridge, [*stops, on_ground("off", 4000, 0)], max_height_m=120)
    assert {each.id: each.reason for each in found.skipped} == {
        "buried": "120 m under the ground",
        "high": "130 m above the ground, which is over the height limit of 120 m",
        "off": "its height is above the ground, which is not known there",
    }
    (flight,) = found.flights
    assert flight.items[flight.owners.index("low")].alt == pytest.approx(ridge(500, 0) + 2, abs=1)
    assert above(ridge, flight)[0] > 19.5


def test_a_height_above_the_sea_is_written_above_each_drones_own_home():
    stops = [stop("w", -200, 0, 600, frame=Frame.SEA_LEVEL), on_ground("e", 650, 300, 40)]
    found = fly(ridge, stops, drone(), drone(home=Home(*at(600, 0))))
    alts = {o: i.alt for f in found.flights for i, o in zip(f.items, f.owners, strict=True) if o}
    assert alts == pytest.approx({"w": 200, "e": ridge(650, 0) + 40 - 150}, abs=0.5)


def test_the_order_is_the_quickest_over_the_ground():
    def slope(x, y):
        return 0.6 * np.maximum(x - 100, 0)

    spots = [(200, 0), (700, 100), (200, 500), (700, 700), (200, 1000)]
    stops = [on_ground(str(k), *spot, 40) for k, spot in enumerate(spots)]
    job, router = problem(stops, drone(autopilot="ardupilot"), terrain=terrain_of(slope)), Router()
    best_s = min(
        router.forecast(replace(job, drones=(replace(job.drones[0], route=route),))).finish_s
        for route in permutations("01234")
    )
    assert fly(slope, stops, job.drones[0]).finish_s < 1.02 * best_s


def test_a_leg_goes_round_a_peak_when_that_is_quicker():
    (flight,) = fly(peak, [stop("a", 1200, 0)]).flights
    assert track(flight)[2].max() < 150
    assert above(peak, flight)[0] > 19.5


@pytest.mark.parametrize("by_zone", [False, True])
def test_under_a_ceiling_a_leg_takes_the_pass_or_its_stop_is_skipped(by_zone):
    fenced = drone(limits=VehicleLimits(fence=Geofence(max_height_m=None if by_zone else 80)))
    zones = (circle("control", 0, 0, 20_000, floor_m=483, above="sea"),) * by_zone
    (flight,) = fly(ridge_with_a_pass, [stop("a", 1200, 0)], fenced, zones=zones).flights
    assert track(flight)[2].max() <= 80
    assert above(ridge_with_a_pass, flight)[0] > 19.5
    found = fly(ridge, [stop("a", 1200, 0), stop("b", 0, 300)], fenced, zones=zones)
    assert order(found) == ["b"]
    assert "ground that is too high" in found.skipped[0].reason


def test_a_stop_behind_cliffs_that_leave_no_room_is_skipped_and_the_others_are_flown():
    def mesa(x, y):
        return 300.0 * (np.hypot(x - 800, y) < 200)

    stops = [on_ground("top", 800, 0), on_ground("behind", 1300, 0), on_ground("near", 0, 300)]
    found = fly(mesa, stops, max_height_m=60)
    assert sorted(order(found)) == ["behind", "near"]
    assert "leaves no room" in found.skipped[0].reason


def test_the_reserve_covers_the_climb_on_the_way_home():
    air = Airborne(Position(*at(1200, 0), 30.0))
    flyer, stops = drone(10, airborne=air, charge=0.58), [stop("a", 1300, 0)]
    assert order(plan(stops, flyer)) == ["a"]
    assert fly(ridge, stops, flyer).pending == ("a",)


def test_a_wing_keeps_to_its_rates():
    wing = drone(aircraft=Aircraft("fixed-wing", climb_m_s=4, descent_m_s=4))
    stops = [stop("a", -900, 900, 60), stop("b", 2000, 900, 60), stop("low", 0, -900, 5)]
    found = fly(ridge, stops, wing, keep_order=True)
    assert [each.id for each in found.skipped] == ["low"]
    x, y, height_m = track(found.flights[0])
    assert (abs(np.diff(height_m)) <= 4 / 18 * np.hypot(np.diff(x), np.diff(y)) + 1e-6).all()
    assert above(ridge, found.flights[0])[0] > 19.5


def test_a_void_is_named_and_crossed_no_lower_than_its_rim():
    def holed(x, y):
        return np.where(abs(x - 600) < 100, np.nan, ridge(x, y))

    found = fly(holed, [stop("a", 1200, 0)], drone(autopilot="ardupilot"))
    x, _, height_m = track(found.flights[0])
    assert height_m[abs(x - 600) < 100].min() > ridge(480, 0) + 20
    assert any("the ground is unknown at 47.4" in each for each in found.warnings)


@pytest.mark.parametrize(("home", "spot"), [((-3500, 0), (-2000, 0)), ((0, 0), (-3500, 0))])
def test_a_flight_that_leaves_the_files_keeps_to_rule_11_there(home, spot):
    flyer = drone(home=Home(*at(*home), 400.0))
    x, _, height_m = track(fly(level, [stop("a", *spot, 45)], flyer).flights[0])
    assert height_m[x < -3050].min() > 40


def test_drawn_legs_and_failsafes_get_a_warning_and_no_change():
    mission = drawn(TAKE_OFF, waypoint(100, 0, 50), waypoint(1200, 0, 50), RETURN)
    found = fly(ridge, mission, keep_order=True)
    assert found.flights[0].items == mission.items
    warnings = "\n".join(found.warnings)
    assert "a leg as drawn passes 100 m under the ground at 47.40000, 8.5079" in warnings
    assert "a return altitude of 170 m" in warnings


def test_drawn_legs_that_follow_the_ground_get_no_warning():
    points = [waypoint(east, 0, 40, Frame.TERRAIN) for east in (100, 1200, 0)]
    found = fly(ridge, drawn(TAKE_OFF, *points, RETURN), keep_order=True)
    assert not any("as drawn" in each for each in found.warnings)


BAND = [(400, -300), (600, -300), (600, 300), (400, 300)]


@pytest.mark.parametrize(
    ("bounds", "elevation_m", "is_straight"),
    [
        ({"floor_m": 35, "above": "home"}, 400, True),
        ({"floor_m": 30, "above": "home"}, 400, False),
        ({"ceiling_m": 25, "above": "home"}, 400, True),
        ({"floor_m": 329}, 400, False),
        ({"floor_m": 330}, 400, True),
        ({"ceiling_m": 5}, 400, False),
        ({"floor_m": 729, "above": "sea"}, 400, False),
        ({"floor_m": 730, "above": "sea"}, 400, True),
        ({"floor_m": 2999, "above": "sea"}, None, False),
        ({"floor_m": 3000, "above": "sea"}, None, True),
        ({"ends": NOON}, 400, True),
        ({"starts": NOON + timedelta(seconds=200)}, 400, False),
        ({"starts": NOON + timedelta(seconds=500)}, 400, True),
    ],
)
def test_with_no_terrain_a_zones_bounds_are_read_cautiously(bounds, elevation_m, is_straight):
    home = Home(HOME.lat, HOME.lon, elevation_m)
    mission = replace(problem([stop("a", 1000, 0)]).mission, home=home)
    found = plan(mission, drone(home=home), zones=(polygon("z", *BAND, **bounds),), begins_at=NOON)
    assert (len(found.flights[0].items) == 3) == is_straight
    is_exact = bounds.get("above") == "home" or not bounds.keys() & {"floor_m", "ceiling_m"}
    is_doubtful = not is_exact and (not is_straight or elevation_m is None)
    assert any("zone z" in each for each in found.warnings) == is_doubtful


def test_only_the_stops_and_legs_at_a_zones_heights_are_affected():
    stops = [stop("under", 500, 100), stop("in", 500, -100, 90), stop("high", 1000, 0, 90)]
    zones = (polygon("z", *BAND, floor_m=50, above="home"),)
    found = plan(stops, zones=zones, keep_order=True)
    assert [(each.id, each.reason) for each in found.skipped] == [("in", "inside no-fly zone z")]
    x, y, height_m = track(found.flights[0])
    assert height_m[(abs(x - 500) < 100) & (abs(y) < 300)].max() < 50


@pytest.mark.parametrize(
    ("bounds", "lowest_m", "highest_m"), [({"floor_m": 80}, 20, 80), ({"ceiling_m": 90}, 90, 400)]
)
def test_over_a_valley_a_leg_ducks_under_a_floor_or_stays_over_a_ceiling(
    bounds, lowest_m, highest_m
):
    zones = (polygon("z", (550, -2000), (650, -2000), (650, 2000), (550, 2000), **bounds),)
    (flight,) = fly(valley, [stop("a", 1200, 0)], zones=zones).flights
    x, y, height_m = track(flight)
    within = abs(x - 600) < 50
    assert abs(y).max() < 1
    assert (
        abs((height_m - valley(x, y))[within] - (lowest_m + highest_m) / 2)
        < (highest_m - lowest_m) / 2
    ).all()
