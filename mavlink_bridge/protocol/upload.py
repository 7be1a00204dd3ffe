"""Sending items with the mission protocol, in which the vehicle asks for each in turn."""

from collections.abc import Callable, Sequence

from mavlink_bridge.protocol.channel import Channel, NoAnswer, Task, TransferError
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.protocol.item_messages import MISSION

_WINDOW = 6
_MAX_CAUTION = 3.0
_ARDUPILOT_REPEAT_S = 1.0

# Results that say nothing about an opening, as they answer the transfer before it.
_STRAYS = (None, mavlink.MAV_MISSION_ACCEPTED, mavlink.MAV_MISSION_INVALID_SEQUENCE)


class VehicleBusy(TransferError):
    """The vehicle would not start the upload."""

    def __init__(self) -> None:
        super().__init__("the vehicle is busy with another mission transfer")


class NoSpace(TransferError):
    """The list is longer than the vehicle can store. Nothing was changed."""


class MissionUpload:
    """One transfer of consecutive items.

    Both autopilots ignore an item that comes out of turn, so several are sent ahead of the
    requests. The last is sent only once it is asked for, and only while `may_finish` agrees.
    """

    def __init__(
        self,
        channel: Channel,
        items: Sequence[Message],
        may_finish: Callable[[], bool] = lambda: True,
    ) -> None:
        self.opened_at: float | None = None
        self._channel = channel
        self._items = items
        self._may_finish = may_finish
        self._last = len(items) - 1
        self._wanted = 0
        self._unsent = 0
        self._last_sends = 0
        self._caution = 1.0
        self._before_items: Callable[[], None] = lambda: None

    def whole(self) -> Task[None]:
        """Replace the vehicle's list."""
        count = len(self._items)
        opening = mavlink.MAVLink_mission_count_message(*self._channel.target, count, MISSION)
        yield from self._run(opening, _STRAYS)

    def partial(self, before_items: Callable[[], None]) -> Task[None]:
        """Write the items at their own numbers, and leave the rest (ArduPilot only)."""
        self._before_items = before_items
        span = (self._items[0].seq, self._items[-1].seq)
        opening = mavlink.MAVLink_mission_write_partial_list_message(
            *self._channel.target, *span, 0
        )
        yield from self._run(opening, (*_STRAYS, mavlink.MAV_MISSION_ERROR))

    def _run(self, opening: Message, strays: tuple[int | None, ...]) -> Task[None]:
        """Return when the vehicle has probably taken the last item. Only reading back proves it."""
        channel = self._channel
        answer = yield from channel.ask(
            opening, lambda m: self._requested(m) == 0 or self._result(m) not in strays, window=1
        )
        if answer.msgname == "MISSION_ACK":
            yield from self._await_first_request(answer.type)
        self.opened_at = channel.now
        yield from self._feed()
        channel.note_transfer(self.opened_at, len(self._items))

    def _await_first_request(self, result: int) -> Task[None]:
        """A refusal may only answer our own repeated opening. If so, a request will follow."""
        channel = self._channel
        wait_s = channel.timeout_s
        if result == mavlink.MAV_MISSION_DENIED:
            wait_s += 5 * _ARDUPILOT_REPEAT_S
        elif result != mavlink.MAV_MISSION_ERROR:
            raise _refusal(result)
        deadline = channel.now + wait_s
        while channel.now < deadline:
            if self._requested((yield deadline)) == 0:
                return
        raise VehicleBusy

    def _feed(self) -> Task[None]:
        channel = self._channel
        give_up_at = channel.now + channel.patience_s
        resend_at = channel.now + channel.timeout_s
        furthest = 0
        while channel.now < give_up_at:
            if channel.now >= resend_at:
                self._unsent = self._wanted
                self._caution = min(self._caution * 1.4, _MAX_CAUTION)
                resend_at = channel.now + channel.timeout_s * self._caution
            self._send_ahead()
            message = yield resend_at
            if (requested := self._requested(message)) is not None:
                self._wanted, self._unsent = requested, max(self._unsent, requested)
                if requested > furthest:
                    furthest, give_up_at = (
                        requested,
                        channel.now + channel.patience_s * self._caution,
                    )
                    self._caution = max(self._caution * 0.95, 1.0)
                    resend_at = channel.now + channel.timeout_s * self._caution
                    self._repeat_if_sent_early()
            elif (result := self._result(message)) is not None and self._is_over(result):
                return
        raise NoAnswer

    def _repeat_if_sent_early(self) -> None:
        """After a stall, do not count on the copy that went ahead: it may have come out of turn."""
        if self._window() < _WINDOW and self._wanted < self._unsent <= self._last:
            self._before_items()
            self._channel.send(self._items[self._wanted])

    def _window(self) -> int:
        """Stalls may be of our own making on a slow link, so each one narrows it."""
        return max(round(_WINDOW / self._caution), 1)

    def _send_ahead(self) -> None:
        channel = self._channel
        if self._wanted < self._last:
            end = min(self._wanted + self._window(), self._last)
        elif self._unsent <= self._last and self._may_finish():
            end = self._last + 1
            self._last_sends += 1
        else:
            return
        if self._unsent < end:
            self._before_items()
        for item in self._items[self._unsent : end]:
            for _ in range(channel.copies):
                channel.send(item)  # one lost item wastes all those behind it, so double them
        self._unsent = max(self._unsent, end)

    def _is_over(self, result: int) -> bool:
        """ERROR answers a stray repeat, also of the last item after its ACCEPTED was lost."""
        if result == mavlink.MAV_MISSION_ACCEPTED:
            return self._last_sends > 0
        if result == mavlink.MAV_MISSION_ERROR:
            return self._last_sends > 1
        if result in (mavlink.MAV_MISSION_INVALID_SEQUENCE, mavlink.MAV_MISSION_DENIED):
            return False
        raise _refusal(result)

    def _requested(self, message: Message | None) -> int | None:
        if self._is_ours(message, ("MISSION_REQUEST", "MISSION_REQUEST_INT")):
            assert message
            index = message.seq - self._items[0].seq
            return index if 0 <= index <= self._last else None
        return None

    def _result(self, message: Message | None) -> int | None:
        return message.type if message and self._is_ours(message, ("MISSION_ACK",)) else None

    def _is_ours(self, message: Message | None, names: tuple[str, ...]) -> bool:
        if message is None or message.msgname not in names:
            return False
        return self._channel.is_for_us(message) and message.mission_type == MISSION


def _refusal(result: int) -> TransferError:
    if result == mavlink.MAV_MISSION_NO_SPACE:
        return NoSpace("the vehicle has no space for so many items")
    entry = mavlink.enums["MAV_MISSION_RESULT"].get(result)
    return TransferError(f"the vehicle refused the upload with {entry.name if entry else result}")
