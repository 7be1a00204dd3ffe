"""Checking a mission by downloading it, for an autopilot that gives its lists no id."""

from mavlink_bridge.items import MissionItem
from mavlink_bridge.lists import same_items
from mavlink_bridge.protocol import download
from mavlink_bridge.protocol.channel import NoAnswer, Setback, Task
from mavlink_bridge.swap.attempt import SOMEBODY_ELSE, Attempt
from mavlink_bridge.write import Outcome, Verdict

_READINGS = 6


def require_unchanged(attempt: Attempt, start: int) -> Task[None]:
    """Stop the write unless the mission from `start` on is still the one that it was planned on."""
    vehicle = attempt.vehicle
    try:
        items = yield from download.read_mission(attempt.talk, vehicle.autopilot, start)
    except download.UploadUnderWay:
        vehicle.keeper.doubted = True
        raise
    if items != attempt.write.base[start:]:
        vehicle.keeper.doubted = True
        raise Setback(SOMEBODY_ELSE)


def read_back(attempt: Attempt, start: int) -> Task[Verdict]:
    """Compare the mission from `start` on with the new list and the old one."""
    talk, write = attempt.talk, attempt.write
    previous: tuple[MissionItem, ...] | None = None
    for _ in range(_READINGS):
        try:
            items = yield from download.read_mission(talk, attempt.vehicle.autopilot, start)
        except NoAnswer:
            raise
        except Setback:  # an upload is open, or the list shrank as we read
            yield from talk.sleep_until(talk.now + 1.0)
            continue
        if same_items(items, write.items[start:]):
            return Verdict(Outcome.CONFIRMED, held=write.base[:start] + items)
        if items == previous:  # One reading is not enough: it may hold late answers to an earlier.
            if items == write.base[start:]:
                return Verdict(Outcome.NOT_APPLIED, "the vehicle kept its old mission")
            break
        previous = items
    attempt.vehicle.keeper.forget()
    return Verdict(Outcome.RACED, f"{SOMEBODY_ELSE} as the commit landed")
