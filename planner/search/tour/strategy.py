"""Decides how the annealing threads spend their time.

Breeding many tours finds the best routes, but only if it has time to converge. So the threads breed
ever larger populations while they can afford to, and anneal the best tour when they cannot.
"""

from collections.abc import Callable

import numpy as np

from planner.search.tour.team import Team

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


def improve(team: Team, tour: np.ndarray, changed: np.ndarray | None, offer: Offer) -> bool:
    """Offer ever better tours until the effort is used up. Return True if it stalled before that.

    If `changed` is given, `tour` is good except round those nodes.
    """
    effort = team.effort
    if changed is not None and len(changed):
        amount = min(_FOCUS_SHARE * effort.left, effort.about(_KICKS_FOR_A_CHANGE * len(changed)))
        tour = team.anneal(tour, amount, focus=changed)
        offer(tour)
    if not effort.left:
        return False
    stock = _Stock(team)
    # A poor tour is slow to breed with, and has nothing to give.
    tour = team.combine(stock.tours if changed is None else [tour, *stock.tours])
    offer(tour)
    tour, stalled = _breed_populations(team, stock, tour, offer)
    if not stalled:
        rounds = min(_MOST_ROUNDS, 1 + int(effort.left / effort.about(_FEWEST_KICKS_IN_A_ROUND)))
        for rounds_left in range(rounds, 0, -1):
            if effort.left:
                tour = team.anneal(tour, (1 - _KEPT_FOR_COMBINING) * effort.left / rounds_left)
                offer(tour)
    return stalled


class _Stock:
    """Local optima to make populations of, and what a tour costs to build and to breed."""

    def __init__(self, team: Team) -> None:
        self._team = team
        self.tours: list[np.ndarray] = []
        self._building = 0.0
        self.top_up(team.threads)
        # Until it is measured: larger tours need more generations.
        self._breeding = self._building * (0.15 + team.size / 800)

    @property
    def affordable(self) -> int:
        """The largest population that could still converge."""
        paid = len(self.tours) * self._building
        return int((self._team.effort.left + paid) / max(self._building + self._breeding, 1e-12))

    def top_up(self, count: int) -> None:
        effort, wanted = self._team.effort, count - len(self.tours)
        if wanted > 0:
            before = effort.left
            tours = self._team.build(wanted, effort.limit_after(0.7 * before))
            self._building = (before - effort.left) / len(tours)
            self.tours += tours

    def breed(self, count: int) -> np.ndarray:
        self.top_up(count)
        before, tours = self._team.effort.left, self.tours[-count:]
        winner = self._team.combine(tours)
        self._breeding = (before - self._team.effort.left) / len(tours)
        return winner


def _breed_populations(
    team: Team, stock: _Stock, best: np.ndarray, offer: Offer
) -> tuple[np.ndarray, bool]:
    """The best tour, and whether the largest populations have stopped bettering it."""
    effort = team.effort
    largest = min(_LARGEST_POPULATION, 3 * team.size)
    size, fruitless = _FIRST_POPULATION, 0
    while effort.left and (affordable := stock.affordable) >= _SMALLEST_POPULATION:
        # One population that takes all the time does better than two that share it.
        count = min(size if affordable > 2 * _GROWTH * size else affordable, largest)
        before = effort.left
        best = team.combine([best, stock.breed(count)])
        if effort.left:
            best = team.anneal(best, min(_POLISH_SHARE * (before - effort.left), effort.left))
        fruitless = 0 if offer(best) else fruitless + (count == largest)
        if fruitless == _FRUITLESS_POPULATIONS:
            return best, effort.left > 0
        if count in (largest, affordable):
            stock.tours.clear()  # The same tours would breed much the same winner again.
        size *= _GROWTH
    return best, False
