"""The distance, time and energy of a flown path, for one aircraft in one wind."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.costs.flight import motion
from planner.costs.flight.performance import Performance, performance
from planner.costs.geometry.geodesy import (
    Flags,
    Floats,
    Indices,
    Spot,
    geocentric,
    local_axes,
    surface_distance_m,
)
from planner.mission.aircraft import Aircraft, Autopilot
from planner.mission.conditions import Wind
from planner.mission.model import Position
from planner.mission.plan import Totals

# A leg shorter than this goes only up or down, and the aircraft stops at both its ends.
SAME_SPOT_M = 0.05
# A matrix cannot know the turn at a stop. Good routes average less than the first of these, and
# hardly any route averages the second.
TYPICAL_CORNER = motion.corner(70)
SHARP_CORNER = motion.corner(135)
_HOUR_S = 3600.0


class Waypoint(NamedTuple):
    """A point of a path. `speed_m_s` is that of the leg into it, and 0 means the cruise.

    The leg out of a point on the `ground` is a take-off. The leg into one is a landing.
    """

    lat: float
    lon: float
    alt: float
    speed_m_s: float = 0.0
    hold_s: float = 0.0
    ground: bool = False


class Track(NamedTuple):
    """Running totals at each point of a path. Departure and energy include the point's hold."""

    distance_m: Floats
    arrival_s: Floats
    departure_s: Floats
    energy_wh: Floats

    @property
    def totals(self) -> Totals:
        return Totals(*(float(a[-1]) for a in (self.distance_m, self.departure_s, self.energy_wh)))


class Segments(NamedTuple):
    """Straight legs, as arrays that broadcast together. `start` and `end` are geocentric."""

    start: Floats
    end: Floats
    length_m: Floats
    rise_m: Floats
    speed_m_s: Floats


def corners_between(legs: Segments) -> Floats:
    """The corner where each leg of a path meets the next."""
    moves = legs.length_m > SAME_SPOT_M
    directions = (legs.end - legs.start) / (legs.length_m + 1e-12)
    change = directions[:, 1:] - directions[:, :-1]
    return np.where(moves[1:] & moves[:-1], np.sqrt((change * change).sum(0)) / 2, motion.STOP)


