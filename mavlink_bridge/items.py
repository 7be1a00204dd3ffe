"""The mission item, as everything above the wire sees it.

A list of items never holds ArduPilot's home row, and a DO_JUMP's first parameter is a zero-based
index into the list. The bridge and the file formats translate at their edges.
"""

from enum import IntEnum

from msgspec import Struct


class Frame(IntEnum):
    """What an item's altitude is measured from. MAVLink's `_INT` synonyms are folded into these."""

    SEA_LEVEL = 0
    NONE = 2
    HOME = 3
    TERRAIN = 10


_FRAME_SYNONYMS = {5: Frame.SEA_LEVEL, 6: Frame.HOME, 11: Frame.TERRAIN}


def plain_frame(frame: int) -> int:
    """Fold MAVLink's frames 5, 6 and 11 into their synonyms 0, 3 and 10."""
    return int(_FRAME_SYNONYMS.get(frame, frame))


class Command(IntEnum):
    """The MAV_CMD values that warmtour understands. An item may carry any other."""

    WAYPOINT = 16
    LOITER_UNLIMITED = 17
    LOITER_TURNS = 18
    LOITER_TIME = 19
    RETURN_TO_LAUNCH = 20
    LAND = 21
    TAKEOFF = 22
    LOITER_TO_ALT = 31
    SPLINE_WAYPOINT = 82
    VTOL_TAKEOFF = 84
    VTOL_LAND = 85
    NAV_DELAY = 93
    PAYLOAD_PLACE = 94
    CONDITION_DELAY = 112
    CONDITION_DISTANCE = 114
    CONDITION_YAW = 115
    JUMP = 177
    CHANGE_SPEED = 178
    SET_SERVO = 183
    LAND_START = 189
    SET_ROI_LOCATION = 195
    SET_ROI_WAYPOINT_OFFSET = 196
    SET_ROI_NONE = 197
    SET_ROI = 201
    MOUNT_CONTROL = 205
    SET_TRIGGER_DISTANCE = 206
    FENCE_ENABLE = 207
    GRIPPER = 211
    SET_TRIGGER_INTERVAL = 214
    SET_CAMERA_MODE = 530
    JUMP_TAG = 600
    DO_JUMP_TAG = 601
    GIMBAL_PITCH_YAW = 1000
    IMAGE_START_CAPTURE = 2000
    IMAGE_STOP_CAPTURE = 2001
    VIDEO_START_CAPTURE = 2500
    VIDEO_STOP_CAPTURE = 2501
    VTOL_TRANSITION = 3000
    FENCE_RETURN_POINT = 5000
    FENCE_POLYGON_IN = 5001
    FENCE_POLYGON_OUT = 5002
    FENCE_CIRCLE_IN = 5003
    FENCE_CIRCLE_OUT = 5004
    RALLY_POINT = 5100
    WINCH = 42600


def command_name(command: int) -> str:
    """What to call a command in a message."""
    try:
        return Command(command).name
    except ValueError:
        return f"command {command}"


class MissionItem(Struct, frozen=True):
    """One MAVLink mission item.

    `params` may hold NaN ("unchanged"), so `==` is no test of sameness. `lat` and `lon` are
    degrees in a global frame, and plain parameters 5 and 6 in `Frame.NONE`. `origin` numbers the
    record that a file reader made this item from, so that a writer can restore what we do not
    model; it never reaches a vehicle.
    """

    command: int
    frame: int = Frame.NONE
    params: tuple[float, float, float, float] = (0.0, 0.0, 0.0, 0.0)
    lat: float = 0.0
    lon: float = 0.0
    alt: float = 0.0
    autocontinue: bool = True
    origin: int | None = None
