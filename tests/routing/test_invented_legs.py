"""Safety rule 11 where no ground is known, read from the items that would be flown."""

import math
from itertools import pairwise
from random import Random

import pytest
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.limits import Geofence, VehicleLimits
from planner.mission.aircraft import Aircraft
from planner.mission.model import Home, Position
from planner.routing.problem import Airborne
from tests.routing.jobs import (
    HOME,
    RETURN,
    TAKE_OFF,
    at,
    circle,
    do,
    drawn,
    drone,
    plan,
    stop,
    waypoint,
    xy,
)

DROP = do(211, 1, 0)
ZIGZAG = [(100, 1400), (1400, 0), (150, 1450), (1450, 60), (300, 1420)]
DELIVERIES = {
    "down and up": lambda e, n: [waypoint(e, n, 60), waypoint(e, n, 3), DROP, waypoint(e, n, 60)],
    "only down": lambda e, n: [waypoint(e, n, 60), waypoint(e, n, 3), DROP, waypoint(e, n + 9, 60)],
    "clicked": lambda e, n: [
        waypoint(e, n, 60),
        waypoint(e + 3, n, 3),
        DROP,
        waypoint(e, n + 2, 60),
    ],
    "in place": lambda e, n: [
        waypoint(e, n, 60),
        MissionItem(16, Frame.HOME, alt=3),
        DROP,
        MissionItem(16, Frame.HOME, alt=60),
    ],
    "one low waypoint": lambda e, n: [waypoint(e - 40, n, 60), waypoint(e, n, 3), DROP],
}


def flown(flight, start=(0.0, 0.0, 0.0), elevation_m=400.0):
    """East, north and height after each item that moves. A return is level."""
    points = [start]
    for item in flight.items:
        east, north, height = points[-1]
        if item.command == Command.RETURN_TO_LAUNCH:
            points.append((0.0, 0.0, height))
        elif item.command in (Command.WAYPOINT, Command.TAKEOFF, Command.LAND):
            east, north = xy(item) if item.lat else (east, north)
            if item.alt and item.command != Command.LAND:
                height = item.alt - elevation_m * (item.frame == Frame.SEA_LEVEL)
            points.append((east, north, height))
    return points


def travel_heights(points, least_m=12):
    legs = [(a, b) for a, b in pairwise(points) if math.dist(a[:2], b[:2]) > least_m]
    return [round(end[2], 1) for leg in legs for end in leg]


@pytest.mark.parametrize("style", DELIVERIES)
def test_a_reordered_delivery_makes_every_drop_and_is_never_low_between_them(style):
    runs = [item for spot in ZIGZAG for item in DELIVERIES[style](*spot)]
    mission = drawn(replace(TAKE_OFF, alt=60), *runs, waypoint(20, 20, 60), RETURN)
    (flight,) = plan(mission).flights
    assert list(flight.stops) != [each.id for each in mission.stops]
    before_drops = [
        flown(replace(flight, items=flight.items[:k]))[-1]
        for k, i in enumerate(flight.items)
        if i == DROP
    ]
    assert sorted(round(p[2]) for p in before_drops) == [3] * 5
    assert all(any(math.dist(p[:2], spot) < 4 for p in before_drops) for spot in ZIGZAG)
    as_drawn = set(pairwise(flown(replace(flight, items=mission.items))))
    invented = [leg for leg in pairwise(flown(flight)) if leg not in as_drawn]
    assert {height for leg in invented for height in travel_heights(leg)} == {60}


@pytest.mark.parametrize("style", DELIVERIES)
def test_with_the_order_kept_nothing_is_added(style):
    runs = [item for spot in ZIGZAG for item in DELIVERIES[style](*spot)]
    mission = drawn(replace(TAKE_OFF, alt=3), *runs, RETURN)
    assert plan(mission, keep_order=True).flights[0].items == mission.items


