"""Random tasks, and a brute-force solver that shares nothing with the engine."""

import dataclasses
import itertools
import math

import numpy as np
import pytest

from planner.search.routes.task import (
    LaterSorties,
    LegCosts,
    RouteObjective,
    RouteTask,
    RouteVehicle,
)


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


def delivery_task(seed, stop_count, vehicle_count, sorties=False):
    """A random task with loads, windows, pairs, ways and delays too. The last nodes are ways."""
    way_count = math.ceil(stop_count / 4)
    task = random_task(seed, stop_count + way_count, vehicle_count, sorties)
    rng = np.random.default_rng([seed, 1])
    count, stops = stop_count + way_count + 3, list(range(3, 3 + stop_count))

    def sometimes(value, otherwise=None):
        return value if rng.random() < 0.6 else otherwise

    def sparse(high):
        return sometimes(rng.uniform(0, high, count) * (rng.random(count) < 0.6))

    owners = rng.integers(0, 2 * vehicle_count, count)
    vehicles = [
        dataclasses.replace(
            vehicle,
            limit=1.5 * vehicle.limit,
            end_by=sometimes(math.inf, rng.uniform(200, 500)),
            capacity=sometimes(rng.uniform(4, 12), math.inf),
            on_board=sometimes(None, [stop for stop in stops if owners[stop] == index]),
            start_load=rng.uniform(0, 6),
            airborne=not vehicle.optional,
            cost_per_wait=sometimes(1.0, 0.0),
            resource_per_wait=sometimes(0.8, 0.0),
            cost_per_load=sometimes(0.05, 0.0),
            resource_per_load=sometimes(0.05, 0.0),
        )
        for index, vehicle in enumerate(task.vehicles)
    ]
    order = rng.permutation(stops).tolist()
    linked = [place for place in range(1, stop_count) if rng.random() < 0.3]
    pairs = [
        (order[max(0, at - rng.integers(1, 3))], order[at], rng.uniform(0, 4)) for at in linked
    ]
    ways = {}
    for node in range(3 + stop_count, count):
        ways.setdefault(int(rng.choice(stops)), []).append(node)
    return dataclasses.replace(
        task,
        vehicles=vehicles,
        stops=stops,
        earliest=sparse(150),
        service=sparse(15),
        service_resource=sparse(10),
        deliveries=sparse(5),
        collections=sparse(4),
        pairs=sometimes(pairs, ()),
        ways=sometimes(ways, {}),
        delay_costs=sometimes(None, rng.uniform(0, 0.5, count)),
        objective=sometimes(RouteObjective.FINISH, RouteObjective.COST),
    )


def entry(column, stop, default=0.0):
    return default if column is None else column[stop]


def stop_of(task, node):
    return next((stop for stop, ways in task.ways.items() if node in ways), node)


def may_serve(task, index, sorties):
    """Whether these sorties' stops keep the ranks, the bars and the pairs."""
    visits = [stop for sortie in sorties for stop in sortie]
    ranks = [rank for stop in visits if (rank := entry(task.ranks, stop, -1)) >= 0]
    if ranks != sorted(ranks) or not (task.allowed is None or task.allowed[index, visits].all()):
        return False
    for (first, second, _), sortie in itertools.product(task.pairs, sorties):
        if [stop for stop in sortie if stop in (first, second)] not in ([], [first, second]):
            return False
    others = [each for each in task.vehicles if each is not task.vehicles[index]]
    if any(stop in (each.on_board or ()) for each in others for stop in visits):
        return False
    held = task.vehicles[index].on_board
    return held is None or all(
        stop in held or not entry(task.deliveries, stop) for stop in sorties[0]
    )


def leg_loads(task, vehicle, number, stops):
    """The load on each leg of a sortie, and the most that it may be."""
    is_loaded = number == 0 and vehicle.on_board is not None
    loads = [
        sum(entry(task.deliveries, stop) for stop in (vehicle.on_board if is_loaded else stops))
    ]
    if is_loaded:
        loads[0] = max(loads[0], vehicle.start_load)
    for stop in stops:
        paired = sum(load * ((stop == one) - (stop == other)) for one, other, load in task.pairs)
        loads.append(
            loads[-1] + paired + entry(task.collections, stop) - entry(task.deliveries, stop)
        )
    return loads, max(vehicle.capacity, loads[0] * is_loaded)


def timetable(task, stops, flights, clock):
    """When each stop's service starts and the sortie ends, if it leaves at `clock`."""
    times = []
    for stop, flight in zip(stops, flights, strict=False):
        times.append(max(clock + flight, entry(task.earliest, stop, -math.inf)))
        clock = times[-1] + entry(task.service, stop)
    return [*times, clock + flights[-1]]


