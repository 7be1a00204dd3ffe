"""Checks a flight's time and energy against the least that its items can take.

The bound leaves out what is hard to work out: speeding up, slowing down, turning and a return's
climb. It uses the aircraft's figures, and none of the planner's flight model.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.costs.flight.performance import Performance, performance
from planner.mission.conditions import Wind
from planner.mission.plan import Flight
from planner.routing.problem import Drone, Problem
from planner.routing.verify.ellipsoid import earth_centred, local_frame
from planner.routing.verify.error import CheckError
from planner.routing.verify.track import TrackPoint, track_as_run

_ROUNDING = 1e-6
# The aircraft cuts corners, so it may beat the time that its legs take at full speed by this share.
_CORNER_CUTTING = 0.02
_LEAST_GROUND_SPEED_M_S = 0.1


class LeastCost(NamedTuple):
    duration_s: float
    energy_wh: float


def check_energy(problem: Problem, drone: Drone, flight: Flight) -> None:
    """A drone in the air that serves no stop is only coming home, which it must in any case."""
    if drone.airborne and not flight.stops:
        return
    aircraft = performance(drone.aircraft, drone.autopilot)
    least = least_cost(track_as_run(flight.items, problem.mission, drone), aircraft, problem.wind)
    if aircraft.capacity_wh < math.inf:
        used_wh = max(flight.totals.energy_wh, least.energy_wh) * drone.draw_factor
        left = (1.0 if flight.sortie else drone.charge) - used_wh / aircraft.capacity_wh
        failsafe = min(drone.limits.battery_failsafe_percent or 0.0, 99.0) / 100
        for limit, name in ((aircraft.reserve, "reserve"), (failsafe, "battery failsafe")):
            if not left >= limit - _ROUNDING:
                raise CheckError(
                    f"drone {flight.drone} would land with {left:.1%}, below its {name}"
                )
    flown_s = drone.airborne.flown_s if drone.airborne else 0.0
    duration_s = max(flight.totals.duration_s, least.duration_s)
    if flown_s + duration_s > (drone.limits.max_flight_s or math.inf) + _ROUNDING:
        raise CheckError(f"drone {flight.drone} would pass its limit on flight time")
    if least.energy_wh > flight.totals.energy_wh or least.duration_s > flight.totals.duration_s:
        raise CheckError(
            f"a flight's items take at least {least.duration_s:.0f} s and "
            f"{least.energy_wh:.1f} Wh, which is more than its totals say"
        )


def least_cost(track: Sequence[TrackPoint], aircraft: Performance, wind: Wind) -> LeastCost:
    legs_s, climbs_s, waits_s = _least_times_s(track, aircraft, wind).sum(axis=1)
    watt_seconds = (legs_s + waits_s) * aircraft.level_w + climbs_s * aircraft.climb_w
    return LeastCost(float(legs_s + waits_s), float(watt_seconds) / 3600 * (1 - _ROUNDING))


def least_arrivals_s(track: Sequence[TrackPoint], aircraft: Performance, wind: Wind) -> list[float]:
    """For each point of the track, the soonest that it can be reached."""
    legs_s, _, waits_s = _least_times_s(track, aircraft, wind)
    return [0.0, *((legs_s + waits_s).cumsum() - waits_s).tolist()]


def _least_times_s(track: Sequence[TrackPoint], aircraft: Performance, wind: Wind) -> np.ndarray:
    """Rows of each leg's time, the part of it that climbs, and the wait at its end."""
    lat, lon, height_m, above_sea, commanded_m_s, wait_s, down = np.array(
        [(*p[:4], _commanded_m_s(p, aircraft), p.wait_s, p.is_down) for p in track], dtype=float
    ).T
    chords = np.diff(earth_centred(np.column_stack([lat, lon])), axis=0)
    length_m = np.linalg.norm(chords, axis=1)
    east, north, _ = (chords @ local_frame(lat[0], lon[0])).T
    off_wind = np.arctan2(east, north) - math.radians(wind.from_deg)
    speed_m_s = _ground_speed_m_s(aircraft, commanded_m_s[1:], wind.speed_m_s, off_wind)
    rise_m = np.diff(height_m) * (above_sea[1:] == above_sea[:-1]) * (1 - down[:-1])
    climb_s = rise_m.clip(0) / aircraft.climb_m_s
    vertical_s = climb_s - rise_m.clip(None, 0) / aircraft.descent_m_s
    legs_s = np.maximum(length_m / speed_m_s, vertical_s) * (1 - _CORNER_CUTTING)
    # A wait on the ground draws nothing.
    return np.array([legs_s, climb_s, wait_s[1:] * (1 - down[1:])])


def _commanded_m_s(point: TrackPoint, aircraft: Performance) -> float:
    """Whether a return keeps the mission's speed depends on the firmware, so take the faster."""
    speed_m_s = point.speed_m_s or aircraft.speed_m_s
    if point.move == "return":
        speed_m_s = max(speed_m_s, aircraft.return_speed_m_s)
    return min(speed_m_s, aircraft.top_speed_m_s)


def _ground_speed_m_s(
    aircraft: Performance, commanded_m_s: np.ndarray, wind_m_s: float, off_wind: np.ndarray
) -> np.ndarray:
    """A wing holds its airspeed. A multirotor holds its ground speed while its airspeed lasts."""
    airspeed_m_s = np.maximum(commanded_m_s, aircraft.max_airspeed_m_s * aircraft.hovers)
    along_m_s = np.sqrt((airspeed_m_s**2 - (wind_m_s * np.sin(off_wind)) ** 2).clip(0))
    ground_m_s = along_m_s - wind_m_s * np.cos(off_wind)
    # A leg that the wind forbids is the planner's to find, and has no time of its own here.
    ground_m_s = np.where(ground_m_s < _LEAST_GROUND_SPEED_M_S, commanded_m_s, ground_m_s)
    return np.minimum(ground_m_s, commanded_m_s) if aircraft.hovers else ground_m_s
