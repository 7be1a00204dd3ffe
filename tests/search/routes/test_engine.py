"""The route engine against brute force, and on cases whose answer is known."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from planner.search.routes.engine import solve_routes
from planner.search.routes.task import LaterSorties, LegCosts, RouteTask, RouteVehicle
from tests.search.routes.reference import best_rank, plane, random_task, rank_of

UNTIL_STALLED = 10**9


def line(*places):
    return LegCosts(np.abs(np.subtract.outer(places, places)).astype(float))


def stops_of(solution):
    return [[list(route.stops) for route in sorties] for sorties in solution.routes]


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize(
    ("stops", "vehicles", "sorties"),
    [(6, 1, False), (5, 2, False), (4, 3, False), (5, 1, True), (4, 2, True)],
)
def test_small_tasks_with_priorities_and_deadlines_match_brute_force(
    seed, stops, vehicles, sorties
):
    task = random_task(seed, stops, vehicles, sorties)
    solution = solve_routes(task, iterations=UNTIL_STALLED)
    assert rank_of(task, solution) == pytest.approx(best_rank(task))


@given(st.integers(0, 10**6), st.integers(0, 60), st.integers(1, 4), st.booleans())
def test_every_solution_keeps_every_rule_whatever_it_starts_from(seed, stops, vehicles, sorties):
    task = random_task(seed, stops, vehicles, sorties)
    rng = np.random.default_rng(seed)
    junk = [[rng.integers(0, 70, 10).tolist() for _ in range(3)] for _ in range(vehicles)]
    first = solve_routes(task, iterations=500, initial=junk, threads=2)
    again = solve_routes(task, iterations=100, initial=stops_of(first), seed=1)
    rounded = [np.round(rank_of(task, each), 6).tolist() for each in (again, first)]
    assert rounded[0] <= rounded[1]


def test_a_stop_that_cannot_be_on_time_is_flown_and_named():
    deadlines = np.array([math.inf, 5, math.inf, 12])
    task = RouteTask([RouteVehicle(line(0, 10, 20, -10), 0, 0)], [1, 2, 3], deadlines=deadlines)
    solution = solve_routes(task, iterations=UNTIL_STALLED)
    route = solution.routes[0][0]
    assert (route.stops[0], route.arrivals[0]) == (3, 10)
    assert (solution.late, solution.unserved) == ((1,), ())


def test_a_deadline_counts_earlier_sorties_and_the_turnaround():
    vehicle = RouteVehicle(
        line(0, 10, -10), 0, 0, limit=20, sorties=LaterSorties(0, 20, turnaround=7)
    )
    task = RouteTask([vehicle], [1, 2], deadlines=np.array([math.inf, 37, 36]))
    solution = solve_routes(task, iterations=UNTIL_STALLED)
    assert [route.arrivals for route in solution.routes[0]] == [(10,), (37,)]
    assert (stops_of(solution), solution.late) == ([[[2], [1]]], ())


def test_a_vehicle_in_the_air_goes_home_even_past_its_limit_and_one_on_the_ground_stays():
    legs = line(0, 50, 60)
    vehicles = [
        RouteVehicle(legs, 1, 0, limit=10, optional=False),
        RouteVehicle(legs, 1, 0, limit=10),
    ]
    solution = solve_routes(RouteTask(vehicles, [2]), iterations=UNTIL_STALLED)
    assert [sorties[0].cost for sorties in solution.routes] == [50, 0]
    assert solution.unserved == (2,)


def test_sorties_are_packed_as_tightly_as_a_known_packing():
    # On a star, a stop takes the same resource in any sortie. These fill eight of 100 exactly.
    sizes = [50, 30, 20, 45, 35, 20, 60, 25, 15, 40, 40, 20] * 2
    spokes = np.array([0, *sizes]) / 2
    vehicle = RouteVehicle(
        LegCosts(spokes[:, None] + spokes), 0, 0, limit=100, sorties=LaterSorties(0, 100)
    )
    solution = solve_routes(RouteTask([vehicle], range(1, 25)), iterations=50_000, threads=1)
    assert [route.resource for route in solution.routes[0]] == [100] * 8


def test_a_fixed_order_is_cut_into_the_fewest_sorties():
    distance, limit = plane(61, seed=3), 400
    fewest, flown, here = 1, 0.0, 0
    for stop in range(1, 61):
        if flown + distance[here, stop] + distance[stop, 0] > limit:
            fewest, flown, here = fewest + 1, 0.0, 0
        flown, here = flown + distance[here, stop], stop
    vehicle = RouteVehicle(LegCosts(distance), 0, 0, limit, sorties=LaterSorties(0, limit))
    task = RouteTask([vehicle], range(1, 61), ranks=np.arange(61))
    assert rank_of(task, solve_routes(task, iterations=10_000, threads=1))[:2] == (-60, fewest)


def test_a_stop_worth_more_than_all_the_rest_displaces_them():
    places = [0, -45, *np.linspace(1, 45, 60)]
    values = np.array([0, 100, *[1] * 60], dtype=float)
    task = RouteTask([RouteVehicle(line(*places), 0, 0, limit=90)], range(1, 62), values)
    solution = solve_routes(task, iterations=500, initial=[[range(2, 62)]], threads=1)
    assert stops_of(solution) == [[[1]]]


def test_a_faster_vehicle_takes_more_of_the_job():
    angles = np.linspace(0, 2 * np.pi, 30, endpoint=False)
    points = np.append(0, np.exp(1j * angles))
    legs = LegCosts(np.abs(points[:, None] - points))
    vehicles = [RouteVehicle(legs, 0, 0), RouteVehicle(legs, 0, 0, time_scale=0.5)]
    solution = solve_routes(RouteTask(vehicles, range(1, 31)), iterations=5_000, threads=1)
    chord = abs(points[1] - points[2])
    best = min(max(2 + (k - 1) * chord, (2 + (29 - k) * chord) / 2) for k in range(1, 30))
    assert solution.finish == pytest.approx(best)
