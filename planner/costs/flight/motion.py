"""What all aircraft share in how they move, and the form that a motion model takes.

A corner is given as the sine of half its turn: 0 is straight on, and 1 is straight back.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from planner.costs.geometry.geodesy import Flags, Floats

GRAVITY_M_S2 = 9.81
# The corner at which the aircraft comes to rest.
STOP = 1e24
# Slower than this over the ground, a gust would turn the aircraft back.
MIN_GROUND_SPEED_M_S = 0.5
# Keeps a division by the corner finite when there is no turn.
TINY = 1e-9
_VERTICAL_ACCELERATION_M_S2 = 1.0

# For each key of `[aircraft]`: the parameters that hold it, best first, with the factor to SI.
# The bridge asks a vehicle only for its firmware's `parameter_names`, so a new one goes there too.
ParameterNames = dict[str, dict[str, float]]


class Dynamics(Struct, frozen=True):
    """The figures that decide an aircraft's motion. One that `hovers` flies its legs on rotors.

    `top_speed_m_s` caps a commanded speed, and is infinite when not known.
    """

    hovers: bool
    speed_m_s: float
    max_airspeed_m_s: float
    top_speed_m_s: float
    climb_m_s: float
    descent_m_s: float
    land_m_s: float
    land_alt_m: float
    acceleration_m_s2: float
    jerk_m_s3: float
    acceptance_radius_m: float
    return_alt_m: float
    return_speed_m_s: float
    bank_deg: float
    takeoff_s: float
    landing_s: float

    @property
    def turn_radius_m(self) -> float:
        """The radius of a level turn on the wing, in still air."""
        return self.speed_m_s**2 / (GRAVITY_M_S2 * math.tan(math.radians(self.bank_deg)))


@dataclass(frozen=True, eq=False)
class MotionModel:
    """How level legs and corners are flown.

    `level_times_s` takes lengths, ground speeds and corners. It gives the time from rest to rest,
    and what each corner would save if it were at both ends. `corner_cut_m` is how far the track may
    stray from the legs at a corner. `braking_m` is how far the aircraft runs on, from a speed,
    after it is given a new target. `settling_s` is the part of coming to rest that already counts
    towards a hold, or a change of height on the spot.
    """

    level_times_s: Callable[[Dynamics, Floats, Floats, Floats], tuple[Floats, Floats]]
    corner_cut_m: Callable[[Dynamics], float]
    braking_m: Callable[[Dynamics, float], float]
    settling_s: Callable[[Dynamics], float] = lambda _: 0.0


@dataclass(frozen=True, eq=False)
class FirmwareMotion:
    """What a firmware decides about a flight. A wing's own defaults override `defaults`.

    A multirotor that `holds_slopes` flies the straight line between two waypoints, height included.
    """

    defaults: dict[str, float]
    rotors: MotionModel
    rotor_parameters: ParameterNames
    wing_parameters: ParameterNames
    holds_slopes: bool = True


def corner(turn_deg: float) -> float:
    return math.sin(math.radians(turn_deg) / 2)


def speeds_in_wind_m_s(
    aircraft: Dynamics, commanded_m_s: Floats, tail_m_s: Floats, cross_m_s: Floats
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


def vertical_time_s(aircraft: Dynamics, rise_m: Floats, rests: Flags | bool = True) -> Floats:
    """Unless the aircraft `rests` at an end of the leg, its ramps overlap those of others."""
    rate_m_s = aircraft.descent_m_s + (aircraft.climb_m_s - aircraft.descent_m_s) * (rise_m > 0)
    height_m = np.abs(rise_m)
    peak_m_s = np.minimum(rate_m_s, np.sqrt(height_m * _VERTICAL_ACCELERATION_M_S2))
    return height_m / rate_m_s + rests * peak_m_s / _VERTICAL_ACCELERATION_M_S2


def landing_time_s(aircraft: Dynamics, height_m: float) -> float:
    """From rest over the spot to the ground: a descent, whose last part is slow."""
    slow_m = min(max(height_m, 0.0), aircraft.land_alt_m)
    fast_m = max(height_m - slow_m, 0.0)
    return fast_m / aircraft.descent_m_s + slow_m / aircraft.land_m_s + aircraft.landing_s


def stopping_distance_m(aircraft: Dynamics, speed_m_s: float, reaction_s: float) -> float:
    return speed_m_s * (reaction_s + speed_m_s / (2 * aircraft.acceleration_m_s2))
