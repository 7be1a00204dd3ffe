"""One search in progress: a closed-tour problem, its allowance, and the best tour so far."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from planner.search.deadline import Deadline
from planner.search.solution import Pass
from planner.search.tour.construction import tour_cost


@dataclass(eq=False)
class Job:
    """All that a method needs. A path with a fixed end has already been made a closed tour.

    A method hands each tour that it finds to `offer`, from the thread that called the method.
    """

    costs: np.ndarray
    """Float64, of three nodes or more. It may be the caller's own. Its diagonal is arbitrary."""
    deadline: Deadline
    start: int = 0
    points: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    """No rows, or one for each node and a last one for where the route ends."""
    iterations: int | None = None
    """If given, it bounds the work in place of the clock, and the result must be reproducible."""
    threads: int = 1
    seed: int = 0
    changed: np.ndarray | None = None
    """If given, the first tour is known to be good except round these nodes."""
    on_improved: Callable[[], object] | None = None

    order: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    """The best tour so far, from `start`. It is empty until a tour is offered."""
    cost: float = np.inf
    protocol: list[Pass] = field(default_factory=list)
    optimal: bool = False
    stalled: bool = False
    moves: int = 0

    def offer(self, order: np.ndarray) -> bool:
        """Keep a copy of this tour, which may begin at any node, if it is the best so far."""
        first = int((order == self.start).argmax())
        order = np.concatenate((order[first:], order[:first]), dtype=np.int64)
        cost = tour_cost(self.costs, order)
        if len(self.order) and not self._improves(order, cost):
            return False
        self.order, self.cost = order, cost
        if self.on_improved:
            self.on_improved()
        return True

    def _improves(self, order: np.ndarray, cost: float) -> bool:
        if cost == self.cost == np.inf:
            return self._missing_legs(order) < self._missing_legs(self.order)
        return cost + 1e-13 * abs(cost) < self.cost

    def _missing_legs(self, order: np.ndarray) -> int:
        return int(np.isinf(self.costs[order, np.roll(order, -1)]).sum())
