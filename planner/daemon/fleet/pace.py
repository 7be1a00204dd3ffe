"""How fast a vehicle's clock runs against ours in the long run, for counting down deadlines."""

from mavlink_bridge.tracking.telemetry import Telemetry

_LONGEST_GAP_S = 3.0
# Delays on the link and the drift of two clocks stay within these.
_JITTER_S = 1.0
_DRIFT = 0.1


class ClockPace:
    """Exactly 1 on a real vehicle, and more only in a sped-up simulation.

    The telemetry's own rate follows the last few seconds. Its noise, times the minutes since a
    deadline was set, would move that deadline by seconds, and a reboot by minutes.
    """

    def __init__(self) -> None:
        self._ours_s = self._theirs_s = 0.0
        self._last: tuple[float, float] | None = None

    @property
    def rate(self) -> float:
        is_faster = self._theirs_s > self._ours_s * (1 + _DRIFT) + _JITTER_S
        return self._theirs_s / self._ours_s if is_faster and self._ours_s else 1.0

    def follow(self, telemetry: Telemetry) -> None:
        """Gaps and steps back are left out, as either may hide a reboot."""
        if telemetry.clock_s is None:
            return
        last, self._last = self._last, (telemetry.position_at, telemetry.clock_s)
        if last is None:
            return
        ours_s, theirs_s = telemetry.position_at - last[0], telemetry.clock_s - last[1]
        if ours_s <= _LONGEST_GAP_S and theirs_s >= 0:
            self._ours_s, self._theirs_s = self._ours_s + ours_s, self._theirs_s + theirs_s
