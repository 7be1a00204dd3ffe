"""What each mission command means for the route: where it flies, waits, jumps or ends."""

import math
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import (
    ENDINGS,
    LANDINGS,
    LAST_NAVIGATION,
    TAKEOFFS,
    is_navigation,
    next_navigation,
)
from mavlink_bridge.path import PathPoint, height_above_home_m, names_a_position, resolve_path
from planner.mission.model import Home, Position, Stop

# Not a MAV_CMD: it stands in for a ground station's pattern that stores no waypoints.
UNEXPANDED = 0

_SET_MISSION_CURRENT = 224
_RETURN_PATH_START = 188

LANDING_STARTS = frozenset({Command.LAND_START, _RETURN_PATH_START})
HOLDING = frozenset({Command.WAYPOINT, Command.SPLINE_WAYPOINT, Command.LOITER_TIME})
VISITING = HOLDING | {Command.LOITER_TURNS, Command.LOITER_TO_ALT, Command.PAYLOAD_PLACE}
JUMPS_BY_INDEX = frozenset({Command.JUMP, _SET_MISSION_CURRENT})
FLYING = VISITING | TAKEOFFS | LANDINGS | {Command.LOITER_UNLIMITED}

_BARRIERS: dict[int, str] = {
    UNEXPANDED: "pattern",
    Command.LOITER_UNLIMITED: "endless loiter",
    Command.RETURN_TO_LAUNCH: "return",
    Command.VTOL_TRANSITION: "transition",
    Command.JUMP_TAG: "jump tag",
    **dict.fromkeys((Command.JUMP, Command.DO_JUMP_TAG, _SET_MISSION_CURRENT), "jump"),
    **dict.fromkeys(TAKEOFFS, "take-off"),
    **dict.fromkeys(LANDINGS, "landing"),
    **dict.fromkeys(LANDING_STARTS, "landing sequence"),
    **dict.fromkeys(range(Command.FENCE_RETURN_POINT, Command.FENCE_CIRCLE_OUT + 1), "fence"),
    Command.RALLY_POINT: "rally point",
}
_STEERING = frozenset(range(LAST_NAVIGATION + 1)) - {Command.RETURN_TO_LAUNCH, Command.NAV_DELAY}
GLOBAL_FRAMES = frozenset({Frame.SEA_LEVEL, Frame.HOME, Frame.TERRAIN})


def _steers(item: MissionItem) -> bool:
    """Whether the item's last three parameters say where to fly."""
    return item.command in _STEERING and item.frame in GLOBAL_FRAMES


has_position = names_a_position


def has_altitude(item: MissionItem) -> bool:
    """Whether the item names an altitude. ArduCopter reads 0 as "keep the present one"."""
    return item.command in FLYING and _steers(item) and item.alt != 0 and math.isfinite(item.alt)


def is_stop(item: MissionItem) -> bool:
    return item.command in VISITING and has_position(item)


def barrier_reason(item: MissionItem) -> str | None:
    """Why no stop may be moved across this item, or None if it is a stop or a stop's action."""
    if item.command in _BARRIERS:
        return _BARRIERS[item.command]
    if item.command == Command.NAV_DELAY or (item.command in VISITING and _steers(item)):
        return None
    return "unknown command" if is_navigation(item) else None


def only_directs(item: MissionItem) -> bool:
    """Whether the item is a jump, a marker or a fence: nothing that the vehicle does anywhere."""
    return _BARRIERS.get(item.command) in ("jump", "jump tag", "landing sequence", "fence")


def flies_away(item: MissionItem) -> bool:
    """Whether the item leads to a place of its own, wherever the vehicle was."""
    return has_position(item) or item.command in (Command.RETURN_TO_LAUNCH, UNEXPANDED)


def acts_in_place(item: MissionItem) -> bool:
    """Whether the item lands or waits wherever the item before it left the vehicle."""
    stays = item.command in LANDINGS or item.command == Command.LOITER_UNLIMITED
    return stays and _steers(item) and not has_position(item)


