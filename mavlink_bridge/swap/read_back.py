"""Checking a mission by downloading it, for an autopilot that gives its lists no id."""

from mavlink_bridge.items import MissionItem
from mavlink_bridge.lists import same_items
from mavlink_bridge.protocol import download
from mavlink_bridge.protocol.channel import NoAnswer, Task, TransferError
from mavlink_bridge.swap.attempt import SOMEBODY_ELSE, Attempt
from mavlink_bridge.write import Outcome, WriteResult

_READINGS = 6


def require_unchanged(attempt: Attempt, start: int) -> Task[None]:
    """Stop the write unless the mission from `start` on is still the one that it was planned on."""
    vehicle = attempt.vehicle
    try:
        items = yield from download.read_mission(attempt.channel, start)
    except download.UploadUnderWay:
        vehicle.cache.mission_stale = True
        raise
    if items != attempt.write.base[start:]:
        vehicle.cache.mission_stale = True
        raise TransferError(SOMEBODY_ELSE)


def read_back(attempt: Attempt, start: int) -> Task[WriteResult]:
    """Compare the mission from `start` on with the new list and the old one."""
    channel, write = attempt.channel, attempt.write
    previous: tuple[MissionItem, ...] | None = None
    reason = f"{SOMEBODY_ELSE} as the commit landed"
    for _ in range(_READINGS):
        try:
            items = yield from download.read_mission(channel, start)
        except NoAnswer:
            raise
        except TransferError:  # an upload is open, or the list shrank as we read
            yield from channel.sleep_until(channel.now + 1.0)
            continue
        if same_items(items, write.items[start:]):
            return WriteResult(Outcome.CONFIRMED, held=write.base[:start] + items)
        if items == previous:  # One reading is not enough: it may hold late answers to an earlier.
            if items == write.base[start:]:
                return WriteResult(Outcome.NOT_APPLIED, "the vehicle kept its old mission")
            if len(write.base) <= start + len(items) and same_items(
                items, write.items[start : start + len(items)]
            ):
                attempt.vehicle.measured_space = start + len(items)
                reason = "the vehicle ran out of mission space, and holds a list with no ending"
            break
        previous = items
    attempt.vehicle.cache.forget()
    return WriteResult(Outcome.RACED, reason)
