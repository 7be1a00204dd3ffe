"""What each request does to the job. Bad input raises InputError, and changes nothing."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple, assert_never

from msgspec.structs import replace

from mavlink_bridge.items import Frame
from planner.api import requests
from planner.api.requests import MAX_STOPS, NewStop, NewZone
from planner.config import JobSettings
from planner.costs.geometry.geodesy import distance_m
from planner.costs.geometry.zones import validate_zone
from planner.daemon.job.model import Entry, Job
from planner.errors import InputError
from planner.formats.document import Document, ReadOptions
from planner.formats.reading import read_bytes
from planner.mission.conditions import Wind, Zone
from planner.mission.model import Home, Mission, Position, Step, Stop
from planner.validation import excerpt, validate


class Context(NamedTuple):
    """What a request is judged against."""

    settings: JobSettings
    homes: Sequence[Home]
    now: float


class Edit(NamedTuple):
    """The job after a request, what happened in words, and what was assumed."""

    job: Job
    summary: str
    notes: tuple[str, ...] = ()


def apply(job: Job, request: requests.Change, context: Context) -> Edit:
    revised = replace(job, revision=job.revision + 1)
    match request:
        case requests.Load():
            return _load(revised, request, context)
        case requests.AddStops():
            return _add_stops(revised, request.stops, context)
        case requests.RemoveStops():
            return _remove_stops(revised, request.ids)
        case requests.SetZones():
            return Edit(replace(revised, zones=_zones(request.zones)), "the zones were changed")
        case requests.SetWind():
            wind = Wind(request.from_deg % 360, request.speed_m_s)
            return Edit(replace(revised, wind=wind), "the wind was set")
        case requests.ClearWind():
            return Edit(replace(revised, wind=None), "the wind setting was cleared")
        case requests.Replan():
            keep_order = job.keep_order and not request.reorder
            return Edit(replace(revised, keep_order=keep_order), "a re-plan was asked for")
        case requests.Pause():
            return Edit(replace(job, paused=True), "writing to the vehicle was paused")
        case requests.Resume():
            return Edit(replace(job, paused=False), "writing to the vehicle was resumed")
        case _:
            assert_never(request)


def too_far(stop: Stop, context: Context) -> str | None:
    """What is wrong with a stop that lies out of range of every home."""
    range_m = context.settings.range_m
    away_m = min((distance_m(home, stop) for home in context.homes), default=0.0)
    if away_m <= range_m:
        return None
    swapped = Position(stop.lon, stop.lat) if abs(stop.lon) <= 90 else stop
    fits_swapped = any(distance_m(home, swapped) <= range_m for home in context.homes)
    advice = "are lat and lon swapped?" if fits_swapped else "check it, or raise job.range_m"
    return f"{away_m / 1000:,.1f} km from home, beyond the range of {range_m / 1000:g} km; {advice}"


def _load(job: Job, request: requests.Load, context: Context) -> Edit:
    zones: tuple[Zone, ...] = ()
    notes: tuple[str, ...] = ()
    if request.file is None:
        mission = Mission(tuple(_checked_stops(request.stops or (), {}, context)))
    else:
        document = _read(request.file, context)
        mission, zones = document.mission, document.zones
        notes = (*document.notes, *document.warnings)
        if document.reorder_warning and not request.keep_order:
            notes += (document.reorder_warning,)
    entries = {
        step.id: Entry(step, rank, job.revision, deadline_from=context.now)
        for rank, step in enumerate(mission.steps)
    }
    job = replace(
        job,
        outline=replace(mission, steps=(), base=None),
        outline_revision=job.revision,
        loaded=True,
        keep_order=request.keep_order,
        file_zones=zones,
        entries=entries,
    )
    _check_count(job)
    return Edit(job, f"a job of {_count(len(mission.stops))} was loaded", notes)


def _read(file: requests.File, context: Context) -> Document:
    try:
        options = validate(file.options, ReadOptions)
    except InputError as error:
        raise InputError(f"file.options: {error}") from None
    options = replace(
        options,
        home=options.home or next(iter(context.homes), None),
        alt_m=options.alt_m or context.settings.default_alt_m,
        first_is_base=False,
    )
    content = file.content_base64 if file.content is None else file.content.encode()
    document = read_bytes(file.name, content or b"", options)
    document.require_flyable()
    for stop in document.mission.stops:
        _check_stop(stop, f"{excerpt(file.name)}: stop {excerpt(stop.id)}", context)
    for zone in document.zones:
        validate_zone(zone)
    return document


def _add_stops(job: Job, stops: Sequence[NewStop], context: Context) -> Edit:
    entries = []
    for number, stop in enumerate(_checked_stops(stops, job.entries, context)):
        entry = job.entries.get(stop.id)
        if entry is None or not entry.open:
            rank = entry.rank if entry else job.next_rank + number
            entry = Entry(stop, rank, job.revision, loose=True)
        elif _waypoint(stop) != _waypoint(entry.step):
            entry = replace(entry, revision=job.revision)
        since = entry.deadline_from if stops[number].deadline_s is None else context.now
        entries.append(replace(entry, step=stop, deadline_from=since))
    added = [stop.id for stop in stops if stop.id not in job.entries]
    changed = [stop.id for stop in stops if stop.id in job.entries]
    groups = ((added, "added"), (changed, "changed"))
    job = job.with_entries(entries).without_oldest_history()
    _check_count(job)
    return Edit(job, " and ".join(f"{_named(ids)} {verb}" for ids, verb in groups if ids))


def _waypoint(stop: Step) -> tuple[float, ...]:
    """The part of a stop that reaches the vehicle."""
    assert isinstance(stop, Stop)
    return stop.lat, stop.lon, stop.alt, stop.frame, stop.hold_s


def _checked_stops(
    stops: Sequence[NewStop], entries: dict[str, Entry], context: Context
) -> Iterable[Stop]:
    _check_unique([stop.id for stop in stops], "stops")
    for number, new in enumerate(stops):
        stop = _merged(new, entries.get(new.id), context.settings)
        _check_stop(stop, f"stops[{number}]", context)
        yield stop


def _merged(new: NewStop, known: Entry | None, settings: JobSettings) -> Stop:
    stop = known.step if known else Stop(new.id, new.lat, new.lon, settings.default_alt_m)
    if not isinstance(stop, Stop):
        raise InputError(f"the id {excerpt(new.id)} names the mission's {stop.reason}; use another")
    if known and not known.open:  # flown again, on its own
        stop = replace(stop, block=None, pinned=False, urgent=False, deadline_s=None)
    names = ("lat", "lon", "alt", "hold_s", "priority", "urgent", "deadline_s")
    given = {name: value for name in names if (value := getattr(new, name)) is not None}
    return replace(stop, **given, frame=stop.frame if new.alt is None else int(Frame.HOME))


def _check_stop(stop: Stop, place: str, context: Context) -> None:
    if problem := too_far(stop, context):
        raise InputError(f"{place} is {problem}")
    low_m, high_m = context.settings.min_alt_m, context.settings.max_alt_m
    drawn = bool(stop.items) and stop.alt == stop.items[0].alt  # a user's own altitude is kept
    if not drawn and stop.frame == Frame.HOME and not low_m <= stop.alt <= high_m:
        raise InputError(f"{place}.alt: {stop.alt:g} is outside {low_m:g}..{high_m:g} m above home")


def _remove_stops(job: Job, ids: Sequence[str]) -> Edit:
    for number, stop_id in enumerate(ids):
        entry = job.entries.get(stop_id)
        if entry is None or not isinstance(entry.step, Stop):
            raise InputError(f"ids[{number}]: the job has no stop {excerpt(stop_id)}")
        if entry.step.pinned and entry.open:
            raise InputError(
                f"ids[{number}]: {excerpt(stop_id)} cannot be removed ({entry.step.reason}); "
                "load a mission without it"
            )
    removed = {stop_id for stop_id in ids if job.entries[stop_id].visit is None}
    entries = {stop_id: entry for stop_id, entry in job.entries.items() if stop_id not in removed}
    notes = tuple(f"{excerpt(i)} was already visited" for i in ids if i not in removed)
    return Edit(replace(job, entries=entries), f"{_named(sorted(removed))} removed", notes)


def _zones(zones: Sequence[NewZone]) -> tuple[Zone, ...]:
    _check_unique([zone.id for zone in zones], "zones")
    made = tuple(Zone(z.id, z.polygon or (), z.center, z.radius_m or 0.0, z.risk) for z in zones)
    for number, zone in enumerate(made):
        try:
            validate_zone(zone)
        except InputError as error:
            raise InputError(f"zones[{number}]: {error}") from None
    return made


def _check_unique(ids: list[str], field: str) -> None:
    for repeated, count in Counter(ids).most_common(1):
        if count > 1:
            raise InputError(f"{field}: the id {excerpt(repeated)} is given {count} times")


def _check_count(job: Job) -> None:
    if len(job.entries) > MAX_STOPS and (count := len(job.open_stops())) > MAX_STOPS:
        raise InputError(f"the job would have {count} stops to fly; the limit is {MAX_STOPS}")


def _count(stops: int) -> str:
    return "1 stop" if stops == 1 else f"{stops} stops"


def _named(ids: Sequence[str]) -> str:
    return ", ".join(map(excerpt, ids)) if 0 < len(ids) <= 3 else _count(len(ids))
