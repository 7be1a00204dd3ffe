"""GPX 1.0 and 1.1: waypoints, a route or a track."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element
from xml.sax.saxutils import escape

from planner.errors import InputError
from planner.formats.document import Document, ReadOptions
from planner.formats.input_file import InputFile
from planner.formats.points.columns import Properties, fill
from planner.formats.points.point import Point
from planner.formats.points.route import ListedRoute, lost_in_list
from planner.formats.points.stops import points_document
from planner.formats.text import listed, quoted
from planner.formats.text.quantities import decimal, position
from planner.formats.text.xml_tree import text_of, where
from planner.formats.zones.outlines import in_layer

_KINDS = {"waypoints": "wpt", "route": "rtept", "track": "trkpt"}


def recognises(file: InputFile) -> bool:
    return file.xml.tag == "gpx"


def read(file: InputFile) -> Document:
    """The waypoints if there are any; else the routes; else the tracks."""
    root, options = file.xml, file.options
    holders = {"waypoints": [root], "route": root.findall("rte"), "track": root.findall("trk")}
    present = [kind for kind, tag in _KINDS.items() if root.find(f".//{tag}") is not None]
    for kind in present:
        elements = [
            element
            for holder in holders[kind]
            if in_layer(options.layer, kind, text_of(holder, "name"))
            for element in holder.iter(_KINDS[kind])
        ]
        if elements:
            document = _document(elements, kind, options)
            others = " or ".join(other for other in present if other != kind)
            note = f"read its {kind}, not its {others} (--layer picks another)"
            return document.noting(note) if others else document
    if present:
        raise InputError(f"has nothing called {quoted(options.layer)}; it has {listed(present)}")
    raise InputError("holds no stops: no waypoint, route or track")


def _document(elements: Sequence[Element], kind: str, options: ReadOptions) -> Document:
    extensions = [
        {child.tag: child.text for child in element.findall("extensions/*")} for element in elements
    ]
    points = [_point(element, options) for element in elements]
    properties = Properties(options.columns, extensions, named=any(point.name for point in points))
    for point, values in zip(points, extensions, strict=True):
        properties.apply(point, values)
    document = points_document(points, options, properties.heights, line=kind == "track")
    return document.noting(*properties.notes())


def _point(element: Element, options: ReadOptions) -> Point:
    texts = element.get("lat", ""), element.get("lon", "")
    try:
        lat, lon = position(*(reversed(texts) if options.order == "lon,lat" else texts))
        point = Point(where(element), lat, lon, text_of(element, "name"))
        height = text_of(element, "ele")
        fill(point, "elevation", height, decimal_comma="," in height)
    except InputError as error:
        raise InputError(f"{where(element)}: {error}") from None
    return point


def render(routes: Sequence[ListedRoute], document: Document) -> tuple[str, list[str]]:
    """A route of stops and a track of the line flown, for each flight.

    GPX's `ele` is above the sea, so an altitude above home goes into an extension.
    """
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        '<gpx version="1.1" creator="warmtour" xmlns="http://www.topografix.com/GPX/1/1"'
        ' xmlns:warmtour="urn:warmtour">',
    ]
    for route in routes:
        lines.append(f"<rte><name>{route.title}</name>")
        for stop in route.stops:
            details = "".join(
                f"<warmtour:{key}>{escape(str(value))}</warmtour:{key}>"
                for key, value in route.properties(stop).items()
                if key != "name"
            )
            name = f"<name>{escape(stop.id)}</name>"
            place = _place(stop.lat, stop.lon)
            lines.append(f"<rtept {place}>{name}<extensions>{details}</extensions></rtept>")
        lines.append("</rte>")
    for route in routes:
        lines.append(f"<trk><name>{route.title}</name><trkseg>")
        lines += (f"<trkpt {_place(point.lat, point.lon)}/>" for point in route.path)
        lines.append("</trkseg></trk>")
    return "\n".join((*lines, "</gpx>\n")), [*lost_in_list(document, "GPX")]


def _place(lat: float, lon: float) -> str:
    return f'lat="{decimal(lat)}" lon="{decimal(lon)}"'