@pytest.mark.parametrize(("least_m", "heights"), [(10, {10, 30}), (25, {25, 30}), (0, {3, 30})])
def test_a_low_point_is_reached_and_left_from_above(least_m, heights):
    stops = [stop("a", 200, 0, 3), stop("b", 200, 200), stop("c", 0, 200, 3)]
    (flight,) = plan(stops, keep_order=True, min_leg_alt_m=least_m).flights
    assert set(travel_heights(flown(flight))) == heights
    assert [i.alt for i, owner in zip(flight.items, flight.owners, strict=True) if owner] == [
        3,
        30,
        3,
    ]


def test_a_wing_gets_no_climb_on_the_spot():
    wing = drone(aircraft=Aircraft("fixed-wing"))
    (flight,) = plan([stop("a", 900, 0, 5), stop("b", 900, 900)], wing, keep_order=True).flights
    assert len(flight.items) == 4


@pytest.mark.parametrize("first", [(0, 11), (300, 400)])
def test_a_take_off_that_is_lower_than_the_route_is_followed_by_a_climb(first):
    spots = [first, (230, 440), (230, 0), (0, 440)]
    mission = drawn(replace(TAKE_OFF, alt=3), *(waypoint(*spot, 60) for spot in spots), RETURN)
    route = [mission.stops[k].id for k in (2, 1, 3, 0)]
    (flight,) = plan(mission, drone(route=route), keep_order=True).flights
    assert flown(flight)[1:3] == [pytest.approx((0, 0, h), abs=0.01) for h in (3, 60)]


def test_a_low_take_off_in_mid_mission_is_followed_by_a_climb_too():
    site = [waypoint(500, 0, 0, command=Command.LAND), waypoint(500, 0, 3, command=Command.TAKEOFF)]
    rest = [waypoint(0, 300, 50), waypoint(500, 300, 50)]
    (flight,) = plan(drawn(TAKE_OFF, waypoint(200, 0), *site, *rest, RETURN)).flights
    assert flight.items[4].alt == 50
    assert xy(flight.items[4]) == pytest.approx((500, 0), abs=0.01)


@pytest.mark.parametrize("ending", [RETURN, waypoint(0, 0, 0, command=Command.LAND)])
def test_the_way_home_ends_no_lower_than_the_drawn_one(ending):
    mission = drawn(TAKE_OFF, waypoint(300, 0, 20), waypoint(300, 300, 80), ending)
    route = [each.id for each in reversed(mission.stops)]
    (flight,) = plan(mission, drone(route=route), keep_order=True).flights
    assert travel_heights(flown(flight))[-2:] == [20, 80]


@pytest.mark.parametrize(("leg_alt_m", "wanted_m"), [(None, 10), (45, 45)])
def test_a_drone_that_is_low_climbs_before_it_diverts(leg_alt_m, wanted_m):
    air = Airborne(Position(*at(200, 0), 4.0), leg_alt_m=leg_alt_m)
    (flight,) = plan([stop("a", 500, 300, 50)], drone(airborne=air)).flights
    assert flown(flight, (200, 0, 4))[1] == pytest.approx((200, 0, wanted_m), abs=0.01)


def test_a_drone_on_a_drawn_slope_flies_on_down_it():
    mission = drawn(TAKE_OFF, waypoint(0, 300, 60), waypoint(400, 300, 3), DROP, RETURN)
    mission = replace(mission, steps=mission.steps[1:])
    air = Airborne(Position(*at(300, 302), 17.0))
    (flight,) = plan(mission, drone(airborne=air, route=[mission.steps[0].id])).flights
    assert flight.items == mission.items[1:]


def test_a_climb_stops_at_the_fence():
    mission = drawn(TAKE_OFF, waypoint(0, 300, 60), waypoint(400, 300, 3), waypoint(400, 0), RETURN)
    fenced = drone(limits=VehicleLimits(fence=Geofence(max_height_m=40)))
    assert max(point[2] for point in flown(plan(mission, fenced).flights[0])) == 40


