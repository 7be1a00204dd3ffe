"""The margin of energy with which a drone can turn home from any point if the wind shifts."""

import math

import numpy as np

from planner.costs.endpoints import Endpoint
from planner.costs.flight.performance import Performance
from planner.costs.geometry.geodesy import Floats, Indices
from planner.costs.table import CostTable
from planner.mission.conditions import Wind
from planner.routing.instance.drones import PreparedDrone

_LEAST_SPEED_SHARE = 0.2


def ground_speed_m_s(
    aircraft: Performance,
    cruise_m_s: float,
    course_deg: Floats | float,
    wind: Wind,
    shift_m_s: float = 0.0,
) -> Floats:
    """The speed along a course in the worst of the winds within `shift_m_s` of this one."""
    off = np.radians(wind.from_deg - course_deg)
    head_m_s, cross_m_s = wind.speed_m_s * np.cos(off), wind.speed_m_s * np.sin(off)
    airspeed_m_s = max(aircraft.max_airspeed_m_s, cruise_m_s) if aircraft.hovers else cruise_m_s
    left_m_s = max(airspeed_m_s - shift_m_s, 0.0)
    possible_m_s = np.sqrt(np.maximum(left_m_s**2 - cross_m_s**2, 0.0)) - head_m_s
    return np.clip(possible_m_s, _LEAST_SPEED_SHARE * cruise_m_s, cruise_m_s)


def has_shift_margin(prepared: PreparedDrone) -> bool:
    return prepared.drone.in_hand.wind_shift_m_s > 0 and prepared.full_wh < math.inf


def shift_margin_from_wh(prepared: PreparedDrone, table: CostTable, rows: Indices) -> Floats:
    """For each of `rows`, the margin of a flight that goes straight to its end from there."""
    if not has_shift_margin(prepared):
        return np.zeros(len(rows))
    return _beyond_the_errors_wh(prepared, _setback_wh(prepared, table, rows, prepared.end.place))


def shift_margin_along_wh(
    prepared: PreparedDrone, table: CostTable, rows: Indices, end: Endpoint
) -> Floats:
    """For each of `rows`, the margin of a flight through them that ends after that one.

    Early on, the rest of the route pays for turning back, so it is the last stops that count.
    """
    if not has_shift_margin(prepared):
        return np.zeros(len(rows))
    energy_wh = table.energy_wh(prepared.model)
    out_wh = np.concatenate([[0.0], energy_wh[rows[:-1], rows[1:]].cumsum()])
    planned_wh = out_wh + energy_wh[rows, table.rows([end])]
    planned_wh[np.isinf(planned_wh)] = np.nan  # a way that the present wind forbids is no way home
    worst_wh = np.fmax.accumulate(planned_wh + _setback_wh(prepared, table, rows, end))
    return _beyond_the_errors_wh(prepared, np.nan_to_num(worst_wh - planned_wh))


def _setback_wh(prepared: PreparedDrone, table: CostTable, rows: Indices, end: Endpoint) -> Floats:
    """How much more the way from each row to the end takes in the worst wind than in this one."""
    aircraft, in_hand = prepared.model.performance, prepared.drone.in_hand
    last, xy = table.rows([end]).repeat(len(rows)), table.xy()
    course_deg = np.degrees(np.arctan2(*(xy[last] - xy[rows]).T))
    cruise_m_s = aircraft.return_speed_m_s
    now_m_s = ground_speed_m_s(aircraft, cruise_m_s, course_deg, prepared.model.wind)
    worst_m_s = ground_speed_m_s(
        aircraft, cruise_m_s, course_deg, in_hand.wind, in_hand.wind_shift_m_s
    )
    lengths_m = np.nan_to_num(table.lengths_m(rows, last), posinf=0.0)
    delay_s = lengths_m * np.maximum(1 / worst_m_s - 1 / now_m_s, 0.0)
    return delay_s * aircraft.power_w(aircraft.speed_m_s) / 3600


def _beyond_the_errors_wh(prepared: PreparedDrone, setback_wh: Floats) -> Floats:
    """Errors of measurement are in hand already. They are independent, so they add as squares."""
    drone = prepared.drone
    capacity_wh = np.nan_to_num(prepared.model.performance.capacity_wh, posinf=0.0)
    errors_wh = drone.in_hand.errors * capacity_wh / drone.draw_factor
    return np.hypot(errors_wh, setback_wh) - errors_wh
