"""Where a list of mission items takes a vehicle: one path, with heights above home.

Guards, costs, frozen stops and pictures all ask here, so that they cannot disagree about where
an item is or how high. The independent check has its own reading on purpose.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from enum import Enum
from typing import NamedTuple, Protocol

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import FLOWN_TO, LANDINGS, LAST_NAVIGATION, TAKEOFFS, is_navigation

MAX_ITEMS_RUN = 100_000
"""A loop that repeats for longer than this outlasts any battery, and counts as endless."""

_GLOBAL_FRAMES = (Frame.SEA_LEVEL, Frame.HOME, Frame.TERRAIN)
_HOLDING = (Command.WAYPOINT, Command.SPLINE_WAYPOINT, Command.LOITER_TIME, Command.NAV_DELAY)


class HomeLike(Protocol):
    """Where the vehicle took off. The elevation is above sea level, and often unknown."""

    @property
    def lat(self) -> float: ...
    @property
    def lon(self) -> float: ...
    @property
    def elevation_m(self) -> float | None: ...


class Manoeuvre(Enum):
    """How the vehicle gets to a point."""

    LEG = "leg"
    TAKEOFF = "take-off"
    RETURN = "return"
    TOUCHDOWN = "touchdown"


class PathPoint(NamedTuple):
    """A point, `alt` metres above home, that the item at `item_index` takes the vehicle to.

    Points are joined by straight lines. An item's last point is where it leaves the vehicle, and
    has its wait. `speed_m_s` is what a DO_CHANGE_SPEED on the way set for the leg here, or 0.
    """

    lat: float
    lon: float
    alt: float
    item_index: int = -1
    manoeuvre: Manoeuvre = Manoeuvre.LEG
    hold_s: float = 0.0
    speed_m_s: float = 0.0


class MissionPath(NamedTuple):
    """The points after the start. If the flight never ends, those from `endless_from` repeat."""

    points: list[PathPoint]
    endless_from: int | None = None


def height_above_home_m(
    item: MissionItem, home: HomeLike | None, before_m: float, ground_m: float = 0.0
) -> float:
    """The height at which an item leaves a vehicle that was at `before_m`.

    Altitude 0 keeps the present height in every frame, as ArduCopter reads it. `ground_m` is the
    ground under the item, above home. With no elevation for home, sea level counts as home.
    """
    if item.command not in FLOWN_TO or item.frame not in _GLOBAL_FRAMES:
        return before_m
    if item.alt == 0 or not math.isfinite(item.alt):
        return before_m
    if item.frame == Frame.SEA_LEVEL and home is not None and home.elevation_m is not None:
        return item.alt - home.elevation_m
    return item.alt + ground_m if item.frame == Frame.TERRAIN else item.alt


def names_a_position(item: MissionItem) -> bool:
    """Whether the item flies to a valid position of its own. 0,0 means "where the vehicle is"."""
    steers = item.command <= LAST_NAVIGATION and item.frame in _GLOBAL_FRAMES
    if not steers or item.command in (Command.RETURN_TO_LAUNCH, Command.NAV_DELAY):
        return False
    return abs(item.lat) <= 90 and abs(item.lon) <= 180 and bool(item.lat or item.lon)


def resolve_path(
    items: Sequence[MissionItem],
    home: HomeLike | None,
    start: PathPoint | None = None,
    *,
    first: int = 0,
    end: int | None = None,
    follow_jumps: bool = True,
    hovers: bool = True,
    return_alt_m: float = 0.0,
    ground_m: Callable[[float, float], float] = lambda lat, lon: 0.0,
) -> MissionPath:
    """Fly `items[first:end]` from `start`, which by default is on the ground at home.

    A vehicle that `hovers` takes off and lands vertically. A return climbs to `return_alt_m`,
    flies home and lands. `ground_m` gives the ground at a position, above home. With neither home
    nor start, the path begins at the first item that names a position.
    """
    if start is None and home is not None:
        start = PathPoint(home.lat, home.lon, 0.0, manoeuvre=Manoeuvre.TOUCHDOWN)
    points: list[PathPoint] = []
    speed_m_s = start.speed_m_s if start else 0.0
    began_at: dict[int, int] = {}
    for index, again in _run_order(items, first, len(items) if end is None else end, follow_jumps):
        if again:
            return MissionPath(points, began_at.get(index, len(points)))
        item, began_at[index] = items[index], len(points)
        # Speed types 2 and 3 are the climb and the descent; -1 changes nothing, -2 is the default.
        if item.command == Command.CHANGE_SPEED and item.params[0] not in (2, 3):
            asked = item.params[1]
            speed_m_s = asked if 0 < asked < math.inf else 0.0 if asked == -2 else speed_m_s
        at = points[-1] if points else start
        if at is None and names_a_position(item):
            at = PathPoint(item.lat, item.lon, 0.0)
        if at is None or not is_navigation(item):
            continue
        waits = item.command in _HOLDING and 0 < item.params[0] < math.inf
        hold_s = item.params[0] if waits else 0.0
        for lat, lon, alt, manoeuvre in _moves(item, at, home, hovers, return_alt_m, ground_m):
            points.append(PathPoint(lat, lon, alt, index, manoeuvre, hold_s, speed_m_s))
        if item.command == Command.LOITER_UNLIMITED and follow_jumps:
            return MissionPath(points, len(points) - 1)
    return MissionPath(points)


def _run_order(
    items: Sequence[MissionItem], index: int, end: int, follow_jumps: bool
) -> Iterator[tuple[int, bool]]:
    """Each index as it is run, and whether an endless loop has just come round to it.

    Neither autopilot resets a jump's count in flight, so an inner loop repeats only once.
    """
    taken = Counter[int]()
    run, first = 0, index
    while 0 <= index < end:
        yield index, False
        run += 1
        target = _jump_target(items, items[index]) if follow_jumps else None
        repeats = items[index].params[1]
        if target is None or not (repeats < 0 or taken[index] + 1 <= repeats):
            index += 1
            continue
        # The first lap is not the one that repeats if it was joined part-way or held finite loops.
        typical = taken[index] or not (target < first or any(target <= i < index for i in taken))
        if target <= index and ((repeats < 0 and typical) or run > MAX_ITEMS_RUN):
            yield target, True
        taken[index] += 1
        index = target


def _jump_target(items: Sequence[MissionItem], item: MissionItem) -> int | None:
    """An autopilot ends the mission at a jump that leads nowhere, so that one leads to -1."""
    if item.command == Command.JUMP:
        return int(item.params[0]) if math.isfinite(item.params[0]) else -1
    if item.command != Command.DO_JUMP_TAG:
        return None
    tag = (Command.JUMP_TAG, item.params[0])
    return next((at for at, it in enumerate(items) if (it.command, it.params[0]) == tag), -1)


def _moves(
    item: MissionItem,
    at: PathPoint,
    home: HomeLike | None,
    hovers: bool,
    return_alt_m: float,
    ground_m: Callable[[float, float], float],
) -> Iterator[tuple[float, float, float, Manoeuvre]]:
    """The points that one navigation item adds."""
    landed = at.manoeuvre is Manoeuvre.TOUCHDOWN
    lat, lon = (item.lat, item.lon) if names_a_position(item) else at[:2]
    if item.command == Command.RETURN_TO_LAUNCH:
        if home is not None and not landed:
            if return_alt_m > at.alt:
                yield at.lat, at.lon, return_alt_m, Manoeuvre.RETURN
            yield home.lat, home.lon, max(at.alt, return_alt_m), Manoeuvre.RETURN
            yield home.lat, home.lon, 0.0, Manoeuvre.TOUCHDOWN
    elif item.command in LANDINGS:
        if hovers and (lat, lon) != at[:2]:
            yield lat, lon, at.alt, Manoeuvre.LEG
        if not landed or (lat, lon) != at[:2]:
            yield lat, lon, ground_m(lat, lon), Manoeuvre.TOUCHDOWN
    else:
        below_m = ground_m(lat, lon) if item.frame == Frame.TERRAIN else 0.0
        alt = height_above_home_m(item, home, at.alt, below_m)
        if item.command in TAKEOFFS:
            yield (*(at[:2] if hovers else (lat, lon)), alt, Manoeuvre.TAKEOFF)
        else:
            stays_down = landed and (lat, lon, alt) == at[:3]
            yield lat, lon, alt, Manoeuvre.TOUCHDOWN if stays_down else Manoeuvre.LEG
