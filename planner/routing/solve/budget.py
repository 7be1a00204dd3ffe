"""The time or the iterations of one planning call, shared out among its searches."""

import threading
import time
from typing import Any

from planner.config import Effort

_FAIR_SHARE = 0.25


class Budget:
    """The clock runs from its creation or, if it is `patient`, from the first search.

    With `iterations` the clock is ignored.
    """

    def __init__(
        self, effort: Effort, cancel: threading.Event | None, patient: bool = False
    ) -> None:
        self.effort = effort
        self._cancel = cancel
        self._ends_at = time.perf_counter() + effort.budget_s
        self._waits_since = time.perf_counter() if patient else None
        self._steps_left = effort.iterations
        self._granted_s = 0.0

    def hold_back(self, seconds: float) -> None:
        """Keep this much of the budget for work that follows the search."""
        self._ends_at -= seconds

    @property
    def was_hurried(self) -> bool:
        """Whether the searches had so little of the effort that finding nothing means nothing."""
        is_short = self._granted_s <= _FAIR_SHARE * self.effort.budget_s
        return self._is_cancelled or (
            is_short if self._steps_left is None else not self.effort.iterations
        )

    @property
    def is_spent(self) -> bool:
        is_over = time.perf_counter() >= self._ends_at
        return self._is_cancelled or (is_over if self._steps_left is None else not self._steps_left)

    @property
    def _is_cancelled(self) -> bool:
        return bool(self._cancel and self._cancel.is_set())

    def take(self, share: float) -> dict[str, Any]:
        """The keywords for a search that may use this share of what is left."""
        if self._waits_since is not None:
            self._ends_at += time.perf_counter() - self._waits_since
            self._waits_since = None
        steps = None
        if self._steps_left is not None:
            steps = round(self._steps_left * share)
            self._steps_left -= steps
        budget_s = share * max(0.0, self._ends_at - time.perf_counter())
        self._granted_s += budget_s
        return {
            "budget": budget_s,
            "iterations": steps,
            "seed": self.effort.seed or 0,
            "threads": self.effort.threads,
            "cancel": self._cancel,
        }
