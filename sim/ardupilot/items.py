"""What ArduPilot accepts as a mission item, and what it keeps of one."""

import math
import struct

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from sim.autopilot import program
from sim.autopilot.wire import Ack, RefusedItemError, check_position

_MAX_ALT_M = 83000
_MAY_LEAVE_YAW_FREE = (
    {Command.WAYPOINT, Command.LOITER_UNLIMITED} | program.TAKEOFFS | program.LANDINGS
)
_POSITIONED = program.PLACES | {
    179,
    188,
    Command.LAND_START,
    Command.SET_ROI_LOCATION,
    Command.SET_ROI,
}

# The commands that it stores, under the numbers of the parameters that it keeps.
_COMMANDS_BY_KEPT = {
    "": (17, 20, 84, 188, 189, 191, 195),
    "1": (
        *(16, 21, 22, 30, 82, 85, 92, 94, 112, 114, 179, 193, 194, 197, 201, 207, 208, 210, 212),
        *(215, 216, 600, 2001, 2500, 2501, 3000),
    ),
    "12": (177, 181, 183, 211, 218, 531, 532, 601),
    "13": (206,),
    "24": (31,),
    "123": (83, 178, 182, 205, 213, 534),
    "134": (18, 19),
    "1234": (93, 115, 184, 202, 203, 217, 222, 223, 1000, 2000, 42600, 42702, 42703),
}
_KEPT = {command: kept for kept, commands in _COMMANDS_BY_KEPT.items() for command in commands}


def stored_form(item: MissionItem) -> MissionItem:
    """The item as it will read back. Raises RefusedItemError."""
    _check(item)
    kept = _KEPT[item.command]
    first, second, third, fourth = (
        value if number in kept else 0.0 for number, value in zip("1234", item.params, strict=True)
    )
    if item.command in (Command.WAYPOINT, Command.SPLINE_WAYPOINT, Command.LOITER_TIME):
        first = float(int(first) % 65536)
    if item.command in (Command.LOITER_UNLIMITED, Command.LOITER_TIME):
        third = 1.0  # the direction of a turn that a copter does not fly
    if item.command == Command.LAND:
        fourth = 1.0
    item = replace(item, params=(first, second, third, fourth), autocontinue=True)
    if item.command not in _POSITIONED:
        return replace(item, frame=Frame.SEA_LEVEL, lat=0.0, lon=0.0, alt=0.0)
    frame = Frame.SEA_LEVEL if item.frame == Frame.NONE else item.frame
    alt_m = _single(int(_single(item.alt * 100)) * _single(0.01))
    return replace(item, frame=frame, alt=alt_m)


def _check(item: MissionItem) -> None:
    for number, value in enumerate(item.params):
        is_free_yaw = number == 3 and item.command in _MAY_LEAVE_YAW_FREE and math.isnan(value)
        if not math.isfinite(value) and not is_free_yaw:
            raise RefusedItemError(Ack.INVALID_PARAM1 + number)
    if item.command not in _KEPT:
        raise RefusedItemError(Ack.UNSUPPORTED)
    if item.command in _POSITIONED:
        check_position(item)
        if not abs(item.alt) < _MAX_ALT_M:
            raise RefusedItemError(Ack.INVALID_Z)
        if item.frame not in tuple(Frame):
            raise RefusedItemError(Ack.UNSUPPORTED_FRAME)


def _single(value: float) -> float:
    """Round as the firmware's 32-bit arithmetic does, which is how centimetres get lost."""
    return struct.unpack("<f", struct.pack("<f", value))[0]
