"""How far the vehicle is through its mission, always in the numbering of the list that we hold."""

import math
from collections.abc import Callable

from mavlink_bridge.events import Event, ItemReached
from mavlink_bridge.lists import ENDINGS
from mavlink_bridge.protocol.channel import Channel
from mavlink_bridge.protocol.framing import Message
from mavlink_bridge.tracking.mission_cache import MissionCache
from mavlink_bridge.tracking.telemetry import Telemetry

_MAX_WAITING = 64
_RETURN_MODES = frozenset({"RTL", "SMART_RTL", "AUTO_RTL", "QRTL", "RETURN", "LAND", "QLAND"})

# PX4 may say this for a moment after an upload that names no current item.
_NO_INDEX = 65535


class MissionProgress:
    """Sets the telemetry's `current`, `reached` and `returning`.

    `reported` is the index in the last MISSION_CURRENT, whichever list that was about. While a
    write may have landed, an index from `unsettled_from` up waits for the result.
    """

    def __init__(
        self,
        channel: Channel,
        cache: MissionCache,
        telemetry: Telemetry,
        emit: Callable[[Event], None],
    ) -> None:
        self.reported: int | None = None
        self.unsettled_from: int | None = None
        self._channel = channel
        self._cache = cache
        self._telemetry = telemetry
        self._emit = emit
        self._status: Message | None = None
        self._waiting: list[int] = []
        self._last_reached: int | None = None
        self._echoes_until = self._current_since = -math.inf

    @property
    def on_item_s(self) -> float:
        """The flight time for which it has been on its current item, as far as we have seen."""
        return (self._channel.now - self._current_since) * self._telemetry.clock_rate

    def note_status(self, status: Message) -> None:
        """Take in a MISSION_CURRENT."""
        self._status = status
        if status.seq != _NO_INDEX:
            self.reported = max(status.seq - self._channel.firmware.first_seq, 0)
            self._telemetry.current_at = self._telemetry.heard_at
        self.update()

    def note_reached(self, seq: int) -> None:
        """Take in a MISSION_ITEM_REACHED."""
        index, telemetry = seq - self._channel.firmware.first_seq, self._telemetry
        if self.unsettled_from is not None and index >= self.unsettled_from:
            self._waiting = [*self._waiting[1 - _MAX_WAITING :], seq]
            return
        if not self._is_in_held(index) or index == self._last_reached:
            return
        if telemetry.heard_at < self._echoes_until and index >= (telemetry.current or 0):
            return
        self._last_reached = index
        telemetry.reached = max(index, telemetry.reached or 0)
        self._emit(ItemReached(self._channel.target[0], index))

    def update(self) -> None:
        """Bring the telemetry into line with the last report, the mode and the list."""
        telemetry, held = self._telemetry, self._cache.held or ()
        if self.reported is not None and self._is_in_held(self.reported):
            if self.reported < (telemetry.current or 0):  # a jump, a restart or the pilot's choice
                telemetry.reached = None
            if self.reported != telemetry.current:
                self._current_since = self._channel.now
            telemetry.current = self.reported
        index = telemetry.current
        ending = index is not None and index < len(held) and held[index].command in ENDINGS
        by_mission = ending and telemetry.flying_mission
        telemetry.returning = telemetry.armed and (by_mission or telemetry.mode in _RETURN_MODES)

    def renumber(self, current: int | None) -> None:
        """The list was replaced, so what we knew of the old one says nothing."""
        telemetry = self._telemetry
        telemetry.current, telemetry.reached, self._last_reached = current, None, None
        self._current_since = self._channel.now
        echo_s = self._channel.firmware.reached_echo_s / telemetry.clock_rate
        self._echoes_until = telemetry.heard_at + echo_s

    def settle(self) -> None:
        """A write is over: report what was kept waiting."""
        self.unsettled_from = None
        self.update()
        waiting, self._waiting = self._waiting, []
        for seq in waiting:
            self.note_reached(seq)

    def _is_in_held(self, index: int) -> bool:
        cache, status = self._cache, self._status
        if cache.held is None or status is None or not 0 <= index < max(len(cache.held), 1):
            return False
        if self.unsettled_from is not None:
            return index < self.unsettled_from
        return status.mission_id == cache.mission_id
