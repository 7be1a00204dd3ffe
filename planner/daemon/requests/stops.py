"""The requests that change which stops there are: `load`, `add_stops` and `remove_stops`."""

from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from mavlink_bridge.items import Frame
from planner.api import requests
from planner.api.requests import MAX_STOPS, NewStop
from planner.config import JobSettings
from planner.costs.geometry.geodesy import distance_m
from planner.daemon.job.clock import wind_left_s
from planner.daemon.job.model import Entry, FlightJob
from planner.daemon.replan.trigger import Trigger
from planner.daemon.requests import deliveries
from planner.daemon.requests.edit import Edit, RequestContext
from planner.daemon.requests.expectations import check_expected
from planner.daemon.requests.files import FileTask
from planner.daemon.requests.in_flight import check_can_take
from planner.errors import InputError
from planner.formats.document import Document
from planner.mission.deliveries import require_sound_deliveries
from planner.mission.model import FRAME_ABOVE, Home, Mission, Position, Step, Stop
from planner.mission.names import short_names
from planner.validation import excerpt


def load(job: FlightJob, request: requests.Load, context: RequestContext) -> Edit:
    if request.file is None:
        document = Document(
            mission=Mission(tuple(_checked_stops(request.stops or (), {}, context)))
        )
    else:
        document = _read(request.file, context)
    mission, notes = document.mission, (*document.notes, *document.warnings)
    if document.reorder_warning and not request.keep_order:
        notes += (document.reorder_warning,)
    require_sound_deliveries(mission.stops, {stop.id: stop for stop in mission.stops})
    notes += deliveries.lost_parcels(
        job, job.entries.keys() - {stop.id for stop in mission.stops}, context
    )
    if not context.fleet.is_read_only:
        check_can_take(mission, context.fleet)
    names = short_names(mission)
    job = replace(
        job,
        outline=replace(mission, steps=(), base=None),
        outline_revision=job.revision,
        loaded=True,
        keep_order=request.keep_order,
        file_zones=document.zones,
        areas={},
        entries={
            step.id: Entry(
                step, rank, job.revision, deadline_from=context.now, name=names.get(step.id, "")
            )
            for rank, step in enumerate(mission.steps)
        },
    )
    in_force = dict(_still_in_force(job, context))
    summary = f"a job of {_count(len(mission.stops))} was loaded"
    return Edit(within_limit(job), summary, (*notes, *in_force.values()), briefs=tuple(in_force))


def _still_in_force(job: FlightJob, context: RequestContext) -> Iterator[tuple[str, str]]:
    """What outlasts a job, each for the ground station and for the reply."""
    if job.paused:
        yield "Route writing is still paused", "writing is still paused, so resume to send the job"
    if job.wind:
        wind = f"{job.wind.speed_m_s:g} m/s from {job.wind.from_deg:.0f} degrees"
        left_h = wind_left_s(job, context.now, context.fleet.pace) / 3600
        yield f"Wind still set: {wind}", f"the wind is still set to {wind}, for {left_h:.1f} h more"
    if job.zones:
        ids = [zone.id for zone in job.zones]
        listed = ", ".join(map(excerpt, ids[:3])) + f" and {len(ids) - 3} more" * (len(ids) > 3)
        yield f"Zones still in force: {len(ids)}", f"these zones are still in force: {listed}"


def add_stops(job: FlightJob, request: requests.AddStops, context: RequestContext) -> Edit:
    check_expected(job, request.expect, context.fleet)
    entries, stops = [], request.stops
    for number, stop in enumerate(_checked_stops(stops, job.entries, context)):
        entry = job.entries.get(stop.id)
        if entry and entry.parked:
            entry = replace(entry, skipped=None, revision=job.revision)
        elif entry is None or not entry.open:
            rank = entry.rank if entry else job.next_rank + number
            entry = Entry(stop, rank, job.revision, loose=True, name=entry.name if entry else "")
        elif _waypoint(stop) != _waypoint(entry.step):
            entry = replace(entry, revision=job.revision)
        is_unknown = entry.deadline_unknown and stops[number].deadline_s is None
        entry = replace(entry, edited=job.revision, deadline_unknown=is_unknown)
        entries.append(deliveries.with_window(entry, stop, stops[number], context))
    deliveries.check_added(job.with_entries(entries), entries)
    added = [stop.id for stop in stops if stop.id not in job.entries]
    changed = [stop.id for stop in stops if stop.id in job.entries]
    groups = ((added, "added"), (changed, "changed"))
    urgent = any(stop.urgent for stop in stops)
    return Edit(
        within_limit(job.with_entries(entries).without_oldest_history()),
        " and ".join(f"{named(ids)} {verb}" for ids, verb in groups if ids),
        trigger=Trigger(urgent=urgent, diverting=frozenset(context.fleet.drones if urgent else ())),
    )


def remove_stops(job: FlightJob, request: requests.RemoveStops, context: RequestContext) -> Edit:
    check_expected(job, request.expect, context.fleet)
    for number, stop_id in enumerate(request.ids):
        entry = job.entries.get(stop_id)
        if entry is None or not isinstance(entry.step, Stop):
            raise InputError(f"ids[{number}]: the job has no stop {excerpt(stop_id)}")
        _refuse_line_end(entry.step, f"ids[{number}]")
        if entry.step.pinned and entry.open:
            raise InputError(
                f"ids[{number}]: {excerpt(stop_id)} cannot be removed ({entry.step.reason}); "
                "load a mission without it"
            )
    removed = {stop_id for stop_id in request.ids if job.entries[stop_id].visit is None}
    notes = tuple(f"{excerpt(i)} was already visited" for i in request.ids if i not in removed)
    deliveries.check_removed(job, removed)
    notes += deliveries.lost_parcels(job, removed, context)
    return Edit(job.without_entries(removed), f"{named(sorted(removed))} removed", notes)


