"""What GeoJSON, KML and GPX share: named points, lines and areas, read as stops or as zones."""

from collections.abc import Mapping, Sequence
from typing import Literal

from msgspec import Struct

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document, ReadOptions
from planner.formats.points.columns import Properties
from planner.formats.points.point import Point
from planner.formats.points.stops import points_document
from planner.formats.text import listed, quantities, quoted
from planner.formats.zones.outlines import Outline, Ring, in_layer, radius_of, zones_document

# Longitude, latitude and, if given, a height: the order of KML and GeoJSON.
Vertex = tuple[float, float, float | None]


class Feature(Struct):
    """A point or a line has one part; an area has its outer ring, then its holes.

    `flown` heights are measured from the ground or from home. `layers` are the folders round it.
    """

    kind: Literal["point", "line", "area"]
    where: str
    name: str
    parts: Sequence[Sequence[Vertex]]
    properties: Mapping[str, object] = {}
    layers: tuple[str, ...] = ()
    flown: bool = False


def _ring(feature: Feature, part: Sequence[Vertex], options: ReadOptions) -> Ring:
    try:
        if options.order == "lat,lon":
            return [quantities.checked(lat, lon) for lat, lon, _ in part]
        return [quantities.checked(lat, lon) for lon, lat, _ in part]
    except InputError as error:
        raise InputError(f"{feature.where}: {error}") from None


def _is_closed(feature: Feature) -> bool:
    line = feature.parts[0]
    return feature.kind == "line" and len(line) > 3 and line[0][:2] == line[-1][:2]


def stops_from(features: Sequence[Feature], options: ReadOptions) -> Document:
    """The points or, if there are none, the vertices of the only line."""
    chosen = [it for it in features if in_layer(options.layer, it.name, *it.layers)]
    pins, lines, areas = ([it for it in chosen if it.kind == k] for k in ("point", "line", "area"))
    if not pins and len(lines) != 1:
        raise _no_stops(features, lines, areas, options)
    used = pins or lines
    limits.require_at_most(sum(len(it.parts[0]) for it in used), options.max_stops, "points")
    records = [feature.properties for feature in used]
    properties = Properties(options.columns, records, named=all(feature.name for feature in used))
    points = [point for feature in used for point in _points(feature, properties, options)]
    document = points_document(points, options, properties.heights, line=not pins)
    document = document.noting(*properties.notes())
    if pins and lines:
        names = listed([line.name or line.where for line in lines], 3)
        document = document.noting(f"the points are the stops, not the lines {names} (--layer)")
    corners = {vertex[:2] for it in chosen if _is_closed(it) for vertex in it.parts[0]}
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
        return InputError("holds no stops, only polygons; to avoid them, give it with --zones")
    if features and options.layer:
        names = listed(_layers(features) or [feature.name for feature in features])
        return InputError(f"has nothing called {quoted(options.layer)}; it has {names}")
    return InputError("holds no stops")


def _points(feature: Feature, properties: Properties, options: ReadOptions) -> list[Point]:
    part, pin = feature.parts[0], feature.kind == "point"
    points = []
    for (lat, lon), (_, _, height) in zip(_ring(feature, part, options), part, strict=True):
        point = Point(feature.where, lat, lon)
        point.alt, point.elevation = (height, None) if feature.flown else (None, height)
        properties.apply(point, feature.properties)
        point.name = (point.name or feature.name) if pin else ""
        points.append(point)
    return points


def zones_from(features: Sequence[Feature], options: ReadOptions) -> Document:
    """The areas and circles or, if there are none, the closed lines."""
    chosen = [it for it in features if in_layer(options.zone_layer, it.name, *it.layers)]
    shapes = [
        feature
        for feature in chosen
        if feature.kind == "area"
        or (feature.kind == "point" and radius_of(feature.properties) is not None)
    ]
    outlines = []
    for feature in shapes or filter(_is_closed, chosen):
        ring, *holes = (_ring(feature, part, options) for part in feature.parts)
        boundary = feature.kind == "line"
        outlines.append(
            Outline(feature.where, feature.name, ring, holes, feature.properties, boundary)
        )
    document = zones_document(outlines, options)
    if unused := len(chosen) - len(outlines):
        document = document.noting(f"{unused:,} of its points and lines are not zones")
    return document
