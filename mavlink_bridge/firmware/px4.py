"""PX4's profile, from release 1.15."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from msgspec.structs import replace

from mavlink_bridge.firmware import px4_feasibility
from mavlink_bridge.firmware.profile import (
    MISSION_COMPLETE,
    Firmware,
    FlightMode,
    VehicleSetup,
)
from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.limits import Geofence, ReturnRule, VehicleLimits
from mavlink_bridge.lists import FLOWN_TO, LANDINGS, TAKEOFFS, has_position, leaves_height_open

_AUTO = 4
_MAIN_MODES = {1: "MANUAL", 2: "ALTITUDE", 3: "POSITION", 5: "ACRO", 6: "OFFBOARD", 7: "STABILIZED"}
_AUTO_MODES = {1: "READY", 2: "TAKEOFF", 3: "HOLD", 4: "MISSION", 5: "RETURN", 6: "LAND"}
_NAV_ROI, _SET_HOME = 80, 179

# Values of RTL_TYPE.
_RTL_ALONG_MISSION, _RTL_TO_LANDING, _RTL_AVOIDS_HOME = (2, 4), (1, 3), (1, 5)
_RTL_TO_RALLY_ONLY = 5

# fmt: off
# The parameters that PX4 reads. It refuses an item that sets any other.
_READS = {
    16: "124", 17: "34", 20: "", 21: "124", 22: "14", 31: "124", 80: "123", 84: "4", 85: "34",
    93: "1234", 112: "1", 177: "12", 178: "123", 189: "", 195: "", 196: "1", 197: "1", 201: "123",
    206: "1234", 211: "12", 212: "12", 214: "123", 400: "12", 530: "12", 532: "123", 534: "123",
    2000: "1234", 2001: "1", 2003: "1234", 2500: "123", 2501: "12", 3000: "12", 4501: "",
    42600: "1234",
}
# fmt: on


class Px4Firmware(Firmware):
    """Uploads are atomic and lists have ids, but a list is checked only after it is accepted."""

    name = "px4"
    title = "PX4"
    code = 12
    oldest_tested = (1, 15)
    capacity = 500
    # fmt: off
    commands = frozenset({
        16, 17, 19, 20, 21, 22, 31, 80, 84, 85, 93, 112, 177, 178, 179, 187, 189, 195, 196, 197,
        200, 201, 203, 204, 205, 206, 211, 212, 214, 260, 400, 530, 532, 534, 1000, 1001, 2000,
        2001, 2003, 2500, 2501, 3000, 4501, 42600,
    })
    # fmt: on
    unusable_commands: ClassVar[Mapping[int, str]] = {
        Command.SET_SERVO: "its missions cannot set a channel's PWM; use release and grab",
        Command.WINCH: "it drops the length from a mission's winch command",
    }
    flies_to_takeoff = True
    atomic_upload = True
    upload_price_s = 0.5
    first_seq = 0
    reached_echo_s = 12.0
    download_window = 1
    bytewise_integers = True
    advice_when_zero: ClassVar[Mapping[str, str]] = {
        "MAV_1_FORWARD": "a ground station cannot reach warmtour on that port; set it to 1",
    }
    streams_hz: ClassVar[Mapping[str, float]] = {
        "GLOBAL_POSITION_INT": 4,
        "EXTENDED_SYS_STATE": 1,
        "SYS_STATUS": 1,
        "BATTERY_STATUS": 0.5,
        "WIND_COV": 0.5,
    }
    gauge_counts_from_boot = False
    pause_needs_state = False
    fence_parameters = ("GF_MAX_HOR_DIST", "GF_MAX_VER_DIST")
    watched_parameters = (
        *fence_parameters,
        *("COM_LOW_BAT_ACT", "BAT_CRIT_THR", "BAT_EMERGEN_THR", "COM_FLT_TIME_MAX", "RTL_TYPE"),
    )
    parameter_names = (
        *watched_parameters,
        *("MPC_XY_CRUISE", "MPC_ACC_HOR", "MPC_JERK_AUTO", "MPC_Z_V_AUTO_UP", "MPC_Z_V_AUTO_DN"),
        *("MPC_LAND_SPEED", "NAV_ACC_RAD", "RTL_RETURN_ALT", "BAT1_CAPACITY"),
        *("MIS_DIST_1WP", "MIS_TKO_LAND_REQ"),
        *("BAT1_N_CELLS", "FW_AIRSPD_TRIM", "FW_T_CLMB_R_SP", "FW_T_SINK_R_SP", "FW_R_LIM"),
        "FW_LND_ANG",
        *advice_when_zero,
    )

    def mode(self, vehicle_type: int, custom_mode: int, mission_state: int) -> FlightMode:
        main, sub = custom_mode >> 16 & 0xFF, custom_mode >> 24
        name = (_AUTO_MODES.get(sub) if main == _AUTO else _MAIN_MODES.get(main)) or f"{main}.{sub}"
        on_mission = name == "MISSION" and mission_state != MISSION_COMPLETE
        return FlightMode(name, on_mission, name == "HOLD")

    def acceptance_radius_m(self, item: MissionItem, parameters: Mapping[str, float]) -> float:
        own_m = item.params[1] if item.command == Command.WAYPOINT else 0.0
        return own_m if own_m > 0 else parameters.get("NAV_ACC_RAD", 10.0)

    def fit(self, item: MissionItem) -> MissionItem:
        if item.command in (_NAV_ROI, Command.SET_ROI):
            if item.frame != Frame.NONE and (item.lat or item.lon):
                item = replace(item, command=Command.SET_ROI_LOCATION)
            else:
                item = replace(item, frame=Frame.NONE)
        if (reads := _READS.get(item.command)) is None:
            return item
        a, b, c, d = (v if n in reads else 0.0 for n, v in zip("1234", item.params, strict=True))
        if item.frame == Frame.NONE or item.command == Command.LAND_START:
            return MissionItem(item.command, Frame.NONE, (a, b, c, d), 0, 0, 0, item.autocontinue)
        return replace(item, params=(a, b, c, d))

    def limits(self, setup: VehicleSetup) -> VehicleLimits:
        def positive(name: str) -> float | None:
            return value if (value := setup.parameters.get(name, 0)) > 0 else None

        # The fence has no switch: a mission is checked against it whatever GF_ACTION says.
        range_m, ceiling_m = map(positive, self.fence_parameters)
        # BAT_LOW_THR only ever warns. The action is taken at the critical level.
        level = positive("COM_LOW_BAT_ACT") and (
            positive("BAT_CRIT_THR") or positive("BAT_EMERGEN_THR")
        )
        rtl_type = setup.parameters.get("RTL_TYPE", 0)
        # A landing counts with or without DO_LAND_START, and wherever it is in the list.
        lands = any(item.command in LANDINGS for item in (*setup.passed, *setup.mission))
        return VehicleLimits(
            kind=setup.kind,
            fence=Geofence(tuple(setup.fence), 0.0, range_m, ceiling_m),
            battery_failsafe_percent=level and round(100 * level, 2),
            max_flight_s=positive("COM_FLT_TIME_MAX"),
            returns=ReturnRule(
                () if rtl_type in _RTL_ALONG_MISSION else setup.rally_points,
                includes_home=rtl_type not in _RTL_AVOIDS_HOME,
                by_mission=rtl_type in _RTL_ALONG_MISSION
                or (lands and rtl_type in _RTL_TO_LANDING),
                lands_in_place=rtl_type == _RTL_TO_RALLY_ONLY and not setup.rally_points,
            ),
            # Any value from 2 up asks for it, as our lists all have a take-off.
            needs_landing=setup.parameters.get("MIS_TKO_LAND_REQ", 0) >= 2,
        )

    def item_flaw(self, item: MissionItem) -> str | None:
        if item.frame == Frame.TERRAIN:
            return "it has no altitudes above terrain; give them above home or sea level"
        if item.command == _SET_HOME and item.frame != Frame.NONE:
            return "it cannot move home from a mission"
        if item.command in FLOWN_TO | {Command.SET_ROI_LOCATION} and item.frame == Frame.NONE:
            return "it needs a position and an altitude frame"
        if item.command in TAKEOFFS:
            too_low = item.frame == Frame.HOME and item.alt <= 0
            return "a take-off must climb above home" if too_low else None
        if item.command in FLOWN_TO and not has_position(item):
            return "it would take 0, 0 for a real place; give a position"
        if leaves_height_open(item):
            return "it would descend to altitude 0, not keep its height; give an altitude"
        return None

    def mission_flaw(self, items: Sequence[MissionItem], setup: VehicleSetup) -> str | None:
        return px4_feasibility.flaw(items, setup)

    def start_flaw(self, items: Sequence[MissionItem], setup: VehicleSetup) -> str | None:
        return px4_feasibility.airframe_flaw(items, setup)