def anchored(items: Sequence[MissionItem], lat: float, lon: float) -> Sequence[MissionItem]:
    """The items, with this place written into an opening "land here" or "wait here"."""
    at = next_navigation(items, 0)
    if at == len(items) or not acts_in_place(items[at]):
        return items
    return (*items[:at], replace(items[at], lat=lat, lon=lon), *items[at + 1 :])


def hold_s(item: MissionItem) -> float:
    seconds = item.params[0]
    return seconds if item.command in HOLDING and 0 < seconds < math.inf else 0.0


def actions_of(stop: Stop) -> tuple[MissionItem, ...]:
    """The items after a stop's first. Its further waypoints go with it if it has been moved."""
    first, actions = stop.items[0], stop.items[1:]
    north, east = stop.lat - first.lat, stop.lon - first.lon
    if not (north or east):
        return actions
    return tuple(
        replace(item, lat=item.lat + north, lon=item.lon + east) if is_stop(item) else item
        for item in actions
    )


def heights_within_m(stop: Stop) -> tuple[float, ...]:
    """The heights through which a stop is flown, as for a drop, above its first waypoint."""
    further = (i for i in stop.items[1:] if has_altitude(i) and i.frame == stop.frame)
    return (0.0, *(item.alt - stop.alt for item in further))


def dwell_s(stop: Stop) -> float:
    """How long the vehicle stays at a stop: its hold, and the waits among its actions."""
    actions = stop.items[1:]
    delays = (item.params[0] for item in actions if item.command == Command.NAV_DELAY)
    return stop.hold_s + sum(map(hold_s, actions)) + sum(s for s in delays if 0 < s < math.inf)


def jump_target(item: MissionItem) -> int | None:
    """The index that the item jumps to, if it jumps by index."""
    if item.command in JUMPS_BY_INDEX and math.isfinite(item.params[0]):
        return int(item.params[0]) - _first_number(item)
    return None


def has_jumps(items: Iterable[MissionItem]) -> bool:
    return any(i.command == Command.DO_JUMP_TAG or jump_target(i) is not None for i in items)


def aimed_at(jump: MissionItem, target: int) -> MissionItem:
    return replace(jump, params=(float(target + _first_number(jump)), *jump.params[1:]))


def _first_number(jump: MissionItem) -> int:
    # Only DO_JUMP is renumbered on its way in. The other keeps ArduPilot's count, with home as 0.
    return int(jump.command == _SET_MISSION_CURRENT)


def falls_through(items: Iterable[MissionItem]) -> bool:
    """Whether a flight that enters these items goes on by itself to the one after them."""
    flying = True
    for item in items:
        endless = item.command in (Command.JUMP, Command.DO_JUMP_TAG) and item.params[1] < 0
        if endless or item.command == Command.LOITER_UNLIMITED:
            return False
        if item.command in ENDINGS:
            flying = False
        elif item.command in TAKEOFFS:
            flying = True
    return flying


def height_m(alt: float, frame: int, home: Home | None) -> float:
    """The height above home of a stop at this altitude."""
    return height_above_home_m(MissionItem(Command.WAYPOINT, frame, alt=alt), home, 0.0)


def flown_path(
    items: Sequence[MissionItem], home: Home | None, start: Position | None = None
) -> tuple[Position, ...]:
    """Where each item that flies or lands leaves the vehicle, from `start` (by default home).

    Jumps are not followed, and the airframe's own manoeuvres are left out.
    """
    at = start or (Position(home.lat, home.lon) if home else None)
    origin = PathPoint(at.lat, at.lon, at.alt) if at else None
    points = resolve_path(items, home, origin, follow_jumps=False, hovers=False).points
    last = {point.item_index: Position(*point[:3]) for point in points}
    return tuple(position for index, position in last.items() if _moves(items[index]))


def _moves(item: MissionItem) -> bool:
    placed = has_position(item) or has_altitude(item) or acts_in_place(item)
    return placed or item.command in ENDINGS


def altitude_after(item: MissionItem, before: tuple[float, int] | None) -> tuple[float, int] | None:
    """The altitude and frame that the vehicle holds after the item, or None on the ground."""
    if item.command in ENDINGS:
        return None
    return (item.alt, item.frame) if has_altitude(item) else before
