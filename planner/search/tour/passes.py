"""One pass of each local method of Shevchenko's stack: 2PE, 1PM and DC.

Each works on the true costs, and changes `route` in place: a tour with its first node repeated at
the end. Each compares sums and never subtracts, so a missing leg needs no special care.
"""

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import inlined, lean_kernel


@inlined
def _cheaper(new: float, old: float) -> bool:
    return new + 1e-12 * abs(new) < old


@inlined
def _via(costs: np.ndarray, before: int, node: int, after: int) -> float:
    return costs[before, node] + costs[node, after]


@lean_kernel
def exchange_points(costs: np.ndarray, route: np.ndarray, limit: Limit) -> None:
    """2PE: exchange two points wherever that is cheaper."""
    end = len(route) - 1
    for i in range(1, end - 1):
        if expired(limit):
            return
        for j in range(i + 1, end):
            before, a, b, after = route[i - 1], route[i], route[j], route[j + 1]
            if j == i + 1:
                old = _via(costs, before, a, b) + costs[b, after]
                new = _via(costs, before, b, a) + costs[a, after]
            else:
                old = _via(costs, before, a, route[i + 1]) + _via(costs, route[j - 1], b, after)
                new = _via(costs, before, b, route[i + 1]) + _via(costs, route[j - 1], a, after)
            if _cheaper(new, old):
                route[i], route[j] = b, a


@lean_kernel
def move_points(costs: np.ndarray, route: np.ndarray, limit: Limit) -> None:
    """1PM: take each point out, and put it in its best place."""
    end = len(route) - 1
    for i in range(1, end):
        if expired(limit):
            return
        before, node, after = route[i - 1], route[i], route[i + 1]
        best_place, best_saving = i, 0.0
        for j in range(end):
            if j == i - 1 or j == i:
                continue
            old = _via(costs, before, node, after) + costs[route[j], route[j + 1]]
            new = costs[before, after] + _via(costs, route[j], node, route[j + 1])
            if _cheaper(new, old) and old - new > best_saving:
                best_place, best_saving = j + (j < i), old - new
        step = 1 if best_place > i else -1
        for place in range(i, best_place, step):
            route[place] = route[place + step]
        route[best_place] = node


@inlined
def _side(points: np.ndarray, a: int, b: int, c: int) -> float:
    """Positive if c is left of the line from a to b, and negative if it is right."""
    east, north = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
    return east * (points[c, 1] - points[a, 1]) - north * (points[c, 0] - points[a, 0])


@inlined
def _cross(points: np.ndarray, a: int, b: int, c: int, d: int) -> bool:
    """Whether the legs a-b and c-d cross or touch."""
    return (
        _side(points, a, b, c) * _side(points, a, b, d) <= 0
        and _side(points, c, d, a) * _side(points, c, d, b) <= 0
    )


@lean_kernel
def delete_crossings(
    costs: np.ndarray, points: np.ndarray, route: np.ndarray, limit: Limit
) -> None:
    """DC: reverse the run between two legs that cross; with no `points`, between any two legs.

    The last row of `points` is where the route ends.
    """
    end = len(route) - 1
    for i in range(1, end - 1):
        if expired(limit):
            return
        forwards = backwards = 0.0  # The cost of the run from i to j, flown each way.
        for j in range(i + 1, end):
            forwards += costs[route[j - 1], route[j]]
            backwards += costs[route[j], route[j - 1]]
            before, first, last, after = route[i - 1], route[i], route[j], route[j + 1]
            old = costs[before, first] + forwards + costs[last, after]
            new = costs[before, last] + backwards + costs[first, after]
            if not _cheaper(new, old):
                continue
            if len(points) and not _cross(
                points, before, first, last, after if j + 1 < end else end
            ):
                continue
            for step in range((j - i + 1) // 2):
                route[i + step], route[j - step] = route[j - step], route[i + step]
            forwards, backwards = backwards, forwards
