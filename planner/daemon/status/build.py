"""Builds the answer to `status`."""

import math
from collections.abc import Iterable, Mapping

from planner.api.replies import (
    SkippedStop,
    Status,
    StopState,
    StopStatus,
    VehicleStatus,
    WindStatus,
    ZoneStatus,
)
from planner.costs.legs.places import heights_above_home_m
from planner.daemon.areas.searched import SearchedGround
from planner.daemon.job.clock import wind_left_s
from planner.daemon.job.model import REPLACED, Entry
from planner.daemon.replan.replanner import Replanner
from planner.daemon.replan.snapshot import Snapshot
from planner.daemon.status.areas import area_statuses
from planner.daemon.status.reasons import why_pending, why_unsent
from planner.daemon.status.vehicles import vehicle_status
from planner.mission.commands import height_m
from planner.mission.deliveries import actions_in_force
from planner.mission.model import Stop


def build_status(replanner: Replanner, searched: SearchedGround, kernels_ready: bool) -> Status:
    snapshot = replanner.snapshot()
    job, forecast = snapshot.job, replanner.forecast
    vehicles = tuple(vehicle_status(drone, snapshot, replanner) for drone in snapshot.fleet.found)
    flown_by = {stop_id: vehicle for vehicle in vehicles for stop_id in vehicle.route}
    entries = {i: entry for i, entry in job.entries.items() if isinstance(entry.step, Stop)}
    skipped = {i: e.skipped for i, e in entries.items() if e.skipped and not e.parked}
    skipped |= {i: why for i, why in forecast.skipped.items() if i in entries and entries[i].open}
    others = dict.fromkeys([*forecast.order, *entries])
    pending = [i for i in others if i in entries and (entries[i].open or entries[i].parked)]
    pending = [i for i in pending if i not in flown_by and i not in skipped]
    visits = sorted((e.visit, i) for i, e in entries.items() if e.visit is not None)
    states: dict[str, StopState] = dict.fromkeys(flown_by, "planned")
    states |= dict.fromkeys(_frozen(snapshot), "frozen")
    states |= dict.fromkeys(skipped, "skipped")
    states |= dict.fromkeys((stop_id for _, stop_id in visits), "visited")
    reasons = why_unsent(vehicles, job) | why_pending(pending, snapshot, replanner) | skipped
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
            _stop(entry, states.get(i, "pending"), flown_by.get(i), reasons, snapshot, replanner)
            for i, entry in entries.items()
        ),
        zones=tuple(
            ZoneStatus(
                z.id,
                source,
                z.polygon or None,
                z.center,
                z.radius_m or None,
                z.risk,
                z.keep_in,
                z.floor_m,
                z.ceiling_m,
                z.above,
                z.ceiling_above,
                z.starts.isoformat() if z.starts else None,
                z.ends.isoformat() if z.ends else None,
            )
            for z, source in snapshot.conditions.sources.items()
        ),
        wind=_wind(snapshot),
        last_plan=replanner.announcer.last_plan,
        alerts=replanner.state.alerts.statuses(),
        approve=snapshot.config.daemon.approve,
        areas=tuple(area_statuses(job, searched)),
    )


def _frozen(snapshot: Snapshot) -> Iterable[str]:
    for drone in snapshot.fleet.flying:
        mission, current = snapshot.job.missions[drone.system_id], drone.current
        keep = drone.vehicle.least_keep(mission.end - current, snapshot.config.search.budget_s)
        yield from (i for i in mission.ids(current, keep) if snapshot.job.wants(i, mission))


def _above_home_m(stop: Stop, snapshot: Snapshot) -> float:
    if stop.above == "home":
        return stop.alt
    drone = next((each for each in snapshot.fleet.found if each.home), None)
    if drone is None or drone.home is None:
        return height_m(stop.alt, stop.frame, snapshot.job.outline.home)
    return heights_above_home_m([stop], drone.home, drone.airspace)[0]


def _stop(
    entry: Entry,
    state: StopState,
    vehicle: VehicleStatus | None,
    reasons: Mapping[str, str],
    snapshot: Snapshot,
    replanner: Replanner,
) -> StopStatus:
    stop, forecast = entry.step, replanner.forecast
    assert isinstance(stop, Stop)
    is_held = vehicle is not None and stop.id not in reasons
    earliest_s = forecast.late.get(stop.id, math.inf) if entry.open else math.inf
    has_deadline = (entry.open or entry.parked) and stop.deadline_s is not None
    is_timed = has_deadline and not entry.deadline_unknown
    return StopStatus(
        id=stop.id,
        lat=stop.lat,
        lon=stop.lon,
        alt=_above_home_m(stop, snapshot),
        state=state,
        hold_s=stop.hold_s,
        priority=stop.priority,
        urgent=stop.urgent,
        deadline_s=entry.time_left_s(snapshot.now, snapshot.fleet.pace) if is_timed else None,
        system_id=vehicle.system_id if vehicle else None,
        arrival_s=vehicle.held.arrivals_s.get(stop.id) if vehicle and is_held else None,
        late=entry.open and stop.id in forecast.late,
        earliest_arrival_s=max(earliest_s, 0.0) if math.isfinite(earliest_s) else None,
        name=entry.shown_name,
        area=stop.sweep.area if stop.sweep else None,
        reason=entry.skipped or reasons.get(stop.id),
        deadline_unknown=has_deadline and not is_timed,
        restorable=entry.parked or entry.skipped == REPLACED,
        earliest_s=entry.opens_in_s(snapshot.now, snapshot.fleet.pace) if entry.open else None,
        deliver_kg=stop.deliver_kg,
        collect_kg=stop.collect_kg,
        after=stop.after,
        actions=actions_in_force(stop, snapshot.config.job.actions),
    )


def _wind(snapshot: Snapshot) -> WindStatus:
    wind = snapshot.conditions.wind(snapshot.job)
    if snapshot.job.wind:
        return WindStatus(
            wind.from_deg,
            wind.speed_m_s,
            "operator",
            wind_left_s(snapshot.job, snapshot.now, snapshot.fleet.pace),
        )
    return WindStatus(
        wind.from_deg, wind.speed_m_s, "vehicle" if snapshot.conditions.estimate else "none"
    )
