"""KML, as Google Earth and My Maps save it."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document
from planner.formats.input_file import InputFile
from planner.formats.maps.features import Feature, Vertex, in_degrees
from planner.formats.points.route import ListedRoute, lost_in_list
from planner.formats.text import listed, quoted
from planner.formats.text.quantities import decimal
from planner.formats.text.xml_tree import text_of, where
from planner.mission.model import Position, Stop

_FROM_THE_GROUND = ("relativetoground", "relativetoseafloor")
_SPACE_AFTER_COMMA = re.compile(r",\s+")


def recognises(file: InputFile) -> bool:
    return file.xml.tag in ("kml", "document", "folder", "placemark")


def members(file: InputFile) -> list[str]:
    """The KML files in a KMZ, the main one first."""
    names = (name for name in file.archive.names if name.lower().endswith(".kml"))
    return sorted(names, key=lambda name: (name.lower() != "doc.kml", name.count("/")))


def features(file: InputFile) -> list[Feature]:
    """A KMZ's main file often only links to the others in it, so all are read."""
    found: list[Feature] = []
    links = []
    names = members(file)
    for root in (file.member(name).xml for name in names) if names else [file.xml]:
        above_home = any(
            (mode.text or "").strip() == "relativeToStartPoint" for mode in root.iter("heightmode")
        )
        found += _walk(root, (), above_home)
        limits.require_at_most(len(found), limits.ZONES, "shapes")
        targets = (
            href.text or "" for link in root.iter("networklink") for href in link.iter("href")
        )
        links += [target for target in map(str.strip, targets) if target not in names]
    if links and not found:
        raise InputError("only links to its places, and links are not followed; export the data")
    if links:
        file.warnings.append(
            f"links are not followed, so what they hold is left out: {listed(links)}"
        )
    if len(names) > 1:
        file.notes.append(f"all {len(names)} KML files in it are read")
    return in_degrees(found, None, file)


def _walk(element: Element, folders: tuple[str, ...], above_home: bool) -> Iterator[Feature]:
    if element.tag == "placemark":
        properties = _properties(element)
        if above_home and (height := text_of(element, "height")):
            properties["alt"] = height  # DJI's own tag.
        name = text_of(element, "name")
        shapes = [it for shape in _geometries(element) for it in _shapes(shape, name)]
        for feature in shapes or [Feature("point", where(element), name, [])] * bool(name):
            feature.properties, feature.layers = properties, folders
            yield feature
        return
    if element.tag == "folder":
        folders += (text_of(element, "name"),)
    for child in element:
        yield from _walk(child, folders, above_home)


def _properties(placemark: Element) -> dict[str, str]:
    values = {it.get("name", ""): text_of(it, "value") for it in placemark.iter("data")}
    return values | {it.get("name", ""): it.text or "" for it in placemark.iter("simpledata")}


def _geometries(element: Element) -> Iterator[Element]:
    for child in element:
        if child.tag in ("multigeometry", "multitrack"):
            yield from _geometries(child)
        else:
            yield child


def _shapes(shape: Element, name: str) -> Iterator[Feature]:
    """A polygon should have one outer ring, but some have more."""
    if feature := _feature(shape, name):
        yield feature
    for ring in shape.findall("outerboundaryis/linearring")[1:]:
        yield Feature("area", where(ring), name, [_vertices(ring)])


def _feature(shape: Element, name: str) -> Feature | None:
    if shape.tag == "point" and not text_of(shape, "coordinates"):
        return None
    flown = text_of(shape, "altitudemode").lower() in _FROM_THE_GROUND
    if shape.tag == "polygon":
        outer, inner = (shape.findall(f"{it}boundaryis/linearring") for it in ("outer", "inner"))
        rings = [_vertices(ring) for ring in (*(outer[:1] or [shape]), *inner)]
        return Feature("area", where(shape), name, rings)
    if shape.tag == "point":
        if len(vertices := _vertices(shape)) > 1:
            raise InputError(
                f"{where(shape)}: a point has one longitude,latitude; use decimal points"
            )
        return Feature("point", where(shape), name, [vertices], flown=flown)
    if shape.tag in ("linestring", "linearring"):
        return Feature("line", where(shape), name, [_vertices(shape)], flown=flown)
    if shape.tag == "track":
        texts = (",".join((coord.text or "").split()) for coord in shape.iter("coord"))
        vertices = [_vertex(text, shape) for text in texts]
        return Feature("line", where(shape), name, [vertices], flown=flown) if vertices else None
    return None


def _vertices(shape: Element) -> list[Vertex]:
    text = text_of(shape, "coordinates")
    if not text.isprintable() or " " in text:
        text = _SPACE_AFTER_COMMA.sub(",", text.replace(" ,", ","))
    limit = limits.POINTS if shape.tag == "linestring" else limits.ZONE_VERTICES
    tuples = text.split(maxsplit=limit)
    limits.require_at_most(len(tuples), limit, "vertices")
    return [_vertex(text, shape) for text in tuples or [""]]


def _vertex(text: str, shape: Element) -> Vertex:
    parts = text.rstrip(",").split(",", 3)
    try:
        numbers = list(map(float, parts))
    except ValueError:
        numbers = []
    if len(numbers) not in (2, 3) or not math.isfinite(sum(numbers)):
        raise InputError(
            f"{where(shape)}: {quoted(text)} is not longitude,latitude[,height] with decimal points"
        )
    return numbers[0], numbers[1], numbers[2] if len(numbers) == 3 else None


def render(routes: Sequence[ListedRoute], document: Document) -> tuple[str, list[str]]:
    """A folder for each flight, with a pin for each stop and the line flown."""
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>',
    ]
    for route in routes:
        lines.append(f"<Folder><name>{route.title}</name>")
        lines += (_pin(route, stop) for stop in route.stops)
        line = _geometry("LineString", route.path, any(it.above == "sea" for it in route.stops))
        lines.append(f"<Placemark><name>{route.title}</name>{line}</Placemark>\n</Folder>")
    return "\n".join((*lines, "</Document></kml>\n")), [*lost_in_list(document, "KML")]


def _pin(route: ListedRoute, stop: Stop) -> str:
    data = "".join(
        f'<Data name="{key}"><value>{escape(str(value))}</value></Data>'
        for key, value in route.properties(stop).items()
        if key not in ("name", "alt")
    )
    extended = f"<ExtendedData>{data}</ExtendedData>" if data else ""
    point = _geometry("Point", [Position(stop.lat, stop.lon, stop.alt)], stop.above == "sea")
    return f"<Placemark><name>{escape(stop.id)}</name>{extended}{point}</Placemark>"


def _geometry(tag: str, points: Iterable[Position], above_sea: bool) -> str:
    coordinates = " ".join(",".join(map(decimal, (at.lon, at.lat, at.alt))) for at in points)
    mode = f"<altitudeMode>{'absolute' if above_sea else 'relativeToGround'}</altitudeMode>"
    return f"<{tag}>{mode}<coordinates>{coordinates}</coordinates></{tag}>"
