"""Enters what a vehicle has flown into the job (safety rule 6)."""

from msgspec.structs import replace

from planner.api.events import StopChanged
from planner.costs.geometry.geodesy import distance_m
from planner.daemon.fleet.adoption import BEHIND
from planner.daemon.fleet.drone import Member
from planner.daemon.fleet.progress import Finding, Passing
from planner.daemon.job.model import Entry, Job
from planner.daemon.job.state import Ledger
from planner.mission.model import Stop

JUMPED = "the vehicle's mission went on without it; add it again to have it flown"
_SAME_PLACE_M = 0.1


def follow(member: Member, ledger: Ledger, trusted_below: int | None) -> bool:
    """Record the member's progress. Return whether a passed stop still needs a place."""
    system_id, telemetry, progress = member.system_id, member.telemetry, member.progress
    job, cursor = ledger.job, progress.cursor
    chart = job.charts[system_id]
    if telemetry.in_air and telemetry.flying_mission and not chart.flown:
        job = job.with_chart(system_id, replace(chart, flown=True))
    findings = progress.follow_index(chart, telemetry, member.performance, trusted_below)
    news: list[StopChanged] = []
    for passing, finding in findings:
        job = _enter(job, system_id, passing, finding, news)
    if progress.cursor < cursor and telemetry.flying_mission:  # the pilot has gone back
        ahead = filter(None, map(job.entries.get, chart.ids(progress.cursor)))
        job = job.with_entries(replace(e, skipped=None) for e in ahead if _was_jumped(e))
    if job is not ledger.job:
        ledger.record(job)
    for event in news:
        ledger.publish(event)
    left = (job.entries.get(passing.owner) for passing, _ in findings)
    return any(entry and entry.open for entry in left)


def too_late(stop_id: str, system_id: int) -> StopChanged:
    message = f"the change to {stop_id!r} came too late: vehicle {system_id} flies it as it was"
    return StopChanged(message=message, id=stop_id, state="too_late", system_id=system_id)


def _was_jumped(entry: Entry) -> bool:
    return entry.skipped in (JUMPED, BEHIND)


def _enter(
    job: Job, system_id: int, passing: Passing, finding: Finding, news: list[StopChanged]
) -> Job:
    step_id, chart = passing.owner, job.charts[system_id]
    entry = job.entries.get(step_id)
    if passing.at is not None and finding is not Finding.JUMPED:
        job = job.with_chart(system_id, chart.disowning(chart.step_at(passing.at)))
    if finding is Finding.MISSED or (entry and entry.visit is not None):
        return job
    if entry and not isinstance(entry.step, Stop):
        return job.with_visit(step_id) if job.wants(step_id, chart) else job
    if finding is Finding.JUMPED:
        if not (entry and entry.open and _is_as_wanted(job, passing)):
            return job
        message = f"{step_id!r} was skipped: {JUMPED}"
        news.append(StopChanged(message=message, id=step_id, state="skipped", system_id=system_id))
        return job.with_skipped([step_id], JUMPED)
    if finding is Finding.PRESUMED and entry and entry.skipped:
        return job
    if not _is_as_wanted(job, passing):
        news.append(too_late(step_id, system_id))
        return job
    presumed = finding is Finding.PRESUMED
    message = f"vehicle {system_id} visited {step_id!r}"
    message += ", to judge by its progress: no position was heard there" * presumed
    news.append(
        StopChanged(
            message=message, id=step_id, state="visited", system_id=system_id, presumed=presumed
        )
    )
    return job.with_visit(step_id)


def _is_as_wanted(job: Job, passing: Passing) -> bool:
    """Whether the item that was passed is the stop as it stands now."""
    entry = job.entries.get(passing.owner)
    if entry is None or not isinstance(entry.step, Stop):
        return False
    if entry.revision <= passing.revision:
        return True
    stop, item = entry.step, passing.item
    return distance_m(stop, item) < _SAME_PLACE_M and abs(stop.alt - item.alt) < _SAME_PLACE_M
