"""Finds each stop's nearest stops, ranked there and back so that wind and climb cancel."""

import math

import numpy as np
from numpy.typing import NDArray

from planner.search.jit import inlined, lean_kernel
from planner.search.routes.model import Floats

NEIGHBOURS = 48
TILE = 32


def nearest_stops(cost: Floats, stops: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Node × k, nearest first. `cost` is finite. The rows of other nodes mean nothing."""
    shape = (len(cost), max(0, min(NEIGHBOURS, len(stops) - 1)))
    near = np.zeros(shape, dtype=np.uint32)
    _rank_pairs(cost, stops, near, np.full(shape, math.inf))
    return near


@lean_kernel
def _rank_pairs(
    cost: Floats, stops: NDArray[np.uint32], near: NDArray[np.uint32], apart: Floats
) -> None:
    """Tiles keep both directions in cache.

    Those by the diagonal go first: stops listed together often lie together, and fill the lists
    with entries that few others displace.
    """
    count = len(stops)
    for offset in range(0, count, TILE):
        for top in range(0, count - offset, TILE):
            left = top + offset
            for row in range(top, min(top + TILE, count)):
                for column in range(max(left, row + 1), min(left + TILE, count)):
                    one, other = stops[row], stops[column]
                    both_ways = cost[one, other] + cost[other, one]
                    _offer(near, apart, one, other, both_ways)
                    _offer(near, apart, other, one, both_ways)


@inlined
def _offer(near: NDArray[np.uint32], apart: Floats, stop: int, other: int, distance: float) -> None:
    place = near.shape[1] - 1
    if distance < apart[stop, place]:
        while place > 0 and distance < apart[stop, place - 1]:
            near[stop, place], apart[stop, place] = near[stop, place - 1], apart[stop, place - 1]
            place -= 1
        near[stop, place], apart[stop, place] = other, distance
