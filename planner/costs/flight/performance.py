"""The values in force for an aircraft: its profile, completed with defaults."""

import math
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from msgspec import Struct, structs
from numpy.typing import NDArray

from planner.mission.aircraft import Aircraft, Autopilot, Kind

Speed = TypeVar("Speed", float, NDArray[np.float64])

GRAVITY_M_S2 = 9.81
# A multirotor's power is taken as flat up to this airspeed: real ones show little or no dip.
FLAT_POWER_M_S = 10.0
# What ArduCopter's simulated quadcopter makes into a wind. Most real aircraft do better.
DEFAULT_AIRSPEED_M_S = 10.3

_BY_AUTOPILOT = {
    "ardupilot": {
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
    "px4": {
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
}
_WINGED = {"speed_m_s": 18.0, "acceptance_radius_m": 50.0, "return_alt_m": 100.0}
_BY_KIND = {
    "multirotor": {"speed_m_s": 10.0},
    "fixed-wing": {**_WINGED, "land_m_s": 1.0, "takeoff_s": 10.0, "landing_s": 60.0},
    "vtol": {**_WINGED, "takeoff_s": 15.0, "landing_s": 20.0},
}
_DEFAULT_POWER_W = {"multirotor": 200.0, "fixed-wing": 150.0, "vtol": 250.0}
# Shares of the power in level flight, for what a profile leaves out.
_DRAG_SHARE = 0.08
_CLIMB_SHARE = {"multirotor": 0.25, "fixed-wing": 1.0, "vtol": 1.0}
_VTOL_HOVER_SHARE = 4.0


class Performance(Struct, frozen=True):
    """Every figure that the flight models need, payload included.

    `level_w` is the least power in level flight, and `hover_w` that in take-off and landing.
    `top_speed_m_s` caps a commanded speed. Like `capacity_wh`, it is infinite when not known.
    """

    kind: Kind
    autopilot: Autopilot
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
    level_w: float
    hover_w: float
    drag_w: float
    climb_w: float
    capacity_wh: float
    reserve: float

    @property
    def hovers(self) -> bool:
        """Whether it flies its legs on rotors, at a set speed over the ground."""
        return self.kind == "multirotor"

    @property
    def turn_radius_m(self) -> float:
        """The radius of a level turn on the wing, in still air."""
        return self.speed_m_s**2 / (GRAVITY_M_S2 * math.tan(math.radians(self.bank_deg)))

    @property
    def corner_cut_m(self) -> float:
        """How far the track may stray from the legs at a corner."""
        radius_m = self.acceptance_radius_m
        if not self.hovers:
            return max(radius_m, self.turn_radius_m)
        return min(radius_m, 0.55 * radius_m + 0.5) if self.autopilot == "px4" else radius_m

    def usable_wh(self, charge: float = 1.0) -> float:
        """The energy above the reserve when `charge`, a share of a full battery, is left."""
        if math.isinf(self.capacity_wh):
            return math.inf
        return max(0.0, charge - self.reserve) * self.capacity_wh

    def power_w(self, airspeed_m_s: Speed) -> Speed:
        """The draw in level flight: flat, and then rising with the cube of the airspeed."""
        ratio = airspeed_m_s / (FLAT_POWER_M_S if self.hovers else self.speed_m_s)
        excess = ratio * ratio * ratio - 1
        return self.level_w + self.drag_w * excess * (excess > 0)

    def braking_distance_m(self, speed_m_s: float) -> float:
        """How far it runs on along its course after it is given a new target."""
        if not self.hovers:
            return self.turn_radius_m * (speed_m_s / self.speed_m_s) ** 2
        # From 10 m/s with default parameters, ArduCopter runs on 22 m and PX4 27 m.
        reaction_s = 1.05 if self.autopilot == "px4" else 0.3
        return speed_m_s * (reaction_s + speed_m_s / (2 * self.acceleration_m_s2))


@lru_cache(maxsize=64)
def performance(aircraft: Aircraft, autopilot: Autopilot | None = None) -> Performance:
    """Complete a profile with its autopilot's defaults, or ArduPilot's if that is not known."""
    autopilot = autopilot or "ardupilot"
    values: dict[str, Any] = {"bank_deg": 30.0} | _BY_AUTOPILOT[autopilot] | _BY_KIND[aircraft.kind]
    values |= {key: value for key in values if (value := getattr(aircraft, key)) is not None}
    top_speed_m_s = aircraft.max_airspeed_m_s or math.inf
    speed_m_s = values["speed_m_s"] = min(values["speed_m_s"], top_speed_m_s)
    unlimited = Performance(
        kind=aircraft.kind,
        autopilot=autopilot,
        max_airspeed_m_s=aircraft.max_airspeed_m_s or max(DEFAULT_AIRSPEED_M_S, speed_m_s),
        top_speed_m_s=top_speed_m_s,
        return_speed_m_s=aircraft.return_speed_m_s or speed_m_s,
        capacity_wh=math.inf,
        reserve=aircraft.reserve_percent / 100,
        **values,
        **_powers_w(aircraft, speed_m_s),
    )
    cruise_w = unlimited.power_w(speed_m_s) / _load_factor(aircraft)
    by_endurance_wh = cruise_w * (aircraft.endurance_min or math.inf) / 60
    capacity_wh = min(aircraft.battery_wh or math.inf, by_endurance_wh)
    return structs.replace(unlimited, capacity_wh=capacity_wh)


def _load_factor(aircraft: Aircraft) -> float:
    """Momentum theory: the power to stay up grows with the mass to the power of 1.5."""
    if not aircraft.payload_kg or not aircraft.mass_kg:
        return 1.0
    return (1 + aircraft.payload_kg / aircraft.mass_kg) ** 1.5


def _level_power_w(aircraft: Aircraft, speed_m_s: float) -> float:
    hovers = aircraft.kind == "multirotor"
    if configured_w := aircraft.hover_w if hovers else aircraft.cruise_w:
        return configured_w
    if aircraft.battery_wh and aircraft.endurance_min:
        drag = _DRAG_SHARE * max(0.0, (speed_m_s / FLAT_POWER_M_S) ** 3 - 1) if hovers else 0.0
        return 60 * aircraft.battery_wh / aircraft.endurance_min / (1 + drag)
    return _DEFAULT_POWER_W[aircraft.kind]


def _powers_w(aircraft: Aircraft, speed_m_s: float) -> dict[str, float]:
    level_w = _level_power_w(aircraft, speed_m_s)
    defaults_w = {
        "hover_w": level_w * (_VTOL_HOVER_SHARE if aircraft.kind == "vtol" else 1.0),
        "drag_w": level_w * (_DRAG_SHARE if aircraft.kind == "multirotor" else 1.0),
        "climb_w": level_w * _CLIMB_SHARE[aircraft.kind],
    }
    given_w = {key: watts for key in defaults_w if (watts := getattr(aircraft, key)) is not None}
    powers_w = {"level_w": level_w} | defaults_w | given_w
    return {key: watts * _load_factor(aircraft) for key, watts in powers_w.items()}
