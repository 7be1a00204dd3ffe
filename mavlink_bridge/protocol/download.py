"""Reading a mission or a fence with the mission protocol."""

from collections.abc import Callable

from msgspec import Struct

from mavlink_bridge.firmware.profile import Autopilot
from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol.channel import Conversation, Setback, Task
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.protocol.item_messages import MISSION

MAX_ITEMS = 10_000

# An upload is never held to one item a round trip, and is about this much faster for it.
_PIPELINE_GAIN = 3


class UploadUnderWay(Setback):
    """ArduPilot denies a download while anyone is uploading."""

    def __init__(self) -> None:
        super().__init__("somebody else is uploading a mission")


class Unsupported(Setback):
    """The vehicle keeps no list of this kind."""


class Listing(Struct, frozen=True):
    """A list's length on the wire, and its id (0 if the autopilot has none)."""

    kind: int
    count: int
    id: int


def open_download(
    talk: Conversation, kind: int = MISSION, before_asking: Callable[[], bool] | None = None
) -> Task[Listing]:
    """Ask for the count. Follow with `fetch_items` or `close`."""

    def is_count(message: Message) -> bool:
        return _is_answer(talk, message, "MISSION_COUNT", kind)

    request = mavlink.MAVLink_mission_request_list_message(*talk.target, kind)
    answer = yield from talk.ask(request, is_count, before_asking)
    if answer.count > MAX_ITEMS:
        raise Setback(f"the vehicle claims to hold {answer.count} items")
    return Listing(kind, answer.count, answer.opaque_id)


def fetch_items(
    talk: Conversation, autopilot: Autopilot, listing: Listing, start: int = 0
) -> Task[tuple[MissionItem, ...]]:
    """Pull the items from index `start` on, and close the download."""
    first = start + (autopilot.first_seq if listing.kind == MISSION else 0)
    in_order = autopilot.download_window == 1
    requests = [
        mavlink.MAVLink_mission_request_int_message(*talk.target, seq, listing.kind)
        for seq in range(first, listing.count)
    ]

    def answers_which(message: Message) -> int | None:
        if _is_answer(talk, message, "MISSION_COUNT", listing.kind):
            if message.count != listing.count:
                raise Setback("the list changed as it was being read")
        elif in_order and _is_error(talk, message):
            raise Setback("the vehicle broke off the download")
        is_item = _is_answer(talk, message, "MISSION_ITEM_INT", listing.kind)
        return message.seq - first if is_item else None

    started_at = talk.now
    answers = yield from talk.ask_all(requests, answers_which, autopilot.download_window)
    talk.note_transfer(started_at, len(requests) * (_PIPELINE_GAIN if in_order else 1))
    close(talk, listing.kind)
    return tuple(map(autopilot.from_message, answers))


def read_mission(
    talk: Conversation, autopilot: Autopilot, start: int = 0
) -> Task[tuple[MissionItem, ...]]:
    """The mission from index `start` on. Only ArduPilot lets a download start above zero."""
    listing = yield from open_download(talk)
    return (yield from fetch_items(talk, autopilot, listing, start))


def close(talk: Conversation, kind: int = MISSION) -> None:
    """End a download. Unlike a cancel, this cannot end an upload that overtakes it."""
    _acknowledge(talk, mavlink.MAV_MISSION_ACCEPTED, kind)


def cancel(talk: Conversation, kind: int = MISSION) -> None:
    """End whatever transfer the vehicle thinks that it has with us."""
    _acknowledge(talk, mavlink.MAV_MISSION_OPERATION_CANCELLED, kind)


def _acknowledge(talk: Conversation, result: int, kind: int) -> None:
    for _ in range(talk.copies):
        talk.send(mavlink.MAVLink_mission_ack_message(*talk.target, result, kind))


def _is_answer(talk: Conversation, message: Message, name: str, kind: int) -> bool:
    if message.msgname not in (name, "MISSION_ACK"):
        return False
    if not talk.is_for_us(message) or message.mission_type != kind:
        return False
    if message.msgname == name:
        return True
    if message.type == mavlink.MAV_MISSION_DENIED:
        raise UploadUnderWay
    if message.type == mavlink.MAV_MISSION_UNSUPPORTED:
        raise Unsupported("the vehicle does not support this download")
    return False


def _is_error(talk: Conversation, message: Message) -> bool:
    is_ours = message.msgname == "MISSION_ACK" and talk.is_for_us(message)
    return is_ours and message.type == mavlink.MAV_MISSION_ERROR
