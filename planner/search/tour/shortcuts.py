"""Takes the longest legs out of a tour by 2-opt on the true costs, with no preparation.

Most of a greedy tour's excess is in a few long legs. This is for a budget too short for a `Graph`.
"""

from typing import NamedTuple

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import helper, inlined, lean_kernel
from planner.search.tour.ring import read, wrapped

_LONG_LEGS = (8.0, 5.0, 3.0, 2.0, 1.5, 1.0)  # in typical legs, for one sweep each
_LEAST_GAIN = 1e-6


class _Route(NamedTuple):
    """A tour with its first node repeated at the end. Leg i leaves `nodes[i]`."""

    nodes: np.ndarray
    places: np.ndarray  # where each node is in `nodes`
    there: np.ndarray  # each leg's cost
    back: np.ndarray  # each leg's cost the other way
    turning: np.ndarray  # what it adds to fly all the legs before this one the other way


def take_shortcuts(costs: np.ndarray, order: np.ndarray, leg: float, limit: Limit) -> np.ndarray:
    """A better tour, if any is found by the limit. `leg` is the cost of a typical leg."""
    nodes = np.append(order, order[0]).astype(np.uint16)
    tails, heads = nodes[:-1], nodes[1:]
    there, back = costs[tails, heads], costs[heads, tails]
    route = _Route(nodes, np.empty_like(tails), there, back, np.zeros(len(nodes)))
    for length in _LONG_LEGS:
        _sweep(costs, route, length * leg, _LEAST_GAIN * leg, limit)
    return tails


@helper
def _index(route: _Route) -> None:
    """Work out `places` and `turning` from the rest."""
    total = 0.0
    for leg in range(len(route.there)):
        route.places[route.nodes[leg]], route.turning[leg] = leg, total
        skew = route.back[leg] - route.there[leg]
        total += skew if abs(skew) < np.inf else 0.0


@inlined
def _gain(costs: np.ndarray, route: _Route, leg: int, other: int) -> float:
    """What an exchange of two legs saves. It is exact for `leg` < `other`.

    Otherwise it is exact if the asymmetry is a potential, and still reads only `leg`'s two rows.
    """
    nodes, _, there, _, turning = route
    added = costs[nodes[leg], nodes[other]] + costs[nodes[leg + 1], nodes[other + 1]]
    return there[leg] + there[other] - added - (turning[other] - turning[leg + 1])


@inlined
def _best_partner(costs: np.ndarray, route: _Route, leg: int, least_gain: float) -> int:
    """The leg that gains most when it is exchanged with `leg`, or `leg` if none gains."""
    best, most = leg, least_gain
    for end in range(2):
        row = costs[route.nodes[leg + end]]
        own = route.back[leg] if end else route.there[leg]
        for node in range(len(row)):
            if row[node] < own:
                other = wrapped(read(route.places, node) - end, len(row))
                if abs(other - leg) > 1 and _gain(costs, route, leg, other) > most:
                    gain = _gain(costs, route, min(leg, other), max(leg, other))
                    if gain > most:
                        best, most = other, gain
    return best


@inlined
def _exchange(costs: np.ndarray, route: _Route, first: int, last: int) -> None:
    """Reverse the run between two legs."""
    nodes, _, there, back, _ = route
    for step in range((last - first) // 2):
        low, high = first + 1 + step, last - step
        nodes[low], nodes[high] = nodes[high], nodes[low]
        there[low], back[high - 1], there[high - 1], back[low] = (
            back[high - 1],
            there[low],
            back[low],
            there[high - 1],
        )
    for leg in (first, last):
        there[leg], back[leg] = costs[nodes[leg], nodes[leg + 1]], costs[nodes[leg + 1], nodes[leg]]


@lean_kernel
def _sweep(costs: np.ndarray, route: _Route, long: float, least_gain: float, limit: Limit) -> None:
    _index(route)
    for leg in range(len(route.there)):
        if route.there[leg] + route.back[leg] > 2 * long:
            if expired(limit):
                return
            other = _best_partner(costs, route, leg, least_gain)
            if other != leg:
                _exchange(costs, route, min(leg, other), max(leg, other))
                _index(route)
