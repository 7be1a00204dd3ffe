"""How much search is left, in seconds or, for a reproducible search, in iterations."""

from planner.search.clock import Limit, now_ns
from planner.search.deadline import Deadline

UNTIL_LIMIT = -1


class Effort:
    """Lets the search plan its stages in one way, whichever of the two bounds it.

    An iteration is one kick or one crossing of two tours, on each thread.
    """

    def __init__(self, deadline: Deadline, iterations: int | None, share: float = 1.0) -> None:
        """It covers `share` of the time that is left, or of the `iterations`."""
        self.is_timed = iterations is None
        self.limit = deadline.share(share) if self.is_timed else deadline.limit
        self._iterations = share * (iterations or 0)

    @property
    def left(self) -> float:
        if self.limit.cancelled[0]:
            return 0.0
        return max(0.0, (self.limit.at_ns - now_ns()) / 1e9 if self.is_timed else self._iterations)

    def spend(self, iterations: float) -> None:
        self._iterations -= iterations

    def limit_after(self, amount: float) -> Limit:
        """The limit for a stage that may use `amount` of what is left."""
        if not self.is_timed:
            return self.limit
        return Limit(min(self.limit.at_ns, now_ns() + int(amount * 1e9)), self.limit.cancelled)

    def kicks_in(self, amount: float) -> int:
        return UNTIL_LIMIT if self.is_timed else max(1, round(amount))
