"""How fast the vehicles' clock runs. The daemon works in real time, so it must be waited for."""

import time
from collections.abc import Callable, Sequence

from sim.real_time import LinkPeer, RealTime

WORKING_SPEEDUP = 2.0
"""The most that the clock is sped up while the daemon has work to do."""

_WRITES = ("MISSION_COUNT", "MISSION_ITEM_INT", "FILE_TRANSFER_PROTOCOL")
_CALM_S = 0.6  # after the last write
_SETTLE_S = 1.0  # for the daemon to notice that the clock has slowed
_LONGEST_WAIT_S = 20.0


class Pace:
    """All of its times are real seconds."""

    def __init__(self, clock: RealTime, links: Sequence[LinkPeer], speedup: float) -> None:
        self._clock, self._links = clock, links
        self._fast, self._slow = speedup, min(speedup, WORKING_SPEEDUP)
        self._writes = 0
        self._calm_at = self._idle_at = time.monotonic()
        clock.speedup = self._slow

    def run(self, duration_s: float, is_working: bool) -> None:
        """Run slowly if the daemon is working, up to a limit, or from the moment that it writes."""
        now = time.monotonic()
        if not is_working:
            self._idle_at = now
        is_slow = now < self._calm_at or (is_working and now < self._idle_at + _LONGEST_WAIT_S)
        self._clock.speedup = self._slow if is_slow else self._fast
        self._clock.run_until(self._watch_for_writes, duration_s)

    def run_slowly_until(self, condition: Callable[[], object], timeout_s: float) -> bool:
        self._clock.speedup = self._slow
        self._idle_at = time.monotonic()
        return self._clock.run_until(condition, timeout_s)

    def slow_down(self) -> None:
        """Get ready to give the daemon work."""
        if self._clock.speedup > self._slow:
            self.run_slowly_until(lambda: False, _SETTLE_S)

    def _watch_for_writes(self) -> None:
        writes = sum(link.heard[name] for link in self._links for name in _WRITES)
        if writes != self._writes:
            self._writes, self._calm_at = writes, time.monotonic() + _CALM_S
            self._clock.speedup = self._slow
