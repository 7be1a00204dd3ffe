"""Cuts the part of a path that lies in one region out as a small tour, and puts a better one back.

Each stretch of the path that runs outside the region becomes one fixed edge, between two mates.
"""

import numpy as np

from planner.search.tour.graph.building import weighted_graph
from planner.search.tour.graph.weights import HEAVIEST
from planner.search.tour.points.distances import distance_matrix, leg_lengths
from planner.search.tour.ring import NO_MATE
from planner.search.tour.strategy import improve
from planner.search.tour.threads import TourThreads
from planner.search.tour.work_left import WorkLeft

_FEWEST_STOPS = 5  # The search's moves need so many.


class PathRegion:
    """The stops at `places` of a path, and those next to them. The path's two ends are mates."""

    def __init__(self, points: np.ndarray, path: np.ndarray, places: np.ndarray) -> None:
        is_free = np.zeros(len(path), bool)  # the leg that leaves each place
        is_free[places] = is_free[places - 1] = True
        is_free[-1] = False
        self._path, self._places = path, np.flatnonzero(is_free | np.roll(is_free, 1))
        self._points = points[path[self._places]]
        count = len(self._places)
        leaving = np.flatnonzero(~is_free[self._places])
        self._mate = np.full(count, NO_MATE, np.int32)
        self._mate[leaving], self._mate[(leaving + 1) % count] = (leaving + 1) % count, leaving
        self._tour = np.arange(count, dtype=np.uint16)
        self._length = float(self._legs(self._tour).sum())
        self.moves = 0

    def improve(self, work_left: WorkLeft, threads: int, seed: int) -> bool:
        """Shorten the path in place. Return whether the search stalled."""
        if len(self._tour) < _FEWEST_STOPS or not self._length:
            return True
        before, legs = work_left.left, self._legs(self._tour)
        legs = legs[legs > 0]
        leg = max(np.partition(legs, len(legs) // 2)[len(legs) // 2], self._length / HEAVIEST)
        weights = distance_matrix((self._points - self._points[0]) / leg, np.float32)
        paired = np.flatnonzero(self._mate != NO_MATE)
        weights[paired, self._mate[paired]] = -np.inf
        graph = weighted_graph(weights, self._mate, paired[:0], threads, work_left, before)
        if graph is None:
            return False
        workers = TourThreads(graph, work_left, threads, seed)
        stalled = improve(workers, self._tour, self._tour[:0], self._offer)
        self.moves = workers.moves
        self._put_back()
        return stalled

    def _legs(self, tour: np.ndarray) -> np.ndarray:
        """The lengths of those that are not fixed."""
        ring = np.append(tour, tour[0])
        return leg_lengths(self._points[ring])[self._mate[tour] != ring[1:]]

    def _offer(self, tour: np.ndarray) -> bool:
        length = float(self._legs(tour).sum())
        is_shorter = length < self._length * (1 - 1e-13)
        if is_shorter:
            self._tour, self._length = tour.copy(), length
        return is_shorter

    def _put_back(self) -> None:
        tour = np.roll(self._tour, -int(self._tour.argmin()))
        if tour[-1] != len(tour) - 1:
            tour = np.roll(tour[::-1], 1)
        places = self._places[tour]
        # A member is followed by the stretch that leads to its mate, in one direction or the other.
        steps = np.where(self._mate[tour[:-1]] == tour[1:], np.diff(places), 1)
        counts = np.abs(steps)
        strides = np.repeat(np.sign(steps), counts)
        strides[counts.cumsum() - 1] += np.diff(places) - steps
        self._path[places[0] + 1 : places[-1] + 1] = self._path[places[0] + strides.cumsum()]
