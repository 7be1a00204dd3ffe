"""The values in force for an aircraft: `[aircraft]`, completed from its airframe and firmware."""

import math
from functools import lru_cache
from typing import Any, TypeVar

from msgspec import structs

from mavlink_bridge.firmware import firmware
from planner.costs.flight.airframes import AIRFRAMES, Airframe
from planner.costs.flight.ardupilot import ARDUPILOT
from planner.costs.flight.motion import Dynamics, MotionModel
from planner.costs.flight.px4 import PX4
from planner.costs.geometry.geodesy import Floats
from planner.mission.aircraft import Aircraft, Autopilot, Kind

Speed = TypeVar("Speed", float, Floats)

FIRMWARE_MOTION = {"ardupilot": ARDUPILOT, "px4": PX4}
# A multirotor's power is taken as flat up to this airspeed: real ones show little or no dip.
FLAT_POWER_M_S = 10.0
# What ArduCopter's simulated quadcopter makes into a wind. Most real aircraft do better.
DEFAULT_AIRSPEED_M_S = 10.3


class Performance(Dynamics, frozen=True):
    """Every figure that the flight model needs, payload included.

    `level_w` is the least power in level flight, and `hover_w` that in take-off and landing.
    `capacity_wh` is infinite when not known. One that `holds_slopes` surely flies straight between
    waypoints of different heights, whichever autopilot it turns out to have.
    """

    kind: Kind
    autopilot: Autopilot
    airframe: Airframe
    motion: MotionModel
    level_w: float
    hover_w: float
    drag_w: float
    climb_w: float
    capacity_wh: float
    reserve: float
    holds_slopes: bool

    @property
    def corner_cut_m(self) -> float:
        """How far the track may stray from the legs at a corner."""
        return self.motion.corner_cut_m(self)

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
        return self.motion.braking_m(self, speed_m_s)


@lru_cache(maxsize=64)
def performance(aircraft: Aircraft, autopilot: Autopilot | None = None) -> Performance:
    """Complete `[aircraft]` with its firmware's defaults, or ArduPilot's if that is not known."""
    name = firmware(autopilot).name
    airframe, flies = AIRFRAMES[aircraft.kind], FIRMWARE_MOTION[name]
    values: dict[str, Any] = {"bank_deg": 30.0} | flies.defaults | airframe.defaults
    values |= {key: value for key in values if (value := getattr(aircraft, key)) is not None}
    possible = FIRMWARE_MOTION.values() if autopilot is None else [flies]
    top_speed_m_s = aircraft.max_airspeed_m_s or math.inf
    speed_m_s = values["speed_m_s"] = min(values["speed_m_s"], top_speed_m_s)
    unlimited = Performance(
        kind=aircraft.kind,
        autopilot=name,
        airframe=airframe,
        motion=airframe.wing or flies.rotors,
        hovers=airframe.hovers,
        max_airspeed_m_s=aircraft.max_airspeed_m_s or max(DEFAULT_AIRSPEED_M_S, speed_m_s),
        top_speed_m_s=top_speed_m_s,
        return_speed_m_s=aircraft.return_speed_m_s or speed_m_s,
        capacity_wh=math.inf,
        holds_slopes=not airframe.hovers or all(each.holds_slopes for each in possible),
        reserve=aircraft.reserve_percent / 100,
        **values,
        **_powers_w(aircraft, airframe, speed_m_s),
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


def _powers_w(aircraft: Aircraft, airframe: Airframe, speed_m_s: float) -> dict[str, float]:
    level_w = aircraft.hover_w if airframe.hovers else aircraft.cruise_w
    if not level_w and aircraft.battery_wh and aircraft.endurance_min:
        # The endurance is at the cruise, where a fast multirotor already pays for drag.
        excess = max(0.0, (speed_m_s / FLAT_POWER_M_S) ** 3 - 1) * airframe.hovers
        cruise_w = 60 * aircraft.battery_wh / aircraft.endurance_min
        level_w = cruise_w / (1 + airframe.power_shares["drag_w"] * excess)
    level_w = level_w or airframe.level_w
    powers_w = {"level_w": level_w} | {
        key: level_w * share if (given_w := getattr(aircraft, key)) is None else given_w
        for key, share in airframe.power_shares.items()
    }
    return {key: watts * _load_factor(aircraft) for key, watts in powers_w.items()}
