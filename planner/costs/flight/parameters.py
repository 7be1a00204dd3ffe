"""Fills the gaps in an aircraft's profile from its autopilot's parameters."""

from collections.abc import Mapping
from typing import Any

from msgspec import structs

from planner.mission.aircraft import RANGES, Aircraft

# For each key of the profile: the parameters that hold it, best first, with the factor to SI.
# A vehicle is asked only for its autopilot's `parameter_names`, so a new one goes there too.
Sources = dict[str, dict[str, float]]

_CM = 0.01
_ARDUCOPTER: Sources = {
    "speed_m_s": {"WP_SPD": 1, "WPNAV_SPEED": _CM},
    "climb_m_s": {"WP_SPD_UP": 1, "WPNAV_SPEED_UP": _CM},
    "descent_m_s": {"WP_SPD_DN": 1, "WPNAV_SPEED_DN": _CM},
    "land_m_s": {"LAND_SPD_MS": 1, "LAND_SPEED": _CM},
    "land_alt_m": {"LAND_ALT_LOW_M": 1, "LAND_ALT_LOW": _CM},
    "acceleration_m_s2": {"WP_ACC": 1, "WPNAV_ACCEL": _CM},
    "jerk_m_s3": {"WP_JERK": 1, "WPNAV_JERK": 1},
    "acceptance_radius_m": {"WP_RADIUS_M": 1, "WPNAV_RADIUS": _CM},
    "return_alt_m": {"RTL_ALT_M": 1, "RTL_ALT": _CM},
    "return_speed_m_s": {"RTL_SPEED_MS": 1, "RTL_SPEED": _CM},
}
_ARDUPLANE: Sources = {
    "speed_m_s": {"AIRSPEED_CRUISE": 1, "TRIM_ARSPD_CM": _CM},
    "acceptance_radius_m": {"WP_RADIUS": 1},
    "return_alt_m": {"RTL_ALTITUDE": 1, "ALT_HOLD_RTL": _CM},
    "bank_deg": {"ROLL_LIMIT_DEG": 1, "LIM_ROLL_CD": 0.01},
}
_PX4_MULTICOPTER: Sources = {
    "speed_m_s": {"MPC_XY_CRUISE": 1},
    "climb_m_s": {"MPC_Z_V_AUTO_UP": 1},
    "descent_m_s": {"MPC_Z_V_AUTO_DN": 1},
    "land_m_s": {"MPC_LAND_SPEED": 1},
    "acceleration_m_s2": {"MPC_ACC_HOR": 1},
    "acceptance_radius_m": {"NAV_ACC_RAD": 1},
    "return_alt_m": {"RTL_RETURN_ALT": 1},
}
_PX4_PLANE: Sources = {
    "speed_m_s": {"FW_AIRSPD_TRIM": 1},
    "climb_m_s": {"FW_T_CLMB_R_SP": 1},
    "descent_m_s": {"FW_T_SINK_R_SP": 1},
    "return_alt_m": {"RTL_RETURN_ALT": 1},
    "bank_deg": {"FW_R_LIM": 1},
}
_NOMINAL_CELL_V = 3.7
_FULL_CELL_V = 4.2


def with_parameters(
    aircraft: Aircraft, parameters: Mapping[str, float], voltage_v: float | None = None
) -> Aircraft:
    """The profile, with each key that it leaves out taken from `parameters`.

    A value out of range is passed over, as firmware uses 0 and -1 for "not set". `voltage_v`, the
    pack's measured voltage, turns a capacity in mAh into energy where the cells are not counted.
    """
    hovers = aircraft.kind == "multirotor"
    tables = (_ARDUCOPTER, _PX4_MULTICOPTER) if hovers else (_ARDUPLANE, _PX4_PLANE)
    offers = [
        (key, parameters[name] * factor)
        for table in tables
        for key, sources in table.items()
        for name, factor in sources.items()
        if name in parameters
    ]
    if aircraft.endurance_min is None:
        offers.append(("battery_wh", _battery_wh(parameters, voltage_v)))
    found: dict[str, Any] = {}
    for key, value in offers:
        low, high = RANGES[key]
        if getattr(aircraft, key) is None and low <= value <= high:
            found.setdefault(key, float(value))
    if "speed_m_s" in found and aircraft.max_airspeed_m_s:
        found["speed_m_s"] = min(found["speed_m_s"], aircraft.max_airspeed_m_s)
    return structs.replace(aircraft, **found)


def _battery_wh(parameters: Mapping[str, float], voltage_v: float | None) -> float:
    """Zero if unknown. A measured voltage is taken for a full pack's, so it errs low."""
    capacity_mah = parameters.get("BATT_CAPACITY", parameters.get("BAT1_CAPACITY", 0.0))
    cells = parameters.get("BAT1_N_CELLS") or (voltage_v or 0.0) / _FULL_CELL_V
    return max(capacity_mah, 0.0) / 1000 * cells * _NOMINAL_CELL_V
