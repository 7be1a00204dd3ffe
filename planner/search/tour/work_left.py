"""How much search is left, in seconds or, for a reproducible search, in iterations."""

import copy

from planner.search.clock import Limit, now_ns
from planner.search.deadline import Deadline
from planner.search.tour.annealing import UNTIL_LIMIT

_ITERATION_S = 30e-6


class WorkLeft:
    """Lets the search plan its stages in one way, whichever of the two bounds it.

    An iteration is one kick or one crossing of two tours, on each thread.
    """

    def __init__(self, deadline: Deadline, iterations: int | None) -> None:
        self.is_timed = iterations is None
        self.limit = deadline.limit
        self._iterations = float(iterations or 0)

    @property
    def left(self) -> float:
        if self.limit.cancelled[0]:
            return 0.0
        return max(0.0, (self.limit.at_ns - now_ns()) / 1e9 if self.is_timed else self._iterations)

    def spend(self, iterations: float) -> None:
        self._iterations -= iterations

    def take(self, share: float) -> "WorkLeft":
        """Set a share of what is left aside for one stage."""
        amount, part = share * self.left, copy.copy(self)
        part.limit, part._iterations = self.limit_after(amount), amount
        self.spend(amount)
        return part

    def about(self, iterations: float) -> float:
        """Roughly the amount that this many iterations take."""
        return iterations * _ITERATION_S if self.is_timed else iterations

    def limit_after(self, amount: float) -> Limit:
        """The limit for a stage that may use `amount` of what is left."""
        if not self.is_timed:
            return self.limit
        return Limit(min(self.limit.at_ns, now_ns() + int(amount * 1e9)), self.limit.cancelled)

    def kicks_in(self, amount: float) -> int:
        return UNTIL_LIMIT if self.is_timed else max(1, round(amount))
