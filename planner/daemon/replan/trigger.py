"""Why a plan is needed, and when its search may start (safety rule 8)."""

import math
from typing import NamedTuple

_LONGEST_GAP_S = 8.0
_BURST_UPLOADS = 20.0
_SUSTAINED_GAP_S = 8.0
_MOST_REASONS = 3


class Trigger(NamedTuple):
    """Why a plan is needed, since when, and how.

    An `urgent` one skips the rate limit, and gets a short search. `diverting` drones may give up
    their present target. `asked` means by the operator, and `polish` that the last search was still
    improving and nothing else has changed. A `repeated` one has already had a plan thrown away.
    A `refresh` only brings a proposal that may not be written up to where the drones are now.
    """

    since: float = math.inf
    reasons: tuple[str, ...] = ()
    urgent: bool = False
    diverting: frozenset[int] = frozenset()
    asked: bool = False
    polish: bool = False
    repeated: bool = False
    refresh: bool = False
    budget_s: float | None = None

    def merged(self, earlier: "Trigger | None") -> "Trigger":
        """This trigger together with an earlier one that has not been served, less its budget."""
        if earlier is None or earlier.polish:
            return self
        return self._replace(
            since=min(self.since, earlier.since),
            reasons=tuple(dict.fromkeys(earlier.reasons + self.reasons))[-_MOST_REASONS:],
            urgent=self.urgent or earlier.urgent,
            diverting=self.diverting | earlier.diverting,
            asked=self.asked or earlier.asked,
            repeated=self.repeated or earlier.repeated,
        )


class RateLimit:
    """An update on its own goes out at once. Only updates that pile up are made to wait."""

    def __init__(self) -> None:
        self.not_before = self._gap_s = self._last_upload_at = 0.0
        self._uploads_left = _BURST_UPLOADS

    def wait_until(self, time: float) -> None:
        self.not_before = max(self.not_before, time)

    def note_upload(self, now: float, clock_rate: float, in_air: bool, piled_up: bool) -> None:
        """Gaps are on the vehicle's clock, as it is flight time that an upload costs."""
        gap_s = self._gap_s = min(max(2 * self._gap_s, 1.0), _LONGEST_GAP_S) if piled_up else 0.0
        if in_air:  # a token bucket
            earned = (now - self._last_upload_at) * clock_rate / _SUSTAINED_GAP_S
            self._uploads_left = max(min(self._uploads_left + earned, _BURST_UPLOADS) - 1, 0.0)
            self._last_upload_at = now
            gap_s = max(gap_s, (1 - self._uploads_left) * _SUSTAINED_GAP_S)
        self.not_before = now + gap_s / clock_rate
