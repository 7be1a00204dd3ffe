"""Decides how the annealing threads spend their time.

Breeding many tours finds the best routes, but only if it has time to converge. So the threads breed
ever larger populations while they can afford to, and anneal the best tour when they cannot.
"""

from collections.abc import Callable

import numpy as np

from planner.search.tour.threads import TourThreads

Offer = Callable[[np.ndarray], bool]

_KICKS_FOR_A_CHANGE = 5
_FOCUS_SHARE = 0.25

_SMALLEST_POPULATION = 6
_FIRST_POPULATION = 16
_LARGEST_POPULATION = 400
_GROWTH = 3
_FRUITLESS_POPULATIONS = 2
_POLISH_SHARE = 0.1  # of a population's cost

_MOST_ROUNDS = 4
_FEWEST_KICKS_IN_A_ROUND = 500
_KEPT_FOR_COMBINING = 0.07


def improve(
    workers: TourThreads, tour: np.ndarray, changed: np.ndarray | None, offer: Offer
) -> bool:
    """Offer ever better tours until no work is left. Return True if it stalled before that.

    If `changed` is given, `tour` is good except round those nodes.
    """
    work_left = workers.work_left
    if changed is not None and len(changed):
        amount = min(
            _FOCUS_SHARE * work_left.left, work_left.about(_KICKS_FOR_A_CHANGE * len(changed))
        )
        tour = workers.anneal(tour, amount, focus=changed)
        offer(tour)
    if not work_left.left:
        return False
    pool = _TourPool(workers)
    # A poor tour is slow to breed with, and has nothing to give.
    tour = workers.combine(pool.tours if changed is None else [tour, *pool.tours])
    offer(tour)
    tour, stalled = _breed_populations(workers, pool, tour, offer)
    if not stalled:
        rounds = min(
            _MOST_ROUNDS, 1 + int(work_left.left / work_left.about(_FEWEST_KICKS_IN_A_ROUND))
        )
        for rounds_left in range(rounds, 0, -1):
            if work_left.left:
                tour = workers.anneal(
                    tour, (1 - _KEPT_FOR_COMBINING) * work_left.left / rounds_left
                )
                offer(tour)
    return stalled


class _TourPool:
    """Local optima to make populations of, and what a tour costs to build and to breed."""

    def __init__(self, workers: TourThreads) -> None:
        self._workers = workers
        self.tours: list[np.ndarray] = []
        self._building = 0.0
        self.top_up(workers.threads)
        # Until it is measured: larger tours need more generations.
        self._breeding = self._building * (0.15 + workers.size / 800)

    @property
    def affordable(self) -> int:
        """The largest population that could still converge."""
        paid = len(self.tours) * self._building
        return int(
            (self._workers.work_left.left + paid) / max(self._building + self._breeding, 1e-12)
        )

    def top_up(self, count: int) -> None:
        work_left, wanted = self._workers.work_left, count - len(self.tours)
        if wanted > 0:
            before = work_left.left
            tours = self._workers.build(wanted, work_left.limit_after(0.7 * before))
            self._building = (before - work_left.left) / len(tours)
            self.tours += tours

    def breed(self, count: int) -> np.ndarray:
        self.top_up(count)
        before, tours = self._workers.work_left.left, self.tours[-count:]
        winner = self._workers.combine(tours)
        self._breeding = (before - self._workers.work_left.left) / len(tours)
        return winner


def _breed_populations(
    workers: TourThreads, pool: _TourPool, best: np.ndarray, offer: Offer
) -> tuple[np.ndarray, bool]:
    """The best tour, and whether the largest populations have stopped bettering it."""
    work_left = workers.work_left
    largest = min(_LARGEST_POPULATION, 3 * workers.size)
    size, fruitless = _FIRST_POPULATION, 0
    while work_left.left and (affordable := pool.affordable) >= _SMALLEST_POPULATION:
        # One population that takes all the time does better than two that share it.
        count = min(size if affordable > 2 * _GROWTH * size else affordable, largest)
        before = work_left.left
        best = workers.combine([best, pool.breed(count)])
        if work_left.left:
            best = workers.anneal(
                best, min(_POLISH_SHARE * (before - work_left.left), work_left.left)
            )
        fruitless = 0 if offer(best) else fruitless + (count == largest)
        if fruitless == _FRUITLESS_POPULATIONS:
            return best, work_left.left > 0
        if count in (largest, affordable):
            pool.tours.clear()  # The same tours would breed much the same winner again.
        size *= _GROWTH
    return best, False
