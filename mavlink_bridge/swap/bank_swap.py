"""ArduPilot's other swap: build the route in space that is not being flown, then jump to it.

It serves where there is no FTP, and wherever the space of the flown items is needed again.
"""

from collections.abc import Sequence

from msgspec.structs import replace

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.lists import (
    HOVER_HERE,
    LAND_HERE,
    has_landed_by,
    last_navigation,
    next_navigation,
    same_item,
    same_items,
    still_to_fly,
)
from mavlink_bridge.protocol import download
from mavlink_bridge.protocol.channel import Task, TransferError
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.protocol.ftp import file_header
from mavlink_bridge.protocol.item_messages import payload, upload_message
from mavlink_bridge.protocol.upload import MissionUpload
from mavlink_bridge.swap.attempt import SOMEBODY_ELSE, Attempt
from mavlink_bridge.swap.layout import in_place, moved_route
from mavlink_bridge.swap.method import WriteMethod
from mavlink_bridge.swap.read_back import require_unchanged
from mavlink_bridge.tracking.vehicle import TrackedVehicle
from mavlink_bridge.write import Outcome, Write, WriteResult

_ROUNDS = 3
_SET_CURRENT = mavlink.MAV_CMD_DO_SET_MISSION_CURRENT


class BankSwap(WriteMethod):
    """Every route in the list ends in a LAND or a loiter, so the vehicle never runs into the next.

    The original mission stays at the front. A new bank goes between it and the bank being flown if
    there is room, and behind that one otherwise. Setting the current item is the commit.
    """

    name = "spare bank"

    def layout(self, vehicle: TrackedVehicle, keep: int, tail: Sequence[MissionItem]) -> Write:
        write = in_place(vehicle, keep, tail)
        assert write.target is not None
        items = list(write.base)
        start = self._place_bank(items, write)
        bank = moved_route(write, start)
        bank.append(_terminator(bank))
        items[start : start + len(bank)] = bank
        shift = start - write.target
        kept = {old + shift: old for old in range(write.target, keep)}
        return replace(write, items=tuple(items), tail_at=keep + shift, kept=kept, renumbered=True)

    def _place_bank(self, items: list[MissionItem], write: Write) -> int:
        """Return the bank's first index, and end the routes that lie before it."""
        assert write.target is not None
        start = _close_route(items, 0)
        in_use = last_navigation(items, write.target) or 0
        if start + len(write.items) - write.target + 1 > in_use:
            start = max(start, _close_route(items, write.target))
        return start

    def tail_space(self, vehicle: TrackedVehicle, keep: int) -> int:
        items, target = list(vehicle.held or ()), vehicle.telemetry.current or 0
        front, behind = _close_route(items, 0), _close_route(items, target)
        room = max((last_navigation(items, target) or 0) - front, vehicle.mission_space - behind)
        return min(room, half_space(vehicle)) - (keep - target) - 1

    def reusing_flown_items(self) -> WriteMethod | None:
        return FrontBankSwap()

    def _fill(self, attempt: Attempt, indices: list[int], length: int) -> Task[None]:
        return _fill_item_by_item(attempt, indices, length)

    def estimate_s(self, vehicle: TrackedVehicle, item_count: int) -> float:
        channel = vehicle.channel
        reading_s = channel.item_s * (2 * len(vehicle.held or ()) + item_count)
        return reading_s + channel.exchange_s * (2 * item_count + 8)

    def send(self, attempt: Attempt) -> Task[None]:
        write, vehicle = attempt.write, attempt.vehicle
        yield from require_unchanged(attempt, 0)
        stored = write.base
        base = dict(enumerate(write.base))
        changes = [index for index, item in enumerate(write.items) if item != base.get(index)]
        span = range(changes[0], changes[-1] + 1) if changes else range(0)
        vehicle.cache.partly_written = span
        for _ in range(_ROUNDS):
            yield from self._fill(attempt, changes, len(stored))
            stored = yield from _read_around(attempt, span)
            changes = [
                index
                for index in changes
                if index >= len(stored) or not same_item(write.items[index], stored[index])
            ]
            if not changes:
                return (yield from _jump(attempt))
        raise TransferError("the spare bank did not read back as it was written")

    def back_out(self, attempt: Attempt) -> Task[None]:
        cache = attempt.vehicle.cache
        cache.mission_stale = cache.mission_stale or bool(cache.partly_written)
        yield from ()

    def confirm(self, attempt: Attempt) -> Task[WriteResult]:
        """The bank was read back before the commit, so only the index is left to see."""
        channel, write, vehicle = attempt.channel, attempt.write, attempt.vehicle
        bank = still_to_fly(write.items, min(write.kept, default=write.tail_at))
        deadline = channel.now + 2 * channel.timeout_s + 1.0
        while vehicle.progress.reported not in bank:
            if vehicle.telemetry.current_at > deadline:
                vehicle.cache.mission_stale = True
                return WriteResult(Outcome.NOT_APPLIED, "the vehicle did not move to the new route")
            yield channel.now + channel.timeout_s
        items = yield from download.read_mission(channel)
        if same_items(items, write.items):
            return WriteResult(Outcome.CONFIRMED, held=items)
        vehicle.cache.forget()
        return WriteResult(Outcome.RACED, f"{SOMEBODY_ELSE} as the commit landed")


