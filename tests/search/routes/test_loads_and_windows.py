"""The route engine's loads, pairs, windows and ways, against brute force and known answers."""

import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.search.estimates import LegEstimates
from planner.search.routes import engine
from planner.search.routes.engine import solve_routes
from planner.search.routes.task import (
    LaterSorties,
    LegCosts,
    RouteObjective,
    RouteTask,
    RouteVehicle,
)
from tests.search.routes.reference import best_rank, delivery_task, plane, rank_of
from tests.search.routes.test_engine import UNTIL_STALLED, line, stops_of

SMALL = [(5, 1, False), (4, 2, False), (4, 1, True), (3, 2, True)]


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize(("stops", "vehicles", "sorties"), SMALL)
def test_small_tasks_with_every_rule_at_once_match_brute_force(seed, stops, vehicles, sorties):
    task = delivery_task(seed, stops, vehicles, sorties)
    assert rank_of(task, solve_routes(task)) == pytest.approx(best_rank(task))


def test_annealing_finds_nearly_all_that_enumeration_proves(monkeypatch):
    tasks = [delivery_task(seed, 6, 1 + seed % 2) for seed in range(60)]
    proven = [rank_of(task, solve_routes(task)) for task in tasks]
    monkeypatch.setattr(engine, "MAX_STOPS", 0)
    found = [rank_of(task, solve_routes(task, iterations=UNTIL_STALLED)) for task in tasks]
    assert sum(a == pytest.approx(b) for a, b in zip(found, proven, strict=True)) >= 57


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.integers(1, 50), st.integers(1, 4), st.booleans())
def test_every_solution_keeps_every_rule_whatever_it_starts_from(seed, stops, vehicles, sorties):
    task = delivery_task(seed, stops, vehicles, sorties)
    rng = np.random.default_rng(seed)
    junk = [[rng.integers(0, 70, 10).tolist() for _ in range(3)] for _ in range(vehicles)]
    first = solve_routes(task, iterations=400, initial=junk, threads=2)
    again = solve_routes(task, iterations=100, initial=stops_of(first), seed=1)
    rounded = [np.round(rank_of(task, each), 5).tolist() for each in (again, first)]
    assert rounded[0] <= rounded[1]


@pytest.mark.parametrize("seed", range(12))
def test_loads_and_pairs_hold_over_sorties_that_no_time_or_rank_links(seed):
    untimed = dict.fromkeys(("earliest", "deadlines", "delay_costs", "ranks"))
    task = delivery_task(seed, 4 if seed % 2 else 30, 1, sorties=True)
    vehicles = [dataclasses.replace(each, end_by=math.inf) for each in task.vehicles]
    task = dataclasses.replace(task, vehicles=vehicles, **untimed)
    found = rank_of(task, solve_routes(task, iterations=500))
    assert len(task.stops) > 4 or found == pytest.approx(best_rank(task))


@pytest.mark.parametrize(("loads", "order"), [([0, 1, 5], (2, 1)), ([0, 5, 1], (1, 2))])
def test_the_heavy_parcel_goes_first(loads, order):
    vehicle = RouteVehicle(line(0, 10, -10), 0, 0, cost_per_load=0.1, resource_per_load=1.0)
    (route,) = solve_routes(RouteTask([vehicle], [1, 2], deliveries=np.array(loads))).routes[0]
    assert (route.stops, route.load, route.resource) == (order, 6, 40 + 6 * 10 + 1 * 20)


def test_a_parcel_that_is_not_on_board_waits_for_the_next_sortie():
    later = LaterSorties(0, math.inf)
    vehicle = RouteVehicle(line(0, 10, 5, 9), 3, 0, optional=False, sorties=later, on_board=[1])
    solution = solve_routes(RouteTask([vehicle], [1, 2], deliveries=np.array([0, 2.0, 3.0, 0])))
    assert [(route.stops, route.load) for route in solution.routes[0]] == [((1,), 2), ((2,), 3)]


@pytest.mark.parametrize(
    ("airborne", "departure", "resource"), [(False, 40, 40 + 40), (True, 0, 120)]
)
def test_a_launch_is_put_off_as_far_as_the_first_deadline_allows(airborne, departure, resource):
    vehicle = RouteVehicle(line(0, 10, 20), 0, 0, airborne=airborne, resource_per_wait=1.0)
    windows = {"earliest": np.array([0, 0, 100.0]), "deadlines": np.array([0, 50, math.inf])}
    (route,) = solve_routes(RouteTask([vehicle], [1, 2], **windows)).routes[0]
    assert (route.departure, route.resource) == pytest.approx((departure, resource))
    assert (*route.arrivals, route.finish) == pytest.approx((departure + 10, 100, 120))


