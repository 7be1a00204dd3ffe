"""The proven best routes for a few stops, by dynamic programming over subsets (Held and Karp)."""

import math

import numpy as np
from numpy.typing import NDArray

from planner.search.jit import lean_kernel
from planner.search.routes.model import TOLERANCE, RouteModel
from planner.search.routes.task import Floats

MAX_STOPS = 12
# Sharing the stops takes 3^stops steps for each vehicle after the first.
MAX_SHARING_STEPS = 2_000_000


def suits_subsets(model: RouteModel) -> bool:
    """Whether `solve_by_subsets` applies: few stops, and the cheapest path is always best."""
    routes, count = model.routes, len(model.stops)
    if not 0 < count <= MAX_STOPS or model.is_timed or model.is_profiled:
        return False
    if (
        not len(model.legs.matrices)
        or (model.visits["other_way"][model.stops] != model.stops).any()
    ):
        return False
    if (len(routes) - 1) * 3**count > MAX_SHARING_STEPS:
        return False
    by_cost = (routes["resource_layer"] == routes["cost_layer"]) | (routes["limit"] == math.inf)
    timed_by_cost = not model.minds_finish or (routes["time_layer"] == routes["cost_layer"]).all()
    return bool((routes["first"] == routes["last"]).all() and by_cost.all() and timed_by_cost)


def solve_by_subsets(model: RouteModel) -> list[list[int]]:
    """Each route's stops. Subsets are bit masks over `model.stops`."""
    members = (np.arange(1 << len(model.stops))[:, None] >> np.arange(len(model.stops))) & 1
    tables: dict[tuple[int, int], Floats] = {}
    priced = [_price_subsets(model, route, members, tables) for route in range(len(model.routes))]
    costs, finishes = (np.array(column) for column in zip(*priced, strict=True))
    earliest = _share(finishes, bottleneck=True)[-1]
    values = np.where(earliest < math.inf, members @ model.visits["value"][model.stops], -1.0)
    eligible = values == values.max()
    if model.minds_finish:
        costs[finishes > earliest[eligible].min() * (1 + TOLERANCE)] = math.inf
    totals = _share(costs, bottleneck=False)
    rest = int(np.argmin(np.where(eligible, totals[-1], math.inf)))
    routes = []
    for route in reversed(range(len(costs))):
        own = _best_part(costs[route], totals[route - 1], rest) if route else rest
        spec = model.routes[route]
        routes.append(_trace(model, route, tables[spec["cost_layer"], spec["start"]], own))
        rest ^= own
    return routes[::-1]


def _price_subsets(
    model: RouteModel, route: int, members: NDArray[np.int64], tables: dict[tuple[int, int], Floats]
) -> tuple[Floats, Floats]:
    """The cost and the finish of `route` through each subset; inf where it may not go."""
    spec, stops = model.routes[route], model.stops
    legs, key = model.legs.matrices[spec["cost_layer"]], (spec["cost_layer"], spec["start"])
    if key not in tables:
        tables[key] = np.full(members.shape, math.inf)
        _fill_paths(legs[spec["start"], stops], legs[stops[:, None], stops], tables[key])
    length = (tables[key] + legs[stops, spec["end"]]).min(axis=1)
    barred = members @ ~model.allowed[spec["allowed_row"], stops] > 0
    visits = model.visits[stops]
    over = length * spec["resource_scale"] + members @ visits["service_resource"] > spec["limit"]
    over |= members @ visits["delivery"] > spec["capacity"]
    length[barred | over | (length >= model.legs.missing)] = math.inf
    length[0] = 0.0 if spec["optional"] else legs[spec["start"], spec["end"]]
    finish = spec["start_time"] + length * spec["time_scale"] + members @ visits["service"]
    finish[0] *= not spec["optional"]
    return length * spec["cost_scale"], finish


def _share(prices: Floats, *, bottleneck: bool) -> Floats:
    """Row r: the least sum, or maximum, of prices with which routes 0..r cover each subset."""
    best = prices.copy()
    for route in range(1, len(prices)):
        _combine(prices[route], best[route - 1], bottleneck, best[route])
    return best


def _best_part(prices: Floats, others: Floats, whole: int) -> int:
    subsets = np.arange(len(prices))
    parts = subsets[subsets & whole == subsets]
    return int(parts[np.argmin(prices[parts] + others[whole ^ parts])])


def _trace(model: RouteModel, route: int, paths: Floats, subset: int) -> list[int]:
    spec = model.routes[route]
    order = [int(spec["end"])]
    while subset:
        last = int(
            np.argmin(
                paths[subset] + model.legs.matrices[spec["cost_layer"], model.stops, order[-1]]
            )
        )
        order.append(int(model.stops[last]))
        subset ^= 1 << last
    return order[:0:-1]


@lean_kernel
def _fill_paths(from_start: Floats, legs: Floats, paths: Floats) -> None:
    """paths[subset, last] becomes the cheapest way from the start through `subset` to `last`."""
    count = len(from_start)
    for subset in range(1, 1 << count):
        for last in range(count):
            if subset >> last & 1:
                rest = subset ^ (1 << last)
                cheapest = math.inf if rest else from_start[last]
                for before in range(count):
                    cheapest = min(cheapest, paths[rest, before] + legs[before, last])
                paths[subset, last] = cheapest


@lean_kernel
def _combine(prices: Floats, others: Floats, bottleneck: bool, best: Floats) -> None:
    for whole in range(len(prices)):
        part, least = whole, math.inf
        while True:
            own, rest = prices[part], others[whole ^ part]
            least = min(least, max(own, rest) if bottleneck else own + rest)
            if part == 0:
                break
            part = (part - 1) & whole
        best[whole] = least
