"""Builds the answer to `status`."""

import math
from collections.abc import Iterable

from planner.api.replies import (
    Point,
    SkippedStop,
    Status,
    StopState,
    StopStatus,
    VehicleStatus,
    WindStatus,
    ZoneStatus,
)
from planner.costs.geometry.geodesy import distance_m
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.phase import MISSION_KNOWN, Phase
from planner.daemon.job.model import Entry, FlightJob
from planner.daemon.replan.holds import write_hold
from planner.daemon.replan.proposal import Proposal
from planner.daemon.replan.replanner import Replanner
from planner.daemon.replan.snapshot import Snapshot
from planner.mission.commands import height_m
from planner.mission.model import Position, Step, Stop


def build_status(replanner: Replanner, kernels_ready: bool) -> Status:
    snapshot = replanner.snapshot()
    job, forecast = snapshot.job, replanner.forecast
    vehicles = tuple(_vehicle(drone, snapshot, replanner) for drone in snapshot.fleet.found)
    flown_by = {stop_id: v.system_id for v in vehicles for stop_id in v.route}
    entries = {i: entry for i, entry in job.entries.items() if isinstance(entry.step, Stop)}
    skipped = {i: e.skipped for i, e in entries.items() if e.skipped}
    skipped |= {i: why for i, why in forecast.skipped.items() if i in entries and entries[i].open}
    others = dict.fromkeys([*forecast.order, *entries])
    pending = [i for i in others if i in entries and entries[i].open]
    pending = [i for i in pending if i not in flown_by and i not in skipped]
    visits = sorted((e.visit, i) for i, e in entries.items() if e.visit is not None)
    states: dict[str, StopState] = dict.fromkeys(flown_by, "planned")
    states |= dict.fromkeys(_frozen(snapshot), "frozen")
    states |= dict.fromkeys(skipped, "skipped")
    states |= dict.fromkeys((stop_id for _, stop_id in visits), "visited")
    return Status(
        ready=kernels_ready and bool(vehicles),
        revision=job.revision,
        uploaded_revision=job.uploaded_revision,
        paused=job.paused,
        advise=snapshot.config.daemon.advise,
        keep_order=job.keep_order,
        route=(*(i for i in flown_by if i not in skipped), *pending),
        pending=tuple(pending),
        visited=tuple(stop_id for _, stop_id in visits),
        skipped=tuple(SkippedStop(*pair) for pair in skipped.items()),
        vehicles=vehicles,
        stops=tuple(
            _stop(entry, states.get(i, "pending"), flown_by.get(i), snapshot, replanner)
            for i, entry in entries.items()
        ),
        zones=tuple(
            ZoneStatus(
                z.id, source, z.polygon or None, z.center, z.radius_m or None, z.risk, z.keep_in
            )
            for z, source in snapshot.conditions.sources.items()
        ),
        wind=_wind(snapshot),
        last_plan=replanner.announcer.last_plan,
    )


def _frozen(snapshot: Snapshot) -> Iterable[str]:
    for drone in snapshot.fleet.flying:
        mission, current = snapshot.job.missions[drone.system_id], drone.current
        keep = drone.vehicle.least_keep(mission.end - current, snapshot.config.search.budget_s)
        yield from (i for i in mission.ids(current, keep) if snapshot.job.wants(i, mission))


def _stop(
    entry: Entry, state: StopState, system_id: int | None, snapshot: Snapshot, replanner: Replanner
) -> StopStatus:
    stop, forecast = entry.step, replanner.forecast
    assert isinstance(stop, Stop)
    arrival_s = None
    if system_id is not None and (prediction := forecast.predictions.get(system_id)):
        elapsed_s = prediction.elapsed_s(snapshot.fleet.drones[system_id], snapshot.now)
        arrival_s = _finite(prediction.arrivals_s.get(stop.id, math.inf) - elapsed_s)
    earliest_s = _finite(forecast.late.get(stop.id, math.inf)) if entry.open else None
    rate = 1.0 if stop.deadline_s is None else snapshot.fleet.clock_rate
    return StopStatus(
        id=stop.id,
        lat=stop.lat,
        lon=stop.lon,
        alt=height_m(stop.alt, stop.frame, snapshot.job.outline.home),
        state=state,
        hold_s=stop.hold_s,
        priority=stop.priority,
        urgent=stop.urgent,
        deadline_s=entry.time_left_s(snapshot.now, rate) if entry.open else None,
        system_id=system_id,
        arrival_s=arrival_s,
        late=entry.open and stop.id in forecast.late,
        earliest_arrival_s=earliest_s,
    )


