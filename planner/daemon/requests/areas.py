"""The requests that change which areas are searched: `add_areas` and `remove_areas`."""

from collections.abc import Container

from msgspec.structs import replace

from planner.api import requests
from planner.areas.lines import check_areas
from planner.daemon.job.area_search import AreaSearch
from planner.daemon.job.model import FlightJob
from planner.daemon.requests.edit import Edit, RequestContext
from planner.daemon.requests.stops import check_stop
from planner.errors import InputError
from planner.mission.area import Area
from planner.mission.model import FRAME_ABOVE, Stop
from planner.validation import excerpt


def add_areas(job: FlightJob, request: requests.AddAreas, context: RequestContext) -> Edit:
    """An area whose id is known is replaced, and keeps the tracks that were flown over it."""
    requests.check_unique([new.id for new in request.areas], "areas")
    searches = dict(job.areas)
    for number, new in enumerate(request.areas):
        area = _checked_area(new, f"areas[{number}]", context)
        known = searches.get(area.id, AreaSearch(area, lines=_last_line(job, area.id)))
        searches[area.id] = replace(known, area=area, visits_credited=job.visits)
    check_areas([search.area for search in searches.values()])
    changed = {id_ for id_, old in job.areas.items() if searches[id_].area != old.area}
    job = replace(_without_lines(job, changed), areas=searches)
    return Edit(job, f"{_named([new.id for new in request.areas])} added")


def remove_areas(job: FlightJob, request: requests.RemoveAreas, _: RequestContext) -> Edit:
    for number, area_id in enumerate(request.ids):
        if area_id not in job.areas:
            raise InputError(f"ids[{number}]: the job has no area {excerpt(area_id)}")
    searches = {id_: search for id_, search in job.areas.items() if id_ not in request.ids}
    job = replace(_without_lines(job, request.ids), areas=searches)
    return Edit(job, f"{_named([*request.ids])} removed")


def _checked_area(new: requests.NewArea, place: str, context: RequestContext) -> Area:
    alt = context.settings.default_alt_m if new.alt is None else new.alt
    height_m = None if new.above == "sea" else alt
    swath_m, trigger_m = context.camera.spacing_m(new.swath_m, height_m, f"{place}.swath_m")
    frame = FRAME_ABOVE[new.above]
    # The corners that lie furthest in each direction stand for the whole outline.
    for pick in (min, max):
        for axis in (0, 1):
            corner = pick(new.polygon, key=lambda point: point[axis])
            check_stop(Stop(new.id, *corner, alt, frame), place, context)
    return Area(
        new.id, new.polygon, swath_m, alt, frame, new.holes, trigger_m, new.priority, new.last_seen
    )


def _last_line(job: FlightJob, area_id: str) -> int:
    """The highest line number that a stop's id has taken, perhaps from an earlier such area."""
    tails = (
        id_.removeprefix(f"{area_id}/") for id_ in job.entries if id_.startswith(f"{area_id}/")
    )
    numbers = (tail.partition(".")[0] for tail in tails)
    return max((int(n) for n in numbers if n.isdecimal() and len(n) < 10), default=0)


def _without_lines(job: FlightJob, area_ids: Container[str]) -> FlightJob:
    return job.without_entries(
        id_
        for id_, entry in job.entries.items()
        if isinstance(stop := entry.step, Stop) and entry.visit is None
        if stop.sweep and stop.sweep.area in area_ids
    )


def _named(ids: list[str]) -> str:
    return f"the area {excerpt(ids[0])} was" if len(ids) == 1 else f"{len(ids)} areas were"
