"""How long a leg takes: speed in a wind, acceleration, corners and changes of height.

A corner is given as the sine of half its turn: 0 is straight on, and 1 is straight back.
"""

import math

import numpy as np

from planner.costs.flight.performance import Performance
from planner.costs.geometry.geodesy import Floats

# The corner at which the aircraft comes to rest.
STOP = 1e24
# Slower than this over the ground, a gust would turn the aircraft back.
MIN_GROUND_SPEED_M_S = 0.5
_VERTICAL_ACCELERATION_M_S2 = 1.0
_TINY = 1e-9


def corner(turn_deg: float) -> float:
    return math.sin(math.radians(turn_deg) / 2)


def speeds_in_wind_m_s(
    aircraft: Performance, commanded_m_s: Floats, tail_m_s: Floats, cross_m_s: Floats
) -> tuple[Floats, Floats]:
    """Ground speed and airspeed. The ground speed is 0 where the course cannot be held.

    A multirotor holds its ground speed until it runs out of airspeed. A wing holds its airspeed.
    """
    limit_m_s = commanded_m_s
    if aircraft.hovers:
        limit_m_s = np.maximum(commanded_m_s, aircraft.max_airspeed_m_s)
    spare = limit_m_s * limit_m_s - cross_m_s * cross_m_s
    ground_m_s = tail_m_s + np.sqrt(np.maximum(spare, 0.0))
    ground_m_s *= (spare > 0) & (ground_m_s >= MIN_GROUND_SPEED_M_S)
    if not aircraft.hovers:
        return ground_m_s, commanded_m_s
    ground_m_s = np.minimum(ground_m_s, commanded_m_s)
    return ground_m_s, np.sqrt((ground_m_s - tail_m_s) ** 2 + cross_m_s * cross_m_s)


def level_times_s(
    aircraft: Performance, length_m: Floats, speed_m_s: Floats, corners: Floats
) -> tuple[Floats, Floats]:
    """The time from rest to rest, and what each of `corners` would save if it were at both ends."""
    if not aircraft.hovers:
        return length_m / speed_m_s, -_banked_turn_s(aircraft, corners)
    if aircraft.autopilot == "px4":
        return _px4_times_s(aircraft, length_m, speed_m_s, corners)
    return _ardupilot_times_s(aircraft, length_m, speed_m_s, corners)


def _ardupilot_times_s(
    aircraft: Performance, length_m: Floats, speed_m_s: Floats, corners: Floats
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
    room_s3 = (aircraft.acceptance_radius_m / aircraft.jerk_m_s3) / (corners + _TINY)
    return time_s + 0.58, np.minimum(ramp_s, 2.92 * _cube_root(room_s3))


def _cube_root(values: Floats) -> Floats:
    """Right to 6 digits. In single precision numpy vectorises this, as it does not `cbrt`."""
    return np.exp(np.log(values.astype(np.float32)) / 3).astype(float)


def _ramp_s(aircraft: Performance, speed_m_s: Floats) -> Floats:
    """The time to reach a speed from rest. Below the knee, acceleration never saturates."""
    acceleration, jerk = aircraft.acceleration_m_s2, aircraft.jerk_m_s3
    below_knee_m_s = np.minimum(speed_m_s, acceleration**2 / jerk)
    return np.sqrt(below_knee_m_s * (4 / jerk)) + (speed_m_s - below_knee_m_s) / acceleration


def _peak_speed_m_s(aircraft: Performance, length_m: Floats) -> Floats:
    """The speed v at which a leg is all ramps: v · ramp(v) = length."""
    acceleration, jerk = aircraft.acceleration_m_s2, aircraft.jerk_m_s3
    knee_m_s = acceleration**2 / jerk
    return np.where(
        length_m >= 2 * knee_m_s * acceleration / jerk,
        np.sqrt(knee_m_s**2 / 4 + acceleration * length_m) - knee_m_s / 2,
        np.cbrt(length_m * length_m * (jerk / 4)),
    )


def _px4_times_s(
    aircraft: Performance, length_m: Floats, speed_m_s: Floats, corners: Floats
) -> tuple[Floats, Floats]:
    """A corner is flown at the speed of the arc that fits the acceptance radius.

    Slowing to that speed loses time, and less of it on a leg too short to regain the cruise. PX4
    looks only one waypoint ahead and stays able to stop there, so a short leg is slow however
    straight. The constants are fitted to PX4 in SITL.
    """
    acceleration, radius_m = aircraft.acceleration_m_s2, aircraft.acceptance_radius_m
    cotangent = np.sqrt(np.maximum(1 - corners * corners, 0.0)) / (corners + _TINY)
    corner_m_s = 0.62 * np.sqrt(acceleration * radius_m * cotangent)
    slowing = np.maximum(1 - corner_m_s / speed_m_s, 0.0)
    regained = 1 - np.exp(length_m / (-1.24 * speed_m_s - 1.19 * radius_m))
    stopping_s = (speed_m_s / (0.84 * acceleration) + 5.0) * regained
    least_s = 1.3 * np.sqrt(length_m / acceleration)
    time_s = np.maximum(length_m / speed_m_s + stopping_s, least_s)
    return time_s, np.minimum(stopping_s * (1 - slowing * slowing), time_s - least_s)


def _banked_turn_s(aircraft: Performance, corners: Floats) -> Floats:
    """The time lost by overflying a point and swinging round to the next leg."""
    turn = 2 * np.arcsin(np.where(corners > 2, 0.0, np.minimum(corners, 1.0)))
    return (turn - np.sin(turn)) * (aircraft.turn_radius_m / aircraft.speed_m_s)


def vertical_time_s(aircraft: Performance, rise_m: Floats) -> Floats:
    rate_m_s = aircraft.descent_m_s + (aircraft.climb_m_s - aircraft.descent_m_s) * (rise_m > 0)
    height_m = np.abs(rise_m)
    peak_m_s = np.minimum(rate_m_s, np.sqrt(height_m * _VERTICAL_ACCELERATION_M_S2))
    return height_m / rate_m_s + peak_m_s / _VERTICAL_ACCELERATION_M_S2


def landing_time_s(aircraft: Performance, height_m: float) -> float:
    """From rest over the spot to the ground: a descent, whose last part is slow."""
    slow_m = min(max(height_m, 0.0), aircraft.land_alt_m)
    fast_m = max(height_m - slow_m, 0.0)
    return fast_m / aircraft.descent_m_s + slow_m / aircraft.land_m_s + aircraft.landing_s
