"""The request `restore_stops`: brings back what a change of the vehicle's mission left out."""

from collections.abc import Iterable

from msgspec.structs import replace

from planner.api import requests
from planner.daemon.job.model import REPLACED, Entry, FlightJob
from planner.daemon.requests.edit import Edit, RequestContext
from planner.daemon.requests.stops import named, within_limit
from planner.errors import InputError
from planner.mission.model import Barrier, Stop
from planner.validation import excerpt


def restore_stops(job: FlightJob, request: requests.RestoreStops, _: RequestContext) -> Edit:
    notes: tuple[str, ...] = ()
    if request.ids is None:
        chosen = [e for e in job.entries.values() if e.parked or e.skipped == REPLACED]
        notes = () if chosen else ("no stop has been left out",)
    else:
        asked = [_known(job, number, stop_id) for number, stop_id in enumerate(request.ids)]
        notes = tuple(f"{excerpt(e.step.id)} was not left out" for e in asked if e.open)
        chosen = [entry for entry in asked if not entry.open]
        if any(entry.parked for entry in chosen):  # what was drawn behind a barrier needs it
            chosen += [e for e in job.entries.values() if e.parked and isinstance(e.step, Barrier)]
    ids = [entry.step.id for entry in chosen if isinstance(entry.step, Stop)]
    return Edit(with_restored(job, chosen), f"{named(ids)} restored", notes)


def with_restored(job: FlightJob, entries: Iterable[Entry]) -> FlightJob:
    return within_limit(job.with_entries(_restored(entry, job.revision) for entry in entries))


def _known(job: FlightJob, number: int, stop_id: str) -> Entry:
    entry = job.entries.get(stop_id)
    if entry is None or not isinstance(entry.step, Stop):
        raise InputError(f"ids[{number}]: the job has no stop {excerpt(stop_id)}")
    if entry.visit is not None:
        raise InputError(
            f"ids[{number}]: {excerpt(stop_id)} has been visited; add it again to have it flown"
        )
    return entry


def _restored(entry: Entry, revision: int) -> Entry:
    """A parked step goes back to its place. Any other has none in the mission that is flown now.

    Its block stays whole, under a name that no block of that mission has.
    """
    step, entry_is_parked = entry.step, entry.parked
    entry = replace(entry, skipped=None, revision=revision)
    if entry_is_parked or not isinstance(step, Stop):
        return entry
    block = step.block and f"{step.block}@{revision}"
    return replace(entry, step=replace(step, block=block, pinned=False, seq=None), loose=True)
