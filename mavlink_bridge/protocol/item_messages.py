"""Mission items as MISSION_ITEM_INT carries them."""

import math
import struct
import zlib
from collections.abc import Iterable, Sequence

from mavlink_bridge.items import Command, Frame, MissionItem, plain_frame
from mavlink_bridge.lists import shift_jump
from mavlink_bridge.protocol.channel import Channel
from mavlink_bridge.protocol.framing import Message, mavlink

MISSION = 0
FENCE = 1
RALLY = 2

_INT_FRAMES = {Frame.SEA_LEVEL: 5, Frame.HOME: 6, Frame.TERRAIN: 11}
_PAYLOAD = struct.Struct("<4fiifHH6B")
_HASHED = struct.Struct("<BHB4fiif")


def to_message(
    item: MissionItem, target: tuple[int, int], seq: int, current: bool = False
) -> Message:
    """The message that uploads an item at `seq`."""
    scale = 1 if item.frame == Frame.NONE else 1e7
    x, y = (0 if math.isnan(value) else round(value * scale) for value in (item.lat, item.lon))
    frame = _INT_FRAMES.get(item.frame, item.frame)  # type: ignore[call-overload]
    flags = (int(current), int(item.autocontinue))
    return mavlink.MAVLink_mission_item_int_message(
        *target, seq, frame, item.command, *flags, *item.params, x, y, item.alt, MISSION
    )


def from_message(message: Message, has_no_position: bool = False) -> MissionItem:
    """The item in a message. Two readings of one item compare equal, NaN and all."""
    frame = Frame.NONE if has_no_position else plain_frame(message.frame)
    scale = 1 if frame == Frame.NONE else 1e7
    floats = (message.param1, message.param2, message.param3, message.param4, message.z)
    a, b, c, d, alt = (math.nan if math.isnan(value) else value for value in floats)
    lat, lon = message.x / scale, message.y / scale
    return MissionItem(
        message.command, frame, (a, b, c, d), lat, lon, alt, bool(message.autocontinue)
    )


def upload_message(
    channel: Channel, item: MissionItem, index: int, current: bool = False
) -> Message:
    """`to_message`, in the numbering of this vehicle's firmware."""
    first_seq = channel.firmware.first_seq
    item = channel.firmware.for_upload(shift_jump(item, first_seq))
    return to_message(item, channel.target, index + first_seq, current)


def list_messages(
    channel: Channel, items: Sequence[MissionItem], current: int | None
) -> list[Message]:
    """The messages that upload a whole mission. The firmware fills in any home row."""
    home_rows = [MissionItem(Command.WAYPOINT, Frame.SEA_LEVEL)] * channel.firmware.first_seq
    rows = enumerate([*home_rows, *items], -len(home_rows))
    return [upload_message(channel, item, index, index == current) for index, item in rows]


def downloaded_item(channel: Channel, message: Message) -> MissionItem:
    """`from_message`, out of the numbering of this vehicle's firmware."""
    item = from_message(message, channel.firmware.has_no_position(message.command))
    return shift_jump(item, -channel.firmware.first_seq)


def payload(m: Message) -> bytes:
    """The message's 38 bytes, which are also a record of ArduPilot's mission file."""
    head = (m.param1, m.param2, m.param3, m.param4, m.x, m.y, m.z, m.seq, m.command)
    tail = (m.target_system, m.target_component, m.frame, m.current, m.autocontinue, m.mission_type)
    return _PAYLOAD.pack(*head, *tail)


def mission_id(messages: Iterable[Message]) -> int:
    """The id that PX4 will give to a list uploaded with these messages."""
    data = b"".join(
        _HASHED.pack(
            m.frame,
            m.command,
            m.autocontinue,
            m.param1,
            m.param2,
            m.param3,
            m.param4,
            m.x,
            m.y,
            m.z,
        )
        for m in messages
    )
    return zlib.crc32(data, 0xFFFFFFFF) ^ 0xFFFFFFFF
