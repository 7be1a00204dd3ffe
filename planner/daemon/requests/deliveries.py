"""What requests must mind about time windows, pairs and parcels on board."""

from collections.abc import Collection, Iterable

from msgspec.structs import replace

from planner.api.requests import NewStop
from planner.daemon.fleet import cargo
from planner.daemon.job.model import Entry, FlightJob
from planner.daemon.requests.edit import RequestContext
from planner.errors import InputError
from planner.mission.deliveries import require_sound_deliveries
from planner.mission.model import Stop
from planner.validation import excerpt


def with_window(entry: Entry, stop: Stop, new: NewStop, context: RequestContext) -> Entry:
    """Both ends of a window count from one moment, so one that is kept is moved to the new one."""
    if new.deadline_s is None and new.earliest_s is None:
        return replace(entry, step=stop)
    now, pace = context.now, context.fleet.pace
    if new.deadline_s is None:
        stop = replace(stop, deadline_s=entry.time_left_s(now, pace))
    if new.earliest_s is None:
        stop = replace(stop, earliest_s=entry.opens_in_s(now, pace))
    return replace(entry, step=stop, deadline_from=now)


def check_added(job: FlightJob, added: Iterable[Entry]) -> None:
    """`job` has them already. A drop that has been flown no longer claims its pick-up's parcel."""
    stops = [entry.step for entry in added if isinstance(entry.step, Stop)]
    if any(stop.after or stop.earliest_s or stop.collect_kg for stop in stops):
        known = {
            stop_id: entry.step if entry.open else replace(entry.step, after=None)
            for stop_id, entry in job.entries.items()
            if isinstance(entry.step, Stop)
        }
        require_sound_deliveries(stops, known)


def check_removed(job: FlightJob, removed: Collection[str]) -> None:
    for stop in job.open_stops():
        if stop.after in removed and stop.id not in removed:
            raise InputError(
                f"{excerpt(stop.id)} is after {excerpt(stop.after)}; remove both, or first give "
                "it an empty 'after'"
            )


def lost_parcels(
    job: FlightJob, removed: Collection[str], context: RequestContext
) -> tuple[str, ...]:
    """A note for each parcel in the air that no longer has a stop to go to."""
    stops = list(cargo.stops_named(job, removed)) if job.cargo else []
    return tuple(
        f"the parcel for {excerpt(stop.id)} stays on board vehicle {parcel.system_id}"
        for parcel in job.cargo
        if (drone := context.fleet.drones.get(parcel.system_id)) and drone.telemetry.in_air
        for stop in stops
        if parcel.is_for(stop)
    )
