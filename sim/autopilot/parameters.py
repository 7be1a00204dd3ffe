"""An autopilot's parameters, and the protocol that reads and sets them."""

import math
import struct
from collections.abc import Mapping

from mavlink_bridge.protocol.framing import Message, mavlink

_INTEGER, _REAL = mavlink.MAV_PARAM_TYPE_INT32, mavlink.MAV_PARAM_TYPE_REAL32


class Parameters(dict[str, float]):
    """A parameter whose default is an `int` is an integer.

    With `bitwise`, as on PX4, an integer's bits are copied into the message's float.
    """

    def __init__(self, defaults: Mapping[str, float], chosen: Mapping[str, float], bitwise: bool):
        super().__init__({**defaults, **chosen})
        self._integers = {name for name, value in defaults.items() if isinstance(value, int)}
        self._bitwise = bitwise

    def answer(self, request: Message) -> list[Message]:
        """Carry out a PARAM_ request. An unknown name gets no answer."""
        if request.id == mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_LIST:
            return [self._report(name) for name in self]
        name = request.param_id
        if 0 <= getattr(request, "param_index", -1) < len(self):
            name = list(self)[request.param_index]
        if name not in self:
            return []
        if request.id == mavlink.MAVLINK_MSG_ID_PARAM_SET:
            self._set(name, request.param_value)
        return [self._report(name)]

    def positive(self, name: str, scale: float = 1.0) -> float:
        """A speed, rate or distance in SI units, kept to what can be flown."""
        return max(0.05, min(100.0, self[name] * scale))

    def _set(self, name: str, value: float) -> None:
        if self._bitwise and name in self._integers:
            self[name] = struct.unpack("<i", struct.pack("<f", value))[0]
        elif math.isfinite(value):
            self[name] = value

    def _report(self, name: str) -> Message:
        value, is_integer = self[name], name in self._integers
        if self._bitwise and is_integer:
            value = struct.unpack("<f", struct.pack("<i", int(value)))[0]
        return mavlink.MAVLink_param_value_message(
            name.encode(),
            value,
            _INTEGER if is_integer else _REAL,
            len(self),
            list(self).index(name),
        )
