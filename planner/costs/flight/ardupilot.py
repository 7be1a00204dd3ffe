"""How ArduPilot flies a mission: its defaults, its parameters and ArduCopter's motion."""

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

_CM = 0.01


def _level_times_s(
    aircraft: Dynamics, length_m: Floats, speed_m_s: Floats, corners: Floats
) -> tuple[Floats, Floats]:
    """Each leg is a jerk-limited S-curve, which overlaps the next one at a corner.

    The two constants are fitted to ArduCopter 4.6 in SITL.
    """
    ramp_s = _ramp_s(aircraft, speed_m_s)
    time_s = length_m / speed_m_s + ramp_s
    short = length_m < speed_m_s * ramp_s
    if short.any():
        ramp_s = np.broadcast_to(ramp_s, short.shape).copy()
        ramp_s[short] = _ramp_s(aircraft, _peak_speed_m_s(aircraft, length_m[short]))
        time_s[short] = 2 * ramp_s[short]
    room_s3 = (aircraft.acceptance_radius_m / aircraft.jerk_m_s3) / (corners + TINY)
    return time_s + 0.58, np.minimum(ramp_s, 2.92 * _cube_root(room_s3))


def _cube_root(values: Floats) -> Floats:
    """Right to 6 digits. In single precision numpy vectorises this, as it does not `cbrt`."""
    return np.exp(np.log(values.astype(np.float32)) / 3).astype(float)


def _ramp_s(aircraft: Dynamics, speed_m_s: Floats) -> Floats:
    """The time to reach a speed from rest. Below the knee, acceleration never saturates."""
    acceleration, jerk = aircraft.acceleration_m_s2, aircraft.jerk_m_s3
    below_knee_m_s = np.minimum(speed_m_s, acceleration**2 / jerk)
    return np.sqrt(below_knee_m_s * (4 / jerk)) + (speed_m_s - below_knee_m_s) / acceleration


def _peak_speed_m_s(aircraft: Dynamics, length_m: Floats) -> Floats:
    """The speed v at which a leg is all ramps: v · ramp(v) = length."""
    acceleration, jerk = aircraft.acceleration_m_s2, aircraft.jerk_m_s3
    knee_m_s = acceleration**2 / jerk
    return np.where(
        length_m >= 2 * knee_m_s * acceleration / jerk,
        np.sqrt(knee_m_s**2 / 4 + acceleration * length_m) - knee_m_s / 2,
        np.cbrt(length_m * length_m * (jerk / 4)),
    )


ARDUPILOT = FirmwareMotion(
    defaults={
        "speed_m_s": 10.0,
        "climb_m_s": 2.5,
        "descent_m_s": 1.5,
        "land_m_s": 0.5,
        "land_alt_m": 10.0,
        "acceleration_m_s2": 2.5,
        "jerk_m_s3": 1.0,
        "acceptance_radius_m": 2.0,
        "return_alt_m": 15.0,
        "takeoff_s": 3.0,
        "landing_s": 7.0,
    },
    rotors=MotionModel(
        _level_times_s,
        corner_cut_m=lambda aircraft: aircraft.acceptance_radius_m,
        # From 10 m/s with default parameters, ArduCopter runs on 22 m.
        braking_m=partial(stopping_distance_m, reaction_s=0.3),
    ),
    rotor_parameters={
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
    },
    wing_parameters={
        "speed_m_s": {"AIRSPEED_CRUISE": 1, "TRIM_ARSPD_CM": _CM},
        "acceptance_radius_m": {"WP_RADIUS": 1},
        "return_alt_m": {"RTL_ALTITUDE": 1, "ALT_HOLD_RTL": _CM},
        "bank_deg": {"ROLL_LIMIT_DEG": 1, "LIM_ROLL_CD": 0.01},
    },
)
