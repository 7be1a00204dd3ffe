"""Decides how the annealing threads spend their time."""

from collections.abc import Callable

import numpy as np

from planner.search.tour.team import P, Team

_FIRST_POPULATION = 12
_GROWTH = 3
_LARGEST_POPULATION = 400
_FRUITLESS_POPULATIONS = 2


def improve(
    team: Team, tour: np.ndarray, changed: np.ndarray | None, offer: Callable[[np.ndarray], bool]
) -> bool:
    """Offer ever better tours until the effort is used up. Return True if it stalled first."""
    effort = team.effort
    if changed is not None and len(changed):
        tour = team.anneal(tour, min(effort.left / 4, len(changed) * (3e-4 if effort.is_timed else 10)), changed)
        offer(tour)
    before = effort.left
    stock = team.build(team.threads, effort.limit, tour if changed is not None or team.threads > 1 else None)
    cost_of_tour = (before - effort.left) / team.threads
    best = team.combine(stock)
    offer(best)
    if changed is not None:
        stock = stock[1:]
    size, fruitless = _FIRST_POPULATION, 0
    while fruitless < _FRUITLESS_POPULATIONS or size < _LARGEST_POPULATION / 2:
        affordable = int(P["init"] * (len(stock) + effort.left / max(cost_of_tour, 1e-9)))
        if affordable < P["fewest"] or not effort.left:
            break
        count = min(affordable if affordable < 2 * _GROWTH * size else size, _LARGEST_POPULATION)
        if count > len(stock):
            before, had = effort.left, len(stock)
            stock += team.build(count - had, effort.limit_after(P["init"] * effort.left))
            cost_of_tour = (before - effort.left) / (len(stock) - had)
        winner = team.combine(stock[-count:])
        best = team.combine([best, winner])
        fruitless = 0 if offer(best) else fruitless + 1
        size = min(size * _GROWTH, _LARGEST_POPULATION)
        if count == _LARGEST_POPULATION:
            stock = []
    else:
        return effort.left > 0
    for rounds_left in range(P["rounds"], 0, -1):
        if effort.left:
            best = team.anneal(best, 0.97 * effort.left / rounds_left)
            offer(best)
    return False
