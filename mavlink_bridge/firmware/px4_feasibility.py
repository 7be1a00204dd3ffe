"""The checks that PX4 runs on a whole mission, after it has accepted it and dropped the old one."""

import math
from collections.abc import Sequence
from itertools import pairwise, takewhile

from mavlink_bridge.fence import FenceShape, fence_shapes
from mavlink_bridge.firmware.profile import VehicleSetup
from mavlink_bridge.geometry import distance_m
from mavlink_bridge.items import Command, Frame, MissionItem, command_name, plain_frame
from mavlink_bridge.limits import VehicleKind
from mavlink_bridge.lists import LANDINGS, TAKEOFFS, has_position, is_navigation

_VTOL_ITEMS = (Command.VTOL_TAKEOFF, Command.VTOL_LAND, 3000)  # the last is DO_VTOL_TRANSITION
# An actuator, a gripper, arming, a gate and a winch, which PX4 counts as if they were waypoints.
_NOT_BEFORE_TAKEOFF = (187, 211, 400, 4501, 42600)
_SLOPE_ALLOWANCE_DEG = 0.1


def flaw(items: Sequence[MissionItem], setup: VehicleSetup) -> str | None:
    """What would send the vehicle to Hold."""
    shapes = list(fence_shapes(setup.fence))
    for number, item in enumerate(items if shapes or setup.home else (), 1):
        if has_position(item) and (reason := _breach(item, shapes, setup)):
            return f"item {number} ({command_name(item.command)}): {reason}"
    reason = _order_flaw(items, setup)
    return reason and f"the mission: {reason}"


def _breach(item: MissionItem, shapes: list[FenceShape], setup: VehicleSetup) -> str | None:
    """PX4 tests each point against the fence, and no leg."""
    point, home, parameters = (item.lat, item.lon), setup.home, setup.parameters
    if not all(shape.allows(point) for shape in shapes):
        return "it is on the wrong side of the vehicle's fence; move it or the fence"
    if home is None:
        return None
    height_m = _height_m(item, setup)
    if item.command in TAKEOFFS and height_m <= 0:
        return "a take-off must climb above home"
    reach = {"GF_MAX_HOR_DIST": distance_m(home[:2], point), "GF_MAX_VER_DIST": height_m}
    for name, metres in reach.items():
        if 0 < parameters.get(name, 0) <= metres:
            return f"it is {metres:.0f} m from home and {name} allows {parameters[name]:.0f} m"
    return None


def _order_flaw(items: Sequence[MissionItem], setup: VehicleSetup) -> str | None:
    parameters, position = setup.parameters, setup.position
    flown = [item for item in items if is_navigation(item) and item.command != Command.NAV_DELAY]
    if any(item.command in TAKEOFFS for item in flown[1:]):
        return "a take-off must come before every other navigation item"
    takes_off = any(item.command in TAKEOFFS for item in flown)
    before = takewhile(lambda item: item.command not in TAKEOFFS, items if takes_off else ())
    if early := next((item for item in before if item.command in _NOT_BEFORE_TAKEOFF), None):
        return f"{command_name(early.command)} must come after the take-off"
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


def airframe_flaw(items: Sequence[MissionItem], setup: VehicleSetup) -> str | None:
    """The checks that depend on the airframe, and on whether it has landed."""
    commands = [item.command for item in items]
    if setup.kind is not VehicleKind.VTOL and any(each in _VTOL_ITEMS for each in commands):
        return "it has VTOL items, and the vehicle is no VTOL"
    if setup.on_ground and commands[:1] == [Command.LAND]:
        return "it starts with a landing"
    if reason := _unpaired_landing(commands, setup):
        return reason
    if setup.kind is VehicleKind.MULTIROTOR:
        return None
    if commands.count(Command.LAND_START) > 1:
        return "it has more than one DO_LAND_START"
    if Command.LAND_START in commands:
        pattern = commands[commands.index(Command.LAND_START) + 1 :]
        if Command.RETURN_TO_LAUNCH in pattern or not LANDINGS.intersection(pattern):
            return "DO_LAND_START must lead to a landing, and no return may follow it"
    landings = (pair for pair in pairwise(items) if pair[1].command == Command.LAND)
    flaws = (_approach_flaw(*pair, setup) for pair in landings if has_position(pair[0]))
    return next(filter(None, flaws), None) if setup.kind is VehicleKind.FIXED_WING else None


def _unpaired_landing(commands: Sequence[int], setup: VehicleSetup) -> str | None:
    """With MIS_TKO_LAND_REQ 5, what a list without a take-off needs depends on where it is."""
    if setup.parameters.get("MIS_TKO_LAND_REQ") != 5 or TAKEOFFS.intersection(commands):
        return None
    if LANDINGS.intersection(commands):
        return "MIS_TKO_LAND_REQ asks for a take-off item" if setup.on_ground else None
    return None if setup.on_ground else "MIS_TKO_LAND_REQ asks for a landing item in flight"


def _approach_flaw(entry: MissionItem, landing: MissionItem, setup: VehicleSetup) -> str | None:
    if entry.command not in (Command.WAYPOINT, Command.LOITER_TO_ALT):
        return "a wing's approach must start at a waypoint or a loiter to altitude"
    drop_m = _height_m(entry, setup) - _height_m(landing, setup)
    away_m = distance_m((entry.lat, entry.lon), (landing.lat, landing.lon))
    orbit_m = abs(entry.params[1]) if entry.command == Command.LOITER_TO_ALT else 0.0
    if drop_m <= 0 or away_m <= orbit_m:
        return "a wing's approach must start above its landing, and away from it"
    slope_deg = math.degrees(math.atan2(drop_m, math.sqrt(away_m**2 - orbit_m**2)))
    if slope_deg > (most_deg := setup.parameters.get("FW_LND_ANG", 90)) + _SLOPE_ALLOWANCE_DEG:
        return f"its glide slope is {slope_deg:.1f} degrees and FW_LND_ANG allows {most_deg:.1f}"
    return None


def _height_m(item: MissionItem, setup: VehicleSetup) -> float:
    is_above_sea = plain_frame(item.frame) != Frame.HOME
    return item.alt - setup.home[2] if is_above_sea and setup.home else item.alt
