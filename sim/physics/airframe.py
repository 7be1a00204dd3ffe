"""The aircraft in its sky: wind, battery, and the manoeuvres that every mode is made of.

A manoeuvre is a generator that yields the time at which it wants to go on. It is woken early when
the wind or a limit changes, and then plans the rest of its move again.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from mavlink_bridge.items import Frame, MissionItem
from sim.geography import ZERO, LocalMap, Vector
from sim.physics.battery import Charge
from sim.physics.motion import Handling, Motion
from sim.setup import Setup
from sim.truth import Fix, Landing

Script = Iterator[float]

_VERTICAL = Handling(accel_m_s2=1.0, jerk_m_s3=5.0, corner_cut_m=0.0)
_CREEP_M_S = 0.3  # against a wind that is too strong, so that every leg ends some time
_LANDING_DETECTION_S = 2.0


class Phase(IntEnum):
    """MAVLink's landed states."""

    ON_GROUND = 1
    IN_AIR = 2
    TAKING_OFF = 3
    LANDING = 4


@dataclass(frozen=True, slots=True)
class Limits:
    """What an autopilot's parameters say about how it flies."""

    handling: Handling
    speed_m_s: float
    climb_m_s: float
    descent_m_s: float
    takeoff_m_s: float
    land_m_s: float
    land_alt_m: float
    return_m_s: float
    return_wait_s: float
    spool_up_s: float


