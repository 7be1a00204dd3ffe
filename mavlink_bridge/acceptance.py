"""Would an autopilot accept this mission?

ArduPilot applies half of a file that holds one bad item, and PX4 checks a list only after the old
one is gone. So we ask first, with the rules of ArduCopter 4.6 and of PX4 1.15 and later.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from types import MappingProxyType

from msgspec.structs import replace

from mavlink_bridge.geometry import Position, distance_m, inside_polygon
from mavlink_bridge.items import Command, Frame, MissionItem, plain_frame
from mavlink_bridge.lists import (
    FLOWN_TO,
    LANDINGS,
    POSITIONED,
    TAKEOFFS,
    has_position,
    is_navigation,
)

CAPACITY = {"ardupilot": 649, "px4": 500}
"""Items that fit on the smallest usual board. ArduPilot's home row takes one more."""

_TITLES = {"ardupilot": "ArduPilot", "px4": "PX4"}

# fmt: off
COMMANDS = {
    "ardupilot": frozenset({
        16, 17, 18, 19, 20, 21, 22, 30, 31, 82, 83, 84, 85, 92, 93, 94, 112, 114, 115, 177, 178,
        179, 181, 182, 183, 184, 188, 189, 191, 193, 194, 195, 197, 201, 202, 203, 205, 206, 207,
        208, 210, 211, 212, 213, 215, 216, 217, 218, 222, 223, 531, 532, 534, 600, 601, 1000, 2000,
        2001, 2500, 2501, 3000, 42600, 42702, 42703,
    }),
    "px4": frozenset({
        16, 17, 19, 20, 21, 22, 31, 80, 84, 85, 93, 112, 177, 178, 179, 187, 189, 195, 196, 197,
        200, 201, 203, 204, 205, 206, 211, 212, 214, 260, 400, 530, 532, 534, 1000, 1001, 2000,
        2001, 2003, 2500, 2501, 3000, 4501, 42600,
    }),
}

# The parameters that PX4 reads. It refuses an item that sets any other.
_PX4_READS = {
    16: "124", 17: "34", 20: "", 21: "124", 22: "14", 31: "124", 80: "123", 84: "4", 85: "34",
    93: "1234", 112: "1", 177: "12", 178: "123", 189: "", 195: "", 196: "1", 197: "1", 201: "123",
    206: "1234", 211: "12", 212: "12", 214: "123", 400: "12", 530: "12", 532: "123", 534: "123",
    2000: "1234", 2001: "1", 2003: "1234", 2500: "123", 2501: "12", 3000: "12", 4501: "",
    42600: "1234",
}
# fmt: on

_PLAIN_FRAMES = (Frame.HOME, Frame.SEA_LEVEL)
_MAX_ALT_M = 83_000.0
_MAX_PARAM = 3e38


class Refusal(ValueError):
    """A mission cannot be written as asked. The message says why."""


def fit(autopilot: str, item: MissionItem) -> MissionItem:
    """The item as it is sent: the same meaning, less what this autopilot would trip over."""
    if item.origin is None and _is_plain_waypoint(item):
        return item
    frame = plain_frame(item.frame)
    if item.command in COMMANDS[autopilot] and item.command not in POSITIONED:
        frame = Frame.NONE
    if autopilot == "px4" and item.command in (80, Command.SET_ROI):
        placed = frame != Frame.NONE and (item.lat or item.lon)
        item = replace(item, command=Command.SET_ROI_LOCATION) if placed else item
        frame = frame if placed else Frame.NONE
    a, b, c, d = item.params
    if autopilot == "ardupilot":
        a, b, c, d = (0.0 if math.isnan(value) else value for value in item.params)
    elif (reads := _PX4_READS.get(item.command)) is not None:
        a, b, c, d = (v if n in reads else 0.0 for n, v in zip("1234", item.params, strict=True))
        if frame == Frame.NONE or item.command == Command.LAND_START:
            return MissionItem(item.command, Frame.NONE, (a, b, c, d), 0, 0, 0, item.autocontinue)
    return replace(item, frame=frame, params=(a, b, c, d), origin=None)


def _is_plain_waypoint(item: MissionItem) -> bool:
    """Most items are this, which needs no tidying and has no flaw of its own."""
    hold_s, radius_m, pass_m, yaw_deg = item.params
    return (
        item.command == Command.WAYPOINT
        and item.frame in _PLAIN_FRAMES
        and pass_m == 0
        and abs(hold_s) + abs(radius_m) + abs(item.alt) < _MAX_ALT_M
        and not abs(yaw_deg) > 360  # NaN leaves it free
        and 0 < abs(item.lat) <= 90
        and abs(item.lon) <= 180
    )


def check_mission(
    autopilot: str,
    items: Sequence[MissionItem],
    fence: Sequence[MissionItem] = (),
    parameters: Mapping[str, float] = MappingProxyType({}),
    position: Position | None = None,
    *,
    home: tuple[float, float, float] | None = None,
    capacity: int | None = None,
    also_knows: Collection[int] = (),
) -> None:
    """Raise `Refusal` unless the autopilot would take these items, once `fit` has tidied them.

    `position` is the vehicle's. `also_knows` lists commands that it has been seen to hold.
    """
    title = _TITLES[autopilot]
    capacity = capacity or CAPACITY[autopilot]
    if len(items) > capacity:
        raise Refusal(
            f"{title} holds {capacity} mission items and this mission needs {len(items)}; "
            "split the job"
        )
    is_px4, areas = autopilot == "px4", list(_fence_areas(fence))
    known = COMMANDS[autopilot].union(also_knows)
    for number, item in enumerate(items, 1):
        flaw = None
        if item.command not in known:
            flaw = "it has no such mission command"
        elif not _is_plain_waypoint(item):
            item = fit(autopilot, item)
            flaw = _flaw(item, len(items)) or (_px4_flaw(item) if is_px4 else None)
        if is_px4 and (areas or home):
            flaw = flaw or _px4_breach(item, areas, parameters, home)
        if flaw:
            raise Refusal(f"{title} would refuse item {number} ({_name(item)}): {flaw}")
    if is_px4 and (flaw := _px4_list_flaw(items, parameters, position)):
        raise Refusal(f"PX4 would refuse the mission: {flaw}")