@pytest.mark.parametrize(
    ("first", "second", "elevation_m", "wanted"),
    [
        ((0, Frame.HOME), (0, Frame.HOME), 400.0, (30, Frame.HOME)),
        ((50, Frame.HOME), (0, Frame.SEA_LEVEL), 400.0, (50, Frame.HOME)),
        ((450, Frame.SEA_LEVEL), (0, Frame.HOME), None, (450, Frame.SEA_LEVEL)),
        ((40, Frame.HOME), (460, Frame.SEA_LEVEL), 400.0, (450, Frame.SEA_LEVEL)),
        ((440, Frame.SEA_LEVEL), (60, Frame.HOME), 400.0, (50, Frame.HOME)),
        ((40, Frame.TERRAIN), (40, Frame.TERRAIN), 400.0, (40, Frame.TERRAIN)),
        ((30, Frame.TERRAIN), (250, Frame.HOME), 400.0, (250, Frame.HOME)),
    ],
)
def test_a_detour_keeps_the_height_that_the_vehicle_would_have_had(
    first, second, elevation_m, wanted
):
    home = Home(HOME.lat, HOME.lon, elevation_m)
    mission = drawn(
        TAKE_OFF, waypoint(0, 200, *first), waypoint(600, 200, *second), RETURN, home=home
    )
    zones = (circle("crane", 300, 200, 8),)
    (flight,) = plan(mission, drone(home=home), zones=zones, keep_order=True).flights
    detour = [item for item in flight.items[2:-1] if abs(xy(item)[0] - 300) < 50]
    assert detour
    assert all((item.alt, item.frame) == pytest.approx(wanted, abs=0.5) for item in detour)


def test_spraying_strips_that_lie_far_apart_are_reordered_and_each_is_sprayed_whole():
    on, off = do(183, 9, 1900), do(183, 9, 1100)
    easts = (900, 100, 600, 350)
    lines = [[waypoint(e, 100, 4), on, waypoint(e, 300, 4), off] for e in easts]
    mission = drawn(TAKE_OFF, *(item for line in lines for item in line), RETURN)
    (flight,) = plan(mission).flights
    starts = [k for k, item in enumerate(flight.items) if item == on]
    sprayed = [list(flight.items[k - 1 : k + 3]) for k in starts]
    assert sprayed != lines
    assert sorted(sprayed, key=lines.index) == lines


@pytest.mark.parametrize("seed", range(40))
def test_any_drawn_heights_in_any_frames_pass_the_independent_check(seed):
    rng = Random(seed)
    home = Home(HOME.lat, HOME.lon, rng.choice([400.0, None]))
    frames = rng.choice([[Frame.HOME], [Frame.HOME, Frame.SEA_LEVEL], [Frame.HOME, Frame.TERRAIN]])
    items = [replace(TAKE_OFF, alt=rng.choice([3, 15, 40]))]
    for _ in range(7):
        east, north, frame = rng.uniform(-400, 400), rng.uniform(-400, 400), rng.choice(frames)
        for _ in range(rng.choice([1, 1, 2, 3])):
            alt = rng.choice([2, 8, 30, 70]) + 400 * (frame == Frame.SEA_LEVEL)
            items.append(waypoint(east, north, rng.choice([alt] * 5 + [0]), frame))
    ending = rng.choice([[RETURN], [], [waypoint(30, 0, 0, command=Command.LAND)]])
    mission = drawn(*items, *ending, home=home)
    added = stop("new", 100, 100, rng.choice([3, 30]))
    mission = replace(mission, steps=(*mission.steps, added))
    zones = tuple(
        circle(str(k), rng.uniform(60, 400), rng.uniform(-400, 400), 40) for k in range(3)
    )
    air = Airborne(Position(*at(-50, 20), rng.choice([4.0, 35.0]))) if seed % 3 == 0 else None
    flyer = drone(rng.choice([None, 9]), home=home, airborne=air)
    assert plan(mission, flyer, zones=zones, loose=frozenset({"new"})).flights
