"""What a vehicle will really fly from here, worked out from the mission that it holds and its mode.

No plan comes into it, so it stays true while nothing may be written.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.lists import next_navigation
from mavlink_bridge.path import Manoeuvre, MissionPath, PathPoint, resolve_path
from planner.costs.flight.model import Track, Waypoint, flight_model
from planner.costs.geometry.geodesy import distance_m
from planner.costs.legs.walk import circling_s
from planner.daemon.fleet import cargo
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.phase import MISSION_KNOWN
from planner.daemon.job.model import FlightJob
from planner.daemon.job.vehicle_mission import VehicleMission
from planner.mission.commands import is_stop
from planner.mission.conditions import Wind
from planner.routing.evaluate.loading import with_load

_LANDING_MODES = frozenset({"LAND", "QLAND"})
_POSITION_ERROR_M = 3.0
_RETURN = (MissionItem(Command.RETURN_TO_LAUNCH),)
_LAND_HERE = (MissionItem(Command.LAND),)


class HeldFlight(NamedTuple):
    """The `path` from the vehicle's position on, and when it reaches each point and each stop.

    A paused or piloted vehicle's is what it would fly if it went on with its mission now.
    `finish_s` and `charge_at_landing` are None if the flight is `endless`, or if the vehicle is
    `blown_back` by the wind on some leg. An endless one keeps its reserve for `reserve_in_s`.
    """

    path: tuple[Waypoint, ...] = ()
    times_s: tuple[float, ...] = ()
    indices: tuple[int, ...] = ()
    """For each point after the first, the mission item that leads there."""
    returns_at: int | None = None
    """The first point of the autopilot's own return, if there is one."""
    arrivals_s: dict[str, float] = {}  # noqa: RUF012
    finish_s: float | None = None
    charge_at_landing: float | None = None
    blown_back: bool = False
    endless: bool = False
    reserve_in_s: float | None = None


def held_flight(drone: ManagedDrone, job: FlightJob, wind: Wind) -> HeldFlight | None:
    """None while its mission or its position is not known."""
    telemetry, home = drone.telemetry, drone.home
    if drone.phase not in MISSION_KNOWN or home is None or telemetry.position is None:
        return None
    mission, index = _mission_and_index(drone, job)
    start = PathPoint(*telemetry.position, telemetry.alt_m)
    if not telemetry.in_air:
        start = start._replace(alt=0.0, manoeuvre=Manoeuvre.TOUCHDOWN)
        is_spent = mission.flown and not any(job.wants(i, mission) for i in mission.ids())
        if is_spent or telemetry.returning:
            return HeldFlight()
    elif telemetry.returning and not telemetry.flying_mission:
        items = _LAND_HERE if telemetry.mode in _LANDING_MODES else _RETURN
        mission, index = VehicleMission(items, (None,), end=1), 0
    elif telemetry.completed and not (telemetry.returning or _returns_next(mission, index)):
        # It hovers where its mission ended. PX4 also reports the end just before its last RTL.
        return HeldFlight()
    ahead = _ahead(drone, mission, index, start)
    return _flown(drone, job, mission, start, ahead, wind) if ahead.points else HeldFlight()


def _mission_and_index(drone: ManagedDrone, job: FlightJob) -> tuple[VehicleMission, int]:
    """From the commit on, the vehicle most likely holds the new list, confirmed or not."""
    mission, index = job.missions[drone.system_id], drone.current
    if (write := drone.committed_write) and drone.system_id in job.sending:
        mission, index = job.sending[drone.system_id], write.new_index(index)
    elif _has_passed_target(drone, mission):
        index += 1
    return mission, max(index, mission.first) if drone.telemetry.armed else mission.first


def _has_passed_target(drone: ManagedDrone, mission: VehicleMission) -> bool:
    """The report of progress can be late or lost. The path would then lead back to the waypoint."""
    telemetry, index = drone.telemetry, drone.current
    if not telemetry.flying_mission or mission.has_jumps or index + 1 >= mission.end:
        return False
    target = mission.items[index]
    if target.command != Command.WAYPOINT or target.params[0] > 0:
        return False
    age_s = (telemetry.position_at - telemetry.current_at) * telemetry.clock_rate
    return age_s > 0 and drone.progress.has_left(target, _arrived_m(drone), within_s=age_s)


def _returns_next(mission: VehicleMission, index: int) -> bool:
    target = next_navigation(mission.items, index)
    return target < mission.end and mission.items[target].command == Command.RETURN_TO_LAUNCH


