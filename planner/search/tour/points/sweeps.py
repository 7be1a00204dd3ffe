"""Finds a short path through many points, by searching one region after another.

The first path follows a path through a sample of the points, which is found in the same way. Each
sweep then cuts the plane into regions at a new angle, so that no border stays where it was, and
gives them more time and more stops than the last did (after Taillard and Helsgaun, 2019).
"""

import math
from collections.abc import Callable

import numpy as np

from planner.search.deadline import Deadline
from planner.search.nearest import build_tree
from planner.search.tour.points.distances import distance_matrix
from planner.search.tour.points.insertion import insert_the_rest
from planner.search.tour.points.region import PathRegion
from planner.search.tour.work_left import WorkLeft

# A region holds from half as many stops up to this many.
_FIRST_REGION = 400
_LARGEST_REGION = 2_000
# Iterations for each stop: enough for one descent, and what the first timed sweep may use.
_QUICK_EFFORT = 0.08
_FIRST_EFFORT = 0.4
_GROWTH = 1.5
_STOPS_FOR_UNIT_EFFORT = 600


class PointSearch:
    """Searches for a path from the first row of `points` to the last."""

    def __init__(self, deadline: Deadline, iterations: int | None, threads: int, seed: int) -> None:
        self.deadline, self._work_left = deadline, WorkLeft(deadline, iterations)
        self._threads, self._rng = threads, np.random.default_rng(seed % 2**64)
        self.moves = 0

    def first_path(self, points: np.ndarray) -> np.ndarray:
        """Find a path through one point in each leaf of a k-d tree, and insert the rest."""
        if len(points) <= 3:
            return np.arange(len(points))
        tree, last = build_tree(points[1:-1]), len(points) - 1
        numbers = np.concatenate(([0], 1 + tree.numbers, [last]))
        middles = tree.spans[len(tree.spans) // 2 :].sum(axis=1) // 2
        rows = np.concatenate(([0], 1 + middles, [last]))
        sample = points[numbers[rows]]
        path = self.first_path(sample)
        self._sweep_quickly(sample, path)
        return numbers[insert_the_rest(points[numbers], rows[path])]

    def improve(self, points: np.ndarray, path: np.ndarray, on_swept: Callable[[], None]) -> bool:
        """Shorten `path` in place until no work is left. Return True if it stalled before that."""
        work_left, effort = self._work_left, _FIRST_EFFORT
        self._sweep_quickly(points, path)
        on_swept()
        while work_left.left:
            # A sweep takes all that is left rather than leave too little for the next.
            affordable = work_left.left / work_left.about(len(points))
            effort = effort if affordable > 2 * effort else affordable
            size = min(max(_FIRST_REGION, _STOPS_FOR_UNIT_EFFORT * effort**0.5), _LARGEST_REGION)
            before = path.copy()
            stalled = self._sweep(points, path, size, work_left.take(effort / affordable).take)
            on_swept()
            if stalled and size == _LARGEST_REGION and np.array_equal(path, before):
                return True
            effort *= _GROWTH
        return False

    def _sweep_quickly(self, points: np.ndarray, path: np.ndarray) -> None:
        iterations = round(_QUICK_EFFORT * _FIRST_REGION)
        if self._work_left.left:
            self._sweep(points, path, _FIRST_REGION, lambda _: WorkLeft(self.deadline, iterations))
            self._work_left.spend(_QUICK_EFFORT * len(points))

    def _sweep(
        self, points: np.ndarray, path: np.ndarray, size: float, allow: Callable[[float], WorkLeft]
    ) -> bool:
        """`allow` gives the work for a region, from its share of the regions that are left."""
        angle = self._rng.uniform(0, math.pi)
        cos, sin = math.cos(angle), math.sin(angle)
        x, y = points.T
        tree = build_tree(np.column_stack((cos * x + sin * y, cos * y - sin * x)))
        count = 1 << int((len(points) - 1) / size).bit_length()
        places, stalled = np.empty_like(path), True
        for index, (first, end) in enumerate(tree.spans[count : 2 * count]):
            if self.deadline.expired:
                return False
            work_left = allow(1 / (count - index))
            places[path] = np.arange(len(path))
            region = PathRegion(points, path, places[tree.numbers[first:end]])
            stalled &= region.improve(work_left, self._threads, int(self._rng.integers(2**32)))
            self.moves += region.moves
        return stalled


def load_kernels() -> None:
    """Those that a search on a matrix does not need."""
    points = np.zeros((2, 2))
    build_tree(points)
    insert_the_rest(points, np.arange(2))
    for kind in (np.float32, np.float64):
        distance_matrix(points, kind)
