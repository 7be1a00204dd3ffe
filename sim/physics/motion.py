"""Where a multicopter is at any time.

Its path is a sum of straight strokes, each with a smooth rise and fall of speed. A corner is two
strokes that overlap in time, which is how ArduPilot's own S-curves are built. Braking is a stroke
that only falls. PX4's legs are curves, which sim/px4/guidance.py works out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeVar

from sim.geography import ZERO, Vector

_TURNING_BACK_SHARE = 0.4  # of the braking time, before the new leg takes over
_STILL_M_S = 1e-3
_INSTANT_S = 0.01


@dataclass(frozen=True, slots=True)
class Handling:
    """How briskly an autopilot flies. It cuts a corner by `corner_cut_m` at most."""

    accel_m_s2: float
    jerk_m_s3: float
    corner_cut_m: float
    easing_s: float = 0.0
    """Added to each change of speed, because the jerk itself takes time to build up."""

    def ramp_s(self, change_m_s: float) -> float:
        """The time that a change of speed takes."""
        if change_m_s * self.jerk_m_s3 >= self.accel_m_s2**2:
            return change_m_s / self.accel_m_s2 + self.accel_m_s2 / self.jerk_m_s3 + self.easing_s
        ramp_s = 2 * math.sqrt(change_m_s / self.jerk_m_s3)
        return ramp_s + min(ramp_s, self.easing_s)


class Move(Protocol):
    """A part of the path. One that was abandoned stays where it had got to."""

    start_s: float
    abandoned_s: float

    @property
    def end_s(self) -> float: ...

    def state(self, time_s: float) -> tuple[Vector, Vector]:
        """How far it has moved the vehicle, and the velocity that it gives."""


AnyMove = TypeVar("AnyMove", bound=Move)


@dataclass(slots=True)
class Stroke:
    """Straight travel that rises from `entry_m_s` to `peak_m_s`, cruises, and falls to rest."""

    direction: Vector
    entry_m_s: float
    peak_m_s: float
    rise_s: float
    cruise_s: float
    fall_s: float
    start_s: float
    jerk_s: float = math.inf
    """How long the acceleration takes to build up, if a change of speed lasts long enough."""
    abandoned_s: float = math.inf

    @property
    def end_s(self) -> float:
        return self.start_s + self.rise_s + self.cruise_s + self.fall_s

    def progress(self, time_s: float) -> tuple[float, float]:
        """The distance covered and the speed."""
        elapsed_s = min(time_s, self.abandoned_s) - self.start_s
        if elapsed_s < 0:
            return 0.0, 0.0
        if elapsed_s < self.rise_s:
            return _ramp(self.entry_m_s, self.peak_m_s, self.rise_s, self.jerk_s, elapsed_s)
        covered_m = (self.entry_m_s + self.peak_m_s) / 2 * self.rise_s
        elapsed_s -= self.rise_s
        if elapsed_s < self.cruise_s:
            return covered_m + self.peak_m_s * elapsed_s, self.peak_m_s
        covered_m += self.peak_m_s * self.cruise_s
        elapsed_s -= self.cruise_s
        if elapsed_s < self.fall_s:
            falling_m, speed_m_s = _ramp(self.peak_m_s, 0.0, self.fall_s, self.jerk_s, elapsed_s)
            return covered_m + falling_m, speed_m_s
        return covered_m + self.peak_m_s / 2 * self.fall_s, 0.0

    def state(self, time_s: float) -> tuple[Vector, Vector]:
        covered_m, speed_m_s = self.progress(time_s)
        return self.direction.times(covered_m), self.direction.times(speed_m_s)

    def left_m(self, time_s: float) -> float:
        return self.progress(self.end_s)[0] - self.progress(time_s)[0]


class Motion:
    """The strokes flown and planned. Only `track` looks back: otherwise time only goes forward."""

    def __init__(self, braking_m_s2: float) -> None:
        self._braking_m_s2 = braking_m_s2
        self._origin = ZERO  # where the finished strokes lead
        self._finished: list[Move] = []
        self._live: list[Move] = []
        self._goal = ZERO

    def state(self, time_s: float) -> tuple[Vector, Vector]:
        """The position and the velocity, now or later."""
        position, velocity = self._origin, ZERO
        for stroke in self._live:
            if time_s >= stroke.start_s:
                offset, its_velocity = stroke.state(time_s)
                position = position.plus(offset)
                velocity = its_velocity if velocity is ZERO else velocity.plus(its_velocity)
        return position, velocity

    def brake(self, now: float) -> Vector:
        """Drop every plan and come to rest. Return where that will be."""
        return self._brake(now, self._abandon(now))

    def begin_at(self, now: float, point: Vector, velocity: Vector) -> None:
        """Start a new path in mid-air. It comes to rest unless a plan follows."""
        self._origin = self._goal = point
        self._brake(now, velocity)

    def stop_dead(self, now: float) -> None:
        self._abandon(now)

    def restart(self, now: float, goal: Vector, speed_m_s: float, handling: Handling) -> Stroke:
        """Brake, and set off for `goal` as if from rest."""
        velocity = self._abandon(now)
        self._brake(now, velocity)
        delay_s = _TURNING_BACK_SHARE * velocity.length / self._braking_m_s2
        return self._add(now + delay_s, goal, speed_m_s, handling)

    def steer(self, now: float, goal: Vector, speed_m_s: float, handling: Handling) -> Stroke:
        """Head for `goal`, keeping whatever speed already leads there."""
        velocity = self._abandon(now)
        way = goal.plus(self._origin, -1)
        heading = _unit(way)
        useful_m_s = min(
            max(0.0, velocity.dot(heading)), math.sqrt(2 * self._braking_m_s2 * way.length)
        )
        self._brake(now, velocity.plus(heading, -useful_m_s))
        return self._add(now, goal, speed_m_s, handling, useful_m_s)

    def replace(self, now: float, make: Callable[[Vector, Vector, Vector], AnyMove]) -> AnyMove:
        """Drop every plan for a move that is made from the position, velocity and acceleration."""
        soon = self.state(now + _INSTANT_S)[1]
        velocity = self._abandon(now)
        move = make(self._origin, velocity, soon.plus(velocity, -1).times(1 / _INSTANT_S))
        self._live.append(move)
        return move

    def round_corner(
        self, now: float, goal: Vector, speed_m_s: float, handling: Handling
    ) -> tuple[Stroke, float]:
        """Fly on from the present goal to another. Also return when the corner is passed."""
        self._retire(now)
        if not self._live:
            return self._add(now, goal, speed_m_s, handling), now
        inbound = self._live[-1]
        assert isinstance(inbound, Stroke)
        outbound = self._add(inbound.end_s, goal, speed_m_s, handling)
        overlap_s = _overlap_s(inbound, outbound, handling.corner_cut_m)
        outbound.start_s = max(now, inbound.end_s - overlap_s)
        passing_s = first_time(
            lambda t: outbound.progress(t)[0] >= inbound.left_m(t), outbound.start_s, inbound.end_s
        )
        return outbound, passing_s

    def track(self, times_s: list[float]) -> list[Vector]:
        """The positions at these past times, which must ascend."""
        waiting = sorted(self._finished + self._live, key=lambda stroke: -stroke.start_s)
        origin, points = ZERO, []
        active: list[Move] = []
        for time_s in times_s:
            while waiting and waiting[-1].start_s <= time_s:
                active.append(waiting.pop())
            for stroke in [s for s in active if min(s.end_s, s.abandoned_s) <= time_s]:
                origin = origin.plus(stroke.state(time_s)[0])
                active.remove(stroke)
            point = origin
            for stroke in active:
                point = point.plus(stroke.state(time_s)[0])
            points.append(point)
        return points

    def _add(
        self, start_s: float, goal: Vector, speed_m_s: float, handling: Handling, entry: float = 0.0
    ) -> Stroke:
        way = goal.plus(self._goal, -1)
        stroke = _fit_stroke(way, entry, speed_m_s, handling, start_s)
        self._live.append(stroke)
        self._goal = goal
        return stroke

    def _brake(self, now: float, velocity: Vector) -> Vector:
        speed_m_s = velocity.length
        if speed_m_s > _STILL_M_S:
            fall_s = speed_m_s / self._braking_m_s2
            self._live.append(Stroke(_unit(velocity), 0.0, speed_m_s, 0.0, 0.0, fall_s, now))
            self._goal = self._goal.plus(velocity, fall_s / 2)
        return self._goal

    def _abandon(self, now: float) -> Vector:
        self._origin, velocity = self.state(now)
        for stroke in self._live:
            if stroke.start_s < now:
                stroke.abandoned_s = now
                self._finished.append(stroke)
        self._live = []
        self._goal = self._origin
        return velocity

    def _retire(self, now: float) -> None:
        while self._live and self._live[0].end_s <= now:
            stroke = self._live.pop(0)
            self._origin = self._origin.plus(stroke.state(now)[0])
            self._finished.append(stroke)


def first_time(holds: Callable[[float], bool], low: float, high: float) -> float:
    """The least value at which a condition holds that then stays true; `high` if it never does."""
    if low >= high or holds(low):
        return min(low, high)
    while high - low > 1e-3:
        middle = (low + high) / 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high


def _ramp(
    start_m_s: float, end_m_s: float, ramp_s: float, jerk_s: float, elapsed_s: float
) -> tuple[float, float]:
    """The acceleration grows for `jerk_s`, holds, and dies away as it grew."""
    change_m_s, jerk_s = end_m_s - start_m_s, min(jerk_s, ramp_s / 2)
    accel_m_s2 = change_m_s / (ramp_s - jerk_s)
    time_s = min(elapsed_s, ramp_s - elapsed_s)  # the second half mirrors the first
    if time_s < jerk_s:
        gain_m_s = accel_m_s2 * time_s**2 / (2 * jerk_s)
        gain_m = gain_m_s * time_s / 3
    else:
        gain_m_s = accel_m_s2 * (time_s - jerk_s / 2)
        gain_m = gain_m_s * (time_s - jerk_s / 2) / 2 + accel_m_s2 * jerk_s**2 / 24
    if elapsed_s > ramp_s / 2:
        gain_m, gain_m_s = gain_m + change_m_s * (ramp_s / 2 - time_s), change_m_s - gain_m_s
    return start_m_s * elapsed_s + gain_m, start_m_s + gain_m_s


def _fit_stroke(
    way: Vector, entry_m_s: float, limit_m_s: float, handling: Handling, start_s: float
) -> Stroke:
    length_m, direction = way.length, _unit(way)

    def ramps_m(peak_m_s: float) -> float:
        rise_m = (entry_m_s + peak_m_s) / 2 * handling.ramp_s(abs(peak_m_s - entry_m_s))
        return rise_m + peak_m_s / 2 * handling.ramp_s(peak_m_s)

    peak_m_s = limit_m_s
    if ramps_m(limit_m_s) > length_m:
        if entry_m_s > _STILL_M_S and ramps_m(min(entry_m_s, limit_m_s)) > length_m:
            return Stroke(direction, 0.0, entry_m_s, 0.0, 0.0, 2 * length_m / entry_m_s, start_s)
        too_fast = first_time(lambda peak: ramps_m(peak) > length_m, entry_m_s, limit_m_s)
        peak_m_s = max(too_fast - 1e-3, entry_m_s, _STILL_M_S)
    rise_s, fall_s = handling.ramp_s(abs(peak_m_s - entry_m_s)), handling.ramp_s(peak_m_s)
    cruise_s = max(0.0, length_m - ramps_m(peak_m_s)) / peak_m_s
    jerk_s = handling.accel_m_s2 / handling.jerk_m_s3 + handling.easing_s
    return Stroke(direction, entry_m_s, peak_m_s, rise_s, cruise_s, fall_s, start_s, jerk_s)


def _overlap_s(inbound: Stroke, outbound: Stroke, cut_m: float) -> float:
    """How early the outbound stroke may start without cutting the corner by more than `cut_m`."""
    longest_s = min(inbound.fall_s, outbound.rise_s)
    sharpness = outbound.direction.plus(inbound.direction, -1).length
    reach_m = cut_m / max(sharpness, 1e-6)
    before_s = first_time(lambda t: inbound.left_m(inbound.end_s - t) >= reach_m, 0, longest_s)
    after_s = first_time(
        lambda t: outbound.progress(outbound.start_s + t)[0] >= reach_m, 0, longest_s
    )
    return min(longest_s, before_s + after_s)


def _unit(vector: Vector) -> Vector:
    return vector.times(1 / vector.length) if vector.length > 1e-9 else ZERO