def _ahead(
    drone: ManagedDrone, mission: VehicleMission, index: int, start: PathPoint
) -> MissionPath:
    items, aircraft = mission.items, drone.performance
    returns_now = _returns_next(mission, index)
    if mission.has_jumps and drone.telemetry.in_air and not returns_now:
        ahead = drone.laps.ahead(mission)
        if ahead is not None:
            return ahead
    assert drone.home is not None
    landing_place = drone.limits.returns.destination(start[:2], (drone.home.lat, drone.home.lon))
    is_coming_down = distance_m(start, PathPoint(*landing_place, 0.0)) < _arrived_m(drone)
    return resolve_path(
        items,
        drone.home,
        start._replace(speed_m_s=mission.speed_at(index)),
        first=index,
        end=mission.end,
        hovers=aircraft.hovers,
        ground_m=drone.airspace.ground_m,
        return_alt_m=0.0 if returns_now and is_coming_down else aircraft.return_alt_m,
    )


def _arrived_m(drone: ManagedDrone) -> float:
    return drone.performance.acceptance_radius_m + _POSITION_ERROR_M


def _waypoints(
    drone: ManagedDrone, items: Sequence[MissionItem], start: PathPoint, points: Sequence[PathPoint]
) -> list[Waypoint]:
    """The start and one for each point. A return goes where the vehicle's own rule sends it."""
    assert drone.home is not None
    aircraft, home = drone.performance, (drone.home.lat, drone.home.lon)
    path = [Waypoint(*start[:3], ground=start.manoeuvre is Manoeuvre.TOUCHDOWN)]
    for point in points:
        item, place, speed_m_s = items[point.item_index], point[:2], point.speed_m_s
        if item.command == Command.RETURN_TO_LAUNCH:
            speed_m_s = aircraft.return_speed_m_s
            if place == home:
                place = drone.limits.returns.destination(path[-1][:2], home)
        hold_s = point.hold_s + circling_s(item, aircraft, speed_m_s)
        if len(path) == 1:
            hold_s = max(hold_s - drone.laps.waited_s, 0.0)
        lands = point.manoeuvre is Manoeuvre.TOUCHDOWN
        path.append(Waypoint(*place, point.alt, speed_m_s, hold_s, lands))
    return path


def _flown(
    drone: ManagedDrone,
    job: FlightJob,
    mission: VehicleMission,
    start: PathPoint,
    ahead: MissionPath,
    wind: Wind,
) -> HeldFlight:
    path = _waypoints(drone, mission.items, start, ahead.points)
    autopilot, motion = drone.vehicle.autopilot.name, drone.telemetry.ground_speed_m_s
    track = flight_model(drone.aircraft, autopilot, wind).fly(path, motion, drone.course_deg)
    if blown_back := not math.isfinite(track.departure_s[-1]):
        track = flight_model(drone.aircraft, autopilot).fly(path, motion, drone.course_deg)
    times_s = tuple(track.arrival_s.tolist())
    reached: dict[str, int] = {}
    for at, point in enumerate(ahead.points, 1):
        owner = mission.owners[point.item_index]
        if owner is not None and is_stop(mission.items[mission.step_at(point.item_index).start]):
            reached.setdefault(owner, at)
    arrivals_s = {stop_id: times_s[at] for stop_id, at in reached.items()}
    stops = list(cargo.stops_named(job, reached))
    for stop in (stop for stop in stops if stop.earliest_s is not None):
        arrivals_s[stop.id] += max(path[reached[stop.id]].hold_s - stop.hold_s, 0.0)
    if job.cargo or any(stop.collect_kg for stop in stops):
        start_kg, *loads_kg = cargo.loads_along_kg(job.cargo, drone.system_id, stops)
        changes = zip((reached[s.id] for s in stops), np.diff([start_kg, *loads_kg]), strict=True)
        track, _ = with_load(track, drone.aircraft, start_kg, changes)
    indices = tuple(point.item_index for point in ahead.points)
    returning = (n for n, p in enumerate(ahead.points, 1) if p.manoeuvre is Manoeuvre.RETURN)
    flight = HeldFlight(
        tuple(path), times_s, indices, next(returning, None), arrivals_s, blown_back=blown_back
    )
    if ahead.endless_from is not None:
        return flight._replace(endless=True, reserve_in_s=_reserve_in_s(drone, track))
    if blown_back:
        return flight
    totals = track.totals
    charge = drone.gauge.charge - drone.share_of_battery(totals.energy_wh)
    return flight._replace(
        finish_s=totals.duration_s, charge_at_landing=charge if drone.has_battery_limit else None
    )


def _reserve_in_s(drone: ManagedDrone, track: Track) -> float | None:
    """At the mean draw of the path so far, or of a hover if that has no length."""
    if not drone.has_battery_limit:
        return None
    totals = track.totals
    draw_wh_s = drone.performance.hover_w / 3600
    if totals.duration_s > 1:
        draw_wh_s = totals.energy_wh / totals.duration_s
    return max(drone.gauge.charge - drone.reserve, 0.0) / drone.share_of_battery(draw_wh_s)
