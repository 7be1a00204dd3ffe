"""ArduPilot's swap: overwrite the mission's tail with a file that is applied in one step."""

from collections.abc import Sequence

from msgspec.structs import replace

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.lists import (
    LAND_HERE,
    has_landed_by,
    last_navigation,
    same_item,
    waypoint_at,
)
from mavlink_bridge.protocol import item_messages
from mavlink_bridge.protocol.channel import Channel, Task
from mavlink_bridge.protocol.framing import Message
from mavlink_bridge.protocol.ftp import file_header
from mavlink_bridge.swap.attempt import Attempt
from mavlink_bridge.swap.bank_swap import FrontBankSwap
from mavlink_bridge.swap.layout import in_place
from mavlink_bridge.swap.method import WriteMethod
from mavlink_bridge.swap.read_back import read_back, require_unchanged
from mavlink_bridge.tracking.vehicle import TrackedVehicle
from mavlink_bridge.write import Write, WriteResult


class FtpSwap(WriteMethod):
    """The items go first and the header last, so a file that is cut short is thrown away.

    In flight the list cannot shrink, so what is left of the old one is overwritten with padding.
    On the ground the file replaces the whole mission.
    """

    name = "FTP"

    def layout(self, vehicle: TrackedVehicle, keep: int, tail: Sequence[MissionItem]) -> Write:
        write = in_place(vehicle, keep, tail)
        if write.target is None:
            return write
        spare = len(write.base) - len(write.items)
        return replace(write, items=write.items + (_padding(write.items),) * spare)

    def reusing_flown_items(self) -> WriteMethod:
        return FrontBankSwap()

    def estimate_s(self, vehicle: TrackedVehicle, item_count: int) -> float:
        unflown = len(vehicle.held or ()) - (vehicle.telemetry.current or 0)
        return 5 * vehicle.channel.exchange_s + vehicle.channel.item_s * (unflown + item_count / 2)

    def send(self, attempt: Attempt) -> Task[None]:
        write, file = attempt.write, attempt.vehicle.mission_file
        records = _records(attempt.channel, write)
        yield from file.create()
        yield from file.write_records(b"".join(map(item_messages.payload, records)))
        yield from require_unchanged(attempt, write.target or 0)
        on_ground = write.target is None
        header = file_header(records[0].seq, len(records), clear=on_ground)
        may_commit = attempt.may_commit if on_ground else attempt.may_disturb
        if attempt.vehicle.autopilot.closes_idle_files(attempt.vehicle.telemetry.release):
            yield from file.close_with_header(header, may_commit)
        else:
            yield from file.write_header(header, attempt.may_expose)
            yield from file.close(may_commit)

    def back_out(self, attempt: Attempt) -> Task[None]:
        yield from attempt.vehicle.mission_file.discard()

    def confirm(self, attempt: Attempt) -> Task[WriteResult]:
        return (yield from read_back(attempt, attempt.write.target or 0))


def _records(channel: Channel, write: Write) -> list[Message]:
    # The firmware checks a jump's target against the file's length, not the mission's.
    has_jump = any(item.command == Command.JUMP for item in write.items[write.keep :])
    if write.target is None or has_jump:
        return item_messages.list_messages(channel, write.items, None)
    end = len(write.items)
    while write.keep + 1 < end <= len(write.base) and _is_old_padding(write, end - 1):
        end -= 1
    start = min(write.keep, end - 1)
    return [item_messages.upload_message(channel, write.items[at], at) for at in range(start, end)]


def _padding(items: Sequence[MissionItem]) -> MissionItem:
    """An item that changes nothing after the mission's end. RTL does not end a mission."""
    last = last_navigation(items, len(items))
    if last is None or has_landed_by(items, len(items)):
        return LAND_HERE
    return waypoint_at(items[last])


def _is_old_padding(write: Write, index: int) -> bool:
    return write.items[index] is LAND_HERE and same_item(write.base[index], LAND_HERE)