def _vehicle(drone: ManagedDrone, snapshot: Snapshot, replanner: Replanner) -> VehicleStatus:
    system_id, telemetry, now = drone.system_id, drone.telemetry, snapshot.now
    uploads, job, position = replanner.uploads, snapshot.job, telemetry.position and drone.position
    proposal = uploads.waiting.get(system_id)
    route, path = _course(drone, snapshot, proposal)
    prediction = replanner.forecast.predictions.get(system_id)
    landing = prediction.charge_at_landing if prediction else None
    finish_s = prediction.finish_s - prediction.elapsed_s(drone, now) if prediction else math.inf
    settled = drone.phase in MISSION_KNOWN and job.uploaded_revision == job.revision
    settled &= telemetry.armed or not replanner.is_planning  # nobody should launch just now
    history = uploads.history[system_id]
    return VehicleStatus(
        system_id=system_id,
        autopilot=drone.vehicle.autopilot.name,
        connected=not drone.vehicle.lost,
        heard_s_ago=_finite(now - telemetry.heard_at),
        mode=telemetry.mode,
        armed=telemetry.armed,
        in_air=telemetry.in_air,
        lat=position.lat if position else None,
        lon=position.lon if position else None,
        alt=position.alt if position else None,
        course_deg=drone.course_deg,
        speed_m_s=telemetry.ground_speed_m_s,
        home=(drone.home.lat, drone.home.lon) if drone.home else None,
        battery_percent=telemetry.battery_percent,
        battery_at_landing_percent=None if landing is None else _finite(100 * landing),
        reserve_percent=drone.aircraft.reserve_percent,
        finish_s=_finite(finish_s),
        route=route,
        path=_points(path),
        previous_path=_points(history.replaced),
        confirmed=settled and proposal is None and system_id not in job.sending,
        blocker=uploads.refusals.get(system_id) or write_hold(job, drone, now),
        uploads=history.confirmed,
        races=history.races,
    )


def _course(
    drone: ManagedDrone, snapshot: Snapshot, proposal: Proposal | None
) -> tuple[tuple[str, ...], tuple[Position, ...]]:
    """The stops and the path that the drone should fly: the latest planned, or else its own."""
    job, system_id, telemetry = snapshot.job, drone.system_id, drone.telemetry
    start = [drone.position] if telemetry.position else []
    if proposal and proposal.flight:
        ids = [*proposal.join.arrivals_s, *proposal.flight.stops]
        route = _open_stops(job, ids)
        path = (*proposal.join.path, *proposal.flight.path)[bool(start) :]
        if route[:1] != tuple(ids[:1]):  # it could not be sent, and the vehicle has flown on
            path = _from_stop(path, job.entries[route[0]].step) if route else path[-1:]
        return route, (*start, *path)
    mission = job.sending.get(system_id) or job.missions.get(system_id)
    availability = snapshot.fleet.availability
    if mission is None or system_id not in (*availability.planned, *availability.waited_for):
        if drone.phase is Phase.RETURNING and drone.home:
            return (), (*start, Position(drone.home.lat, drone.home.lon))
        return (), ()
    index = drone.current if telemetry.armed and system_id not in job.sending else 0
    ids = [i for i in mission.ids() if job.wants(i, mission)]
    if drone.phase is Phase.GROUNDED and mission.flown and not ids:
        return (), ()
    if system_id in job.sending and telemetry.armed:
        index = next((i for i, owner in enumerate(mission.owners) if owner), mission.ending_at)
    return _open_stops(job, ids), (*start, *mission.path(index, drone.home, *start))


def _from_stop(path: tuple[Position, ...], stop: Step) -> tuple[Position, ...]:
    assert isinstance(stop, Stop)
    return path[min(range(len(path)), key=lambda index: distance_m(path[index], stop)) :]


def _open_stops(job: FlightJob, ids: Iterable[str]) -> tuple[str, ...]:
    entries = filter(None, map(job.entries.get, dict.fromkeys(ids)))
    return tuple(e.step.id for e in entries if e.open and isinstance(e.step, Stop))


def _points(path: Iterable[Position]) -> tuple[Point, ...]:
    return tuple((point.lat, point.lon, point.alt) for point in path)


def _finite(seconds: float) -> float | None:
    return max(seconds, 0.0) if math.isfinite(seconds) else None


def _wind(snapshot: Snapshot) -> WindStatus:
    wind = snapshot.conditions.wind(snapshot.job)
    if snapshot.job.wind:
        return WindStatus(wind.from_deg, wind.speed_m_s, "operator")
    return WindStatus(
        wind.from_deg, wind.speed_m_s, "vehicle" if snapshot.conditions.estimate else "none"
    )
