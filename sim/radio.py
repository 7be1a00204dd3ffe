"""A bad radio between a vehicle and one peer."""

from collections.abc import Callable
from dataclasses import dataclass, field
from random import Random

# The mission protocol but for its progress reports, then commands and their ACK, then MAVFTP.
TRANSFER_IDS = frozenset({38, 39, 40, 41, 43, 44, 45, 47, 51, 73, 75, 76, 77, 110})

_BITS_PER_BYTE = 10
_BUFFER_BYTES = 2048


def message_id(frame: bytes) -> int:
    return frame[7] | frame[8] << 8 | frame[9] << 16 if frame[0] == 0xFD else frame[5]


@dataclass(slots=True)
class Radio:
    """Its faults strike whole frames, in both directions, and may be changed at any time."""

    loss: float = 0.0
    delay_s: float = 0.002
    jitter_s: float = 0.0
    """The most extra delay. Frames that are sent closer together than this can change places."""
    duplication: float = 0.0
    baud: int | None = None
    blackouts: list[tuple[float, float]] = field(default_factory=list)
    drop: Callable[[int, bytes, bool], bool] | None = None
    """Given the message id, the frame and whether it is going to the vehicle: lose it?"""
    transfer_messages: int = field(default=0, init=False)
    _cut_at: int | None = field(default=None, init=False)
    _free_s: list[float] = field(default_factory=lambda: [0.0, 0.0], init=False)

    def cut_after(self, count: int) -> None:
        """Let this many more transfer messages through, and then nothing at all."""
        self._cut_at = self.transfer_messages + count

    def cut(self) -> None:
        self.cut_after(0)

    def restore(self) -> None:
        self._cut_at = None

    @property
    def is_cut(self) -> bool:
        return self._cut_at is not None and self.transfer_messages >= self._cut_at

    def carry(self, frame: bytes, to_vehicle: bool, now: float, random: Random) -> list[float]:
        """The times at which a frame arrives: none if it is lost, and two if it is duplicated."""
        if self._cut_at is not None and self.is_cut:
            return []
        kind = message_id(frame)
        self.transfer_messages += kind in TRANSFER_IDS
        sent_s = now
        if self.baud:
            byte_s = _BITS_PER_BYTE / self.baud
            if self._free_s[to_vehicle] > now + _BUFFER_BYTES * byte_s:
                return []
            sent_s = max(now, self._free_s[to_vehicle]) + len(frame) * byte_s
            self._free_s[to_vehicle] = sent_s
        if (
            (self.drop and self.drop(kind, frame, to_vehicle))
            or (self.blackouts and any(start <= sent_s < end for start, end in self.blackouts))
            or (self.loss and random.random() < self.loss)
        ):
            return []
        if not (self.jitter_s or self.duplication):
            return [sent_s + self.delay_s]
        copies = 2 if random.random() < self.duplication else 1
        return [sent_s + self.delay_s + random.uniform(0, self.jitter_s) for _ in range(copies)]
