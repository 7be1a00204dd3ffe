"""Questions about lists of mission items: are two the same, and which part will be flown?"""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem

TAKEOFFS = frozenset({Command.TAKEOFF, Command.VTOL_TAKEOFF})
LANDINGS = frozenset({Command.LAND, Command.VTOL_LAND})
ENDINGS = LANDINGS | {Command.RETURN_TO_LAUNCH}
LAST_NAVIGATION = 95
_LATER_NAVIGATION = (42702, 42703)  # ArduPilot's NAV_SCRIPT_TIME and NAV_ATTITUDE_TIME

# Commands that take the vehicle to their position, and those that merely name one.
FLOWN_TO = frozenset({16, 17, 18, 19, 21, 22, 31, 82, 84, 85, 94})
POSITIONED = FLOWN_TO | {30, 80, 92, 179, 188, 189, 191, 195, 201, 4501, *range(5000, 5005), 5100}

# On ArduPilot a position of zero means "where you are".
LAND_HERE = MissionItem(Command.LAND, Frame.HOME)
HOVER_HERE = MissionItem(Command.LOITER_UNLIMITED, Frame.HOME)

# PX4 stores CONDITION_DELAY as NAV_DELAY, and a region of interest has three spellings.
_STORED_AS = {112: 93, 80: 201, 195: 201}

# Parameters that both autopilots keep. Any other may read back as zero.
_KEPT_PARAMS: dict[int, tuple[int, ...]] = {
    Command.WAYPOINT: (0,),
    Command.SPLINE_WAYPOINT: (0,),
    Command.LOITER_TIME: (0,),
    Command.NAV_DELAY: (0,),
    Command.CONDITION_DELAY: (0,),
    Command.CONDITION_DISTANCE: (0,),
    Command.CONDITION_YAW: (0,),
    Command.JUMP: (0, 1),
    Command.CHANGE_SPEED: (0, 1),
    Command.SET_SERVO: (0, 1),
    Command.SET_TRIGGER_DISTANCE: (0,),
    Command.GRIPPER: (0, 1),
}


def is_navigation(item: MissionItem) -> bool:
    """Whether the mission waits for this item, as it does not for a DO item."""
    return item.command <= LAST_NAVIGATION or item.command in _LATER_NAVIGATION


def has_position(item: MissionItem) -> bool:
    """Whether the item takes the vehicle to a position that it states."""
    return item.command in FLOWN_TO and bool(item.lat or item.lon)


def leaves_height_open(item: MissionItem) -> bool:
    """Whether it flies to a position at altitude 0. Only ArduCopter keeps its height for that."""
    return item.alt == 0 and has_position(item) and item.command not in TAKEOFFS | LANDINGS


def last_navigation(items: Sequence[MissionItem], before: int) -> int | None:
    """The index of the nearest navigation item below `before`."""
    return next(
        (i for i in reversed(range(min(before, len(items)))) if is_navigation(items[i])), None
    )


def next_navigation(items: Sequence[MissionItem], start: int) -> int:
    """The index of the first navigation item from `start` on, or the list's length."""
    return next((i for i in range(start, len(items)) if is_navigation(items[i])), len(items))


def has_landed_by(items: Sequence[MissionItem], index: int) -> bool:
    """Whether the last navigation item below `index` is a landing or a return."""
    previous = last_navigation(items, index)
    return previous is not None and items[previous].command in ENDINGS


def same_item(a: MissionItem, b: MissionItem) -> bool:
    """Whether one item could be the other after a trip through either autopilot."""
    if _STORED_AS.get(a.command, a.command) != _STORED_AS.get(b.command, b.command):
        return False
    if a.command in POSITIONED and not _same_place(a, b):
        return False
    kept = _KEPT_PARAMS.get(a.command, ())
    for index, (x, y) in enumerate(zip(a.params, b.params, strict=True)):
        x, y = _number(x), _number(y)
        if index in kept:
            if not _same_param(x, y, whole=a.command in FLOWN_TO or a.command == Command.JUMP):
                return False
        elif x and y and a.command not in POSITIONED and not _same_param(x, y, whole=True):
            return False
    return True


def same_items(a: Sequence[MissionItem], b: Sequence[MissionItem]) -> bool:
    """`same_item`, for whole lists."""
    return len(a) == len(b) and all(map(same_item, a, b))


def _number(value: float) -> float:
    return value if math.isfinite(value) else 0.0


def _same_param(x: float, y: float, whole: bool) -> bool:
    if math.isclose(x, y, rel_tol=1e-5, abs_tol=1e-5):
        return True
    return whole and (int(x) - int(y)) % 65536 == 0


def _same_place(a: MissionItem, b: MissionItem) -> bool:
    unplaced = not (a.lat or a.lon) or not (b.lat or b.lon)
    if unplaced and a.command not in FLOWN_TO:
        return a.command == Command.LAND_START or (a.lat, a.lon) == (b.lat, b.lon)
    moved = abs(a.lat - b.lat) > 1.5e-7 or abs(a.lon - b.lon) > 1.5e-7
    if moved and not (unplaced and a.command in TAKEOFFS):  # PX4's take-off is given a position
        return False
    same_frame = a.frame == b.frame or {a.frame, b.frame} == {Frame.NONE, Frame.SEA_LEVEL}
    return same_frame and abs(_number(a.alt) - _number(b.alt)) < 0.035


def still_to_fly(items: Sequence[MissionItem], index: int) -> range:
    """The indices that a vehicle heading for `index` has before it, less padding and idle banks."""
    for at in range(index, len(items)):
        item = items[at]
        if item.lat or item.lon or item.alt:
            continue
        if item.command == Command.LAND and has_landed_by(items, at):
            return range(index, at)
        if item.command == Command.LOITER_UNLIMITED:
            return range(index, at + 1)
    end = len(items)
    while end > index and _repeats_last_position(items, end - 1):
        end -= 1
    return range(index, end)


def _repeats_last_position(items: Sequence[MissionItem], at: int) -> bool:
    previous = last_navigation(items, at)
    return previous is not None and same_item(items[at], waypoint_at(items[previous]))


def waypoint_at(item: MissionItem) -> MissionItem:
    """A plain waypoint at an item's position."""
    return MissionItem(Command.WAYPOINT, item.frame, lat=item.lat, lon=item.lon, alt=item.alt)


def shift_jump(item: MissionItem, by: int) -> MissionItem:
    """The item, with its target moved if it is a jump."""
    if item.command != Command.JUMP:
        return item
    return replace(item, params=(item.params[0] + by, *item.params[1:]))
