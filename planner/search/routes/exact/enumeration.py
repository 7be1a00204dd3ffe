"""The proven best routes for a handful of stops under any rules, by trying every arrangement."""

import math

import numpy as np

from planner.search.jit import inlined, lean_kernel
from planner.search.rng import new_rng
from planner.search.routes.chain.links import UNSERVED, RouteChain, insert, new_chain, remove
from planner.search.routes.chain.update import remeasure, update
from planner.search.routes.layout import to_orders, to_slots
from planner.search.routes.model import RouteModel, head_of
from planner.search.routes.score import breaks_a_rule, full_score, is_best, rank_of, record_best

MAX_ARRANGEMENTS = 50_000


def is_enumerable(stop_count: int, route_count: int, way_counts: list[int]) -> bool:
    orders = math.perm(route_count + stop_count - 1, stop_count)
    return orders * math.prod(way_counts) <= MAX_ARRANGEMENTS


def solve_by_enumeration(model: RouteModel) -> list[list[int]]:
    """Each route's nodes."""
    chain = new_chain(model, new_rng(0))
    chain.slots[:] = to_slots(model, [[]] * len(model.routes))
    _try_all(model, chain, np.zeros(len(model.stops), np.int64))
    return to_orders(model, chain.best_slots)


@lean_kernel
def _try_all(model: RouteModel, chain: RouteChain, choices: np.ndarray) -> None:
    """Depth first, each stop goes after each head, after each earlier stop, or nowhere."""
    remeasure(model, chain)
    record_best(chain, rank_of(model, chain, full_score(model, chain)))
    depth = 0 if len(model.stops) else -1
    while depth >= 0:
        if not _advance(model, chain, choices, depth):
            depth -= 1
        elif depth + 1 < len(model.stops):
            depth += 1
        elif _is_feasible(model, chain):
            rank = rank_of(model, chain, full_score(model, chain))
            if is_best(chain, rank):
                record_best(chain, rank)


@inlined
def _advance(model: RouteModel, chain: RouteChain, choices: np.ndarray, depth: int) -> bool:
    """Give the stop at `depth` its next way or place. False once it has been everywhere."""
    stop, routes = model.stops[depth], len(model.routes)
    node = stop
    if chain.slots[stop].route != UNSERVED:
        remove(model, chain, stop)
        update(model, chain, chain.slots[stop].prev)
        node = model.visits[chain.slots[stop].node].other_way
        choices[depth] -= node != stop
    while choices[depth] < routes + depth:
        choice = choices[depth]
        choices[depth] += 1
        gap = head_of(model, choice) if choice < routes else model.stops[choice - routes]
        route = chain.slots[gap].route
        if route != UNSERVED and model.allowed[model.routes[route].allowed_row, stop]:
            insert(model, chain, stop, node, gap)
            update(model, chain, gap)
            return True
    may_skip = _left_out(model, chain, depth) <= chain.state[0].best_lost
    choices[depth] = choices[depth] + 1 if choices[depth] == routes + depth and may_skip else 0
    return choices[depth] > 0


@inlined
def _left_out(model: RouteModel, chain: RouteChain, depth: int) -> float:
    value = 0.0
    for stop in model.stops[: depth + 1]:
        if chain.slots[stop].route == UNSERVED:
            value += model.visits[stop].value
    return value


@inlined
def _is_feasible(model: RouteModel, chain: RouteChain) -> bool:
    for route in range(len(model.routes)):
        totals, missing = chain.totals[route], model.legs.missing * model.routes[route].cost_scale
        if (totals.size and totals.cost > 0.5 * missing) or breaks_a_rule(model, chain, route):
            return False
    return True
