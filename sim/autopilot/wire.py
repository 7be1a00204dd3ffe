"""Mission items to and from MAVLink messages, with no firmware's habits."""

import math
from enum import IntEnum

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem, plain_frame
from mavlink_bridge.protocol.framing import Message, mavlink
from sim.truth import Address

MISSION, FENCE, RALLY, ALL_LISTS = 0, 1, 2, 255


class Ack(IntEnum):
    """MAV_MISSION_RESULT."""

    ACCEPTED = 0
    ERROR = 1
    UNSUPPORTED_FRAME = 2
    UNSUPPORTED = 3
    NO_SPACE = 4
    INVALID = 5
    INVALID_PARAM1 = 6
    INVALID_PARAM2 = 7
    INVALID_PARAM3 = 8
    INVALID_PARAM4 = 9
    INVALID_X = 10
    INVALID_Y = 11
    INVALID_Z = 12
    INVALID_SEQUENCE = 13
    DENIED = 14
    CANCELLED = 15


class Result(IntEnum):
    """MAV_RESULT."""

    ACCEPTED = 0
    TEMPORARILY_REJECTED = 1
    DENIED = 2
    UNSUPPORTED = 3
    FAILED = 4


class RefusedItemError(Exception):
    """An autopilot will not store an item."""

    def __init__(self, ack: int) -> None:
        self.ack = ack


def read_item(message: Message) -> MissionItem:
    """The item in a MISSION_ITEM_INT, or in the older MISSION_ITEM with its floats."""
    is_scaled = (
        message.id == mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT and message.frame != Frame.NONE
    )
    x, y = (value / (1e7 if is_scaled else 1) for value in (message.x, message.y))
    return MissionItem(
        message.command,
        plain_frame(message.frame),
        (message.param1, message.param2, message.param3, message.param4),
        x if math.isfinite(x) else 0.0,
        y if math.isfinite(y) else 0.0,
        message.z,
        bool(message.autocontinue),
    )


def item_message(
    item: MissionItem, to: Address, seq: int, kind: int, current: bool = False, floats: bool = False
) -> Message:
    head = (*to, seq, item.frame, item.command, current, item.autocontinue, *item.params)
    if floats:
        return mavlink.MAVLink_mission_item_message(*head, item.lat, item.lon, item.alt, kind)
    scale = 1 if item.frame == Frame.NONE else 1e7
    x, y = (max(-(2**31), min(2**31 - 1, round(value * scale))) for value in (item.lat, item.lon))
    return mavlink.MAVLink_mission_item_int_message(*head, x, y, item.alt, kind)


def shift_jump(item: MissionItem, by: int) -> MissionItem:
    """Renumber a jump's target, as ArduPilot's home row makes necessary."""
    if item.command != Command.JUMP:
        return item
    return replace(item, params=(item.params[0] + by, *item.params[1:]))


def check_position(item: MissionItem) -> None:
    if abs(item.lat) > 90:
        raise RefusedItemError(Ack.INVALID_X)
    if abs(item.lon) > 180:
        raise RefusedItemError(Ack.INVALID_Y)
