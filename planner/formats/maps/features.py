"""What every map shares: named points, lines and areas. Here they are read as stops or as areas."""

import re
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document, DrawnArea, ReadOptions
from planner.formats.input_file import InputFile
from planner.formats.points.columns import Properties
from planner.formats.points.grids import Grid, named_grid
from planner.formats.points.headings import roles_of
from planner.formats.points.point import Point
from planner.formats.points.stops import points_document, stop_ids
from planner.formats.text import listed, quantities, quoted
from planner.formats.zones.outlines import in_layer
from planner.formats.zones.polygons import Ring
from planner.mission.fence import open_ring

# Longitude, latitude and, if given, a height: the order of KML and GeoJSON.
Vertex = tuple[float, float, float | None]
# Arrays pay for themselves on a line with more vertices than this.
LONG_LINE = 30
_NOWHERE: list[Vertex] = [(0.0, 0.0, None)]
_NAME_KEYS = re.compile(r"navn|namn|nimi|identifier|designator", re.I)


class Feature(Struct):
    """A point or a line has one part; an area has its outer ring, then its holes.

    One with no geometry has no parts. `flown` heights are measured from the ground or from home.
    `layers` are the folders round it.
    """

    kind: Literal["point", "line", "area"]
    where: str
    name: str
    parts: Sequence[Sequence[Vertex]]
    properties: Mapping[str, object] = {}
    layers: tuple[str, ...] = ()
    flown: bool = False


def name_of(feature: Feature) -> str:
    """Its own name, or else the property that looks most like one."""
    if feature.name:
        return feature.name
    keys = [key for key, value in feature.properties.items() if value not in (None, "")]
    others = (k for k, key in enumerate(keys) if _NAME_KEYS.fullmatch(key))
    index = next(others, roles_of(keys).get("name"))
    return "" if index is None else str(feature.properties[keys[index]])


def in_degrees(features: list[Feature], own: Grid | None, file: InputFile) -> list[Feature]:
    """Bring features from their file's grid to WGS84. `--crs` is for metres in no named grid."""
    grid, crs = own, file.options.crs
    if own is None and crs:
        firsts = (abs(value) for it in features if it.parts for value in it.parts[0][0][:2])
        grid = named_grid(crs)
        if grid.is_projected and max(firsts, default=0) <= 360:
            return features
    if grid is None:
        return features
    for feature in features:
        try:
            feature.parts = [
                [(*grid.place(x, y)[::-1], z) if x or y else (x, y, z) for x, y, z in part]
                for part in feature.parts
            ]
        except InputError as error:
            raise InputError(f"{feature.where}: {error}") from None
    file.notes.extend([f"positions are in {grid.name}"] * grid.is_projected)
    file.warnings.extend(grid.doubts())
    return features


def rings_of(feature: Feature, options: ReadOptions) -> list[Ring]:
    """Each part, as checked latitudes and longitudes."""
    try:
        return [_ring(part, options.order == "lat,lon") for part in feature.parts]
    except InputError as error:
        raise InputError(f"{feature.where}: {error}") from None


def _ring(part: Sequence[Vertex], lat_first: bool) -> Ring:
    ring = [(a, b) for a, b, _ in part] if lat_first else [(b, a) for a, b, _ in part]
    if len(ring) > LONG_LINE and (np.abs(ring) <= (90, 180)).all():
        return ring
    return [quantities.checked(*place) for place in ring]


def is_closed(feature: Feature) -> bool:
    if feature.kind != "line" or len(line := feature.parts[0]) < 4:
        return False
    return line[0][:2] == line[-1][:2]


