"""GeoJSON (RFC 7946, and the older `crs` member)."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document
from planner.formats.input_file import InputFile
from planner.formats.maps.features import LONG_LINE, Feature, Vertex, in_degrees
from planner.formats.points.grids import Grid, named_grid
from planner.formats.points.route import ListedRoute, lost_in_list
from planner.formats.text import quoted
from planner.formats.text.json_tree import Object, as_list, as_numbers, as_object, dump_json

# WGS84, and the datums within about two metres of it: NAD83, ETRS89, GDA, SIRGAS, JGD and others.
_LIKE_WGS84 = re.compile(
    r"CRS:?8[34]h?$|\b(4326|4979|4269|4258|4283|7844|4674|4612|6668|4617|4167|4490|6318)$", re.I
)
# ED-318 and some editors describe a zone in its geometry.
_IN_A_GEOMETRY = frozenset({"extent", "layer", "radius"})
_KEYS = ("type", "features", "geometry", "properties", "coordinates")


def features(file: InputFile) -> list[Feature]:
    tree = file.json
    stated = isinstance(tree, dict) and tree.get("crs")
    return in_degrees(features_of(tree), _grid(stated) if stated else None, file)


def features_of(tree: Any) -> list[Feature]:
    return list(_features(tree, "", "", {}))


def _grid(crs: Any) -> Grid | None:
    if not isinstance(crs, str):
        properties = as_object(as_object(crs, "crs").get("properties"), "crs.properties")
        crs = str(properties.get("name", properties.get("code")))
    if _LIKE_WGS84.search(crs[-100:]):
        return None
    if not (code := re.search(r"(?:^|EPSG\W[\d.]*?\W*)(\d{4,6})$", crs[-100:], re.I)):
        raise InputError(
            f"its coordinates are in {quoted(crs)}, which has no EPSG code; "
            "export it in WGS84 latitude and longitude (EPSG:4326)"
        )
    return named_grid(code[1])


def _name(value: Any) -> str:
    """ED-318 gives a name in several languages."""
    if not isinstance(value, list):
        return str(value or "")
    texts = [it for it in value if isinstance(it, dict) and it.get("text")]
    english = [it for it in texts if str(it.get("lang")).startswith("en")]
    return str((english or texts or [{"text": ""}])[0]["text"])


def _features(node: Any, where: str, name: str, properties: Object) -> Iterator[Feature]:
    if isinstance(node, list):
        for index, child in enumerate(node):
            yield from _features(child, f"{where}[{index}]", name, properties)
        return
    kind = str(as_object(node, where or "the file", *_KEYS).get("type", "")).strip().lower()
    inside = f"{where}." if where else ""
    if kind == "feature":
        properties = as_object(node.get("properties") or {}, f"{inside}properties", "name")
        if isinstance(zone := properties.get("UASZone"), dict):  # As Spain publishes ED-318.
            properties = properties | zone
        name = _name(properties.get("name")) or str(node.get("id", ""))
        if not node.get("geometry"):
            yield Feature("point", where or "the feature", name, [], properties)
            return
        yield from _features(node["geometry"], f"{inside}geometry", name, properties)
        return
    if kind != "featurecollection" and not _IN_A_GEOMETRY.isdisjoint(node):
        properties = properties | {key: node[key] for key in _IN_A_GEOMETRY & node.keys()}
    if kind in ("featurecollection", "geometrycollection"):
        key = "features" if kind == "featurecollection" else "geometries"
        yield from _features(as_list(node.get(key), inside + key), inside + key, name, properties)
    elif node.get("coordinates") in ([], [[]], [None, None]):
        yield Feature("point", where, name, [], properties)
    else:
        kind = "point" if kind == "circle" else kind
        yield from _shapes(kind, node.get("coordinates"), f"{inside}coordinates", name, properties)


def _shapes(kind: str, value: Any, where: str, name: str, properties: Object) -> Iterator[Feature]:
    if kind in ("multipoint", "multilinestring", "multipolygon"):
        limits.require_at_most(len(as_list(value, where)), limits.POINTS, "points")
        for index, part in enumerate(value):
            yield from _shapes(kind[5:], part, f"{where}[{index}]", name, properties)
    elif kind == "point":
        yield Feature("point", where, name, [[_vertex(value, where)]], properties)
    elif kind == "linestring":
        limits.require_at_most(len(as_list(value, where)), limits.POINTS, "points")
        yield Feature("line", where, name, [_line(value, where)], properties)
    elif kind == "polygon":
        rings = [_line(ring, f"{where}[{k}]") for k, ring in enumerate(as_list(value, where, 1))]
        yield Feature("area", where, name, rings, properties)
    else:
        raise InputError(
            f"{where.removesuffix('coordinates')}type is {quoted(kind) if kind else 'missing'}: "
            "this JSON is neither GeoJSON, geozones nor a QGroundControl plan"
        )


def _line(value: Any, where: str) -> list[Vertex]:
    limits.require_at_most(len(as_list(value, where, 1)), limits.ZONE_VERTICES, "vertices")
    if len(value) > LONG_LINE:
        with suppress(TypeError, ValueError, OverflowError):
            table = np.array(value, dtype=float)
            if table.ndim == 2 and table.shape[1] in (2, 3) and (np.abs(table) < 1e9).all():
                heights = table[:, 2].tolist() if table.shape[1] == 3 else [None] * len(table)
                return list(zip(*table.T[:2].tolist(), heights, strict=True))
    return [_vertex(vertex, f"{where}[{index}]") for index, vertex in enumerate(value)]


def _vertex(value: Any, where: str) -> Vertex:
    lon, lat, height = as_numbers([*as_list(value, where, 2), 0], where, (None, None, 0.0))
    return lon, lat, height or None


def render(routes: Sequence[ListedRoute], document: Document) -> tuple[str, list[str]]:
    """A point for each stop and a line for each flight. Altitudes are properties."""
    features = []
    for route in routes:
        for stop in route.stops:
            features.append(_feature("Point", [stop.lon, stop.lat], route.properties(stop)))
        lines = _cut_at_180([[point.lon, point.lat] for point in route.path])
        properties = {"name": route.title, **route.numbers}
        if len(lines) > 1:
            features.append(_feature("MultiLineString", lines, properties))
        elif len(route.path) > 1:
            features.append(_feature("LineString", lines[0], properties))
    text = dump_json({"type": "FeatureCollection", "features": features}, indent=1)
    return text, [*lost_in_list(document, "GeoJSON")]


def _feature(kind: str, coordinates: list[Any], properties: Object) -> Object:
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _cut_at_180(line: list[list[float]]) -> list[list[list[float]]]:
    """A map would draw a leg across the 180th meridian the long way round (RFC 7946, 3.1.9)."""
    parts = [line[:1]]
    for lon, lat in line[1:]:
        last_lon, last_lat = parts[-1][-1]
        if abs(lon - last_lon) > 180:
            edge = 180.0 if last_lon > 0 else -180.0
            share = (edge - last_lon) / ((lon + 2 * edge - last_lon) or 1.0)
            crossing = last_lat + share * (lat - last_lat)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([lon, lat])
    return parts
