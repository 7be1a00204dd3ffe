"""When the next search may start, so that bursts of updates become one upload (safety rule 8)."""

from dataclasses import dataclass, field

_LONGEST_GAP_S = 8.0
_BURST_UPLOADS = 20.0
_SUSTAINED_GAP_S = 8.0
_MOST_REASONS = 3


@dataclass
class Want:
    """Why a plan is needed, since when, and how.

    A `pressing` one is not held back, and gets a short search. `diverting` drones may give up their
    present target. `asked` means by the operator, and `polish` that the last search had not stalled
    and nothing else has changed. A `repeated` one has already had a plan thrown away.
    """

    since: float
    reasons: list[str] = field(default_factory=list)
    pressing: bool = False
    diverting: frozenset[int] = frozenset()
    asked: bool = False
    polish: bool = False
    repeated: bool = False
    budget_s: float | None = None

    @property
    def reason(self) -> str:
        return "; ".join(self.reasons)

    def absorb(self, earlier: "Want | None") -> "Want":
        """Take over an earlier want that has not been served."""
        if earlier is None or earlier.polish:
            return self
        self.since = min(self.since, earlier.since)
        self.reasons = list(dict.fromkeys([*earlier.reasons, *self.reasons]))[-_MOST_REASONS:]
        self.pressing |= earlier.pressing
        self.diverting |= earlier.diverting
        self.asked |= earlier.asked
        self.repeated |= earlier.repeated
        return self


class Pacing:
    """An update on its own goes out at once. Only updates that pile up are made to wait."""

    def __init__(self) -> None:
        self.not_before = 0.0
        self._gap_s = 0.0
        self._allowance = _BURST_UPLOADS
        self._last_upload_at = 0.0

    def hold(self, until: float) -> None:
        self.not_before = max(self.not_before, until)

    def note_upload(self, now: float, clock_rate: float, in_air: bool, piled_up: bool) -> None:
        """Gaps are on the vehicle's clock, as it is flight time that an upload costs."""
        self._gap_s = min(max(2 * self._gap_s, 1.0), _LONGEST_GAP_S) if piled_up else 0.0
        gap_s = self._gap_s
        if in_air:
            earned = (now - self._last_upload_at) * clock_rate / _SUSTAINED_GAP_S
            self._allowance = max(min(self._allowance + earned, _BURST_UPLOADS) - 1, 0.0)
            self._last_upload_at = now
            gap_s = max(gap_s, (1 - self._allowance) * _SUSTAINED_GAP_S)
        self.not_before = now + gap_s / clock_rate
