"""PX4's swap: an ordinary upload whose last item is the commit. ACCEPTED does not prove it."""

from collections.abc import Callable, Sequence

from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol import download, item_messages
from mavlink_bridge.protocol.channel import NoAnswer, Task, TransferError
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.protocol.upload import MissionUpload, VehicleBusy
from mavlink_bridge.swap.attempt import SOMEBODY_ELSE, Attempt
from mavlink_bridge.swap.method import WriteMethod
from mavlink_bridge.swap.px4_layout import px4_layout, starting_nearby
from mavlink_bridge.swap.read_back import read_back, require_unchanged
from mavlink_bridge.tracking.vehicle import TrackedVehicle
from mavlink_bridge.write import Outcome, Write, WriteResult

_SETTLE_S = 2.0
_CHECK_S = 0.5
_OPENINGS = 6

# An opening that took longer than this left time for somebody else's whole upload.
_PROMPT_S = 0.25


class _Resumed(Exception):
    """The pilot has resumed the mission, which PX4 allows only with a list that it accepts."""


class Px4Swap(WriteMethod):
    """The id tells whose list PX4 holds. Firmware before 1.15 has none, so there we read back."""

    name = "PX4 upload"

    def __init__(self) -> None:
        self._id = 0

    def layout(self, vehicle: TrackedVehicle, keep: int, tail: Sequence[MissionItem]) -> Write:
        return px4_layout(vehicle, keep, tail, self.delay_s(vehicle, len(tail)))

    def reusing_flown_items(self) -> WriteMethod:
        return _Px4ShortList()

    def estimate_s(self, vehicle: TrackedVehicle, item_count: int) -> float:
        count = item_count + (vehicle.telemetry.current or 0) + 2
        return 3 * vehicle.channel.exchange_s + vehicle.channel.item_s * count

    def send(self, attempt: Attempt) -> Task[None]:
        write = attempt.write
        if write.base and not attempt.base_id:
            yield from require_unchanged(attempt, 0)
        current = None
        if write.renumbered:
            current = 0 if write.target is None else attempt.pin_target()
        messages = item_messages.list_messages(attempt.channel, write.items, current)
        self._id = item_messages.mission_id(messages)
        yield from _upload(attempt, messages, attempt.base_id, attempt.may_commit)

    def back_out(self, attempt: Attempt) -> Task[None]:
        download.cancel(attempt.channel)
        yield from download.make_idle(attempt.channel)

    def confirm(self, attempt: Attempt) -> Task[WriteResult]:
        write = attempt.write
        if write.target is None or not attempt.base_id:
            held_id = (yield from download.make_idle(attempt.channel)).id
        else:
            status = yield from _settled_status(attempt)
            held_id = status.mission_id
            if held_id == self._id and (yield from _sent_it_to_hold(attempt, status)):
                return (yield from self._restore(attempt))
        if not held_id and not attempt.base_id:
            return (yield from read_back(attempt, 0))
        if held_id == self._id:
            if attempt.ids_heard - {0, attempt.base_id, self._id}:
                reason = "somebody else's upload crossed the commit, and was overwritten"
                return WriteResult(Outcome.RACED, reason, held=write.items, mission_id=self._id)
            return WriteResult(Outcome.CONFIRMED, held=write.items, mission_id=self._id)
        if held_id == attempt.base_id:
            return WriteResult(Outcome.NOT_APPLIED, "PX4 kept its old mission")
        attempt.vehicle.cache.forget()
        return WriteResult(Outcome.RACED, f"{SOMEBODY_ELSE} as the commit landed")

    def _restore(self, attempt: Attempt) -> Task[WriteResult]:
        """Put the previous list back. That never resumes the flight: the pilot must."""
        vehicle, write = attempt.vehicle, attempt.write
        current = vehicle.telemetry.current or 0
        items = starting_nearby(vehicle, write.base, current)
        messages = item_messages.list_messages(attempt.channel, items, current)
        was_held = vehicle.telemetry.paused

        def is_still_held() -> bool:
            if was_held and vehicle.telemetry.flying_mission:
                raise _Resumed
            return True

        try:
            yield from _upload(attempt, messages, self._id, is_still_held)
        except _Resumed:
            download.cancel(attempt.channel)
            if (yield from download.make_idle(attempt.channel)).id == self._id:
                return WriteResult(Outcome.CONFIRMED, held=write.items, mission_id=self._id)
        old_id = item_messages.mission_id(messages)
        if (yield from download.make_idle(attempt.channel)).id != old_id:
            raise TransferError(
                "PX4 rejected the new mission, and the old one could not be put back"
            )
        if items is write.base:
            vehicle.cache.adopt(items, old_id)
        else:
            vehicle.cache.forget()
        vehicle.say("Route rejected, old one restored: resume mission", warning=True)
        reason = "PX4 rejected the new mission and went to Hold; the old one is back, so resume it"
        return WriteResult(Outcome.RACED, reason)


class _Px4ShortList(Px4Swap):
    """The same upload: the layout drops the flown items whenever the list would not fit."""

    def tail_space(self, vehicle: TrackedVehicle, keep: int) -> int:
        head = 2  # a take-off, and the speed in force
        return vehicle.mission_space - head - (keep - (vehicle.telemetry.current or 0))


def _upload(
    attempt: Attempt, messages: list[Message], over_id: int, may_finish: Callable[[], bool]
) -> Task[None]:
    """MissionUpload over the list with the id `over_id`, and no other."""
    channel, telemetry = attempt.channel, attempt.vehicle.telemetry

    def is_safe_to_finish() -> bool:
        assert upload.opened_at is not None
        prompt = upload.opened_at - listed_at < _PROMPT_S
        return (prompt or telemetry.current_at > upload.opened_at) and may_finish()

    for _ in range(_OPENINGS):
        if (yield from download.make_idle(channel)).id != over_id:
            attempt.vehicle.cache.mission_stale = True
            raise TransferError(SOMEBODY_ELSE)
        listed_at = channel.now
        upload = MissionUpload(channel, messages, is_safe_to_finish)
        try:
            return (yield from upload.whole())
        except VehicleBusy:
            download.cancel(channel)
    raise VehicleBusy


def _settled_status(attempt: Attempt) -> Task[Message]:
    """The first MISSION_CURRENT after PX4 has had time to lose or reject the list."""
    channel = attempt.channel
    settled_at = (
        channel.now + _SETTLE_S / attempt.vehicle.telemetry.clock_rate + channel.round_trip_s
    )
    give_up_at = settled_at + 2 * channel.patience_s
    while channel.now < give_up_at:
        message = yield give_up_at
        if (
            message is not None
            and message.msgname == "MISSION_CURRENT"
            and channel.now >= settled_at
        ):
            return message
    raise NoAnswer


def _sent_it_to_hold(attempt: Attempt, status: Message) -> Task[bool]:
    """Newer firmware calls the list invalid. On 1.15 the only sign is that it was never flown."""
    channel, telemetry = attempt.channel, attempt.vehicle.telemetry
    checked_at = attempt.sent_at + _CHECK_S / telemetry.clock_rate + channel.round_trip_s
    while telemetry.mode_at < checked_at:
        yield channel.now + channel.timeout_s
    if status.mission_state == mavlink.MISSION_STATE_UNKNOWN:
        return telemetry.paused and attempt.on_mission_at < checked_at
    no_pilot_mode = telemetry.paused or telemetry.flying_mission  # Hold may not be heard yet
    return status.mission_state == mavlink.MISSION_STATE_NO_MISSION and no_pilot_mode
