"""How much battery a vehicle has left, how fast it really goes down, and what to keep in hand."""

import math
import statistics
from collections import deque
from typing import NamedTuple

from mavlink_bridge.tracking.telemetry import Telemetry
from planner.costs.flight.performance import Performance
from planner.mission.conditions import Wind
from planner.routing.problem import InHand

_GAUGE_ERROR = 0.015
_TIMING_ERROR_S = 10.0  # in the flight model's last legs and landing, and in turning home
_WINDOW_STEPS = 30  # whole percents over which the draw is measured
_TRUSTED_DROP = 0.03  # a measurement over less of the battery is mostly noise
_SEEN_LATE_S = 3.0  # a step of the gauge, with a report each second of which some are lost
_SAG = 0.05  # a fall that is this much larger than expected is a lost cell, not a rate
_LOWEST_FACTOR = 0.7  # a draw far below the profile's is more likely a faulty sensor
_CLIMBING_M_S = 0.5
_HIGHEST_FACTOR = 1.5  # a draw above this is still believed, but the profile must be wrong
_FULL = 0.99

_TOO_SLOW = (
    "falls far more slowly than the configured battery allows, and is not believed; check the "
    "autopilot's battery capacity and current sensor"
)
_TOO_FAST = "falls far faster than the configured battery should; plans go by the gauge"


class _Step(NamedTuple):
    """The reported charge fell to this, when the profile expected so much to have been used."""

    charge: float
    expected: float
    is_sag: bool = False


class BatteryGauge:
    """Compares the fall of the reported percentage with what the profile expects of the flight.

    That covers a hungry aircraft and a weak battery alike. The percentage comes in whole steps, so
    it is measured between steps. With no reports, the charge is reckoned from the profile alone.
    So it is when the percentage falls far more slowly than a configured battery allows, until the
    battery is changed. `doubt` then ends the sentence "the battery gauge ...".

    The profile's draw is multiplied by `load_factor`. A parcel may be lighter than declared, so on
    a flight with a load, a low draw says nothing about the gauge or about the flight without it.
    """

    def __init__(self) -> None:
        self.charge = 1.0
        self.draw_factor = 1.0
        self.load_factor = self._most_load_factor = 1.0
        self.doubt: str | None = None
        self._take_off: _Step | None = None
        self._reckoned_from: _Step | None = None
        self._launch_wind: Wind | None = None
        self._steps: deque[_Step] = deque(maxlen=_WINDOW_STEPS + 1)
        self._expected = 0.0
        self._reported: float | None = None
        self._clock_s: float | None = None

    def update(
        self, telemetry: Telemetry, aircraft: Performance, *, is_configured: bool = False
    ) -> None:
        """The battery `is_configured` if the operator has said how large it is."""
        has_rebooted = (telemetry.clock_s or 0.0) < (self._clock_s or 0.0) - _TIMING_ERROR_S
        before = self._reported
        self._read(telemetry, aircraft)
        if not is_configured or self._reported is None or telemetry.battery_percent is None:
            return
        if telemetry.in_air:
            self._judge(self._reported)
        else:
            self._take_off = None
            is_new = has_rebooted or self._reported > (before or 0.0)
            self.doubt = None if is_new else self.doubt
            # A gauge that is stuck at full cannot show a new battery, so it counts as no gauge.
            if is_new or (self._reported >= _FULL and not telemetry.armed):
                self._reckoned_from = None
        if self._reckoned_from:
            self.charge, self.draw_factor = max(self._reckoned(self._reckoned_from), 0.0), 1.0

    def _reckoned(self, since: _Step) -> float:
        return since.charge - (self._expected - since.expected)

    def _judge(self, reported: float) -> None:
        """Earlier steps count as well as the take-off, for a gauge that sticks in mid-flight."""
        if self._reckoned_from and reported <= self._reckoned(self._reckoned_from):
            self._reckoned_from = self._take_off = None
            self._steps.clear()
        self._take_off = self._take_off or _Step(reported, self._expected)
        too_slow_since = [
            step
            for step in (self._take_off, *self._steps)
            if step.charge - reported + _TRUSTED_DROP
            < _LOWEST_FACTOR * (self._expected - step.expected) / self._most_load_factor
        ]
        if too_slow_since and self._reckoned_from is None:
            self._reckoned_from = min(too_slow_since, key=self._reckoned)
        if self._reckoned_from:
            self.doubt = _TOO_SLOW
        elif self.draw_factor > _HIGHEST_FACTOR:
            self.doubt = _TOO_FAST
        elif self.doubt is _TOO_SLOW or self.draw_factor < (1 + _HIGHEST_FACTOR) / 2:
            self.doubt = None

    def _read(self, telemetry: Telemetry, aircraft: Performance) -> None:
        used = self._expect(telemetry, aircraft)
        if not telemetry.in_air:
            self._steps.clear()
            self.draw_factor, self._launch_wind, self._most_load_factor = 1.0, None, 1.0
        elif self._launch_wind is None and telemetry.wind:
            self._launch_wind = Wind(*telemetry.wind)
        if telemetry.battery_percent is None:
            self.charge = max(self.charge - used, 0.0) if telemetry.armed else 1.0
            return
        reported = telemetry.battery_percent / 100
        lowest = self._steps[-1].charge if self._steps else self._reported
        if telemetry.in_air and lowest is not None and reported < lowest:
            self._note_step(_Step(reported, self._expected), aircraft)
        self.charge = self._reported = reported
        if self._steps and reported == self._steps[-1].charge:
            since = (self._expected - self._steps[-1].expected) * self.draw_factor
            self.charge = max(reported + 0.005 - min(since, 0.01), 0.0)

    def in_hand(self, aircraft: Performance, wind: Wind, shift_m_s: float) -> InHand:
        """What to keep above the reserve. In flight, a shift counts from the wind at take-off."""
        timing_error = cruise_share(aircraft, _TIMING_ERROR_S) * self.draw_factor
        return InHand(math.hypot(_GAUGE_ERROR, timing_error), self._launch_wind or wind, shift_m_s)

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
        self._most_load_factor = max(self._most_load_factor, self.load_factor)
        power_w *= self.load_factor
        used = power_w * ((telemetry.clock_s or 0.0) - earlier_s) / 3600 / aircraft.capacity_wh
        self._expected += used
        return used

    def _note_step(self, step: _Step, aircraft: Performance) -> None:
        steps = self._steps
        if steps:
            foreseen = (step.expected - steps[-1].expected) * self.draw_factor
            if steps[-1].charge - step.charge > 2 * foreseen + _SAG:
                step = step._replace(is_sag=True)
            if step.is_sag or steps[-1].is_sag:  # a sag ends anywhere between two whole percents
                steps.clear()
        steps.append(step)
        drop, expected = steps[0].charge - step.charge, step.expected - steps[0].expected
        if expected <= 0 or round(drop, 2) < _TRUSTED_DROP:
            return
        if abs(drop - expected) <= cruise_share(aircraft, _SEEN_LATE_S):
            self.draw_factor = 1.0
        else:
            charges, expectations, _ = zip(*steps, strict=True)
            slope = statistics.linear_regression(expectations, charges).slope
            self.draw_factor = max(min(_LOWEST_FACTOR * self._most_load_factor, 1.0), -slope)


def cruise_share(aircraft: Performance, seconds: float) -> float:
    """The share of a battery that the profile expects a cruise of this length to take."""
    return aircraft.power_w(aircraft.speed_m_s) * seconds / 3600 / aircraft.capacity_wh