class FrontBankSwap(BankSwap):
    """Reuses the items that have been flown: the bank goes just behind the first waypoint.

    The vehicle cannot reach that part of the list by itself, so until the commit it flies the old
    route, whatever has been written there.
    """

    name = "bank over flown items"

    def layout(self, vehicle: TrackedVehicle, keep: int, tail: Sequence[MissionItem]) -> Write:
        return replace(super().layout(vehicle, keep, tail), overwrites_flown=True)

    def _place_bank(self, items: list[MissionItem], write: Write) -> int:
        return next_navigation(items, 0) + 1

    def tail_space(self, vehicle: TrackedVehicle, keep: int) -> int:
        held, target = vehicle.held or (), vehicle.telemetry.current or 0
        flown = last_navigation(held, min(target, len(held)))  # telemetry may be of a longer list
        room = (flown or 0) - (next_navigation(held, 0) + 1)
        return (room if vehicle.has_ftp else min(room, half_space(vehicle))) - (keep - target) - 1

    def estimate_s(self, vehicle: TrackedVehicle, item_count: int) -> float:
        if not vehicle.has_ftp:
            return super().estimate_s(vehicle, item_count)
        items = 3 * len(vehicle.held or ()) + item_count / 2
        return vehicle.channel.item_s * items + 8 * vehicle.channel.exchange_s

    def back_out(self, attempt: Attempt) -> Task[None]:
        yield from super().back_out(attempt)
        if attempt.vehicle.has_ftp:
            yield from attempt.vehicle.mission_file.discard()

    def _fill(self, attempt: Attempt, indices: list[int], length: int) -> Task[None]:
        if not (attempt.vehicle.has_ftp and indices):
            return (yield from super()._fill(attempt, indices, length))
        file, items = attempt.vehicle.mission_file, attempt.write.items
        span = range(indices[0], indices[-1] + 1)
        records = [upload_message(attempt.channel, items[index], index) for index in span]

        def may_close() -> bool:  # this write too restarts the leg, and would cancel a pause
            if clear := attempt.is_clear():
                attempt.probe_for_pause()
            return clear

        yield from file.create()
        yield from file.write_records(b"".join(map(payload, records)))
        yield from _read_around(attempt, attempt.vehicle.cache.partly_written)
        yield from file.close_with_header(file_header(records[0].seq, len(span), False), may_close)


def half_space(vehicle: TrackedVehicle) -> int:
    """Without FTP a route may take half the space at most, or the next bank would not fit."""
    return vehicle.mission_space // 2 - 1


def _fill_item_by_item(attempt: Attempt, indices: list[int], length: int) -> Task[None]:
    """Write items in rising order, so that a terminator is in place before what follows it."""
    runs: list[list[int]] = []
    for index in indices:  # one partial write may lengthen the list by one item only
        if runs and runs[-1][-1] == index - 1 and index <= length:
            runs[-1].append(index)
        else:
            runs.append([index])
    for run in runs:
        messages = [
            upload_message(attempt.channel, attempt.write.items[index], index) for index in run
        ]
        yield from attempt.wait_until(attempt.is_clear)
        yield from MissionUpload(attempt.channel, messages).partial(attempt.probe_for_pause)


def _read_around(attempt: Attempt, span: range) -> Task[tuple[MissionItem, ...]]:
    """Read the list, and stop the write if anything outside our own span has changed."""
    base = attempt.write.base
    items = yield from download.read_mission(attempt.channel)
    if items[: span.start] != base[: span.start] or items[span.stop :] != base[span.stop :]:
        attempt.vehicle.cache.mission_stale = True
        raise TransferError(SOMEBODY_ELSE)
    return items


def _jump(attempt: Attempt) -> Task[None]:
    channel = attempt.channel
    yield from attempt.wait_until(attempt.can_pin_target)
    seq = attempt.pin_target() + attempt.vehicle.autopilot.first_seq

    def is_answer(message: Message) -> bool:
        return message.msgname == "COMMAND_ACK" and message.command == _SET_CURRENT

    yield from channel.ask(
        channel.command_message(_SET_CURRENT, seq), is_answer, attempt.may_disturb
    )


def _terminator(route: Sequence[MissionItem]) -> MissionItem:
    return LAND_HERE if has_landed_by(route, len(route)) else HOVER_HERE


def _close_route(items: list[MissionItem], index: int) -> int:
    """Put a terminator behind the route that `index` is in, and return the first index past it."""
    end = still_to_fly(items, index).stop
    if end and items[end - 1].command == Command.LOITER_UNLIMITED:
        return end
    terminator = _terminator(items[:end])
    if end == len(items) or not same_item(items[end], terminator):
        items[end : end + 1] = [terminator]
    return end + 1
