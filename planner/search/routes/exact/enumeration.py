"""The proven best routes for a handful of stops under any rules, by trying every arrangement."""

import math

from planner.search.jit import inlined, lean_kernel
from planner.search.rng import new_rng
from planner.search.routes.chain import (
    UNSERVED,
    Chain,
    head_of,
    insert,
    new_chain,
    remeasure,
    remove,
    reschedule,
)
from planner.search.routes.layout import to_orders, to_slots
from planner.search.routes.model import RouteModel
from planner.search.routes.score import is_best, is_feasible, record_best, score

MAX_ARRANGEMENTS = 50_000


def is_enumerable(stop_count: int, route_count: int) -> bool:
    return math.perm(route_count + stop_count - 1, stop_count) <= MAX_ARRANGEMENTS


def solve_by_enumeration(model: RouteModel) -> list[list[int]]:
    """Each route's stops."""
    chain = new_chain(model, new_rng(0))
    chain.slots[:] = to_slots(model, [[]] * len(model.routes))
    _try_all(model, chain)
    return to_orders(model, chain.best_slots)


@lean_kernel
def _try_all(model: RouteModel, chain: Chain) -> None:
    """Depth first, each stop goes after each head, after each earlier stop, or nowhere."""
    remeasure(model, chain)
    _, lost, span, cost = score(model, chain)
    record_best(chain, lost, span, cost)
    depth = 0 if len(model.stops) else -1
    while depth >= 0:
        if not _advance(model, chain, depth):
            depth -= 1
        elif depth + 1 < len(model.stops):
            depth += 1
        else:
            _judge(model, chain)


@inlined
def _advance(model: RouteModel, chain: Chain, depth: int) -> bool:
    """Move the stop at `depth` to its next place. False once it has been everywhere."""
    stop, cursor, routes = model.stops[depth], chain.scratch[depth], len(model.routes)
    if chain.slots[stop].route != UNSERVED:
        remove(model, chain, stop)
    while cursor.gap < routes + depth:
        choice = cursor.gap
        cursor.gap += 1
        gap = head_of(model, choice) if choice < routes else model.stops[choice - routes]
        if chain.slots[gap].route != UNSERVED:
            insert(model, chain, stop, gap)
            return True
    if cursor.gap == routes + depth and _left_out(model, chain, depth) <= chain.state[0].best_lost:
        cursor.gap += 1
        return True
    cursor.gap = 0
    return False


@inlined
def _left_out(model: RouteModel, chain: Chain, depth: int) -> float:
    value = 0.0
    for stop in model.stops[: depth + 1]:
        if chain.slots[stop].route == UNSERVED:
            value += model.nodes[stop].value
    return value


@inlined
def _judge(model: RouteModel, chain: Chain) -> None:
    for route in range(len(model.routes)):
        spec, load = model.routes[route], chain.loads[route]
        needs_missing_leg = load.cost > 0.5 * model.missing * spec.cost_scale
        if load.size and (needs_missing_leg or load.resource > spec.limit):
            return
    for route in range(len(model.routes)):
        if route == model.routes[route].first:
            reschedule(model, chain, route)
    _, lost, span, cost = score(model, chain)
    if is_best(chain, lost, span, cost) and is_feasible(model, chain):
        record_best(chain, lost, span, cost)
