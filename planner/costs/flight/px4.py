"""How PX4 flies a mission: its defaults, its parameters and its multicopter's motion."""

import math
from functools import partial

import numpy as np

from planner.costs.flight.motion import (
    TINY,
    Dynamics,
    FirmwareMotion,
    MotionModel,
    stopping_distance_m,
)
from planner.costs.geometry.geodesy import Floats


def _level_times_s(
    aircraft: Dynamics, length_m: Floats, speed_m_s: Floats, corners: Floats
) -> tuple[Floats, Floats]:
    """A corner is flown at the speed of the arc that fits the acceptance radius.

    Slowing to that speed loses time, and less of it on a leg too short to regain the cruise. PX4
    looks only one waypoint ahead and stays able to stop there, so a short leg is slow however
    straight. The constants are fitted to PX4 in SITL.
    """
    acceleration, radius_m = aircraft.acceleration_m_s2, aircraft.acceptance_radius_m
    cotangent = np.sqrt(np.maximum(1 - corners * corners, 0.0)) / (corners + TINY)
    corner_m_s = 0.62 * np.sqrt(acceleration * radius_m * cotangent)
    slowing = np.maximum(1 - corner_m_s / speed_m_s, 0.0)
    regained = 1 - np.exp(length_m / (-1.24 * speed_m_s - 1.19 * radius_m))
    stopping_s = (speed_m_s / (0.84 * acceleration) + 5.0) * regained
    least_s = 1.3 * np.sqrt(length_m / acceleration)
    time_s = np.maximum(length_m / speed_m_s + stopping_s, least_s)
    return time_s, np.minimum(stopping_s * (1 - slowing * slowing), time_s - least_s)


PX4 = FirmwareMotion(
    defaults={
        "speed_m_s": 5.0,
        "climb_m_s": 3.0,
        "descent_m_s": 1.5,
        "land_m_s": 0.7,
        "land_alt_m": 7.5,
        "acceleration_m_s2": 3.0,
        "jerk_m_s3": 4.0,
        "acceptance_radius_m": 10.0,
        "return_alt_m": 30.0,
        "takeoff_s": 5.0,
        "landing_s": 4.0,
    },
    rotors=MotionModel(
        _level_times_s,
        corner_cut_m=lambda it: min(it.acceptance_radius_m, 0.55 * it.acceptance_radius_m + 0.5),
        # From 10 m/s with default parameters, PX4 runs on 27 m.
        braking_m=partial(stopping_distance_m, reaction_s=1.05),
        # A hold is timed from the acceptance radius.
        settling_s=lambda it: 1.5 * math.sqrt(it.acceptance_radius_m),
    ),
    rotor_parameters={
        "speed_m_s": {"MPC_XY_CRUISE": 1},
        "climb_m_s": {"MPC_Z_V_AUTO_UP": 1},
        "descent_m_s": {"MPC_Z_V_AUTO_DN": 1},
        "land_m_s": {"MPC_LAND_SPEED": 1},
        "acceleration_m_s2": {"MPC_ACC_HOR": 1},
        "acceptance_radius_m": {"NAV_ACC_RAD": 1},
        "return_alt_m": {"RTL_RETURN_ALT": 1},
    },
    wing_parameters={
        "speed_m_s": {"FW_AIRSPD_TRIM": 1},
        "climb_m_s": {"FW_T_CLMB_R_SP": 1},
        "descent_m_s": {"FW_T_SINK_R_SP": 1},
        "return_alt_m": {"RTL_RETURN_ALT": 1},
        "bank_deg": {"FW_R_LIM": 1},
    },
    # Since July 2026, PositionSmoothing sets the vertical speed apart from the horizontal one.
    holds_slopes=False,
)
