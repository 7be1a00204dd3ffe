"""Turns a path through a sample of the points into a path through all, by cheapest insertion."""

import math

import numpy as np

from planner.search.jit import inlined, lean_kernel

_OUTSIDE = -1
_REACH = 8  # A point is tried beside those that lie within so many rows of it.


def insert_the_rest(points: np.ndarray, sample_path: np.ndarray) -> np.ndarray:
    """The first row and the last are the path's ends. Rows that are close must lie close."""
    links = np.full((len(points), 2), _OUTSIDE)
    links[sample_path[1:], 0], links[sample_path[:-1], 1] = sample_path[:-1], sample_path[1:]
    path = np.empty(len(points), np.int64)
    _insert_all(points, links, path)
    return path


@lean_kernel
def _insert_all(points: np.ndarray, links: np.ndarray, path: np.ndarray) -> None:
    """`links` has the point before and the point after each one that is on the path."""
    for turn in range(_REACH):  # Spread out, as points in a row would grow one long spur.
        for row in range(1 + turn * 5 % _REACH, len(points) - 1, _REACH):
            if links[row, 0] == _OUTSIDE:
                before = _cheapest_leg(points, links, row)
                after = links[before, 1]
                links[row, 0], links[row, 1] = before, after
                links[before, 1] = links[after, 0] = row
    row = 0
    for place in range(len(path)):
        path[place], row = row, links[row, 1]


@inlined
def _cheapest_leg(points: np.ndarray, links: np.ndarray, row: int) -> int:
    """The point that the leg leaves."""
    best, least = 0, math.inf
    for near in range(max(0, row - _REACH), min(row + _REACH + 1, len(points))):
        for side in range(2):
            other = links[near, side]
            if other != _OUTSIDE:
                added = _distance(points, row, near) + _distance(points, row, other)
                added -= _distance(points, near, other)
                if added < least:
                    best, least = near if side else other, added
    return best


@inlined
def _distance(points: np.ndarray, a: int, b: int) -> float:
    return math.sqrt((points[a, 0] - points[b, 0]) ** 2 + (points[a, 1] - points[b, 1]) ** 2)
