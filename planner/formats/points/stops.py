"""A list of points to a mission: settles names, altitudes and home for every point format."""

import re
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from planner.actions import Action
from planner.costs.geometry.geodesy import distance_m
from planner.errors import InputError
from planner.formats import limits, plausibility
from planner.formats.document import Document, ReadOptions
from planner.formats.points.heights import HeightColumns, Heights
from planner.formats.points.point import Point
from planner.formats.text import listed, one_line, quoted
from planner.mission.model import Home, Mission, Stop
from planner.mission.parse import UniqueNames, place_name

_BASE_NAME = re.compile(r"\b(home|base|depot|start|launch|take.?off|pad|hub|warehouse)", re.I)
_NO_COLUMNS = HeightColumns()


def points_document(
    points: Sequence[Point],
    options: ReadOptions,
    columns: HeightColumns = _NO_COLUMNS,
    *,
    line: bool = False,
) -> Document:
    """The mission that visits those of `points` that have a position.

    They are a `line` if they were drawn as one.
    """
    points, gaps = placed(points)
    limits.require_at_most(len(points), options.max_stops, "points")
    ids, name_notes = stop_ids(points)
    heights = Heights(points, ids, columns, options)
    stops = tuple(map(_stop, points, ids, heights.flown))
    home, notes = options.home, [*name_notes, *heights.notes]
    warnings = [*gaps, *heights.warnings, *plausibility.strays(stops, home)]
    takes_first = home is None and options.first_is_base
    if takes_first:
        home = Home(stops[0].lat, stops[0].lon)
    if home and home.elevation_m is None and heights.on_own_ground and not options.has_terrain:
        home, doubts = _on_nearest_ground(home, points)
        warnings += doubts
    document = Document(mission=Mission(stops, home), notes=tuple(notes), warnings=tuple(warnings))
    if takes_first:
        document = _with_base(document, heights.given[0])
    shape = "a drawn line" if line else plausibility.drawn_shape(stops)
    return replace(document, reorder_warning=plausibility.reorder_warning(shape))


def placed(points: Sequence[Point]) -> tuple[list[Point], list[str]]:
    """The points that have a position, and a warning that names the others."""
    limits.require_at_most(len(points), limits.POINTS, "points")
    kept = [point for point in points if point.placed]
    if not kept:
        where = f": {points[0].where} has no position, or has 0, 0" if points else ""
        raise InputError(f"holds no stops{where}")
    # Where the others have names, one with neither a name nor a position is an empty row.
    named = any(point.name for point in kept)
    gaps = [it.name or it.where for it in points if not it.placed and (it.name or not named)]
    return kept, [f"left out, as they have no position: {listed(gaps, 10)}"] if gaps else []


def _name(text: str) -> str:
    return one_line(text[: limits.NAME_CHARACTERS])


def stop_ids(points: Sequence[Point]) -> tuple[list[str], list[str]]:
    """A unique id for each point, and notes. A name that is given once is never changed."""
    names = [_name(point.name) for point in points]
    unique = UniqueNames()
    firsts = {name: index for index, name in reversed(list(enumerate(names))) if name}
    for name in firsts:
        unique.claim(name)
    ids = [
        name if firsts.get(name) == index else unique.claim(name or place_name(at.lat, at.lon))
        for index, (name, at) in enumerate(zip(names, points, strict=True))
    ]
    twins = {id: name for id, name in zip(ids, names, strict=True) if name and id != name}
    repeated = set(twins.values())
    for point in points:
        if point.after and _name(point.after) in repeated:
            raise InputError(
                f"{point.where}: after names {quoted(point.after)}, a name that repeats"
            )
    return ids, [f"repeated names are numbered: {listed([*twins], 3)}"] if twins else []


def _stop(point: Point, id: str, height: tuple[float, int]) -> Stop:
    after = point.after and _name(point.after)
    return Stop(
        id,
        point.lat,
        point.lon,
        height[0],
        int(height[1]),
        point.hold_s,
        point.priority,
        point.urgent,
        point.deadline_s,
        earliest_s=point.earliest_s,
        deliver_kg=point.deliver_kg,
        collect_kg=point.collect_kg,
        after=None if after in ("", "-") else after,
        actions=point.actions and tuple(_aimed(point)),
    )


def _aimed(point: Point) -> Iterator[Action]:
    aim = {"heading_deg": point.heading_deg, "pitch_deg": point.pitch_deg}
    for action in point.actions or ():
        unset = {key: value for key, value in aim.items() if getattr(action, key) is None}
        yield replace(action, **unset) if action.do == "photo" else action


def _on_nearest_ground(home: Home, points: Sequence[Point]) -> tuple[Home, list[str]]:
    known = (point for point in points if point.elevation is not None)
    nearest = min(known, key=lambda point: distance_m(home, point))
    away_m = distance_m(home, nearest)
    doubt = (
        f"home's elevation is taken as {nearest.elevation:g} m, that of a point {away_m:,.0f} m "
        "away; --terrain gives its own"
    )
    return replace(home, elevation_m=nearest.elevation), [doubt] if away_m > 1 else []


def _with_base(document: Document, has_altitude: bool) -> Document:
    """The first point is home. It is a stop as well only if there is something to do there."""
    mission = document.mission
    first, name = mission.stops[0], quoted(mission.stops[0].id)
    work = [
        *[f"wait of {first.hold_s:g} s"] * bool(first.hold_s),
        *["actions"] * bool(first.actions),
        *["load"] * bool(first.deliver_kg or first.collect_kg),
    ]
    awaited = any(stop.after == first.id for stop in mission.stops)
    if awaited or (work and not _BASE_NAME.search(first.id)):
        return document.noting(f"home is below the first stop, {name} (--home sets another)")
    document = replace(
        document, mission=replace(mission, steps=mission.stops[1:], base=first.id), base=first
    )
    lost = [*[f"altitude of {first.alt:g} m"] * has_altitude, *work]
    if not lost:
        return document.noting(f"home is the first point, {name} (--home sets another)")
    said = (
        f"home is the first point, {name}, so it is no waypoint, and a mission leaves out its "
        f"{' and '.join(lost)} (with --home it is a stop)"
    )
    return document.warning(said) if work else document.noting(said)
