"""ArduPilot's profile, from Copter 4.6."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import ClassVar

from msgspec.structs import replace

from mavlink_bridge.firmware import ardupilot_limits
from mavlink_bridge.firmware.profile import (
    MISSION_ACTIVE,
    MISSION_PAUSED,
    MISSION_UNKNOWN,
    Firmware,
    FlightMode,
    VehicleSetup,
)
from mavlink_bridge.items import MissionItem
from mavlink_bridge.limits import VehicleLimits
from mavlink_bridge.lists import POSITIONED

# Each kind of vehicle numbers its modes differently. The key is the heartbeat's type.
_MODE_ENUMS = {1: "PLANE", 10: "ROVER", 11: "ROVER", 12: "SUB"} | dict.fromkeys(
    range(19, 26), "PLANE"
)


class ArduPilotFirmware(Firmware):
    """Item 0 is always home, there is no mission id, and each item goes live as it arrives."""

    name = "ardupilot"
    title = "ArduPilot"
    code = 3
    oldest_tested = (4, 6)
    capacity = 649
    # fmt: off
    commands = frozenset({
        16, 17, 18, 19, 20, 21, 22, 30, 31, 82, 83, 84, 85, 92, 93, 94, 112, 114, 115, 177, 178,
        179, 181, 182, 183, 184, 188, 189, 191, 193, 194, 195, 197, 201, 202, 203, 205, 206, 207,
        208, 210, 211, 212, 213, 215, 216, 217, 218, 222, 223, 531, 532, 534, 600, 601, 1000, 2000,
        2001, 2500, 2501, 3000, 42600, 42702, 42703,
    })
    # fmt: on
    flies_to_takeoff = False
    atomic_upload = False
    upload_price_s = 3.0
    first_seq = 1
    reached_echo_s = 1.0
    download_window = 8
    bytewise_integers = False
    advice_when_zero: ClassVar[Mapping[str, str]] = {
        "EK3_DRAG_BCOEF_X": "it has no wind estimate; set EK3_DRAG_*, or use `ctl set_wind`",
    }
    streams_hz: ClassVar[Mapping[str, float]] = {
        "GLOBAL_POSITION_INT": 4,
        "MISSION_CURRENT": 4,
        "EXTENDED_SYS_STATE": 1,
        "SYS_STATUS": 1,
        "BATTERY_STATUS": 1,
        "WIND": 1,
    }
    gauge_counts_from_boot = True
    pause_needs_state = True
    fence_parameters = ardupilot_limits.FENCE_PARAMETERS
    watched_parameters = ardupilot_limits.PARAMETERS
    parameter_names = (
        *fence_parameters,
        *("FENCE_ALT_MAX", "FENCE_ALT_MIN", "FENCE_AUTOENABLE"),
        *("WPNAV_SPEED", "WPNAV_SPEED_UP", "WPNAV_SPEED_DN", "WPNAV_ACCEL", "WPNAV_JERK"),
        *("WPNAV_RADIUS", "RTL_ALT", "LAND_SPEED"),
        *("LAND_ALT_LOW", "RTL_SPEED"),
        # Copter 4.7 gave these new names, in metres.
        *("WP_SPD", "WP_SPD_UP", "WP_SPD_DN", "WP_ACC", "WP_JERK", "WP_RADIUS_M", "RTL_ALT_M"),
        *("LAND_SPD_MS", "LAND_ALT_LOW_M", "RTL_SPEED_MS"),
        # Plane, under its present and its former names.
        *("AIRSPEED_CRUISE", "WP_RADIUS", "RTL_ALTITUDE", "ROLL_LIMIT_DEG"),
        *("TRIM_ARSPD_CM", "ALT_HOLD_RTL", "LIM_ROLL_CD", "Q_ENABLE"),
        *watched_parameters,
        *advice_when_zero,
    )

    def mode(self, vehicle_type: int, custom_mode: int, mission_state: int) -> FlightMode:
        return _flight_mode(vehicle_type, custom_mode, mission_state)

    def acceptance_radius_m(self, item: MissionItem, parameters: Mapping[str, float]) -> float:
        return parameters.get("WP_RADIUS_M", parameters.get("WPNAV_RADIUS", 200.0) / 100)

    def fit(self, item: MissionItem) -> MissionItem:
        a, b, c, d = (0.0 if math.isnan(value) else value for value in item.params)
        return replace(item, params=(a, b, c, d))

    def limits(self, setup: VehicleSetup) -> VehicleLimits:
        return ardupilot_limits.limits(setup)

    def start_flaw(self, items: Sequence[MissionItem], setup: VehicleSetup) -> str | None:
        return ardupilot_limits.start_flaw(items, setup) if setup.on_ground else None

    def other_flight_packs(self, parameters: Mapping[str, float]) -> tuple[int, ...]:
        # A second monitor with no failsafe may well be a payload's.
        acts = parameters.get("BATT2_FS_LOW_ACT") or parameters.get("BATT2_FS_CRT_ACT")
        return (1,) if acts else ()

    def closes_idle_files(self, release: tuple[int, ...]) -> bool:
        return release >= (4, 7)

    def for_upload(self, item: MissionItem) -> MissionItem:
        if item.command in POSITIONED and item.alt != round(item.alt):
            # The firmware cuts to centimetres, so 20.13 would lose one on every trip.
            return replace(item, alt=item.alt + math.copysign(0.002, item.alt))
        return item

    def has_no_position(self, command: int) -> bool:
        return command in self.commands and command not in POSITIONED


@lru_cache(maxsize=64)
def _flight_mode(vehicle_type: int, custom_mode: int, mission_state: int) -> FlightMode:
    from pymavlink.dialects.v20.ardupilotmega import enums

    entry = enums[f"{_MODE_ENUMS.get(vehicle_type, 'COPTER')}_MODE"].get(custom_mode)
    name = entry.name.partition("_MODE_")[2] if entry else str(custom_mode)
    state = mission_state if name == "AUTO" else None
    return FlightMode(name, state in (MISSION_ACTIVE, MISSION_UNKNOWN), state == MISSION_PAUSED)
