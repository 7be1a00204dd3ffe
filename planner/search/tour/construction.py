"""Builds a first tour on the true costs: by nearest neighbour, or by cheapest insertion."""

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import inlined, kernel, lean_kernel

_CELLS_IN_A_MILLISECOND = 1_000_000


@lean_kernel
def tour_cost(costs: np.ndarray, order: np.ndarray) -> float:
    """The cost of a closed tour of two nodes or more."""
    total = 0.0
    for place in range(len(order) - 1):
        total += costs[order[place], order[place + 1]]
    return total + costs[order[-1], order[0]]


def typical_leg(costs: np.ndarray, order: np.ndarray) -> float:
    """The median size of a tour's legs, leaving out those that are free or missing."""
    legs = np.abs(costs[order[:-1], order[1:]])
    legs = legs[(legs > 1e-300) & (legs < np.inf)]
    return float(np.partition(legs, len(legs) // 2)[len(legs) // 2]) if len(legs) else 1.0


@kernel
def nearest_neighbour(costs: np.ndarray, start: int, limit: Limit) -> np.ndarray:
    """From `start`, always go to the nearest node not yet visited.

    Past the limit, a large tour takes its remaining nodes as they come.
    """
    size = len(costs)
    order = np.empty(size, np.int64)
    waiting = np.empty(size, np.uint16)  # Kept in rising order, so a row is read front to back.
    for node in range(size):
        waiting[node] = node
    nearest = start
    for place in range(size):
        if place * size > _CELLS_IN_A_MILLISECOND and expired(limit):
            for index in range(size - place):
                order[place + index] = waiting[index]
            break
        order[place] = waiting[nearest]
        left = size - place - 1
        tail = waiting[nearest:]
        for index in range(left - nearest):
            tail[index] = tail[index + 1]
        row = costs[order[place]]
        nearest, least = 0, np.inf
        for index in range(left):
            if row[waiting[index]] < least:
                nearest, least = index, row[waiting[index]]
    return order


@inlined
def _detour(costs: np.ndarray, before: int, node: int, after: int) -> tuple[int, float]:
    """What a visit to `node` adds: first in missing legs, then in cost."""
    missing, added = 0, 0.0
    replaced = costs[before, after] if before != after else 0.0
    for cost, sign in ((costs[before, node], 1), (costs[node, after], 1), (replaced, -1)):
        if cost == np.inf:
            missing += sign
        else:
            added += sign * cost
    return missing, added


@lean_kernel
def insert_cheapest(costs: np.ndarray, order: np.ndarray, placed: int) -> None:
    """Move each node of `order[placed:]` to where it adds least to the tour `order[:placed]`."""
    for count in range(placed, len(order)):
        node = order[count]
        best_place, fewest, least = count, 3, np.inf
        for place in range(1, count + 1):
            after = order[place] if place < count else order[0]
            missing, added = _detour(costs, order[place - 1], node, after)
            if missing < fewest or (missing == fewest and added < least):
                best_place, fewest, least = place, missing, added
        for place in range(count, best_place, -1):
            order[place] = order[place - 1]
        order[best_place] = node
