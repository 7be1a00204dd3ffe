"""Routes round zones, measured with shapely on a projection of the tests' own."""

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from mavlink_bridge.items import Command
from planner.mission.conditions import Wind
from planner.routing.router import Router
from planner.routing.verify.error import CheckError
from tests.routing.jobs import (
    EFFORT,
    RETURN,
    TAKE_OFF,
    circle,
    drawn,
    drone,
    ids,
    order,
    plan,
    polygon,
    problem,
    scattered,
    stop,
    waypoint,
    xy,
)

WALL = polygon("wall", (200, -100), (220, -100), (220, 100), (200, 100))
FIELD = polygon("field", (-50, -90), (500, -90), (500, 90), (-50, 90), keep_in=True)


def line(flight):
    return shapely.LineString([xy(point) for point in flight.path])


@pytest.mark.parametrize("ending", [RETURN, waypoint(0, 0, 0, command=Command.LAND)])
def test_the_way_home_goes_round_a_zone_before_the_users_own_ending(ending):
    (flight,) = plan(drawn(TAKE_OFF, waypoint(400, 0), ending), zones=(WALL,)).flights
    assert line(flight).distance(shapely.box(200, -100, 220, 100)) >= 9.99
    assert flight.items[-1] == ending and flight.owners[-2] is None
    assert {round(item.alt) for item in flight.items[:-1]} == {30}


def test_stops_in_a_zone_or_cut_off_are_skipped_with_their_reasons():
    stops = [stop("in", 210, 0), stop("behind", 400, 0), stop("out", 0, 300), stop("ok", 100, 0)]
    found = plan(stops, zones=(WALL, FIELD))
    reasons = {skipped.id: skipped.reason.split()[0] for skipped in found.skipped}
    assert reasons == {"in": "inside", "behind": "cut", "out": "outside"}
    assert order(found) == ["ok"]


def test_a_drone_inside_a_zone_leaves_by_the_shortest_way():
    found = plan([stop("a", 400, 0)], drone(flying=(205, 0)), zones=(WALL,))
    assert xy(found.flights[0].path[1]) == pytest.approx((190, 0), abs=1)
    assert "the drone is inside no-fly zone wall" in found.warnings[0]


def test_a_zone_over_home_still_lets_the_drone_land_with_a_warning():
    found = plan([stop("a", 400, 0)], drone(flying=(300, 0)), zones=(circle("z", 20, 0, 60),))
    assert order(found) == ["a"] and "home is inside no-fly zone z" in found.warnings[0]


def test_a_drawn_landing_sequence_through_a_zone_is_kept_with_a_warning():
    landing = waypoint(0, 0, 0, command=Command.LAND)
    start = replace(RETURN, command=Command.LAND_START)
    found = plan(drawn(TAKE_OFF, waypoint(0, 300), start, waypoint(400, 0), landing), zones=(WALL,))
    assert "as drawn crosses no-fly zone wall" in found.warnings[0]


def test_a_risk_zone_is_crossed_if_that_is_cheap_and_avoided_if_not():
    def distance_m(risk):
        return plan([stop("a", 400, 0)], zones=(replace(WALL, risk=risk),)).totals.distance_m

    assert distance_m(1e-5) == pytest.approx(800, abs=0.1)
    assert distance_m(0.9) > 880


_SPOT = st.integers(-500, 500)
_CIRCLES = st.lists(st.tuples(_SPOT, _SPOT, st.integers(10, 150)), max_size=5)
_DRONE = st.tuples(st.sampled_from([None, 5, 9]), st.booleans(), st.sampled_from([None, 45.0]))


@given(st.integers(0, 999), _CIRCLES, st.lists(_DRONE, min_size=1, max_size=3), st.booleans())
def test_any_job_keeps_its_margins_its_reserve_and_every_stop(seed, circles, fleet, keep_order):
    discs = [shapely.Point(east, north).buffer(radius, 64) for east, north, radius in circles]
    clear = [i for i, disc in enumerate(discs) if disc.distance(shapely.Point(0, 0)) > 15]
    stops = scattered(12, seed)
    stops[3] = replace(stops[3], deadline_s=seed % 300)
    drones = [drone(m, (0, 0) if flies else None, transit_alt_m=alt) for m, flies, alt in fleet]
    zones = tuple(circle(str(i), *circles[i]) for i in clear)
    found = plan(stops, *drones, zones=zones, keep_order=keep_order, wind=Wind(seed, seed % 5))
    assert sorted([*order(found), *found.pending, *ids(found.skipped)]) == sorted(ids(stops))
    for flight in found.flights:
        assert all(line(flight).distance(discs[i]) >= 9.99 for i in clear)
        assert flight.charge_at_landing is None or flight.charge_at_landing >= 0.2 - 1e-9
        if keep_order:
            assert list(flight.stops) == [each for each in ids(stops) if each in flight.stops]


def test_a_barrier_that_is_cut_off_ends_the_mission_before_it():
    loiter = waypoint(400, 0, command=Command.LOITER_UNLIMITED)
    mission = drawn(TAKE_OFF, waypoint(100, 0), loiter, waypoint(100, 50), RETURN)
    found = plan(mission, drone(flying=(0, 0), route=ids(mission.stops)), zones=(WALL, FIELD))
    assert [*order(found), *found.pending] == ids(mission.stops) and len(found.pending) == 1
    assert loiter not in found.flights[0].items and not found.present_feasible


def test_a_drone_that_is_walled_off_from_home_gets_no_plan_and_is_told_why():
    job = problem([], drone(flying=(400, 0)), zones=(WALL, FIELD))
    assert not Router().forecast(job).present_feasible
    with pytest.raises(CheckError, match="no way home: it is cut off by"):
        Router().plan(job, EFFORT)
