"""What PX4 accepts as an item, what it keeps of one, and how it names a list."""

import math
import struct
import zlib

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.protocol.framing import Message
from sim.autopilot import program
from sim.autopilot.fence import FENCE_COMMANDS
from sim.autopilot.wire import Ack, RefusedItemError, check_position

_WITH_POSITION = {
    16,
    17,
    19,
    21,
    22,
    31,
    80,
    84,
    85,
    195,
    201,
    212,
    400,
    4501,
    5100,
    *FENCE_COMMANDS,
}
_WITHOUT_POSITION = {
    *(20, 80, 93, 112, 177, 178, 179, 187, 189, 196, 197, 200, 201, 203, 204, 205, 206, 211, 212),
    *(214, 260, 400, 530, 532, 534, 1000, 1001, 2000, 2001, 2003, 2500, 2501, 3000, 42600),
}
# Which of its seven values a command may set on the main branch. Others are not checked.
_ALLOWED = {
    16: "124567",
    17: "34567",
    20: "",
    21: "124567",
    22: "14567",
    112: "1",
    177: "12",
    178: "123",
    195: "567",
    201: "123",
    197: "1",
    206: "1234",
    2001: "1",
}
_KEPT = {16: "124", 17: "34", 19: "134", 21: "24", 22: "4", 84: "4", 85: "4"}
_UNSET_INTEGER = 2**31 - 1


def stored_form(item: MissionItem, is_main: bool) -> MissionItem:
    """The item as it will read back, but for its frame's synonym. Raises RefusedItemError."""
    if item.frame not in (Frame.SEA_LEVEL, Frame.HOME, Frame.NONE):
        raise RefusedItemError(Ack.UNSUPPORTED_FRAME)
    if is_main:
        _check_unused(item)
    if item.command not in (_WITHOUT_POSITION if item.frame == Frame.NONE else _WITH_POSITION):
        raise RefusedItemError(Ack.UNSUPPORTED)
    if item.command == Command.JUMP and not 0 <= item.params[0] < 65536:
        raise RefusedItemError(Ack.INVALID_PARAM1)
    if item.command not in program.PLACES:
        return item
    check_position(item)
    if not abs(item.alt) < 100_000:
        raise RefusedItemError(Ack.INVALID_Z)
    kept = _KEPT.get(item.command, "1234")
    first, second, third, yaw_deg = (
        value if number in kept else 0.0 for number, value in zip("1234", item.params, strict=True)
    )
    return replace(item, params=(first, second, third, yaw_deg % 360))


def add_to_id(list_id: int, message: Message) -> int:
    """A list's id is a CRC-32, with no inversions, of its items as they were sent."""
    head = (message.frame, message.command, message.autocontinue)
    params = (message.param1, message.param2, message.param3, message.param4)
    layout = "<BHB4fiif" if message.msgname == "MISSION_ITEM_INT" else "<BHB7f"
    packed = struct.pack(layout, *head, *params, message.x, message.y, message.z)
    return zlib.crc32(packed, list_id ^ 0xFFFFFFFF) ^ 0xFFFFFFFF


def _check_unused(item: MissionItem) -> None:
    allowed = _ALLOWED.get(item.command, "1234567")
    for number, value in enumerate((*item.params, item.lat, item.lon, item.alt)):
        is_set = value not in (0, _UNSET_INTEGER) and not math.isnan(value)
        if is_set and str(number + 1) not in allowed:
            raise RefusedItemError(Ack.INVALID_PARAM1 + number)
