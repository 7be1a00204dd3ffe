"""Keeps an area's sweep lines equal to the ground that is still to be searched."""

from collections import defaultdict
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from msgspec.structs import replace
from shapely.geometry.base import BaseGeometry

from planner.api.requests import MAX_STOPS
from planner.areas.lines import Searchers, as_stops, has_likelihoods, lines_over, own_ground
from planner.areas.region import region_of, swaths
from planner.daemon.areas.searched import with_flown
from planner.daemon.job.area_search import AreaSearch
from planner.daemon.job.model import Entry, FlightJob
from planner.mission.model import Stop

# A gap between two flown swaths that is narrower than this share of a swath gets no line.
_SLIVER_SWATHS = 0.15


class Line(NamedTuple):
    """The entries of a line's ends. One that was given up half way has only the visited end."""

    ends: Sequence[Entry]

    @property
    def places(self) -> tuple[tuple[float, float], ...]:
        return tuple((e.step.lat, e.step.lon) for e in self.ends if isinstance(e.step, Stop))

    @property
    def unvisited(self) -> list[str]:
        return [end.step.id for end in self.ends if end.visit is None]

    @property
    def is_begun(self) -> bool:
        return len(self.unvisited) == 1 and any(end.open for end in self.ends)


def lines_by_area(job: FlightJob) -> dict[str, list[Line]]:
    ends: dict[str, dict[str | None, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for entry in job.entries.values():
        if isinstance(stop := entry.step, Stop) and stop.sweep:
            ends[stop.sweep.area][stop.block].append(entry)
    return {id_: [*map(Line, ends[id_].values())] for id_ in job.areas}


def given_up(lines: Sequence[Line], being_flown: Container[str]) -> list[str]:
    """The far ends of the lines that were begun, and that no drone is flying to any more."""
    ends = (line.unvisited[0] for line in lines if line.is_begun)
    return [id_ for id_ in ends if id_ not in being_flown]


def blocked(lines: Sequence[Line], search: AreaSearch, searchers: Searchers) -> list[str]:
    """The unvisited ends of the lines that a zone now lies across."""
    region = region_of(search.area)
    forbidden = region.forbidden(searchers.zones, searchers.margin_m, 0.0)
    whole = [line for line in lines if len(line.ends) == 2 and line.unvisited]
    hits = (forbidden.intersects(shapely.LineString(xy)) for xy in _on_the_map(whole, search))
    return [id_ for line, hit in zip(whole, hits, strict=True) if hit for id_ in line.unvisited]


def with_unheard_lines(
    search: AreaSearch, lines: Sequence[Line], job: FlightJob, searchers: Searchers
) -> AreaSearch:
    """Credit each finished line that the tracks lack, as when it was flown with the link down.

    As for a stop, the autopilot's progress is then taken at its word.
    """
    region = region_of(search.area)
    done = [line for line in lines if len(line.ends) == 2 and not line.unvisited]
    new = [d for d in done if max(end.visit or 0 for end in d.ends) >= search.visits_credited]
    if not new:
        return search
    heard = shapely.MultiLineString([region.project(track) for track in search.tracks])
    forbidden = region.forbidden(searchers.zones, searchers.margin_m, 0.0)
    unheard = []
    for line, leg in zip(new, map(shapely.LineString, _on_the_map(new, search)), strict=True):
        # A line's last stretch is flown after the autopilot has reported its end as reached.
        along_m = np.arange(0.0, leg.length - region.swath_m / 2, region.swath_m / 2)[1:]
        samples = shapely.line_interpolate_point(leg, along_m)
        is_heard = shapely.dwithin(heard, samples, region.swath_m / 4).all()
        if not is_heard and not forbidden.intersects(leg):
            unheard.append(line.places)
    return replace(with_flown(search, unheard), visits_credited=job.visits)


def with_new_lines(
    job: FlightJob, area_id: str, searched: BaseGeometry, searchers: Searchers
) -> FlightJob:
    """Lay lines over the ground that is not searched, and that no line of the job is to cover."""
    search, areas = job.areas[area_id], [each.area for each in job.areas.values()]
    area, wanted = search.area, own_ground(search.area, areas)
    waiting = [line for line in lines_by_area(job)[area_id] if line.unvisited]
    if search.lines:
        planned = swaths(
            _on_the_map([w for w in waiting if len(w.ends) == 2], search), area.swath_m
        )
        sliver_m = _SLIVER_SWATHS * area.swath_m / 2
        wanted = wanted.difference(searched).difference(planned)
        wanted = wanted.buffer(-sliver_m, join_style="mitre").buffer(sliver_m, join_style="mitre")
    room = (MAX_STOPS - len(job.open_stops())) // 2
    lines = lines_over(wanted, area, areas, searchers)[: max(room, 0)]
    stops = as_stops(lines, area, is_weighted=has_likelihoods(areas), first=search.lines + 1)
    entries = (
        Entry(replace(stop, hold_s=round(searchers.hold_s, 1)), rank, job.revision, loose=True)
        for rank, stop in enumerate(stops, job.next_rank)
    )
    searches = job.areas | {area_id: replace(search, lines=search.lines + len(lines))}
    return replace(job.with_entries(entries), areas=searches) if len(lines) else job


def _on_the_map(lines: Sequence[Line], search: AreaSearch) -> np.ndarray:
    places = [place for line in lines for place in line.places]
    return region_of(search.area).project(places).reshape(-1, 2, 2)