@pytest.mark.parametrize("share", [1.0, 0.3])
def test_deadlines_that_a_known_order_just_meets_are_all_met(share):
    distance, order = plane(301, seed=5), [0]
    while len(order) < 301:
        order.append(min(set(range(301)) - set(order), key=distance[order[-1]].__getitem__))
    deadlines = np.full(301, math.inf)
    deadlines[order[1:]] = 1.03 * distance[order[:-1], order[1:]].cumsum()
    deadlines[np.random.default_rng(0).random(301) > share] = math.inf
    task = RouteTask([RouteVehicle(LegCosts(distance), 0, 0)], range(1, 301), deadlines=deadlines)
    assert rank_of(task, solve_routes(task, iterations=3_000, threads=1))[0] == -300


def test_likely_places_come_first_when_delays_cost():
    places = np.array([0, *range(-1, -16, -1), *range(5, 20)])
    task = RouteTask(
        [RouteVehicle(line(*places), 0, 0)],
        range(1, 31),
        delay_costs=np.where(places > 0, 1.0, 0.01),
        objective=RouteObjective.COST,
    )
    (route,) = solve_routes(task, iterations=2_000, threads=1).routes[0]
    assert places[list(route.stops)].tolist() == [*range(5, 20), *range(-1, -16, -1)]


def as_matrix(legs):
    matrix = np.linalg.norm(legs.exits[:, None] - legs.entries, axis=2)
    matrix += np.reshape(legs.leaving, (-1, 1)) + legs.arriving
    for ends, cost in legs.known.items():
        matrix[ends] = cost
    np.fill_diagonal(matrix, 0)
    return matrix


@pytest.mark.parametrize("form", [as_matrix, lambda legs: legs])
def test_sweep_lines_are_flown_back_and_forth(form):
    south, north = ([(30.0 * line, y) for line in range(40)] for y in (0, 500))
    entries, exits = np.array([(0, 0), *north, *south]), np.array([(0, 0), *south, *north])
    legs = LegEstimates(exits, entries, leaving=np.array([0, *[500] * 80]))
    ways = {stop: [stop + 40] for stop in range(1, 41)}
    task = RouteTask([RouteVehicle(LegCosts(form(legs)), 0, 0)], range(1, 41), ways=ways)
    assert solve_routes(task, iterations=5_000, threads=1).cost == 40 * 500 + 2 * 39 * 30


@pytest.mark.parametrize(("drones", "limit"), [(1, 4.0), (3, 4.0), (3, math.inf)])
def test_thousands_of_stops_get_fair_sorties_with_no_matrix(drones, limit):
    points = np.random.default_rng(3).random((4_000, 2))
    points[0], points[1] = 0.5, 9.0
    later = LaterSorties(0, limit) if limit < math.inf else None
    vehicle = RouteVehicle(LegCosts(LegEstimates(points, points)), 0, 0, limit, sorties=later)
    stops = range(1 if later else 2, len(points))
    found = solve_routes(RouteTask([vehicle] * drones, stops), iterations=10_000, threads=1)
    routes = [route.stops for sorties in found.routes for route in sorties]
    lengths = [np.hypot(*np.diff(points[[0, *each, 0]], axis=0).T).sum() for each in routes]
    assert sorted(stop for each in routes for stop in each) == list(range(2, len(points)))
    assert max(lengths) <= limit * (1 + 1e-9) and found.cost == pytest.approx(sum(lengths))
    one_tour = 0.7124 * math.sqrt(len(points))
    assert drones * found.finish < (1.35 if later else 1.12) * one_tour


def test_estimates_do_as_well_as_their_matrix():
    rng = np.random.default_rng(2)
    points, potential = rng.uniform(0, 100, (150, 3)) * (1, 1, 0.1), rng.uniform(0, 3, 150)
    known = {
        tuple(rng.choice(150, 2, replace=False)): rng.choice([math.inf, 150]) for _ in range(2000)
    }
    legs = LegEstimates(points, points, 3 + potential, -potential, known)
    assert legs[np.arange(150)[:, None], np.arange(150)] == pytest.approx(as_matrix(legs))
    vehicle = RouteVehicle(LegCosts(legs), 0, 0, limit=600, sorties=LaterSorties(0, 600))
    task = RouteTask([vehicle], range(1, 150))
    full = dataclasses.replace(
        task, vehicles=[dataclasses.replace(vehicle, legs=LegCosts(as_matrix(legs)))]
    )
    sparse, dense = (
        rank_of(full, solve_routes(t, iterations=20_000, threads=1)) for t in (task, full)
    )
    assert sparse[:2] == dense[:2] and sparse[2] < 1.02 * dense[2]
