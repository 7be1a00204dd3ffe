"""Fills the gaps in an aircraft's profile from its autopilot's parameters."""

from collections.abc import Mapping
from typing import Any

from msgspec import structs

from planner.costs.flight.airframes import AIRFRAMES
from planner.costs.flight.performance import FIRMWARE_MOTION
from planner.mission.aircraft import RANGES, Aircraft

_NOMINAL_CELL_V = 3.7
_FULL_CELL_V = 4.2


def with_parameters(
    aircraft: Aircraft, parameters: Mapping[str, float], voltage_v: float | None = None
) -> Aircraft:
    """The profile, with each key that it leaves out taken from `parameters`.

    A value out of range is passed over, as firmware uses 0 and -1 for "not set". `voltage_v`, the
    pack's measured voltage, turns a capacity in mAh into energy where the cells are not counted.
    """
    hovers = AIRFRAMES[aircraft.kind].hovers
    tables = [
        it.rotor_parameters if hovers else it.wing_parameters for it in FIRMWARE_MOTION.values()
    ]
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
