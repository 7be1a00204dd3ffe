"""Reading a mission, a fence or the rally points with the mission protocol."""

from collections.abc import Callable

from msgspec import Struct

from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol.channel import Channel, Task, TransferError
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.protocol.item_messages import FENCE, MISSION, RALLY, downloaded_item

MAX_ITEMS = 10_000

# An upload is never held to one item a round trip, and is about this much faster for it.
_PIPELINE_GAIN = 3


class UploadUnderWay(TransferError):
    """ArduPilot denies a download while anyone is uploading."""

    def __init__(self) -> None:
        super().__init__("somebody else is uploading a mission")


class ListUnsupported(TransferError):
    """The vehicle keeps no list of this kind."""


class Listing(Struct, frozen=True):
    """A list's length on the wire, and its id (0 if the autopilot has none)."""

    kind: int
    count: int
    id: int


def open_download(
    channel: Channel, kind: int = MISSION, before_asking: Callable[[], bool] | None = None
) -> Task[Listing]:
    """Ask for the count. Follow with `fetch_items` or `close`."""

    def is_count(message: Message) -> bool:
        return _is_answer(channel, message, "MISSION_COUNT", kind)

    request = mavlink.MAVLink_mission_request_list_message(*channel.target, kind)
    answer = yield from channel.ask(request, is_count, before_asking)
    if answer.count > MAX_ITEMS:
        raise TransferError(f"the vehicle claims to hold {answer.count} items")
    return Listing(kind, answer.count, answer.opaque_id)


def fetch_items(
    channel: Channel, listing: Listing, start: int = 0
) -> Task[tuple[MissionItem, ...]]:
    """Pull the items from index `start` on, and close the download."""
    first = start + (channel.firmware.first_seq if listing.kind == MISSION else 0)
    in_order = channel.firmware.download_window == 1
    requests = [
        mavlink.MAVLink_mission_request_int_message(*channel.target, seq, listing.kind)
        for seq in range(first, listing.count)
    ]

    def answers_which(message: Message) -> int | None:
        if _is_answer(channel, message, "MISSION_COUNT", listing.kind):
            if message.count != listing.count:
                raise TransferError("the list changed as it was being read")
        elif in_order and _is_error(channel, message):
            raise TransferError("the vehicle broke off the download")
        is_item = _is_answer(channel, message, "MISSION_ITEM_INT", listing.kind)
        return message.seq - first if is_item else None

    started_at = channel.now
    answers = yield from channel.ask_all(requests, answers_which, channel.firmware.download_window)
    channel.note_transfer(started_at, len(requests) * (_PIPELINE_GAIN if in_order else 1))
    close(channel, listing.kind)
    return tuple(downloaded_item(channel, answer) for answer in answers)


def read_mission(channel: Channel, start: int = 0) -> Task[tuple[MissionItem, ...]]:
    """The mission from index `start` on. Only ArduPilot lets a download start above zero."""
    listing = yield from open_download(channel)
    return (yield from fetch_items(channel, listing, start))


def make_idle(channel: Channel) -> Task[Listing]:
    """End any transfer of ours, and return the mission's id.

    A cancel is not acknowledged, but PX4 lists its mission only once no upload of ours is open.
    New items sent into an old upload would make a mixed list.
    """

    def cancel_first() -> bool:
        if tries:
            cancel(channel)
            close(channel, FENCE)
            close(channel, RALLY)
        tries.append(channel.now)
        return True

    tries: list[float] = []
    listing = yield from open_download(channel, before_asking=cancel_first)
    close(channel)
    return listing


def close(channel: Channel, kind: int = MISSION) -> None:
    """End a download. Unlike a cancel, this cannot end an upload that overtakes it."""
    _acknowledge(channel, mavlink.MAV_MISSION_ACCEPTED, kind)


def cancel(channel: Channel, kind: int = MISSION) -> None:
    """End whatever transfer the vehicle thinks that it has with us."""
    _acknowledge(channel, mavlink.MAV_MISSION_OPERATION_CANCELLED, kind)


def _acknowledge(channel: Channel, result: int, kind: int) -> None:
    for _ in range(channel.copies):
        channel.send(mavlink.MAVLink_mission_ack_message(*channel.target, result, kind))


def _is_answer(channel: Channel, message: Message, name: str, kind: int) -> bool:
    if message.msgname not in (name, "MISSION_ACK"):
        return False
    if not channel.is_for_us(message) or message.mission_type != kind:
        return False
    if message.msgname == name:
        return True
    if message.type == mavlink.MAV_MISSION_DENIED:
        raise UploadUnderWay
    if message.type == mavlink.MAV_MISSION_UNSUPPORTED:
        raise ListUnsupported("the vehicle does not support this download")
    return False


def _is_error(channel: Channel, message: Message) -> bool:
    is_ours = message.msgname == "MISSION_ACK" and channel.is_for_us(message)
    return is_ours and message.type == mavlink.MAV_MISSION_ERROR