class FlightModel:
    """One aircraft in one wind. Get it from `flight_model`, which keeps the recent ones."""

    def __init__(self, aircraft: Performance, wind: Wind) -> None:
        self.performance = aircraft
        self.wind = wind
        self.loiter_w = aircraft.power_w(wind.speed_m_s) if aircraft.hovers else aircraft.level_w
        self._lift_w = max(aircraft.hover_w, self.loiter_w)
        self._climb_wh_m = aircraft.climb_w / aircraft.climb_m_s / _HOUR_S
        # What the corners that a matrix assumes would save, against a stop or a reversal.
        corners = np.array([TYPICAL_CORNER, SHARP_CORNER, 1.0, motion.STOP])
        saved_s = aircraft.motion.level_times_s(
            aircraft, np.array([1e6]), np.array([aircraft.speed_m_s]), corners
        )[1]
        self._stop_s = max(0.0, float(saved_s[0] - saved_s[3]))
        self._settling_s = aircraft.motion.settling_s(aircraft)
        fastest_m_s = aircraft.speed_m_s
        if aircraft.hovers and wind.speed_m_s:
            fastest_m_s = aircraft.max_airspeed_m_s
        wh_s = aircraft.power_w(fastest_m_s) / _HOUR_S
        self._reversal_wh = float(saved_s[1] - saved_s[2]) * wh_s
        self.stop_wh = float(saved_s[1] - saved_s[2:].min()) * wh_s
        self._allowance = lru_cache(maxsize=32)(self._with_stop)

    def fly(
        self, path: Sequence[Waypoint], speed_m_s: float = 0.0, course_deg: float = 0.0
    ) -> Track:
        """Fly from `path[0]`, passed at this speed and course, to rest at the last point.

        Time and energy are infinite from the first leg that the wind forbids.
        """
        table = np.fromiter(chain.from_iterable(path), float, 6 * len(path)).reshape(-1, 6)
        lat, lon, alt, commanded_m_s, hold_s, ground = table.T
        points = geocentric(lat, lon)
        start, end = points[:, :-1], points[:, 1:]
        legs = Segments(
            start, end, surface_distance_m(start, end), alt[1:] - alt[:-1], commanded_m_s[1:]
        )
        steps = np.zeros((3, len(path)))
        if len(path) > 1:
            corners = np.full(len(path), motion.STOP)
            corners[1:-1] = corners_between(legs)
            rests = (ground > 0) | ((hold_s > 0) & self.performance.hovers)
            corners[rests] = motion.STOP
            rests[-1] = True
            momentum = min(speed_m_s / (path[1].speed_m_s or self.performance.speed_m_s), 1.0)
            if momentum > 0:
                corners[0] = _entry_corner(path[0], course_deg, legs)
            landings = np.flatnonzero(ground[1:])
            airborne = legs._replace(rise_m=np.where(ground[1:], 0.0, legs.rise_m))
            ends = np.array([corners[:-1], corners[1:]])
            steps[0, 1:] = legs.length_m
            stays = hold_s[1:] > 0
            stays[:-1] |= (legs.length_m[1:] <= SAME_SPOT_M) & (airborne.rise_m[1:] != 0)
            steps[1:, 1:] = self.leg_costs(
                airborne, ends, path[0], momentum, stays, rests[:-1] | rests[1:]
            )
            self._add_ground_work(steps[1:, 1:], legs, np.flatnonzero(ground[:-1]), landings)
        steps[1] += hold_s
        steps[2] += hold_s * (1 - ground) * (self.loiter_w / _HOUR_S)
        distance_m, departure_s, energy_wh = steps.cumsum(axis=1)
        return Track(distance_m, departure_s - hold_s, departure_s, energy_wh)

    def leg_costs(
        self,
        legs: Segments,
        corners: Floats,
        origin: Spot,
        momentum: float = 1.0,
        stays: NDArray[np.bool_] | None = None,
        rests: Flags | bool = True,
    ) -> tuple[Floats, Floats]:
        """Each leg's time and energy. The wind is uniform, with its direction taken at `origin`.

        `corners` has a row for the legs' starts and one for their ends, or one row for both.
        `momentum` is the share of its speed with which the aircraft enters the first leg. `stays`
        marks the legs that end in a hold, or in a climb or descent on the spot. `rests` marks
        those that have a hold, the ground or the end of the path at either end.
        """
        aircraft = self.performance
        speed_m_s = np.where(legs.speed_m_s > 0, legs.speed_m_s, aircraft.speed_m_s)
        ground_m_s = air_m_s = speed_m_s = np.minimum(speed_m_s, aircraft.top_speed_m_s)
        if self.wind.speed_m_s:
            drift_m_s = self._drift_m_s(legs, origin)
            ground_m_s, air_m_s = motion.speeds_in_wind_m_s(aircraft, speed_m_s, *drift_m_s)
        time_s, saved_s = aircraft.motion.level_times_s(
            aircraft, legs.length_m, np.maximum(ground_m_s, 1e-3), corners
        )
        if momentum < 1:
            saved_s[0, 0] *= momentum
        saved_s = saved_s[0] if len(saved_s) == 1 else (saved_s[0] + saved_s[1]) / 2
        time_s = (time_s - saved_s) * (legs.length_m > SAME_SPOT_M)
        if stays is not None and self._settling_s and stays.any():
            cruising_s = legs.length_m / np.maximum(ground_m_s, 1e-3)
            time_s -= stays * (time_s - cruising_s).clip(0.0, self._settling_s)
        climb_wh: Floats | float = 0.0
        if legs.rise_m.any():
            time_s = np.maximum(time_s, motion.vertical_time_s(aircraft, legs.rise_m, rests))
            climb_wh = np.maximum(legs.rise_m, 0.0) * self._climb_wh_m
        if not ground_m_s.all():
            time_s = np.where(ground_m_s > 0, time_s, math.inf)
        return time_s, time_s * (aircraft.power_w(air_m_s) / _HOUR_S) + climb_wh

    def _drift_m_s(self, legs: Segments, origin: Spot) -> Floats:
        """The wind's component along each leg, and that across it."""
        axes_m_s = _wind_axes_m_s(self.wind, origin.lat, origin.lon)
        start, end = (
            (axes_m_s @ points.reshape(3, -1)).reshape(2, *points.shape[1:]) for points in legs[:2]
        )
        return (end - start) * ((legs.length_m > SAME_SPOT_M) / (legs.length_m + 1e-12))

    def _add_ground_work(
        self, costs: Floats, legs: Segments, takeoffs: Indices, landings: Indices
    ) -> None:
        """Add to each leg's time and energy what it takes to leave or reach the ground."""
        for leg in takeoffs:
            costs[0, leg] += self.performance.takeoff_s
            costs[1, leg] += self.performance.takeoff_s * self._lift_w / _HOUR_S
            costs[1, leg] += self._on_rotors_wh(legs.rise_m[leg])
        for leg in landings:
            time_s = motion.landing_time_s(self.performance, -legs.rise_m[leg])
            costs[0, leg] += time_s
            costs[1, leg] += time_s * self._lift_w / _HOUR_S

    def _on_rotors_wh(self, rise_m: float) -> float:
        """What a climb from the ground draws beyond a climb in cruise: much, for a VTOL."""
        extra_w = self._lift_w - self.performance.level_w
        return max(rise_m, 0.0) / self.performance.climb_m_s * extra_w / _HOUR_S

    def return_path(self, last: Waypoint, home: Spot) -> list[Waypoint]:
        """What a return to launch flies after `last`: up to its altitude, over home, and down."""
        alt = max(last.alt, self.performance.return_alt_m)
        climb = [Waypoint(last.lat, last.lon, alt)] if alt > last.alt else []
        over_home = Waypoint(home.lat, home.lon, alt, self.performance.return_speed_m_s)
        return [*climb, over_home, Waypoint(home.lat, home.lon, 0.0, ground=True)]

    def takeoff(self, alt_m: float) -> Totals:
        """What a matrix leaves out at the start: the climb, and setting off from rest."""
        return self._allowance(Waypoint(0, 0, 0, ground=True), Waypoint(0, 0, alt_m))

    def landing(self, alt_m: float) -> Totals:
        """What a matrix leaves out at the end: a return's climb, its stops and the descent."""
        last = Waypoint(0, 0, alt_m)
        return self._allowance(last, *self.return_path(last, last))

    def hold(self, hold_s: float) -> Totals:
        """What a matrix leaves out at a stop with a hold: the wait, and coming to rest for it."""
        if hold_s <= 0:
            return Totals()
        stop_s = max(0.0, self._stop_s - self._settling_s)
        return Totals(0.0, hold_s + stop_s, hold_s * self.loiter_w / _HOUR_S + self.stop_wh)

    def on_the_spot(self, rise_m: Floats) -> Floats:
        """The time and the energy that each change of height on the spot adds to a leg's end."""
        changes = rise_m != 0
        time_s = motion.vertical_time_s(self.performance, rise_m)
        energy_wh = self.climbing_wh(time_s, rise_m.clip(0)) + self.stop_wh * changes
        return np.array([time_s + self._stop_s / 2 * changes, energy_wh])

    def climbing_wh(self, delay_s: Floats, up_m: Floats) -> Floats:
        """What it takes to climb `up_m` in all, on a leg that is slower by `delay_s` for it."""
        draw_w = max(self._lift_w * self.performance.hovers, self.performance.level_w)
        return delay_s * (draw_w / _HOUR_S) + up_m * self._climb_wh_m

    def _with_stop(self, *path: Waypoint) -> Totals:
        """A path at one end of a route, with the stop there and the energy for one reversal."""
        totals = self.fly(path).totals
        energy_wh = totals.energy_wh + self.stop_wh + self._reversal_wh
        return Totals(0.0, totals.duration_s + self._stop_s / 2, energy_wh)


@lru_cache(maxsize=16)
def _wind_axes_m_s(wind: Wind, lat: float, lon: float) -> Floats:
    """The wind as a geocentric vector, and the same turned through a right angle."""
    east, north = -math.sin(math.radians(wind.from_deg)), -math.cos(math.radians(wind.from_deg))
    axes = np.array([[east, north], [-north, east]]) @ local_axes(Position(lat, lon))[:2]
    return wind.speed_m_s * axes


def _entry_corner(start: Spot, course_deg: float, legs: Segments) -> float:
    if legs.length_m[0] <= SAME_SPOT_M:
        return motion.STOP
    east, north, _ = local_axes(start) @ (legs.end[:, 0] - legs.start[:, 0])
    return abs(motion.corner(math.degrees(math.atan2(east, north)) - course_deg))


_CALM = Wind()


@lru_cache(maxsize=64)
def flight_model(
    aircraft: Aircraft, autopilot: Autopilot | None = None, wind: Wind = _CALM
) -> FlightModel:
    return FlightModel(performance(aircraft, autopilot), wind)
