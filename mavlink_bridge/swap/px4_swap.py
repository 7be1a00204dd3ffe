"""PX4's swap: an ordinary upload, whose last item is the commit and whose ACCEPTED can lie."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol import download
from mavlink_bridge.protocol import item_messages as wire
from mavlink_bridge.protocol.channel import Conversation, NoAnswer, Setback, Task
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.protocol.upload import Busy, Upload
from mavlink_bridge.swap.attempt import SOMEBODY_ELSE, Attempt
from mavlink_bridge.swap.px4_layout import px4_layout, starting_nearby
from mavlink_bridge.swap.read_back import read_back, require_unchanged
from mavlink_bridge.write import Outcome, Scheme, Verdict, Write

if TYPE_CHECKING:
    from mavlink_bridge.vehicle import Vehicle

_SETTLE_S = 2.0
_CHECK_S = 0.5
_OPENINGS = 6

# An opening that took longer than this left time for somebody else's whole upload.
_PROMPT_S = 0.25


class _Resumed(Exception):
    """The pilot has resumed the mission, which PX4 allows only with a list that it accepts."""


def make_idle(talk: Conversation) -> Task[download.Listing]:
    """End any transfer of ours, and return the mission's id.

    A cancel is not acknowledged, but PX4 lists its mission only once no upload of ours is open.
    New items sent into an old upload would make a mixed list.
    """

    def cancel_first() -> bool:
        if tries:
            download.cancel(talk)
            download.close(talk, wire.FENCE)
        tries.append(talk.now)
        return True

    tries: list[float] = []
    listing = yield from download.open_download(talk, before_asking=cancel_first)
    download.close(talk)
    return listing


class Px4Swap(Scheme):
    """The id tells whose list PX4 holds. Firmware before 1.15 has none, so there we read back."""

    name = "PX4 upload"

    def __init__(self) -> None:
        self._id = 0

    def layout(self, vehicle: Vehicle, keep: int, tail: Sequence[MissionItem]) -> Write:
        return px4_layout(vehicle, keep, tail)

    def estimate_s(self, vehicle: Vehicle, item_count: int) -> float:
        count = item_count + (vehicle.telemetry.current or 0) + 2
        return 3 * vehicle.talk.exchange_s + vehicle.talk.item_s * count

    def send(self, attempt: Attempt) -> Task[None]:
        write = attempt.write
        if write.base and not attempt.base_id:
            yield from require_unchanged(attempt, 0)
        current = None
        if write.renumbered:
            current = 0 if write.target is None else attempt.pin_target()
        messages = attempt.vehicle.autopilot.list_messages(write.items, current)
        self._id = wire.mission_id(messages)
        yield from _upload(attempt, messages, attempt.base_id, attempt.may_commit)

    def back_out(self, attempt: Attempt) -> Task[None]:
        download.cancel(attempt.talk)
        yield from make_idle(attempt.talk)

    def confirm(self, attempt: Attempt) -> Task[Verdict]:
        write = attempt.write
        if write.target is None or not attempt.base_id:
            held_id = (yield from make_idle(attempt.talk)).id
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
                return Verdict(Outcome.RACED, reason, held=write.items, mission_id=self._id)
            return Verdict(Outcome.CONFIRMED, held=write.items, mission_id=self._id)
        if held_id == attempt.base_id:
            return Verdict(Outcome.NOT_APPLIED, "PX4 kept its old mission")
        attempt.vehicle.keeper.forget()
        return Verdict(Outcome.RACED, f"{SOMEBODY_ELSE} as the commit landed")

    def _restore(self, attempt: Attempt) -> Task[Verdict]:
        """Put the previous list back. That never resumes the flight: the pilot must."""
        vehicle, write = attempt.vehicle, attempt.write
        current = vehicle.telemetry.current or 0
        items = starting_nearby(vehicle, write.base, current)
        messages = vehicle.autopilot.list_messages(items, current)
        was_held = vehicle.telemetry.paused

        def is_still_held() -> bool:
            if was_held and vehicle.telemetry.flying_mission:
                raise _Resumed
            return True

        try:
            yield from _upload(attempt, messages, self._id, is_still_held)
        except _Resumed:
            download.cancel(attempt.talk)
            if (yield from make_idle(attempt.talk)).id == self._id:
                return Verdict(Outcome.CONFIRMED, held=write.items, mission_id=self._id)
        old_id = wire.mission_id(messages)
        if (yield from make_idle(attempt.talk)).id != old_id:
            raise Setback("PX4 rejected the new mission, and the old one could not be put back")
        if items is write.base:
            vehicle.keeper.adopt(items, old_id)
        else:
            vehicle.keeper.forget()
        vehicle.say("Route rejected, old one restored: resume mission", warning=True)
        reason = "PX4 rejected the new mission and went to Hold; the old one is back, so resume it"
        return Verdict(Outcome.RACED, reason)


def _upload(
    attempt: Attempt, messages: list[Message], over_id: int, may_finish: Callable[[], bool]
) -> Task[None]:
    """Upload over the list with the id `over_id`, and no other."""
    talk, telemetry = attempt.talk, attempt.vehicle.telemetry

    def is_safe_to_finish() -> bool:
        assert upload.opened_at is not None
        prompt = upload.opened_at - listed_at < _PROMPT_S
        return (prompt or telemetry.current_at > upload.opened_at) and may_finish()

    for _ in range(_OPENINGS):
        if (yield from make_idle(talk)).id != over_id:
            attempt.vehicle.keeper.doubted = True
            raise Setback(SOMEBODY_ELSE)
        listed_at = talk.now
        upload = Upload(talk, messages, is_safe_to_finish)
        try:
            return (yield from upload.whole())
        except Busy:
            download.cancel(talk)
    raise Busy


def _settled_status(attempt: Attempt) -> Task[Message]:
    """The first MISSION_CURRENT after PX4 has had time to lose or reject the list."""
    talk = attempt.talk
    settled_at = talk.now + _SETTLE_S / attempt.vehicle.telemetry.clock_rate + talk.round_trip_s
    give_up_at = settled_at + 2 * talk.patience_s
    while talk.now < give_up_at:
        message = yield give_up_at
        if message is not None and message.msgname == "MISSION_CURRENT" and talk.now >= settled_at:
            return message
    raise NoAnswer


def _sent_it_to_hold(attempt: Attempt, status: Message) -> Task[bool]:
    """Newer firmware calls the list invalid. On 1.15 the only sign is that it was never flown."""
    talk, telemetry = attempt.talk, attempt.vehicle.telemetry
    checked_at = attempt.sent_at + _CHECK_S / telemetry.clock_rate + talk.round_trip_s
    while telemetry.mode_at < checked_at:
        yield talk.now + talk.timeout_s
    if status.mission_state == mavlink.MISSION_STATE_UNKNOWN:
        return telemetry.paused and attempt.on_mission_at < checked_at
    in_our_hands = telemetry.paused or telemetry.flying_mission  # Hold may not be heard yet
    return status.mission_state == mavlink.MISSION_STATE_NO_MISSION and in_our_hands
