"""Where a new plan can take over a flight: the stops that are frozen (safety rule 7)."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mavlink_bridge.path import PathPoint, resolve_path
from mavlink_bridge.vehicle import Odds
from planner.costs.flight.model import Waypoint, flight_model
from planner.costs.geometry.geodesy import bearing_deg, distance_m, offset
from planner.costs.vertical.relief import Relief
from planner.daemon.fleet.conditions import Conditions
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.job.model import FlightJob
from planner.daemon.job.vehicle_mission import VehicleMission, is_place
from planner.mission.conditions import Wind
from planner.mission.model import Position, Stop
from planner.routing.problem import Airborne

# On a leg longer than this, turning off it may well be better than flying it to the end.
_LONG_LEG_S = 30.0
_SOON_S = 10.0
_BACK_OFF_M = 5.0
_ROUNDING_M = 0.1


class Join(NamedTuple):
    """The plan replaces the items from `keep` on. If it `diverts`, that includes the target.

    `arrivals_s` is when each frozen stop will be reached, and `path` leads up to the join. On the
    ground nothing is kept. If the join freezes a leg that is unwanted, and could be changed once
    the vehicle is on it, then `better_at` is the index at that leg's end.
    """

    keep: int = 0
    airborne: Airborne | None = None
    diverts: bool = False
    arrivals_s: dict[str, float] = {}  # noqa: RUF012
    path: tuple[Position, ...] = ()
    better_at: int | None = None


def join_at_target(drone: ManagedDrone, mission: VehicleMission, wind: Wind) -> Join:
    """The flight as it stands: the vehicle goes on to its present target."""
    target = next(mission.places(drone.current), mission.ending_at)
    return _join_after(drone, mission, target + 1, wind)


def find_join(
    drone: ManagedDrone,
    job: FlightJob,
    conditions: Conditions,
    search_s: float,
    divert: bool,
    taken: set[str],
) -> Join:
    """Where to join, if a search takes `search_s`. Stops in `taken` are another drone's."""
    mission, current = job.missions[drone.system_id], drone.current
    target, item_count = next(mission.places(current), None), mission.end - current
    if (point := mission.extension_point) is not None:
        item_count = drone.vehicle.mission_space - current
    least = drone.vehicle.least_keep(item_count, search_s)
    if _unwanted(drone, job, conditions, max(least, current + 1), taken):
        # A swap that may have to be backed out of is better than flying there for certain.
        least = drone.vehicle.least_keep(item_count, search_s, Odds.EVEN)
        slim = drone.vehicle.least_keep(item_count, search_s, Odds.SLIM)
        # Only as slim a chance is taken as is needed to leave an unwanted waypoint out.
        avoidable = (i for i in _unwanted(drone, job, conditions, least, taken) if i >= slim)
        least = min(avoidable, default=least)
    keep = max(least, current + 1)
    unwanted = _unwanted(drone, job, conditions, keep, taken)
    if target != current:  # taking off, or between legs
        better_at = target if unwanted or divert else None
    elif current > mission.step_at(current).start and target not in unwanted:
        better_at = None  # A stop that has been begun is finished, or its drop would be made twice.
    elif least <= current and (divert or target in unwanted or _is_optional(drone, job)):
        return _join_at_braking_point(drone, mission, conditions, search_s)
    else:
        can_turn_off_next = keep - 1 == next(mission.places(current + 1), None)
        later = unwanted - {target} | ({keep - 1} if divert and can_turn_off_next else set())
        if point is not None and current < point < keep:  # or its whole wait would be flown
            later.add(point)
        better_at = min(later, default=None)
    last = _place_meant(mission, keep - 1)
    if last >= keep and last not in _unwanted(drone, job, conditions, last + 1, taken):
        keep = last + 1
    return _join_after(drone, mission, keep, conditions.wind(job))._replace(better_at=better_at)


def nears_unwanted(drone: ManagedDrone, job: FlightJob) -> bool:
    """Whether the vehicle will soon be on the leg to a stop that it should no longer fly to."""
    mission = job.missions[drone.system_id]
    for index in mission.places(drone.current):
        if (owner := mission.owners[index]) is not None and not job.wants(owner, mission):
            path = _path_to(drone, mission, index)
            return sum(map(distance_m, path, path[1:])) <= _SOON_S * drone.performance.speed_m_s
    return False


def _path_to(drone: ManagedDrone, mission: VehicleMission, end: int) -> list[PathPoint]:
    """The vehicle's position, and the points that it flies through before the item at `end`."""
    here, set_m_s = drone.position, mission.speed_at(drone.current)
    start = PathPoint(here.lat, here.lon, here.alt, speed_m_s=set_m_s)
    ahead = resolve_path(
        mission.items,
        drone.home,
        start,
        first=drone.current,
        end=end,
        ground_m=drone.airspace.ground_m,
    )
    rest = [p._replace(hold_s=max(p.hold_s - drone.laps.waited_s, 0.0)) for p in ahead.points[:1]]
    return [start, *rest, *ahead.points[1:]]


def _unwanted(
    drone: ManagedDrone, job: FlightJob, conditions: Conditions, keep: int, taken: set[str]
) -> set[int]:
    """The indices below `keep` that the vehicle should not fly to as it is about to."""
    mission, unwanted = job.missions[drone.system_id], set[int]()
    for start, end in pairwise(_path_to(drone, mission, min(keep, mission.end))):
        owner = mission.owners[_place_meant(mission, end.item_index)]
        is_withdrawn = owner is not None and (owner in taken or not job.wants(owner, mission))
        is_cut = mission.zones_digest != conditions.digest and conditions.cuts([start, end])
        only_leads_out = is_cut and bool(unwanted) and conditions.cuts([start])
        if is_withdrawn or (is_cut and not only_leads_out) or _is_fenced_off(drone, end):
            unwanted.add(end.item_index)
    return {index for index in unwanted if is_place(mission.items[index])}


