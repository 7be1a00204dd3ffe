"""Random tasks, and a brute-force solver that shares nothing with the engine."""

import itertools
import math

import numpy as np
import pytest

from planner.search.routes.task import LaterSorties, LegCosts, RouteTask, RouteVehicle


def plane(count, seed, side=100.0):
    """Distances between random points."""
    points = np.random.default_rng(seed).uniform(0, side, (count, 2))
    return np.linalg.norm(points[:, None] - points, axis=2)


def length(matrix, path):
    return sum(matrix[here, there] for here, there in itertools.pairwise(path))


def random_task(seed, stop_count, vehicle_count, sorties=False):
    """Unlike vehicles from nodes 0..2, with a random mix of limits, deadlines, ranks and bars."""
    rng = np.random.default_rng(seed)
    count = stop_count + 3
    distance = plane(count, seed)

    def skewed():
        return distance * rng.uniform(1.0, 1.2, distance.shape)

    def sometimes(value, otherwise=None):
        return value if rng.random() < 0.5 else otherwise

    kinds = [LegCosts(skewed()), LegCosts(skewed(), skewed(), skewed())]
    vehicles = [
        RouteVehicle(
            kinds[rng.integers(2)],
            start=int(rng.integers(3)),
            end=0,
            limit=rng.uniform(100, 250) if sorties else sometimes(rng.uniform(120, 300), math.inf),
            start_time=sometimes(rng.uniform(0, 40), 0.0),
            optional=sometimes(True, False),
            sorties=LaterSorties(0, rng.uniform(150, 250), rng.uniform(0, 30)) if sorties else None,
            cost_scale=rng.uniform(0.8, 1.2),
            time_scale=rng.uniform(0.8, 1.2),
            resource_scale=rng.uniform(0.8, 1.2),
        )
        for _ in range(vehicle_count)
    ]
    deadlines = np.where(rng.random(count) < 0.5, rng.uniform(30, 250, count), math.inf)
    return RouteTask(
        vehicles,
        stops=range(3, count),
        values=sometimes(rng.integers(1, 10, count).astype(float)),
        deadlines=sometimes(deadlines),
        allowed=sometimes(rng.random((vehicle_count, count)) < 0.8),
        ranks=sometimes(sometimes(rng.integers(-1, 3, count))),
        late_share=sometimes(0.5, 0.0),
    )


def fly(task, index, sorties):
    """One vehicle's (value earned, sorties flown, finish, cost), or None if it breaks a rule."""
    vehicle = task.vehicles[index]
    legs = vehicle.legs
    time = legs.cost if legs.time is None else legs.time
    resource = legs.cost if legs.resource is None else legs.resource
    visits = [stop for sortie in sorties for stop in sortie]
    ranks = [] if task.ranks is None else [task.ranks[s] for s in visits if task.ranks[s] >= 0]
    if ranks != sorted(ranks) or (
        task.allowed is not None and not task.allowed[index, visits].all()
    ):
        return None
    earned, flown, clock, cost = 0.0, 0, vehicle.start_time, 0.0
    for number, stops in enumerate(sorties):
        if not stops and (number or vehicle.optional):
            continue
        terms = vehicle.sorties if number else vehicle
        path = [terms.start, *stops, vehicle.end]
        if stops and vehicle.resource_scale * length(resource, path) > terms.limit:
            return None
        clock += terms.turnaround if number else 0.0
        for here, there in itertools.pairwise(path):
            clock += vehicle.time_scale * time[here, there]
            if there in stops:
                late = task.deadlines is not None and clock > task.deadlines[there]
                if late and not task.late_share:
                    return None
                value = 1.0 if task.values is None else task.values[there]
                earned += value * (task.late_share if late else 1.0)
        flown += 1
        cost += vehicle.cost_scale * length(legs.cost, path)
    return earned, flown, clock if flown else 0.0, cost


def rank(flights):
    earned, flown, finishes, costs = zip(*flights, strict=True)
    return -sum(earned), max(finishes) if len(flights) > 1 else flown[0], sum(costs)


def rank_of(task, solution):
    """The rank of `solution`, once it is seen to keep every rule and to report true figures."""
    plans = [[route.stops for route in sorties] for sorties in solution.routes]
    visits = [stop for plan in plans for stops in plan for stop in stops]
    assert sorted([*visits, *solution.unserved]) == sorted(task.stops)
    flights = [fly(task, index, plan) for index, plan in enumerate(plans)]
    assert None not in flights
    assert solution.cost == pytest.approx(sum(flight[3] for flight in flights))
    assert solution.finish == pytest.approx(max(flight[2] for flight in flights))
    return rank(flights)


def best_rank(task):
    """The best rank over every share of the stops, every order and every split into sorties."""
    stops, vehicles = list(task.stops), range(len(task.vehicles))
    subsets = [s for size in range(len(stops) + 1) for s in itertools.combinations(stops, size)]
    options = [{subset: _flights(task, index, subset) for subset in subsets} for index in vehicles]
    ranks = []
    for owners in itertools.product([*vehicles, None], repeat=len(stops)):
        pairs = list(zip(stops, owners, strict=True))
        shares = [options[v][tuple(stop for stop, owner in pairs if owner == v)] for v in vehicles]
        ranks += map(rank, itertools.product(*shares))
    return min(ranks)


def _flights(task, index, subset):
    flights = (
        fly(task, index, sorties)
        for order in itertools.permutations(subset)
        for sorties in (_splits(order) if task.vehicles[index].sorties else [[order]])
    )
    return [flight for flight in flights if flight]


def _splits(order):
    """Every way to cut `order` into sorties, of which only the first may be empty."""
    for size in range(len(order) + 1):
        for cuts in itertools.combinations(range(len(order)), size):
            yield [order[a:b] for a, b in itertools.pairwise([0, *cuts, len(order)])]
