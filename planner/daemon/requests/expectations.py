"""A request's `expect`, by which an undo never acts on a stop that has changed since."""

from collections.abc import Mapping

from planner.daemon.fleet.availability import Fleet
from planner.daemon.job.model import Entry, FlightJob
from planner.daemon.requests.edit import Conflict
from planner.validation import excerpt


def check_expected(job: FlightJob, expect: Mapping[str, int | None], fleet: Fleet) -> None:
    passed = {stop_id for drone in fleet.found for stop_id in drone.progress.undecided}
    for stop_id, revision in expect.items():
        entry = job.entries.get(stop_id)
        if change := _change(entry, revision, stop_id in passed):
            name = entry.shown_name if entry else stop_id
            raise Conflict(f"{excerpt(name)} has been {change} since, so nothing was changed")


def _change(entry: Entry | None, revision: int | None, is_passed: bool) -> str | None:
    if entry is None:
        return None if revision is None else "removed"
    if revision is None:
        return "added again"
    if entry.visit is not None or is_passed:
        return "visited"
    if entry.skipped and not entry.parked:
        return "skipped"
    return "changed" if max(entry.revision, entry.edited) > revision else None
