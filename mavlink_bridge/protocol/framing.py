"""Bytes to messages and back, for one link.

Messages are those of pymavlink's dialect, which also supplies each layout and checksum. The frames
are cut here, because pymavlink's parser loses good frames behind a damaged one, does not check
unknown ones, and drops the mission ids.
"""

import binascii
import re
import struct
from collections.abc import Callable, Collection
from functools import cache
from operator import itemgetter
from typing import Any

from msgspec import Struct
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.protocol.signing import SIGNATURE_BYTES, Signing

Message = Any
"""One of the dialect's `MAVLink_*_message`s. Tell them apart by `msgname`: `id` may be a field."""

_V2 = 0xFD
_SIGNED = 0x01
_MAGIC = re.compile(b"[\xfd\xfe]")
_REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_HEADER = struct.Struct("<7BHB")

# Extension fields that the dialect lacks. They are plain attributes on the message.
_EXTENSIONS = {
    mavlink.MAVLINK_MSG_ID_MISSION_CURRENT: ("mission_id", "fence_id", "rally_points_id"),
    mavlink.MAVLINK_MSG_ID_MISSION_COUNT: ("opaque_id",),
    mavlink.MAVLINK_MSG_ID_MISSION_ACK: ("opaque_id",),
}


class Packet(Struct, frozen=True):
    """A message, who sent it, and the frame that it came in."""

    system: int
    component: int
    message: Message
    frame: bytes

    @property
    def is_mavlink_1(self) -> bool:
        return self.frame[0] != _V2

    @property
    def sequence(self) -> int:
        """The sender's count of its frames, which wraps at 256."""
        return self.frame[4 if self.frame[0] == _V2 else 2]


def with_ids(message: Message, **ids: int) -> Message:
    """Set `mission_id`, `fence_id` or `opaque_id` on a message that is about to be sent."""
    for name, value in ids.items():
        setattr(message, name, value)
    return message


class Framer:
    """Decodes MAVLink 1 and 2, and encodes MAVLink 2.

    With `signing`, it signs what it sends and drops what is not signed with the key. With `wanted`,
    it decodes only those message ids. `unsigned` counts the frames dropped.
    """

    def __init__(
        self,
        signing: Signing | None = None,
        link_id: int = 0,
        wanted: Collection[int] | None = None,
    ) -> None:
        self.unsigned = 0
        self._signing = signing
        self._link_id = link_id
        self._wanted = wanted
        self._unread = b""
        self._sequences: dict[tuple[int, int], int] = {}

    def encode(self, message: Message, system: int, component: int) -> bytes:
        """One frame, sent as the given system and component."""
        kind = type(message).id
        payload = _codec(kind).pack(message).rstrip(b"\0") or b"\0"
        sequence = self._sequences.get((system, component), 0)
        self._sequences[system, component] = (sequence + 1) & 0xFF
        flags = _SIGNED if self._signing else 0
        header = (_V2, len(payload), flags, 0, sequence, system, component)
        frame = _HEADER.pack(*header, kind & 0xFFFF, kind >> 16) + payload
        frame += _checksum(frame[1:], message.crc_extra)
        return self._signing.sign(frame, self._link_id) if self._signing else frame

    def decode(self, data: bytes) -> list[Packet]:
        """The messages that these bytes complete. Noise costs only the frames that it touches."""
        data = self._unread + data
        packets: list[Packet] = []
        at = 0
        while found := _MAGIC.search(data, at):
            at = found.start()
            used = self._take_frame(data, at, packets)
            if not used:
                self._unread = data[at:]
                return packets
            at += used
        self._unread = b""
        return packets

    def _take_frame(self, data: bytes, at: int, packets: list[Packet]) -> int:
        """Return the bytes used: a frame's length, 1 if no frame starts here, or 0 to wait."""
        is_v2 = data[at] == _V2
        body = at + (10 if is_v2 else 6)
        if body > len(data):
            return 0
        if is_v2:
            _, length, flags, _, _, system, component, low, high = _HEADER.unpack_from(data, at)
            message_id = low | high << 16
        else:
            length, _, system, component, message_id = data[at + 1 : body]
            flags = 0
        kind = mavlink.mavlink_map.get(message_id)
        if flags > _SIGNED or (kind and not is_v2 and length > kind.unpacker.size):
            return 1
        tail = body + length
        end = tail + 2 + (SIGNATURE_BYTES if flags else 0)
        if kind is None:  # It has no checksum that we know, so trust it only if a frame follows.
            return end - at if end == len(data) or _MAGIC.match(data, end) else 1
        if end > len(data):
            return 0
        if _checksum(data[at + 1 : tail], kind.crc_extra) != data[tail : tail + 2]:
            return 1
        if self._wanted is None or message_id in self._wanted:
            frame = data[at:end]
            if self._signing and not (flags and self._signing.accepts(frame)):
                self.unsigned += 1
            else:
                message = _codec(message_id).unpack(data[body:tail])
                packets.append(Packet(system, component, message, frame))
        return end - at


def _checksum(data: bytes, crc_extra: int) -> bytes:
    """X.25 is the standard library's CRC with each byte's bits reversed, which is much faster."""
    crc = binascii.crc_hqx((data + bytes([crc_extra])).translate(_REVERSED), 0xFFFF)
    return crc.to_bytes(2, "big").translate(_REVERSED)


class _Codec:
    """One message's payload, to and from the dialect's class."""

    def __init__(self, kind: Any) -> None:
        self._kind = kind
        self._extra = [n for n in _EXTENSIONS.get(kind.id, ()) if n not in kind.fieldnames]
        self._layout = struct.Struct(kind.unpacker.format + "I" * len(self._extra))
        starts = [sum(kind.lengths[:place]) for place in range(len(kind.lengths))]
        picks = [
            starts[place]
            if kind.lengths[place] == 1
            else slice(starts[place], starts[place] + kind.lengths[place])
            for place in kind.orders
        ]
        # The spare pick makes the result a tuple even for a message with one field.
        self._arguments: Callable[[tuple], tuple] = itemgetter(*picks, 0)
        self._has_text = "char" in kind.fieldtypes
        self._is_flat = not any(kind.array_lengths)

    def unpack(self, payload: bytes) -> Message:
        values = self._layout.unpack_from(payload.ljust(self._layout.size, b"\0"))
        arguments = self._arguments(values)[:-1]
        if self._has_text:
            arguments = tuple(a.split(b"\0")[0] if isinstance(a, bytes) else a for a in arguments)
        message = self._kind(*arguments)
        if self._extra:
            vars(message).update(zip(self._extra, values[-len(self._extra) :], strict=True))
        return message

    def pack(self, message: Message) -> bytes:
        fields = vars(message)
        if self._is_flat:
            values = [fields[name] for name in self._kind.ordered_fieldnames]
        else:
            values = []
            for name, length in zip(self._kind.ordered_fieldnames, self._kind.lengths, strict=True):
                value = fields.get(f"_{name}_raw", fields[name])
                values += value if length > 1 else [value]
        return self._layout.pack(*values, *[fields.get(name, 0) for name in self._extra])


@cache
def _codec(message_id: int) -> _Codec:
    return _Codec(mavlink.mavlink_map[message_id])
