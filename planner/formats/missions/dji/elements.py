"""WPML's elements without their prefixes: reading values, building, and converting placemarks."""

import copy
import math
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, SubElement
from xml.sax.saxutils import escape

from planner.errors import InputError
from planner.formats.text import quoted
from planner.formats.text.quantities import decimal, plain_number
from planner.formats.text.xml_tree import text_of, where

STOP_AT_POINT = "toPointAndStopWithDiscontinuityCurvature"
FOLLOW_WAYLINE = {
    "waypointHeadingMode": "followWayline",
    "waypointHeadingAngle": 0,
    "waypointPoiPoint": "0,0,0",
    "waypointHeadingPathMode": "followBadArc",
}
# Every other tag is in DJI's namespace.
_KML_TAGS = frozenset(
    {"Document", "Folder", "Placemark", "Point", "LineString", "Polygon", "LinearRing"}
    | {"coordinates", "outerBoundaryIs", "innerBoundaryIs", "name", "description", "visibility"}
    | {"altitudeMode", "extrude", "tessellate", "styleUrl", "open"}
)
_ONLY_IN_TEMPLATES = ("ellipsoidHeight", "height", "gimbalPitchAngle")
_USES_GLOBAL = ("useGlobalHeight", "useGlobalSpeed", "useGlobalHeadingParam", "useGlobalTurnParam")


def number(parent: Element, tag: str) -> float | None:
    """The number in a child, or None if there is no such child."""
    if not (text := text_of(parent, tag)):
        return None
    value = plain_number(text)
    if value is None or not abs(value) < 1e7:
        raise InputError(
            f"{where(parent)}: {tag.rpartition('/')[2]} {quoted(text)} is not a number"
        )
    return value


def numbers(text: str) -> list[float]:
    """The numbers between commas, or none if any is not one."""
    values = [plain_number(part) for part in text.strip().rstrip(",").split(",", 3)]
    finite = [value for value in values if value is not None and math.isfinite(value)]
    return finite if len(finite) == len(values) else []


def build(tag: str, content: Any) -> Element:
    """An element from a value, or from a dictionary of its children."""
    element = Element(tag)
    if isinstance(content, dict):
        element.extend(build(*child) for child in content.items())
    else:
        element.text = content if isinstance(content, str) else decimal(content)
    return element


def put(parent: Element, tag: str, value: float | str) -> None:
    child = parent.find(tag)
    (SubElement(parent, tag) if child is None else child).text = build(tag, value).text


def put_missing(parent: Element, children: dict[str, Any]) -> None:
    parent.extend([build(*child) for child in children.items() if parent.find(child[0]) is None])


def without(element: Element, *tags: str) -> Element:
    """A copy without the children that have these tags."""
    kept = Element(element.tag, element.attrib)
    kept.extend([copy.deepcopy(child) for child in element if child.tag not in tags])
    return kept


def template_height(placemark: Element, folder: Element) -> float | None:
    """A template waypoint's height, in the folder's `heightMode`."""
    own, shared = number(placemark, "height"), number(folder, "globalHeight")
    return (
        shared
        if own is None or (shared is not None and number(placemark, "useGlobalHeight"))
        else own
    )


def wayline_of(template: Element) -> Element:
    """The wayline that DJI's editor would make of a waypoint template."""
    mode = text_of(template, "waylineCoordinateSysParam/heightMode") or "relativeToStartPoint"
    placemarks = [it for it in template.findall("Placemark") if it.find("Point") is not None]
    has_ellipsoid = mode in ("EGM96", "aboveGroundLevel") and all(
        text_of(it, "ellipsoidHeight") and text_of(it, "height") for it in placemarks
    )
    speed_m_s = number(template, "autoFlightSpeed")
    wayline = Element("Folder", template.attrib)
    put(wayline, "templateId", text_of(template, "templateId") or 0)
    put(wayline, "executeHeightMode", "WGS84" if has_ellipsoid else mode)
    wayline.extend(template.findall("autoFlightSpeed"))
    heading = template.find("globalWaypointHeadingParam")
    for placemark in placemarks:
        flown = without(placemark, *_ONLY_IN_TEMPLATES, *_USES_GLOBAL)
        height = template_height(placemark, template)
        if height is not None and has_ellipsoid:
            height += (number(placemark, "ellipsoidHeight") or 0) - (
                number(placemark, "height") or 0
            )
        if height is not None:
            put(flown, "executeHeight", round(height, 9))
        if speed_m_s and number(placemark, "useGlobalSpeed"):
            put(flown, "waypointSpeed", speed_m_s)
        own = flown.find("waypointHeadingParam")
        if heading is not None and (own is None or number(placemark, "useGlobalHeadingParam")):
            flown = without(flown, "waypointHeadingParam")
            SubElement(flown, "waypointHeadingParam", heading.attrib).extend(heading)
        turn = text_of(template, "globalWaypointTurnMode")
        if turn and (
            flown.find("waypointTurnParam") is None or number(placemark, "useGlobalTurnParam")
        ):
            put_missing(flown, {"waypointTurnParam": {"waypointTurnDampingDist": 0.2}})
            put(flown.findall("waypointTurnParam")[0], "waypointTurnMode", turn)
            put(flown, "useStraightLine", text_of(template, "globalUseStraightLine") or 1)
        wayline.append(flown)
    return wayline


def template_placemark(flown: Element, height: float, ellipsoid_height: float) -> Element:
    """A wayline's waypoint as a template shows it."""
    placemark = without(flown, "executeHeight", "waypointGimbalHeadingParam", "waypointWorkType")
    values = {"ellipsoidHeight": round(ellipsoid_height, 9), "height": round(height, 9)}
    for tag, value in (values | dict.fromkeys(_USES_GLOBAL, 0)).items():
        put(placemark, tag, value)
    return placemark


def render_document(document: Element, namespace: str) -> str:
    opening = f'<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:wpml="{namespace}">'
    lines = ('<?xml version="1.0" encoding="UTF-8"?>', opening, *_lines(document, "  "), "</kml>\n")
    return "\n".join(lines)


def _lines(element: Element, indent: str) -> Iterator[str]:
    tag = element.tag if element.tag in _KML_TAGS else f"wpml:{element.tag}"
    if len(element):
        yield f"{indent}<{tag}>"
        for child in element:
            yield from _lines(child, indent + "  ")
        yield f"{indent}</{tag}>"
    else:
        yield f"{indent}<{tag}>{escape((element.text or '').strip())}</{tag}>"