def _name(item: MissionItem) -> str:
    try:
        return Command(item.command).name
    except ValueError:
        return f"command {item.command}"


def _flaw(item: MissionItem, count: int) -> str | None:
    if any(abs(value) > _MAX_PARAM for value in (*item.params, item.alt)):
        return "a parameter is infinite"
    if item.command == Command.JUMP and not 0 <= item.params[0] < count:
        return "it jumps to an item that is not in the mission"
    if item.frame == Frame.NONE and item.command not in FLOWN_TO:
        return "parameter 5 or 6 is too large" if max(abs(item.lat), abs(item.lon)) > 2e9 else None
    if item.frame not in (Frame.SEA_LEVEL, Frame.HOME, Frame.TERRAIN, Frame.NONE):
        return f"frame {item.frame} is not supported; give a latitude and a longitude"
    if not (abs(item.lat) <= 90 and abs(item.lon) <= 180):
        return f"{item.lat}, {item.lon} is no position"
    return None if abs(item.alt) < _MAX_ALT_M else f"{item.alt} m is no altitude"


def _px4_flaw(item: MissionItem) -> str | None:
    if item.frame == Frame.TERRAIN:
        return "it has no altitudes above terrain; give them above home or sea level"
    if item.command == 179 and item.frame != Frame.NONE:
        return "it cannot move home from a mission"
    if item.command in FLOWN_TO | {Command.SET_ROI_LOCATION} and item.frame == Frame.NONE:
        return "it needs a position and an altitude frame"
    if item.command in TAKEOFFS:
        too_low = item.frame == Frame.HOME and item.alt <= 0
        return "a take-off must climb above home" if too_low else None
    if item.command in FLOWN_TO and not has_position(item):
        return "it would take 0, 0 for a real place; give a position"
    return None


_Area = tuple[bool, Callable[[Position], bool]]


def _fence_areas(fence: Sequence[MissionItem]) -> Iterator[_Area]:
    """For each shape, whether the vehicle must stay in it, and the test for being in it."""
    vertices: list[Position] = []
    for item in fence:
        if item.command in (Command.FENCE_CIRCLE_IN, Command.FENCE_CIRCLE_OUT):
            yield item.command == Command.FENCE_CIRCLE_IN, _in_circle(item)
        elif item.command in (Command.FENCE_POLYGON_IN, Command.FENCE_POLYGON_OUT):
            vertices.append((item.lat, item.lon))
            if len(vertices) >= item.params[0]:
                yield item.command == Command.FENCE_POLYGON_IN, _in_polygon(vertices)
                vertices = []


def _in_circle(item: MissionItem) -> Callable[[Position], bool]:
    return lambda point: distance_m(point, (item.lat, item.lon)) < item.params[0]


def _in_polygon(vertices: list[Position]) -> Callable[[Position], bool]:
    return lambda point: inside_polygon(point, vertices)


def _px4_breach(
    item: MissionItem,
    areas: list[_Area],
    parameters: Mapping[str, float],
    home: tuple[float, float, float] | None,
) -> str | None:
    if not has_position(item):
        return None
    point = (item.lat, item.lon)
    if any(contains(point) != stay_in for stay_in, contains in areas):
        return "it is on the wrong side of the vehicle's fence; move it or the fence"
    if home is None:
        return None
    height_m = item.alt if item.frame == Frame.HOME else item.alt - home[2]
    if item.command in TAKEOFFS and height_m <= 0:
        return "a take-off must climb above home"
    reach = {"GF_MAX_HOR_DIST": distance_m(home[:2], point), "GF_MAX_VER_DIST": height_m}
    for name, metres in reach.items():
        if 0 < parameters.get(name, 0) < metres:
            return f"it is {metres:.0f} m from home and {name} allows {parameters[name]:.0f} m"
    return None


def _px4_list_flaw(
    items: Sequence[MissionItem], parameters: Mapping[str, float], position: Position | None
) -> str | None:
    flown = [item for item in items if is_navigation(item) and item.command != Command.NAV_DELAY]
    if any(item.command in TAKEOFFS for item in flown[1:]):
        return "a take-off must come before every other navigation item"
    takes_off = any(item.command in TAKEOFFS for item in flown)
    lands = any(item.command in LANDINGS for item in flown)
    rule = parameters.get("MIS_TKO_LAND_REQ", 0)
    if not takes_off and (rule in (1, 3) or (rule == 4 and lands)):
        return "MIS_TKO_LAND_REQ asks for a take-off item"
    if not lands and (rule in (2, 3) or (rule in (4, 5) and takes_off)):
        return "MIS_TKO_LAND_REQ asks for a landing item, and a return does not count"
    first = next(filter(has_position, items), None)
    if position and first:
        away_m = distance_m(position, (first.lat, first.lon))
        if 0 < (limit_m := parameters.get("MIS_DIST_1WP", 0)) < away_m:
            return f"it starts {away_m:.0f} m away and MIS_DIST_1WP allows {limit_m:.0f} m"
    return None
