"""Turns a planned search into the same flights with trimmed lines, each in a fixed direction."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely
from msgspec.structs import replace

from planner.areas.lines import Searchers, as_stops, own_ground
from planner.areas.region import Region, region_of
from planner.areas.trimming import LineRun, SearchGround, trimmed
from planner.costs.geometry.geodesy import Floats, Spot
from planner.mission.area import Area, Sweep
from planner.mission.model import Stop
from planner.mission.plan import Flight

# A turn may be flown this near to a zone's margin, as the lines' own ends lie just outside it.
_TOUCH_M = 0.1
_STRAIGHT_M = 0.05


class _Stretch(NamedTuple):
    """Stops in a row of flight number `flight`: lines of one `area`, or else ordinary stops."""

    flight: int
    area: str | None
    stops: list[Stop]
    before: tuple[float, float]
    after: tuple[float, float]


def trimmed_flights(
    flights: Sequence[Flight], stops: Sequence[Stop], areas: Sequence[Area], searchers: Searchers
) -> list[list[Stop]]:
    """For each flight, the stops that it should fly instead. The lines are numbered anew."""
    stretches = list(_stretches(flights, {stop.id: stop for stop in stops}))
    for area in areas:
        region, own = region_of(area), [each for each in stretches if each.area == area.id]
        blocked = region.forbidden(searchers.zones, searchers.margin_m, _TOUCH_M)
        wanted = own_ground(area, areas).difference(blocked.buffer(-area.swath_m / 2))
        runs = [_run(each, region) for each in own]
        ground, first = SearchGround(region.shape, wanted, blocked, area.swath_m), 1
        for stretch, run in zip(own, trimmed(runs, ground), strict=True):
            stretch.stops[:] = _directed(run.lines, region, ground, first)
            first += len(run.lines)
    return [
        [stop for each in stretches if each.flight == number for stop in each.stops]
        for number in range(len(flights))
    ]


def _stretches(flights: Sequence[Flight], stops: dict[str, Stop]) -> Iterator[_Stretch]:
    for number, flight in enumerate(flights):
        flown = [stops[id_] for id_ in flight.stops]
        spots: list[Spot] = [flight.path[0], *flown, flight.path[-1]]
        places = [(spot.lat, spot.lon) for spot in spots]
        at = 0
        for area, group in groupby(flown, key=lambda stop: stop.sweep.area if stop.sweep else None):
            run = list(group)
            yield _Stretch(number, area, run, places[at], places[at + len(run) + 1])
            at += len(run)


def _run(stretch: _Stretch, region: Region) -> LineRun:
    """Pieces of one line that are flown in a row become that line again."""
    lines: list[Floats] = []
    for line in region.project([(s.lat, s.lon) for s in stretch.stops]).reshape(-1, 2, 2):
        whole = shapely.LineString([lines[-1][0], line[1]]) if lines else None
        is_next_piece = (
            whole is not None
            and region.shape.covers(whole)
            and np.linalg.norm(line[0] - lines[-1][1]) < region.swath_m / 2
            and shapely.dwithin(whole, shapely.points([lines[-1][1], line[0]]), _STRAIGHT_M).all()
        )
        if is_next_piece:
            lines[-1] = np.array([lines[-1][0], line[1]])
        else:
            lines.append(line)
    before, after = region.project([stretch.before, stretch.after])
    return LineRun(before, np.array(lines), after)


def _directed(lines: Floats, region: Region, ground: SearchGround, first: int) -> Iterator[Stop]:
    """The camera stays on through each short turn over the area, as that covers ground too."""
    stays_on = [False, *ground.triggers_on(np.stack([lines[:-1, 1], lines[1:, 0]], axis=1))]
    sweep = Sweep(region.area.id, is_directed=True)
    for index, stop in enumerate(as_stops(lines, region.area, is_weighted=False, first=first)):
        line, is_end = divmod(index, 2)
        yield replace(stop, sweep=sweep, state=stop.state if is_end or stays_on[line] else ())
