"""The limits that ArduPilot enforces, after AC_Fence, AP_BattMonitor and AP_Rally."""

from collections.abc import Mapping, Sequence

from mavlink_bridge.fence import fence_shapes
from mavlink_bridge.firmware.profile import VehicleSetup
from mavlink_bridge.items import Command, MissionItem, command_name
from mavlink_bridge.limits import Geofence, ReturnRule, VehicleKind, VehicleLimits
from mavlink_bridge.lists import TAKEOFFS, is_navigation, last_navigation, leaves_height_open

FENCE_PARAMETERS = ("FENCE_ENABLE", "FENCE_TYPE", "FENCE_RADIUS", "FENCE_MARGIN", "FENCE_ACTION")
_PACKS = ("BATT_", "BATT2_")
_FAILSAFE = ("FS_LOW_ACT", "FS_CRT_ACT", "LOW_MAH", "CRT_MAH", "LOW_VOLT", "CRT_VOLT", "CAPACITY")
PARAMETERS = (
    *FENCE_PARAMETERS,
    *("FENCE_ALT_MAX", "FENCE_ALT_MIN", "FENCE_AUTOENABLE", "FENCE_OPTIONS", "RALLY_TOTAL"),
    *(pack + name for pack in _PACKS for name in _FAILSAFE),
    *("RALLY_LIMIT_KM", "RALLY_INCL_HOME", "ARMING_MIS_ITEMS"),
)

_CEILING, _CIRCLE, _STORED, _FLOOR = 1, 2, 4, 8  # the bits of FENCE_TYPE
_UNION_OF_INCLUSIONS = 2  # a bit of FENCE_OPTIONS
_REQUIRED_ITEMS = {  # by the bits of ARMING_MIS_ITEMS
    1: Command.LAND,
    2: Command.VTOL_LAND,
    4: Command.LAND_START,
    8: Command.TAKEOFF,
    16: Command.VTOL_TAKEOFF,
    64: Command.RETURN_TO_LAUNCH,
}


def limits(setup: VehicleSetup) -> VehicleLimits:
    parameters = setup.parameters
    percents = [
        100 * mah / capacity
        for pack in _PACKS
        if (capacity := parameters.get(f"{pack}CAPACITY", 0)) > 0
        for mah in _thresholds(parameters, pack, "MAH")
    ]
    # A QuadPlane's heartbeat calls it a plain aeroplane.
    is_quadplane = setup.kind is VehicleKind.FIXED_WING and parameters.get("Q_ENABLE")
    return VehicleLimits(
        kind=VehicleKind.VTOL if is_quadplane else setup.kind,
        fence=_fence(setup) if _fence_is_on(setup) else Geofence(),
        battery_failsafe_percent=max(percents, default=None),
        battery_failsafe_v=max(_thresholds(parameters, _PACKS[0], "VOLT"), default=None),
        returns=ReturnRule(
            setup.rally_points,
            parameters.get("RALLY_LIMIT_KM", 0) * 1000 or None,
            bool(parameters.get("RALLY_INCL_HOME", 1)),
        )
        if setup.rally_points
        else ReturnRule(),
        needs_landing=not {Command.LAND, Command.VTOL_LAND}.isdisjoint(_required(parameters)),
    )


def start_flaw(items: Sequence[MissionItem], setup: VehicleSetup) -> str | None:
    """Why it would not arm with this mission, not enter AUTO, or not fly it as planned."""
    flown = (i.command for i in items if is_navigation(i) and i.command != Command.NAV_DELAY)
    if setup.kind is VehicleKind.MULTIROTOR and next(flown, None) not in TAKEOFFS:
        return "a take-off must come before every other navigation item"
    if setup.kind is not VehicleKind.MULTIROTOR and any(map(leaves_height_open, items)):
        return "a plane would descend to altitude 0, not keep its height; give an altitude"
    present = {item.command for item in items}
    missing = [command_name(each) for each in _required(setup.parameters) if each not in present]
    return f"ARMING_MIS_ITEMS asks for {' and '.join(missing)}" if missing else None


def _required(parameters: Mapping[str, float]) -> list[Command]:
    bits = int(parameters.get("ARMING_MIS_ITEMS", 0))
    return [command for bit, command in _REQUIRED_ITEMS.items() if bits & bit]


def _thresholds(parameters: Mapping[str, float], pack: str, unit: str) -> list[float]:
    """The low and critical levels that are set, and that do more than warn."""
    acting = (level for level in ("LOW", "CRT") if parameters.get(f"{pack}FS_{level}_ACT"))
    return [value for level in acting if (value := parameters.get(f"{pack}{level}_{unit}", 0)) > 0]


def _fence_is_on(setup: VehicleSetup) -> bool:
    """Whether it is on now, or will come on by itself in this flight."""
    parameters = setup.parameters
    # The index passes a DO item before the item has run, and before SYS_STATUS shows its effect.
    on_this_leg = setup.passed[last_navigation(setup.passed, len(setup.passed)) or 0 :]
    to_run = (*on_this_leg, *setup.mission)
    if any(item.command == Command.FENCE_ENABLE and item.params[0] == 1 for item in to_run):
        return True
    if parameters.get("FENCE_AUTOENABLE") and not setup.under_way:
        return True
    # An RC switch or a command shows only in SYS_STATUS. But that calls a fence off if it only
    # reports breaches, and a floor off until the vehicle has climbed through it.
    floor_waits = parameters.get("FENCE_TYPE", 0) in (_FLOOR, _FLOOR | _STORED)
    if setup.fence_on is None or parameters.get("FENCE_ACTION") == 0 or floor_waits:
        is_set = parameters.get("FENCE_ENABLE", 1) or parameters.get("FENCE_AUTOENABLE")
        return bool(setup.fence_on or is_set)
    return setup.fence_on


def _fence(setup: VehicleSetup) -> Geofence:
    parameters = setup.parameters
    types = int(parameters.get("FENCE_TYPE", _STORED))
    margin_m = max(parameters.get("FENCE_MARGIN", 0.0), 0.0)

    def bound(bit: int, name: str, inward: int) -> float | None:
        return parameters[name] + inward * margin_m if types & bit and name in parameters else None

    shapes = _shapes(setup) if types & _STORED else ()
    return Geofence(
        shapes,
        margin_m if shapes else 0.0,
        bound(_CIRCLE, "FENCE_RADIUS", -1),
        bound(_CEILING, "FENCE_ALT_MAX", -1),
        bound(_FLOOR, "FENCE_ALT_MIN", +1),
    )


def _shapes(setup: VehicleSetup) -> tuple[MissionItem, ...]:
    """A plan stays inside every inclusion shape. Where any one will do, we keep to home's."""
    if not int(setup.parameters.get("FENCE_OPTIONS", 0)) & _UNION_OF_INCLUSIONS or not setup.home:
        return tuple(setup.fence)
    shapes = list(fence_shapes(setup.fence))
    ours = next((s for s in shapes if s.stay_inside and s.allows(setup.home[:2])), None)
    kept = (shape for shape in shapes if not shape.stay_inside or ours in (None, shape))
    return tuple(item for shape in kept for item in shape.items)