def _place_meant(mission: VehicleMission, index: int) -> int:
    """The index itself or, for our waypoint above a low stop, that of the stop."""
    below = next(mission.places(index + 1), None)
    if below is None or mission.owners[index] is not None or mission.owners[below] is None:
        return index
    return below if distance_m(mission.items[index], mission.items[below]) < _ROUNDING_M else index


def _is_fenced_off(drone: ManagedDrone, point: PathPoint) -> bool:
    """Beyond the range or the ceiling. The fence's shapes are among the zones."""
    assert drone.home is not None
    from_home_m = distance_m(drone.home, point)
    return drone.limits.fence.is_beyond(from_home_m - _ROUNDING_M, point.alt - _ROUNDING_M)


def _is_optional(drone: ManagedDrone, job: FlightJob) -> bool:
    """Whether the target need not be reached first: it is far off, or leads nowhere wanted."""
    mission = job.missions[drone.system_id]
    if (owner := mission.owners[drone.current]) is None:
        leads_to = mission.ids(drone.current)[:1]
        return not leads_to or not job.wants(leads_to[0], mission)
    step = job.entries[owner].step
    if job.keep_order or not isinstance(step, Stop) or step.block or step.pinned:
        return False
    return distance_m(drone.position, step) > _LONG_LEG_S * drone.performance.speed_m_s


def _join_at_braking_point(
    drone: ManagedDrone, mission: VehicleMission, conditions: Conditions, search_s: float
) -> Join:
    """Join where the vehicle could stop, if it flies straight on until the swap has landed."""
    here, speed, cuts = drone.position, drone.telemetry.ground_speed_m_s, conditions.cuts
    swap_s = drone.vehicle.swap_delay_s(mission.end - drone.current)
    delay_s = search_s * drone.telemetry.clock_rate + swap_s
    braking_m = drone.performance.braking_distance_m(speed)
    ahead_m = speed * delay_s + braking_m
    point = offset(here, drone.course_deg, ahead_m)
    # A swap is often quicker than its estimate, so no plan starts by flying on into a zone.
    while ahead_m > braking_m + _BACK_OFF_M and cuts([here, point]) and not cuts([here]):
        ahead_m -= _BACK_OFF_M
        point = offset(here, drone.course_deg, ahead_m)
    if relief := drone.airspace.relief:
        point = _over_the_ground(point, _path_to(drone, mission, drone.current + 1), relief)
    delay_s += 2 * braking_m / max(speed, 1.0)
    airborne = Airborne(point, delay_s, drone.course_deg, 0.0, mission.state_at(drone.current))
    return Join(drone.current, airborne, diverts=True, path=(here,))


def _over_the_ground(point: Position, leg: Sequence[PathPoint], relief: Relief) -> Position:
    """The braking point, as high as the vehicle's present leg is there, and within the limits."""
    here, target = leg[0], leg[-1]
    share = min(distance_m(here, point) / max(distance_m(here, target), 1.0), 1.0)
    alt = here.alt + share * (target.alt - here.alt)
    if distance_m(here, point) > _BACK_OFF_M:  # else it may be coming down to a low stop
        alt = np.fmax(alt, relief.floor_m(point.lat, point.lon)[0])
    ceiling_m = relief.ceiling_over_m(relief.ground_m(point.lat, point.lon))
    return Position(point.lat, point.lon, float(np.fmin(alt, ceiling_m)))


def _join_after(drone: ManagedDrone, mission: VehicleMission, least_keep: int, wind: Wind) -> Join:
    """Join after the step that holds the item before `least_keep`. A step is never split."""
    keep = mission.step_at(max(min(least_keep, mission.ending_at), drone.current + 1) - 1).stop
    # The point after the frozen ones gives the last of them its corner.
    points = _path_to(drone, mission, next(mission.places(keep), mission.end - 1) + 1)
    frozen = [point for point in points if point.item_index < keep]
    times_s = _arrivals_s(drone, points[: len(frozen) + 1], wind)
    arrivals_s: dict[str, float] = {}
    for index in range(drone.current, keep):
        if (owner := mission.owners[index]) is not None:
            reached = sum(point.item_index <= index for point in frozen) - 1
            arrivals_s.setdefault(owner, times_s[reached])
    *path, last = (Position(*point[:3]) for point in frozen)
    airborne = Airborne(
        last,
        times_s[len(path)] + frozen[-1].hold_s,
        bearing_deg(path[-1], last) if path else drone.course_deg,
        frozen[-1].speed_m_s or drone.performance.speed_m_s,
        mission.state_at(keep),
    )
    return Join(keep, airborne, arrivals_s=arrivals_s, path=tuple(path))


def _arrivals_s(drone: ManagedDrone, points: Sequence[PathPoint], wind: Wind) -> list[float]:
    """A join needs finite times, so legs that the wind forbids are timed without it."""
    model = flight_model(drone.aircraft, drone.vehicle.autopilot.name, wind)
    path = [Waypoint(p.lat, p.lon, p.alt, p.speed_m_s, p.hold_s) for p in points]
    track = model.fly(path, drone.telemetry.ground_speed_m_s, drone.course_deg)
    if wind.speed_m_s and not math.isfinite(track.totals.duration_s):
        return _arrivals_s(drone, points, Wind())
    return track.arrival_s.tolist()
