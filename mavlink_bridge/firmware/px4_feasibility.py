"""The checks that PX4 runs on a whole mission, after it has accepted it and dropped the old one."""

from collections.abc import Sequence

from mavlink_bridge.fence import FenceShape, fence_shapes
from mavlink_bridge.firmware.profile import VehicleSetup
from mavlink_bridge.geometry import distance_m
from mavlink_bridge.items import Command, Frame, MissionItem, command_name, plain_frame
from mavlink_bridge.lists import LANDINGS, TAKEOFFS, has_position, is_navigation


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
    height_m = item.alt if plain_frame(item.frame) == Frame.HOME else item.alt - home[2]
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
