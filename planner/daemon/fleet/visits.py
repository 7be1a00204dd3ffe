"""Records in the job what a vehicle has flown (safety rule 6)."""

from msgspec.structs import replace

from planner.api.events import StopChanged
from planner.costs.geometry.geodesy import distance_m
from planner.daemon.fleet import cargo
from planner.daemon.fleet.adoption import BEHIND
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.progress import Evidence, Passing
from planner.daemon.job.model import Entry, FlightJob
from planner.daemon.job.state import DaemonState
from planner.mission.model import Stop

JUMPED = "the vehicle's mission went on without it; add it again to have it flown"
_SAME_PLACE_M = 0.1


def record_progress(drone: ManagedDrone, state: DaemonState, trusted_below: int | None) -> bool:
    """Record the drone's progress. Return whether a passed stop still needs a place."""
    system_id, telemetry, progress = drone.system_id, drone.telemetry, drone.progress
    job, cursor = state.job, progress.cursor
    mission = job.missions[system_id]
    if telemetry.in_air and telemetry.flying_mission and not mission.flown:
        job = job.with_mission(system_id, replace(mission, flown=True))
    decided = progress.follow_index(mission, telemetry, drone.performance, trusted_below)
    news: list[StopChanged] = []
    for passing, evidence in decided:
        job = _enter(job, system_id, passing, evidence, news)
    if progress.cursor < cursor and telemetry.flying_mission:  # the pilot has gone back
        ahead = filter(None, map(job.entries.get, mission.ids(progress.cursor)))
        job = job.with_entries(replace(e, skipped=None) for e in ahead if _was_jumped(e))
    state.record(job)
    for event in news:
        state.publish(event)
        entry = job.entries.get(event.id) if event.state == "visited" else None
        if entry and (early_s := entry.opens_in_s(state.now, drone.pace.rate) or 0.0) > 1:
            state.alert(f"{event.id!r} was served {early_s:.0f} s before its window opened")
    left = (job.entries.get(passing.owner) for passing, _ in decided)
    return any(entry and entry.open for entry in left)


def too_late(stop_id: str, system_id: int) -> StopChanged:
    message = f"the change to {stop_id!r} came too late: vehicle {system_id} flies it as it was"
    return StopChanged(message=message, id=stop_id, state="too_late", system_id=system_id)


def _was_jumped(entry: Entry) -> bool:
    return entry.skipped in (JUMPED, BEHIND)


def _enter(
    job: FlightJob, system_id: int, passing: Passing, evidence: Evidence, news: list[StopChanged]
) -> FlightJob:
    step_id, mission = passing.owner, job.missions[system_id]
    entry = job.entries.get(step_id)
    if passing.at is not None and evidence is not Evidence.JUMPED:
        job = job.with_mission(system_id, mission.disowning(mission.step_at(passing.at)))
    if evidence is Evidence.MISSED or (entry and entry.visit is not None):
        return job
    if entry and not isinstance(entry.step, Stop):
        return job.with_visit(step_id) if job.wants(step_id, mission) else job
    if evidence is Evidence.JUMPED:
        if not (entry and entry.open and _is_as_wanted(job, passing)):
            return job
        message = f"{step_id!r} was skipped: {JUMPED}"
        news.append(StopChanged(message=message, id=step_id, state="skipped", system_id=system_id))
        return job.with_skipped([step_id], JUMPED)
    if evidence is Evidence.PRESUMED and entry and entry.skipped:
        return job
    if not _is_as_wanted(job, passing):
        news.append(too_late(step_id, system_id))
        return cargo.with_parcels_released(job, system_id, step_id)
    presumed = evidence is Evidence.PRESUMED
    message = f"vehicle {system_id} visited {step_id!r}"
    message += ", to judge by its progress: no position was heard there" * presumed
    news.append(
        StopChanged(
            message=message, id=step_id, state="visited", system_id=system_id, presumed=presumed
        )
    )
    if entry and isinstance(entry.step, Stop) and (job.cargo or entry.step.collect_kg):
        job = replace(job, cargo=cargo.after_visit(job.cargo, system_id, entry.step))
    return job.with_visit(step_id)


def _is_as_wanted(job: FlightJob, passing: Passing) -> bool:
    """Whether the item that was passed is the stop as it stands now."""
    entry = job.entries.get(passing.owner)
    if entry is None or not isinstance(entry.step, Stop):
        return False
    if entry.revision <= passing.revision:
        return True
    stop, item = entry.step, passing.item
    return distance_m(stop, item) < _SAME_PLACE_M and abs(stop.alt - item.alt) < _SAME_PLACE_M
