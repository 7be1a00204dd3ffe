"""How far the vehicle is through its mission, always in the numbering of the list that we hold."""

import math
from collections.abc import Callable

from mavlink_bridge.autopilot import Autopilot
from mavlink_bridge.events import Event, ItemReached
from mavlink_bridge.framing import Message
from mavlink_bridge.telemetry import Telemetry


class Progress:
    """Sets `current` and `reached`. An index from `unsettled_from` up waits for a write's verdict.

    `status` is the last MISSION_CURRENT, and `reported` its index, whichever list that is in.
    """

    def __init__(
        self, autopilot: Autopilot, telemetry: Telemetry, emit: Callable[[Event], None]
    ) -> None:
        self.status: Message | None = None
        self.reported: int | None = None
        self.unsettled_from = math.inf
        self._autopilot = autopilot
        self._telemetry = telemetry
        self._emit = emit
        self._waiting: list[int] = []
        self._last_reached: int | None = None
        self._echoes_until = -math.inf

    def note_status(self, status: Message, length: int | None) -> None:
        """Take in a MISSION_CURRENT. `length` is that of `held`, or None if it is about another."""
        self.status = status
        self.reported = index = max(status.seq - self._autopilot.first_seq, 0)
        self._telemetry.current_at = self._telemetry.heard_at
        if length is not None and index < min(max(length, 1), self.unsettled_from):
            self._move_to(index)

    def note_reached(self, seq: int, length: int | None) -> None:
        """Take in a MISSION_ITEM_REACHED."""
        index, telemetry = seq - self._autopilot.first_seq, self._telemetry
        if index >= self.unsettled_from:
            self._waiting = [*self._waiting[-15:], seq]
            return
        if length is None or not 0 <= index < length or index == self._last_reached:
            return
        if telemetry.heard_at < self._echoes_until and index >= (telemetry.current or 0):
            return
        self._last_reached = index
        telemetry.reached = max(index, telemetry.reached or 0)
        self._emit(ItemReached(self._autopilot.talk.target[0], index))

    def renumber(self, current: int | None) -> None:
        """The list was replaced, so what we knew of the old one says nothing."""
        telemetry = self._telemetry
        telemetry.current, telemetry.reached, self._last_reached = current, None, None
        self._echoes_until = (
            telemetry.heard_at + self._autopilot.reached_echo_s / telemetry.clock_rate
        )

    def catch_up(self, length: int | None) -> None:
        """Apply the index that was kept waiting. `length` is as for `note_status`."""
        self.unsettled_from = math.inf
        if length is not None and self.reported is not None and self.reported < max(length, 1):
            self._move_to(self.reported)

    def release_reached(self, length: int | None) -> None:
        """Report the items that were kept waiting."""
        waiting, self._waiting = self._waiting, []
        for seq in waiting:
            self.note_reached(seq, length)

    def _move_to(self, index: int) -> None:
        telemetry = self._telemetry
        if index < (telemetry.current or 0):  # a jump, a restart, or the pilot's choice
            telemetry.reached = None
        telemetry.current = index
