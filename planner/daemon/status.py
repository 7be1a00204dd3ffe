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
from planner.daemon.fleet.drone import Member, Role
from planner.daemon.job.model import Entry, Job
from planner.daemon.replan.proposal import Proposal
from planner.daemon.replan.replanner import Replanner
from planner.daemon.replan.snapshot import Snapshot, time_left_s
from planner.mission.commands import height_m
from planner.mission.model import Position, Step, Stop


def build_status(snapshot: Snapshot, replanner: Replanner, kernels_ready: bool) -> Status:
    job, outlook = snapshot.job, replanner.outlook
    vehicles = tuple(_vehicle(member, snapshot, replanner) for member in snapshot.fleet.heard)
    flown_by = {stop_id: v.system_id for v in vehicles for stop_id in v.route}
    entries = {i: entry for i, entry in job.entries.items() if isinstance(entry.step, Stop)}
    skipped = {i: e.skipped for i, e in entries.items() if e.skipped}
    skipped |= {i: why for i, why in outlook.skipped.items() if i in entries and entries[i].open}
    others = dict.fromkeys([*outlook.order, *entries])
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
            for z, source in snapshot.sky.sources.items()
        ),
        wind=_wind(snapshot),
        last_plan=replanner.bulletin.last_plan,
    )


def _frozen(snapshot: Snapshot) -> Iterable[str]:
    for member in snapshot.fleet.heard:
        if member.role is Role.FLYING:
            chart, current = snapshot.job.charts[member.system_id], member.telemetry.current or 0
            keep = member.heard.least_keep(chart.end - current, snapshot.config.search.budget_s)
            yield from (i for i in chart.ids(current, keep) if snapshot.job.wants(i, chart))


def _stop(
    entry: Entry, state: StopState, system_id: int | None, snapshot: Snapshot, replanner: Replanner
) -> StopStatus:
    stop, outlook = entry.step, replanner.outlook
    assert isinstance(stop, Stop)
    arrival_s = None
    if system_id is not None and (prediction := outlook.predictions.get(system_id)):
        elapsed_s = prediction.elapsed_s(snapshot.fleet.members[system_id], snapshot.now)
        arrival_s = _finite(prediction.arrivals_s.get(stop.id, math.inf) - elapsed_s)
    earliest_s = _finite(outlook.late.get(stop.id, math.inf)) if entry.open else None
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
        deadline_s=time_left_s(entry, snapshot.now, rate) if entry.open else None,
        system_id=system_id,
        arrival_s=arrival_s,
        late=entry.open and stop.id in outlook.late,
        earliest_arrival_s=earliest_s,
    )


def _vehicle(member: Member, snapshot: Snapshot, replanner: Replanner) -> VehicleStatus:
    system_id, telemetry, now = member.system_id, member.telemetry, snapshot.now
    uploads, job, position = replanner.uploads, snapshot.job, member.position
    proposal = uploads.waiting.get(system_id)
    route, path = _course(member, snapshot, proposal)
    prediction = replanner.outlook.predictions.get(system_id)
    landing = prediction.charge_at_landing if prediction else None
    finish_s = prediction.finish_s - prediction.elapsed_s(member, now) if prediction else math.inf
    settled = member.in_step and job.uploaded_revision == job.revision
    settled &= telemetry.armed or not replanner.is_rethinking  # nobody should launch just now
    blocker = "writing is paused" if job.paused else member.heard.write_blocker(now)
    if member.role is Role.LEFT_ALONE:
        blocker = f"the vehicle is {member.role}"
    return VehicleStatus(
        system_id=system_id,
        autopilot=member.autopilot,
        connected=not member.heard.lost,
        heard_s_ago=_finite(now - telemetry.heard_at),
        mode=telemetry.mode,
        armed=telemetry.armed,
        in_air=telemetry.in_air,
        lat=position.lat if position else None,
        lon=position.lon if position else None,
        alt=position.alt if position else None,
        course_deg=member.course_deg,
        speed_m_s=telemetry.ground_speed_m_s,
        home=(member.home.lat, member.home.lon) if member.home else None,
        battery_percent=telemetry.battery_percent,
        battery_at_landing_percent=None if landing is None else _finite(100 * landing),
        reserve_percent=member.aircraft.reserve_percent,
        finish_s=_finite(finish_s),
        route=route,
        path=_points(path),
        previous_path=_points(uploads.replaced.get(system_id, ())),
        confirmed=settled and proposal is None and system_id not in job.intents,
        blocker=uploads.refusals.get(system_id, blocker),
        uploads=uploads.confirmed[system_id],
        races=uploads.races[system_id],
    )


def _course(
    member: Member, snapshot: Snapshot, proposal: Proposal | None
) -> tuple[tuple[str, ...], tuple[Position, ...]]:
    """The stops and the path that the member should fly: the latest planned, or else its own."""
    job, system_id, telemetry = snapshot.job, member.system_id, member.telemetry
    start = [member.position] if member.position else []
    if proposal and proposal.flight:
        ids = [*proposal.join.arrivals_s, *proposal.flight.stops]
        route = _open_stops(job, ids)
        path = (*proposal.join.path, *proposal.flight.path)[bool(start) :]
        if route[:1] != tuple(ids[:1]):  # it could not be sent, and the vehicle has flown on
            path = _from_stop(path, job.entries[route[0]].step) if route else path[-1:]
        return route, (*start, *path)
    chart = job.intents.get(system_id) or job.charts.get(system_id)
    lineup = snapshot.lineup
    if chart is None or system_id not in (*lineup.planned, *lineup.waited_for):
        if member.role is Role.RETURNING and member.home:
            return (), (*start, Position(member.home.lat, member.home.lon))
        return (), ()
    index = 0
    if telemetry.armed and system_id not in job.intents:
        index = telemetry.current or 0
    ids = [i for i in chart.ids() if job.wants(i, chart)]
    if member.role is Role.GROUNDED and chart.flown and not ids:
        return (), ()
    if system_id in job.intents and telemetry.armed:
        index = next((i for i, owner in enumerate(chart.owners) if owner), chart.ending_at)
    return _open_stops(job, ids), (*start, *chart.path(index, member.home))


def _from_stop(path: tuple[Position, ...], stop: Step) -> tuple[Position, ...]:
    assert isinstance(stop, Stop)
    return path[min(range(len(path)), key=lambda index: distance_m(path[index], stop)) :]


def _open_stops(job: Job, ids: Iterable[str]) -> tuple[str, ...]:
    entries = filter(None, map(job.entries.get, dict.fromkeys(ids)))
    return tuple(e.step.id for e in entries if e.open and isinstance(e.step, Stop))


def _points(path: Iterable[Position]) -> tuple[Point, ...]:
    return tuple((point.lat, point.lon, point.alt) for point in path)


def _finite(seconds: float) -> float | None:
    return max(seconds, 0.0) if math.isfinite(seconds) else None


def _wind(snapshot: Snapshot) -> WindStatus:
    wind = snapshot.sky.wind(snapshot.job)
    if snapshot.job.wind:
        return WindStatus(wind.from_deg, wind.speed_m_s, "operator")
    return WindStatus(wind.from_deg, wind.speed_m_s, "vehicle" if snapshot.sky.estimate else "none")
