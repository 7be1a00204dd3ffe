"""How PX4 flies a leg, stepped through in time (after its PositionSmoothing).

It has no planned corner. It aims at the target, at a speed from which it can still slow down for
the turn, and changes its velocity within limits of acceleration and jerk. Level positions and
velocities are complex numbers here, north + east * 1j.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from sim.geography import ZERO, Vector

_STEP_S = 0.2
_TURN_SHARE = 0.5  # of the acceleration; MPC_XY_TRAJ_P
_ALIGNED = 0.98  # the cosine beyond which it no longer counts as turning
_HEIGHT_REACHED_M = 0.8  # NAV_MC_ALT_RAD
_VERTICAL_M_S2 = 3.0
# Fitted to SITL, whose vehicle lags behind its setpoint: it gathers speed with this time constant,
# and makes these shares of the acceleration that it is allowed.
_GATHERING_S, _ACCEL_SHARE, _TURNING_ACCEL_SHARE = 3.8, 0.75, 0.66
_AT_REST = 0.05  # metres, and metres a second


class Course(NamedTuple):
    """A leg and its limits. With no `following` point, it ends at rest.

    With `on_the_line`, as in release 1.15, the height changes in step with the distance. Otherwise
    it changes at the full rate from the start, so a sloping leg is not flown straight.
    """

    previous: Vector
    target: Vector
    following: Vector | None
    speed_m_s: float
    climb_m_s: float
    descent_m_s: float
    accel_m_s2: float
    jerk_m_s3: float
    radius_m: float
    on_the_line: bool


class Curve:
    """A move for `Motion`, from the present state until it is at rest on the target.

    `arrival_s` is when the target counts as reached. What follows is worked out only on demand,
    since the next leg usually takes over there.
    """

    def __init__(
        self, course: Course, start_s: float, point: Vector, velocity: Vector, accel: Vector
    ) -> None:
        self.start_s, self.abandoned_s, self.end_s = start_s, math.inf, math.inf
        self.arrival_s = math.inf
        self._course, self._origin = course, point
        self._times_s = [start_s]
        self._states = [(ZERO, velocity)]
        self._steps = self._fly(_level(velocity), _level(accel), velocity.up)
        while self.arrival_s == math.inf:
            next(self._steps)

    def state(self, time_s: float) -> tuple[Vector, Vector]:
        time_s = min(time_s, self.abandoned_s)
        while self._times_s[-1] <= time_s < self.end_s:
            next(self._steps)
        if time_s >= self.end_s:
            return self._states[-1]
        at = bisect_right(self._times_s, time_s) - 1
        (offset, velocity), later = self._states[at], self._states[at + 1][1]
        elapsed_s = time_s - self._times_s[at]
        share = elapsed_s / (self._times_s[at + 1] - self._times_s[at])
        now = velocity.plus(later.plus(velocity, -1), share)
        return offset.plus(velocity.plus(now), elapsed_s / 2), now

    def _fly(self, velocity: complex, accel: complex, climb_m_s: float) -> Iterator[None]:
        course, time_s = self._course, self.start_s
        whole = course.target.plus(self._origin, -1)
        way, rise_m = _level(whole), whole.up  # what is left
        speed_m_s = course.speed_m_s
        while max(abs(way), abs(rise_m), abs(velocity), abs(climb_m_s)) > _AT_REST:
            distance_m = abs(way)
            if distance_m <= course.radius_m and abs(rise_m) <= _HEIGHT_REACHED_M:
                self.arrival_s = min(self.arrival_s, time_s)
            is_turning = (
                abs(velocity) > 0.2
                and distance_m > course.radius_m
                and _dot(velocity, way) < _ALIGNED * abs(velocity) * distance_m
            )
            passes = time_s < self.arrival_s + 1
            allowed_m_s, wanted_climb_m_s = _speeds_m_s(course, way, rise_m, abs(velocity), passes)
            speed_m_s = min(speed_m_s, allowed_m_s) if is_turning else allowed_m_s
            change = _unit(_back_to_the_line(course, way) if is_turning else way) * speed_m_s
            change -= velocity
            step_s = _STEP_S
            if abs(change) + abs(accel) + abs(rise_m) + abs(climb_m_s) < _AT_REST:  # it cruises
                step_s = max(step_s, (distance_m - _slowing_m(course)) / course.speed_m_s)
                change = accel = 0j
            eased = min(math.sqrt(2 * course.jerk_m_s3 * abs(change)), abs(change) / (2 * step_s))
            if _dot(change, velocity) >= 0:
                eased = min(eased, abs(change) / _GATHERING_S)
            share = _TURNING_ACCEL_SHARE if is_turning else _ACCEL_SHARE
            wanted = _unit(change) * min(course.accel_m_s2 * share, eased)
            accel += _within(wanted - accel, course.jerk_m_s3 * step_s)
            lift_m_s = _within(wanted_climb_m_s - climb_m_s, _VERTICAL_M_S2 * step_s).real
            way -= (velocity + accel * step_s / 2) * step_s
            rise_m -= (climb_m_s + lift_m_s / 2) * step_s
            velocity, climb_m_s = velocity + accel * step_s, climb_m_s + lift_m_s
            time_s += step_s
            offset = Vector(whole.north - way.real, whole.east - way.imag, whole.up - rise_m)
            self._times_s.append(time_s)
            self._states.append((offset, Vector(velocity.real, velocity.imag, climb_m_s)))
            yield
        self._states.append((self._states[-1][0], ZERO))
        self.arrival_s, self.end_s = min(self.arrival_s, time_s), time_s
        yield


def _speeds_m_s(
    course: Course, way: complex, rise_m: float, level_m_s: float, passes: bool
) -> tuple[float, float]:
    """The level speed and the rate of climb to aim for."""
    distance_m, rate_m_s = abs(way), course.climb_m_s if rise_m > 0 else course.descent_m_s
    climb_m_s = min(rate_m_s, _speed_to_slow_from(course, abs(rise_m), 0.0))
    will_be_level = (abs(rise_m) - _HEIGHT_REACHED_M) * level_m_s <= rate_m_s * distance_m
    exit_m_s = _corner_m_s(course, way) if passes and will_be_level else 0.0
    speed_m_s = min(course.speed_m_s, _speed_to_slow_from(course, distance_m, exit_m_s))
    if course.on_the_line and abs(rise_m) > _HEIGHT_REACHED_M and distance_m > _HEIGHT_REACHED_M:
        slope = abs(rise_m) / distance_m
        speed_m_s = min(speed_m_s, climb_m_s / slope)
        climb_m_s = speed_m_s * slope
    return speed_m_s, math.copysign(climb_m_s, rise_m)


def _corner_m_s(course: Course, way: complex) -> float:
    """The speed on a circle that touches both legs at the acceptance radius."""
    onward = _level(course.following.plus(course.target, -1)) if course.following else 0j
    if abs(onward) < course.radius_m:
        return 0.0
    cosine = min(_dot(_unit(way), _unit(onward)), 1 - 1e-9)
    tangent = math.sqrt(max(0.0, 1 + cosine) / (1 - cosine))
    turning_m_s = math.sqrt(_TURN_SHARE * course.accel_m_s2 * course.radius_m * tangent)
    return min(turning_m_s, _speed_to_slow_from(course, abs(onward), 0.0), course.speed_m_s)


def _speed_to_slow_from(course: Course, distance_m: float, final_m_s: float) -> float:
    lag_m_s = 2 * course.accel_m_s2**2 / course.jerk_m_s3
    squared = lag_m_s**2 + 2 * course.accel_m_s2 * distance_m + final_m_s**2
    return max(final_m_s, math.sqrt(squared) - lag_m_s)


def _slowing_m(course: Course) -> float:
    """Further from the target than this, nothing slows the vehicle or ends the leg."""
    lag_s = 2 * course.accel_m_s2 / course.jerk_m_s3
    return course.radius_m + course.speed_m_s * (course.speed_m_s / 2 / course.accel_m_s2 + lag_s)


def _back_to_the_line(course: Course, way: complex) -> complex:
    """In a turn, it aims at a point on the leg's line that is one radius away (L1 guidance)."""
    along = _unit(_level(course.target.plus(course.previous, -1)))
    if _dot(way, along) <= 0:
        return way
    across = way - along * _dot(way, along)
    return across + along * math.sqrt(max(0.0, max(course.radius_m, 5.0) ** 2 - abs(across) ** 2))


def _level(vector: Vector) -> complex:
    return complex(vector.north, vector.east)


def _dot(one: complex, other: complex) -> float:
    return one.real * other.real + one.imag * other.imag


def _unit(vector: complex) -> complex:
    return vector / abs(vector) if abs(vector) > 1e-9 else 0j


def _within(vector: complex, most: float) -> complex:
    return vector if abs(vector) <= most else vector * (most / abs(vector))