def _refuse_line_end(stop: Stop, place: str) -> None:
    if stop.sweep:
        raise InputError(
            f"{place}: {excerpt(stop.id)} is the end of a sweep line, which follows from its area; "
            f"change or remove the area {excerpt(stop.sweep.area)}, or close the ground with a zone"
        )


def too_far(stop: Stop, homes: Sequence[Home], range_m: float) -> str | None:
    """What is wrong with a stop that lies out of range of every home."""
    away_m = min((distance_m(home, stop) for home in homes), default=0.0)
    if away_m <= range_m:
        return None
    swapped = Position(stop.lon, stop.lat) if abs(stop.lon) <= 90 else stop
    fits_swapped = any(distance_m(home, swapped) <= range_m for home in homes)
    advice = "are lat and lon swapped?" if fits_swapped else "check it, or raise job.range_m"
    return f"{away_m / 1000:,.1f} km from home, beyond the range of {range_m / 1000:g} km; {advice}"


def file_task(file: requests.File, context: RequestContext) -> FileTask:
    return FileTask(
        file,
        next(iter(context.fleet.homes), None),
        context.settings.default_alt_m,
        context.has_terrain,
    )


def _read(file: requests.File, context: RequestContext) -> Document:
    document = (context.file or file_task(file, context).read)()
    for stop in document.mission.stops:
        check_stop(stop, f"{excerpt(file.name)}: stop {excerpt(stop.id)}", context)
    return document


def _waypoint(stop: Step) -> tuple[object, ...]:
    """The part of a stop that reaches the vehicle."""
    assert isinstance(stop, Stop)
    return stop.lat, stop.lon, stop.alt, stop.frame, stop.hold_s, stop.actions


def _checked_stops(
    stops: Sequence[NewStop], entries: dict[str, Entry], context: RequestContext
) -> Iterable[Stop]:
    requests.check_unique([stop.id for stop in stops], "stops")
    for number, new in enumerate(stops):
        stop = _merged(new, entries.get(new.id), context.settings)
        _refuse_line_end(stop, f"stops[{number}]")
        check_stop(stop, f"stops[{number}]", context)
        if new.above == "ground" and not context.has_terrain:
            raise InputError(
                f"stops[{number}].above: the ground is not known; set paths under [terrain], "
                "or give a height above home"
            )
        yield stop


def _merged(new: NewStop, known: Entry | None, settings: JobSettings) -> Stop:
    """The stop that a request describes. A field that it leaves out keeps the known value."""
    stop = known.step if known else Stop(new.id, new.lat, new.lon, settings.default_alt_m)
    if not isinstance(stop, Stop):
        raise InputError(f"the id {excerpt(new.id)} names the mission's {stop.reason}; use another")
    if known and not (known.open or known.parked):  # flown again, on its own
        stop = replace(
            stop, block=None, pinned=False, urgent=False, deadline_s=None, earliest_s=None
        )
    names: tuple[str, ...] = ("lat", "lon", "alt", "hold_s", "priority", "urgent", "deadline_s")
    names += ("earliest_s", "deliver_kg", "collect_kg", "after", "actions")
    given = {name: value for name in names if (value := getattr(new, name)) is not None}
    given |= {"after": None} if new.after == "" else {}
    if stop.items and new.actions not in (None, stop.actions):
        raise InputError(
            f"{excerpt(new.id)} is a drawn waypoint, and keeps its own items; for other actions, "
            "add a stop with another id"
        )
    frame = stop.frame if (new.alt, new.above) == (None, None) else FRAME_ABOVE[new.above or "home"]
    if new.alt is None and new.above == "sea" and stop.above != "sea":
        raise InputError(f"{excerpt(new.id)}: a stop above the sea needs its alt")
    # The legs that the user drew stay as high as they were, whatever the stop's new height.
    rise_m = stop.leg_rise_m and stop.alt + stop.leg_rise_m - given.get("alt", stop.alt)
    return replace(stop, **given, frame=frame, leg_rise_m=max(rise_m, 0.0) * (frame == stop.frame))


def check_stop(stop: Stop, place: str, context: RequestContext) -> None:
    if problem := too_far(stop, context.fleet.homes, context.settings.range_m):
        raise InputError(f"{place} is {problem}")
    low_m, high_m = context.settings.min_alt_m, context.settings.max_alt_m
    drawn = bool(stop.items) and stop.alt == stop.items[0].alt  # a user's own altitude is kept
    if not drawn and stop.frame == Frame.HOME and not low_m <= stop.alt <= high_m:
        raise InputError(f"{place}.alt: {stop.alt:g} is outside {low_m:g}..{high_m:g} m above home")


def within_limit(job: FlightJob) -> FlightJob:
    if len(job.entries) > MAX_STOPS and (count := len(job.open_stops())) > MAX_STOPS:
        raise InputError(f"the job would have {count} stops to fly; the limit is {MAX_STOPS}")
    return job


def _count(stops: int) -> str:
    return "1 stop" if stops == 1 else f"{stops} stops"


def named(ids: Sequence[str]) -> str:
    return ", ".join(map(excerpt, ids)) if 0 < len(ids) <= 3 else _count(len(ids))