def stops_from(features: Sequence[Feature], options: ReadOptions) -> Document:
    """The points or, if there are none, the vertices of the only line."""
    chosen = [it for it in features if in_layer(options.layer, it.name, *it.layers)]
    pins, lines, areas = ([it for it in chosen if it.kind == k] for k in ("point", "line", "area"))
    if any(isinstance(pin.properties.get("extent"), dict) for pin in pins):
        raise InputError("holds no stops, only geozones; to avoid them, give it with --zones")
    unplaced, pins = [it for it in pins if not it.parts], [it for it in pins if it.parts]
    if not pins and len(lines) != 1:
        raise _no_stops(features, lines, areas, options)
    used = pins or lines
    limits.require_at_most(sum(len(it.parts[0]) for it in used), options.max_stops, "points")
    used = [*used, *unplaced]
    records = [feature.properties for feature in used]
    properties = Properties(options.columns, records, named=all(feature.name for feature in used))
    points = [point for feature in used for point in _points(feature, properties, options)]
    document = points_document(points, options, properties.heights, line=not pins)
    document = document.noting(*properties.notes())
    if pins and lines:
        names = listed([line.name or line.where for line in lines], 3)
        document = document.noting(f"the points are the stops, not the lines {names} (--layer)")
    corners = {vertex[:2] for it in chosen if is_closed(it) for vertex in it.parts[0]}
    marks = [pin.name or pin.where for pin in pins if pin.parts[0][0][:2] in corners]
    if 0 < len(marks) < len(pins) and len(_layers(pins)) > 1:
        document = document.warning(
            f"{listed(marks, 3)} are corners of a boundary, and may be no stops; "
            f"--layer picks one of {listed(_layers(pins))}"
        )
    if areas:
        warning = f"its {len(areas)} polygon(s) are not avoided unless it is given as --zones too"
        document = document.warning(warning)
    return document


def _layers(features: Sequence[Feature]) -> list[str]:
    return list(dict.fromkeys(name for feature in features for name in feature.layers if name))


def _no_stops(
    features: Sequence[Feature], lines: list[Feature], areas: list[Feature], options: ReadOptions
) -> InputError:
    if lines:
        names = listed([line.name or line.where for line in lines])
        return InputError(f"holds several lines and no points; pick one of {names} with --layer")
    if areas:
        return InputError(
            "holds no stops, only polygons; to avoid them, give it with --zones, "
            "and to search them, add --cover"
        )
    if features and options.layer:
        names = listed(_layers(features) or [feature.name for feature in features])
        return InputError(f"has nothing called {quoted(options.layer)}; it has {names}")
    return InputError("holds no stops")


def _points(feature: Feature, properties: Properties, options: ReadOptions) -> list[Point]:
    part, pin = feature.parts[0] if feature.parts else _NOWHERE, feature.kind == "point"
    ring = rings_of(feature, options)[0] if feature.parts else [(0.0, 0.0)]
    points = []
    for (lat, lon), (_, _, height) in zip(ring, part, strict=True):
        point = Point(feature.where, lat, lon)
        point.alt, point.elevation = (height, None) if feature.flown else (None, height)
        properties.apply(point, feature.properties)
        point.name = (point.name or feature.name) if pin else ""
        points.append(point)
    return points


def areas_from(features: Sequence[Feature], options: ReadOptions) -> Document:
    """The polygons or, if there are none, the closed lines, to cover. Points are stops."""
    chosen = [it for it in features if in_layer(options.layer, it.name, *it.layers)]
    shapes = [it for it in chosen if it.kind == "area"] or [*filter(is_closed, chosen)]
    if not shapes:
        layer = f" in {quoted(options.layer)}" if options.layer else ""
        raise InputError(f"holds no areas{layer}: an area is a polygon or a closed line")
    vertices = sum(len(part) for shape in shapes for part in shape.parts)
    limits.require_at_most(vertices, limits.ZONE_VERTICES, "vertices")
    labels = [Point(it.where, 0, 0, name_of(it) or f"area-{k}") for k, it in enumerate(shapes, 1)]
    properties = Properties(
        options.columns, [it.properties for it in shapes], named=True, only="priority"
    )
    areas = []
    for shape, label, name in zip(shapes, labels, stop_ids(labels)[0], strict=True):
        properties.apply(label, shape.properties)
        ring, *holes = map(open_ring, rings_of(shape, options))
        if any(len(set(each)) < 3 for each in (ring, *holes)):
            raise InputError(f"{shape.where}: an area needs 3 or more different vertices")
        areas.append(DrawnArea(name, ring, tuple(holes), label.priority))
    pins = [it for it in chosen if it.kind == "point" and it.parts]
    document = replace(stops_from(pins, options) if pins else Document(), areas=tuple(areas))
    unused = len(chosen) - len(shapes) - len(pins)
    return document.noting(f"{unused:,} of its lines are not areas") if unused else document
