"""PX4's habits."""

from __future__ import annotations

import struct
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from mavlink_bridge.acceptance import CAPACITY
from mavlink_bridge.firmware.profile import Autopilot, Mode
from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.protocol.channel import Task
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.swap.px4_swap import Px4Swap, make_idle
from mavlink_bridge.write import Scheme

if TYPE_CHECKING:
    from mavlink_bridge.vehicle import Vehicle

_AUTO = 4
_MAIN_MODES = {1: "MANUAL", 2: "ALTITUDE", 3: "POSITION", 5: "ACRO", 6: "OFFBOARD", 7: "STABILIZED"}
_AUTO_MODES = {1: "READY", 2: "TAKEOFF", 3: "HOLD", 4: "MISSION", 5: "RETURN", 6: "LAND"}


class Px4(Autopilot):
    """Uploads are atomic and lists have ids, but a list is checked only after it is accepted."""

    name = "px4"
    code = mavlink.MAV_AUTOPILOT_PX4
    capacity = CAPACITY["px4"]
    upload_price_s = 0.5
    first_seq = 0
    reached_echo_s = 12.0
    download_window = 1
    streams_hz: ClassVar[Mapping[str, float]] = {
        "GLOBAL_POSITION_INT": 4,
        "EXTENDED_SYS_STATE": 1,
        "SYS_STATUS": 1,
        "BATTERY_STATUS": 0.5,
        "WIND_COV": 0.5,
    }
    parameter_names = (
        *("MPC_XY_CRUISE", "MPC_ACC_HOR", "MPC_JERK_AUTO", "MPC_Z_V_AUTO_UP", "MPC_Z_V_AUTO_DN"),
        *("MPC_LAND_SPEED", "NAV_ACC_RAD", "RTL_RETURN_ALT", "BAT1_CAPACITY"),
        *("MIS_DIST_1WP", "MIS_TKO_LAND_REQ", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST"),
        *("BAT1_N_CELLS", "FW_AIRSPD_TRIM", "FW_T_CLMB_R_SP", "FW_T_SINK_R_SP", "FW_R_LIM"),
    )

    def mode(self, heartbeat: Message, mission_state: int) -> Mode:
        main, sub = heartbeat.custom_mode >> 16 & 0xFF, heartbeat.custom_mode >> 24
        name = (_AUTO_MODES.get(sub) if main == _AUTO else _MAIN_MODES.get(main)) or f"{main}.{sub}"
        finished = mission_state == mavlink.MISSION_STATE_COMPLETE
        return Mode(name, name == "MISSION" and not finished, name == "HOLD")

    def acceptance_radius_m(self, item: MissionItem, parameters: Mapping[str, float]) -> float:
        own_m = item.params[1] if item.command == Command.WAYPOINT else 0.0
        return own_m if own_m > 0 else parameters.get("NAV_ACC_RAD", 10.0)

    def ground_scheme(self, vehicle: Vehicle) -> Scheme:
        return Px4Swap()

    def swap_scheme(self, vehicle: Vehicle) -> Scheme:
        return Px4Swap()

    def tidy(self) -> Task[None]:
        yield from make_idle(self.talk)

    def parameter_value(self, message: Message) -> float:
        if message.param_type == mavlink.MAV_PARAM_TYPE_REAL32:
            return message.param_value
        return float(struct.unpack("<i", struct.pack("<f", message.param_value))[0])
