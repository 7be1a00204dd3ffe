"""A search's time budget, and the switch with which another thread ends it."""

import copy
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from planner.errors import InputError
from planner.search.clock import NEVER_NS, Limit, now_ns

_RELAY_PERIOD_S = 0.001


class Cancel(threading.Event):
    """An event that kernels can see. Set it from any thread to end a search."""

    def __init__(self) -> None:
        super().__init__()
        self.flag = np.zeros(1, np.uint8)

    def set(self) -> None:
        self.flag[0] = 1
        super().set()

    def clear(self) -> None:
        if self.flag[0]:  # A search that has seen the flag may have left work half done.
            self.flag = np.zeros(1, np.uint8)
        super().clear()


@contextmanager
def visible_to_kernels(event: threading.Event | None) -> Iterator[Cancel]:
    """A `Cancel` that follows `event`. A plain event needs a thread to watch it."""
    if event is None or isinstance(event, Cancel):
        yield event or Cancel()
        return
    if not callable(getattr(event, "is_set", None)):
        raise InputError(f"cancel must be a threading.Event, not {type(event).__name__}")
    cancel, finished = Cancel(), threading.Event()

    def relay() -> None:
        while not event.is_set():
            if finished.wait(_RELAY_PERIOD_S):
                return
        cancel.set()

    if event.is_set():
        cancel.set()
    else:
        threading.Thread(target=relay, name="search-cancel", daemon=True).start()
    try:
        yield cancel
    finally:
        finished.set()


class Deadline:
    """Starts when it is made. With a budget of None, only `cancel` ends it."""

    def __init__(self, budget_s: float | None, cancel: Cancel | None = None) -> None:
        self.started_ns = now_ns()
        at_ns = NEVER_NS if budget_s is None else self.started_ns + min(budget_s * 1e9, NEVER_NS)
        self.limit = Limit(int(at_ns), (cancel or Cancel()).flag)

    @property
    def elapsed_s(self) -> float:
        return (now_ns() - self.started_ns) / 1e9

    @property
    def remaining_s(self) -> float:
        return max(0, self.limit.at_ns - now_ns()) / 1e9

    @property
    def cancelled(self) -> bool:
        return bool(self.limit.cancelled[0])

    @property
    def expired(self) -> bool:
        return self.cancelled or now_ns() >= self.limit.at_ns

    def keep_back(self, seconds: float) -> None:
        """End the search so much sooner, to leave time for what must follow it."""
        if self.limit.at_ns < NEVER_NS:
            self.limit = self.limit._replace(at_ns=self.limit.at_ns - int(seconds * 1e9))

    def part(self, fraction: float) -> "Deadline":
        """The deadline for a search of its own that may take this fraction of the time left."""
        part = copy.copy(self)
        if self.limit.at_ns < NEVER_NS:
            part.limit = self.share(fraction)
        return part

    def within(self, seconds: float) -> Limit:
        """The limit for a stage that may take `seconds` from now, but not pass the deadline."""
        at_ns = min(self.limit.at_ns, now_ns() + int(seconds * 1e9))
        return Limit(at_ns, self.limit.cancelled)

    def share(self, fraction: float) -> Limit:
        """The limit for a stage that may take this fraction of the time left."""
        return self.within(fraction * self.remaining_s)