def waiting(task, stops, flights, clock, may_start_later):
    """The least waiting with which a sortie ends no later, and makes no further stop late."""
    busy = sum(flights) + sum(entry(task.service, stop) for stop in stops)
    *times, end = timetable(task, stops, flights, clock)
    due = [entry(task.deadlines, stop, math.inf) for stop in stops]
    low, high = clock, end - busy
    while may_start_later and high - low > 1e-10:
        middle = (low + high) / 2
        later = timetable(task, stops, flights, middle)
        is_harmless = all(b <= d or a > d for a, b, d in zip(times, later, due, strict=False))
        low, high = (middle, high) if is_harmless else (low, middle)
    return end - busy - low


def fly(task, index, sorties):
    """One vehicle's (value earned, sorties flown, finish, cost), or None if it breaks a rule."""
    vehicle = task.vehicles[index]
    legs = vehicle.legs
    time = legs.cost if legs.time is None else legs.time
    resource = legs.cost if legs.resource is None else legs.resource
    visits = [[stop_of(task, node) for node in nodes] for nodes in sorties]
    if not may_serve(task, index, visits):
        return None
    earned, flown, clock, cost = 0.0, 0, vehicle.start_time, 0.0
    for number, (nodes, stops) in enumerate(zip(sorties, visits, strict=True)):
        if not stops and (number or vehicle.optional):
            continue
        terms = vehicle.sorties if number else vehicle
        path = [terms.start, *nodes, vehicle.end]
        flights = [vehicle.time_scale * time[leg] for leg in itertools.pairwise(path)]
        loads, capacity = leg_loads(task, vehicle, number, stops)
        carried = np.dot(loads, np.add(flights, [*(entry(task.service, s) for s in stops), 0]))
        clock += terms.turnaround if number else 0.0
        waited = waiting(task, stops, flights, clock, number or not vehicle.airborne)
        *times, clock = timetable(task, stops, flights, clock)
        used = vehicle.resource_scale * length(resource, path)
        used += sum(entry(task.service_resource, stop) for stop in stops)
        used += vehicle.resource_per_load * carried + vehicle.resource_per_wait * waited
        if stops and (used > terms.limit or max(loads) > capacity + 1e-9 or clock > vehicle.end_by):
            return None
        for stop, begins in zip(stops, times, strict=True):
            late = begins > entry(task.deadlines, stop, math.inf)
            if late and not task.late_share:
                return None
            earned += entry(task.values, stop, 1.0) * (task.late_share if late else 1.0)
            cost += entry(task.delay_costs, stop) * begins
        flown += 1
        cost += vehicle.cost_scale * length(legs.cost, path)
        cost += vehicle.cost_per_load * carried + vehicle.cost_per_wait * waited
    return earned, flown, clock if flown else 0.0, cost


def rank(task, flights):
    earned, flown, finishes, costs = zip(*flights, strict=True)
    span = max(finishes) if len(flights) > 1 else flown[0]
    return (
        -sum(earned),
        round(span, 7) if task.objective == RouteObjective.FINISH else 0,
        sum(costs),
    )


def rank_of(task, solution):
    """The rank of `solution`, once it is seen to keep every rule and to report true figures."""
    plans = [[route.stops for route in sorties] for sorties in solution.routes]
    visits = [stop_of(task, node) for plan in plans for nodes in plan for node in nodes]
    assert sorted([*visits, *solution.unserved]) == sorted(task.stops)
    flights = [fly(task, index, plan) for index, plan in enumerate(plans)]
    assert None not in flights
    assert solution.cost == pytest.approx(sum(flight[3] for flight in flights))
    assert solution.finish == pytest.approx(max(flight[2] for flight in flights))
    return rank(task, flights)


def best_rank(task):
    """The best rank over every share of the stops, and every order, way and split into sorties."""
    stops, vehicles = list(task.stops), range(len(task.vehicles))
    subsets = [s for size in range(len(stops) + 1) for s in itertools.combinations(stops, size)]
    options = [{subset: _flights(task, index, subset) for subset in subsets} for index in vehicles]
    ranks = []
    for owners in itertools.product([*vehicles, None], repeat=len(stops)):
        pairs = list(zip(stops, owners, strict=True))
        shares = [options[v][tuple(stop for stop, owner in pairs if owner == v)] for v in vehicles]
        ranks += (rank(task, flights) for flights in itertools.product(*shares))
    return min(ranks)


def _flights(task, index, subset):
    flights = (
        fly(task, index, sorties)
        for nodes in itertools.product(*([stop, *task.ways.get(stop, ())] for stop in subset))
        for order in itertools.permutations(nodes)
        for sorties in (_splits(order) if task.vehicles[index].sorties else [[order]])
    )
    return [flight for flight in flights if flight]


def _splits(order):
    """Every way to cut `order` into sorties, of which only the first may be empty."""
    for size in range(len(order) + 1):
        for cuts in itertools.combinations(range(len(order)), size):
            yield [order[a:b] for a, b in itertools.pairwise([0, *cuts, len(order)])]
