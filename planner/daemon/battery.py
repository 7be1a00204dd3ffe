"""How much battery a vehicle has left, how fast it really goes down, and what to keep in hand."""

import math
from collections import deque
from typing import NamedTuple

from mavlink_bridge.telemetry import Telemetry
from planner.costs.geodesy import bearing_deg, distance_m
from planner.mission.performance import Performance
from planner.mission.plan import Flight
from planner.mission.sky import Wind

_GAUGE_ERROR = 0.015
_TIMING_ERROR_S = 10.0  # in the flight model's last legs and landing, and in turning home
_WINDOW_STEPS = 30  # whole percents over which the draw is measured
_TRUSTED_DROP = 0.06  # a measurement over less of the battery is mostly noise
_SAG = 0.05  # a fall that is this much larger than expected is a lost cell, not a rate
_LOWEST_FACTOR = 0.7  # a draw far below the profile's is more likely a faulty sensor
_CLIMBING_M_S = 0.5
_LEAST_SPEED_SHARE = 0.2


class _Step(NamedTuple):
    """The reported charge fell to this, when the profile expected so much to have been used."""

    charge: float
    expected: float


class Gauge:
    """Compares the fall of the reported percentage with what the profile expects of the flight.

    That covers a hungry aircraft and a weak battery alike. The percentage comes in whole steps, so
    it is measured between steps. With no reports, the charge is reckoned from the profile alone.
    `wind_allowance` is the share that its route must leave for a wind shift from `launch_wind`.
    """

    def __init__(self) -> None:
        self.charge = 1.0
        self.draw_factor = 1.0
        self.launch_wind: Wind | None = None
        self.wind_allowance = 0.0
        self._steps: deque[_Step] = deque(maxlen=_WINDOW_STEPS + 1)
        self._expected = 0.0
        self._reported: float | None = None
        self._clock_s: float | None = None

    def update(self, telemetry: Telemetry, aircraft: Performance) -> None:
        used = self._expect(telemetry, aircraft)
        if not telemetry.in_air:
            self._steps.clear()
            self.draw_factor, self.launch_wind = 1.0, None
        elif self.launch_wind is None and telemetry.wind:
            self.launch_wind = Wind(*telemetry.wind)
        if telemetry.battery_percent is None:
            self.charge = max(self.charge - used, 0.0) if telemetry.armed else 1.0
            return
        reported = telemetry.battery_percent / 100
        lowest = self._steps[-1].charge if self._steps else self._reported
        if telemetry.in_air and lowest is not None and reported < lowest:
            self._note_step(_Step(reported, self._expected))
        self.charge = self._reported = reported
        if self._steps and reported == self._steps[-1].charge:
            since = (self._expected - self._steps[-1].expected) * self.draw_factor
            self.charge = max(reported + 0.005 - min(since, 0.01), 0.0)

    def kept_in_hand(self, aircraft: Performance, wind_allowance: float) -> float:
        """The share of a battery kept above the reserve. Independent errors add as squares."""
        timing_error = cruise_share(aircraft, _TIMING_ERROR_S) * self.draw_factor
        return math.hypot(_GAUGE_ERROR, timing_error, wind_allowance)

    def _expect(self, telemetry: Telemetry, aircraft: Performance) -> float:
        """Add up what the profile expects to have been used since the last position."""
        earlier_s, self._clock_s = self._clock_s, telemetry.clock_s
        if not telemetry.in_air or earlier_s is None or (telemetry.clock_s or 0.0) <= earlier_s:
            return 0.0
        north, east, down = telemetry.velocity_m_s
        from_deg, wind_m_s = telemetry.wind or (0.0, 0.0)
        north += wind_m_s * math.cos(math.radians(from_deg))
        east += wind_m_s * math.sin(math.radians(from_deg))
        power_w = aircraft.power_w(math.hypot(north, east))
        power_w += aircraft.climb_w * (-down > _CLIMBING_M_S)
        used = power_w * ((telemetry.clock_s or 0.0) - earlier_s) / 3600 / aircraft.capacity_wh
        self._expected += used
        return used

    def _note_step(self, step: _Step) -> None:
        steps = self._steps
        if steps:
            foreseen = (step.expected - steps[-1].expected) * self.draw_factor
            if steps[-1].charge - step.charge > 2 * foreseen + _SAG:
                steps.clear()
        steps.append(step)
        drop, expected = steps[0].charge - step.charge, step.expected - steps[0].expected
        if expected > 0 and drop >= _TRUSTED_DROP:
            self.draw_factor = max(_LOWEST_FACTOR, drop / expected)


def cruise_share(aircraft: Performance, seconds: float) -> float:
    """The share of a battery that the profile expects a cruise of this length to take."""
    return aircraft.power_w(aircraft.speed_m_s) * seconds / 3600 / aircraft.capacity_wh


def ground_speed_m_s(
    aircraft: Performance, cruise_m_s: float, course_deg: float, wind: Wind, shift_m_s: float = 0.0
) -> float:
    """The speed along a course in the worst of the winds within `shift_m_s` of this one."""
    off = math.radians(wind.from_deg - course_deg)
    head_m_s, cross_m_s = wind.speed_m_s * math.cos(off), wind.speed_m_s * math.sin(off)
    airspeed_m_s = max(aircraft.max_airspeed_m_s, cruise_m_s) if aircraft.hovers else cruise_m_s
    left_m_s = max(airspeed_m_s - shift_m_s, 0.0)
    possible_m_s = math.sqrt(max(left_m_s**2 - cross_m_s**2, 0.0)) - head_m_s
    return max(min(possible_m_s, cruise_m_s), _LEAST_SPEED_SHARE * cruise_m_s)


def wind_allowance(flight: Flight, aircraft: Performance, wind: Wind, shift_m_s: float) -> float:
    """The share of a battery that lets a flight turn home from any point if the wind shifts.

    Early on, the rest of the route pays for that. So it grows with the last stops' distance.
    """
    if len(flight.path) < 3 or not shift_m_s:
        return 0.0
    home, over_home_s = flight.path[-1], flight.times_s[-2]
    extra_s = 0.0
    for point, time_s in zip(flight.path[:-2], flight.times_s, strict=False):
        course_deg = bearing_deg(point, home)
        speed_m_s = ground_speed_m_s(
            aircraft, aircraft.return_speed_m_s, course_deg, wind, shift_m_s
        )
        extra_s = max(extra_s, distance_m(point, home) / speed_m_s - (over_home_s - time_s))
    return cruise_share(aircraft, extra_s)