class Airframe:
    """Follows one script at a time. Its points are measured from where it first stood."""

    def __init__(
        self,
        setup: Setup,
        limits: Limits,
        braking_m_s2: float,
        landings: list[Landing],
        return_point: Callable[[], Vector],
        now: float,
    ) -> None:
        self.now = now
        self.wake_s = math.inf
        self.limits = limits
        self.map = LocalMap(*setup.home)
        self.home = ZERO
        self.elevation_m = setup.elevation_m
        self.motion = Motion(braking_m_s2)
        self.phase = Phase.ON_GROUND
        self.charge = Charge(setup.battery)
        self.charge.drain_to(setup.charge_percent)
        self.wind = ZERO
        self._terrain, self._return_point = setup.terrain, return_point
        self._max_airspeed_m_s = setup.max_airspeed_m_s
        self._landings = landings
        self._script: Script = iter(())
        self.set_wind(*setup.wind)

    def follow(self, script: Script) -> None:
        """Drop the present script for another. A script may call this as its last act."""
        self._script = script
        self.wake_s = self.now
        if self.phase != Phase.ON_GROUND:
            self.phase = Phase.IN_AIR

    def reconsider(self) -> None:
        self.wake_s = self.now

    def step(self) -> None:
        script = self._script
        wake_s = next(script, math.inf)
        if script is self._script:
            self.wake_s = wake_s

    def set_wind(self, from_deg: float, speed_m_s: float) -> None:
        angle = math.radians(from_deg)
        self.wind = Vector(-speed_m_s * math.cos(angle), -speed_m_s * math.sin(angle), 0.0)
        self.reconsider()

    @property
    def point(self) -> Vector:
        return self.motion.state(self.now)[0]

    def fix(self, time_s: float, point: Vector) -> Fix:
        return Fix(time_s, *self.map.lat_lon(point), point.up)

    @property
    def has_terrain(self) -> bool:
        return self._terrain is not None

    def ground_m(self, point: Vector) -> float:
        """The height of the ground under a point."""
        elevation_m = self._terrain(*self.map.lat_lon(point)) if self._terrain else math.nan
        return 0.0 if math.isnan(elevation_m) else elevation_m - self.elevation_m

    def place(self, item: MissionItem) -> Vector:
        """An item's position, and its altitude in its frame, taken as they are written."""
        point = self.map.point(item.lat, item.lon) if item.lat or item.lon else self.point
        if item.frame == Frame.SEA_LEVEL:
            return point.at_height(item.alt - self.elevation_m)
        base_m = self.ground_m(point) if item.frame == Frame.TERRAIN else self.home.up
        return point.at_height(base_m + item.alt)

    def crash(self) -> None:
        self.motion.stop_dead(self.now)
        self.phase = Phase.ON_GROUND

    def drain(self, duration_s: float) -> None:
        velocity = self.motion.state(self.now)[1]
        airspeed_m_s = velocity.plus(self.wind, -1).level_length
        power_w = self.charge.pack.power_w(airspeed_m_s, climbing=velocity.up > 0.5)
        self.charge.draw(0.0 if self.phase == Phase.ON_GROUND else power_w, duration_s)

    def speed_m_s(self, start: Vector, goal: Vector, wanted_m_s: float) -> float:
        """The speed along a leg that the wind and the rates of climb and descent allow."""
        way = goal.plus(start, -1)
        seconds = abs(way.up) / (self.limits.climb_m_s if way.up > 0 else self.limits.descent_m_s)
        if way.level_length > 1e-6:
            tailwind_m_s = self.wind.dot(way) / way.level_length
            crosswind_squared = self.wind.dot(self.wind) - tailwind_m_s**2
            spare_squared = max(self._max_airspeed_m_s, wanted_m_s) ** 2 - crosswind_squared
            possible_m_s = tailwind_m_s + math.sqrt(max(0.0, spare_squared))
            seconds = max(
                seconds, way.level_length / min(wanted_m_s, max(_CREEP_M_S, possible_m_s))
            )
        return way.length / seconds if seconds > 1e-9 else wanted_m_s

    def wait(self, duration_s: float) -> Script:
        until_s = self.now + duration_s
        while self.now < until_s:
            yield until_s

    def hover(self) -> Script:
        self.motion.brake(self.now)
        yield from ()

    def travel(self, goal: Vector, wanted_m_s: float) -> Script:
        """Fly straight to a point, and stop there."""
        set_off = self.motion.restart
        while True:
            speed_m_s = self.speed_m_s(self.point, goal, wanted_m_s)
            end_s = set_off(self.now, goal, speed_m_s, self.limits.handling).end_s
            yield end_s
            if self.now >= end_s:
                return
            set_off = self.motion.steer

    def take_off(self, height_m: float) -> Script:
        if self.phase == Phase.ON_GROUND:
            yield from self.wait(self.limits.spool_up_s)
        self.phase = Phase.TAKING_OFF
        yield from self._change_height(max(height_m, self.point.up), self.limits.takeoff_m_s)
        self.phase = Phase.IN_AIR

    def land(self) -> Script:
        if self.phase == Phase.ON_GROUND:
            return
        self.phase = Phase.LANDING
        ground_m = self.ground_m(self.motion.brake(self.now))
        slow_from_m = min(self.point.up, ground_m + self.limits.land_alt_m)
        yield from self._change_height(slow_from_m, self.limits.descent_m_s)
        yield from self._change_height(ground_m, self.limits.land_m_s)
        yield from self.wait(_LANDING_DETECTION_S)
        self.phase = Phase.ON_GROUND
        self._landings.append(
            Landing(self.fix(self.now, self.point), self.charge.remaining_percent)
        )

    def return_home(self) -> Script:
        if self.phase == Phase.ON_GROUND:
            return
        goal = self._return_point()
        yield from self._change_height(goal.up, self.limits.climb_m_s)
        yield from self.travel(goal, self.limits.return_m_s)
        yield from self.wait(self.limits.return_wait_s)
        yield from self.land()

    def _change_height(self, height_m: float, speed_m_s: float) -> Script:
        rest = self.motion.brake(self.now)
        if abs(rest.up - height_m) > 1e-3:
            stroke = self.motion.restart(self.now, rest.at_height(height_m), speed_m_s, _VERTICAL)
            yield from self.wait(stroke.end_s - self.now)
