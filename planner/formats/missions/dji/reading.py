"""Reads a WPML `.kmz`, or its `waylines.wpml` or `template.kml` alone."""

import re
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import DEFAULT_ALT_M, Document, ReadOptions
from planner.formats.input_file import InputFile
from planner.formats.missions.camera_waypoints import CameraMission, CameraWaypoint, camera_document
from planner.formats.missions.dji.actions import read_action
from planner.formats.missions.dji.elements import number, numbers, template_height, wayline_of
from planner.formats.text import quoted
from planner.formats.text.quantities import checked
from planner.formats.text.xml_tree import load_xml, text_of, where
from planner.mission.assemble import WAY_HOME
from planner.mission.model import Home

_NAMESPACE = re.compile(r"""xmlns:\w+\s*=\s*["'](https?://[\w.]{1,40}/wpmz/[\w.]{0,20})["']""")
_TRANSLATED = frozenset({"wait", "photo", "start video", "stop video", "turn", "tilt"})
_FRAMES = {
    "relativeToStartPoint": Frame.HOME,
    "realTimeFollowSurface": Frame.TERRAIN,
    "aboveGroundLevel": Frame.TERRAIN,
    "EGM96": Frame.SEA_LEVEL,
    "WGS84": Frame.SEA_LEVEL,
}
_ENDINGS = {"goHome": WAY_HOME, "autoLand": (MissionItem(Command.LAND, Frame.HOME),)}


class WpmlWaypoint(NamedTuple):
    """A waypoint's elements: as flown, its wayline, and as a waypoint template shows it."""

    placemark: Element
    wayline: Element
    shown: Element | None


class ActionGroup(NamedTuple):
    """An action group of either file, and the indices of its waypoints among all that were read."""

    element: Element
    span: range


class DjiSource(CameraMission, frozen=True):
    """`template` and `waylines` are the two files' `Document` elements; either may be missing."""

    namespace: str
    template: Element | None
    waylines: Element | None
    records: list[WpmlWaypoint]
    groups: list[ActionGroup]
    template_groups: list[ActionGroup]
    resources: dict[str, bytes]


def _parts(file: InputFile) -> list[str]:
    names = (
        name for name in file.archive.names if name.lower().endswith((".wpml", "template.kml"))
    )
    return sorted(names, key=lambda name: name.count("/"))


def recognises(file: InputFile) -> bool:
    names = _parts(file)
    if any(name.lower().endswith(".wpml") for name in names):
        return True
    head = (file.member(names[0]) if names else file).head
    return head.startswith("<") and bool(_NAMESPACE.search(head)) and "missionConfig" in head


def read(file: InputFile) -> Document:
    parts = [file.member(name) for name in _parts(file)] or [file]
    if len(parts) > 2:
        raise InputError("holds several DJI missions; give each as a .kmz of its own")
    roots = [load_xml(part.within_point_limit(), keep_case=True) for part in parts]
    documents = [found for root in roots for found in root.iter("Document")]
    waylines = next((it for it in documents if it.find(".//executeHeight") is not None), None)
    template = next((it for it in documents if it is not waylines), None)
    shown = {text_of(it, "templateId"): it for it in _folders(template)}
    folders = _folders(waylines) or [wayline_of(folder) for folder in shown.values()]
    namespace = next((m[1] for part in parts if (m := _NAMESPACE.search(part.head))), "")
    resources = {
        "wpmz/res/" + name.partition("res/")[2]: file.archive.read(name)
        for name in file.archive.names
        if re.match(r"(.*/)?res/(?!.*\.\./).*[^/]$", name)
    }
    source = DjiSource([], (), namespace, template, waylines, [], [], [], resources)
    for folder in folders:
        _add_wayline(source, folder, shown.get(text_of(folder, "templateId")), len(folders) > 1)
    if not source.waypoints:
        raise InputError(
            "is a DJI template with no waypoints; save it from DJI Pilot 2 or FlightHub, which "
            "add the waylines, and give the whole .kmz"
        )
    return _document(source, [it for it in (waylines, template) if it is not None], file.options)


def _folders(document: Element | None) -> list[Element]:
    return [] if document is None else document.findall("Folder")


def _placemarks(folder: Element) -> list[Element]:
    """The waypoints in the order of their indices, or else of the file."""
    placemarks = [it for it in folder.findall("Placemark") if it.find("Point") is not None]
    return sorted(placemarks, key=lambda placemark: number(placemark, "index") or 0)


def _add_wayline(
    source: DjiSource, folder: Element, template: Element | None, several: bool
) -> None:
    placemarks, first = _placemarks(folder), len(source.waypoints)
    shown = [] if template is None else _placemarks(template)
    mode = text_of(folder, "executeHeightMode") or "relativeToStartPoint"
    if mode not in _FRAMES:
        raise InputError(f"{where(folder)}: {quoted(mode)} is no height mode of WPML")
    # A mapping run, or one of several waylines, is a route of its own, and is flown as drawn.
    whole = several or (template is not None and not shown)
    matched = len(shown) == len(placemarks)
    sets_pitch = template is not None and text_of(template, "gimbalPitchMode") == "usePointSetting"
    for index, placemark in enumerate(placemarks):
        waypoint = _waypoint(placemark, folder, _FRAMES[mode])
        waypoint.origin, waypoint.tied = first + index, whole and index < len(placemarks) - 1
        if matched and sets_pitch:
            waypoint.pitch_deg = number(shown[index], "gimbalPitchAngle")
        source.waypoints.append(waypoint)
        source.records.append(WpmlWaypoint(placemark, folder, shown[index] if matched else None))
    source.groups.extend(_groups(placemarks, first))
    source.template_groups.extend(_groups(shown, first) if matched else ())


def _waypoint(placemark: Element, folder: Element, frame: int) -> CameraWaypoint:
    text = text_of(placemark, "Point/coordinates")
    place, height = numbers(text), number(placemark, "executeHeight")
    try:
        if len(place) not in (2, 3) or not any(place[:2]):
            raise InputError(f"{quoted(text)} is not a longitude and a latitude")
        waypoint = CameraWaypoint(*checked(place[1], place[0]), height or 0.0, frame)
        if height is None:
            raise InputError("the waypoint has no height")
    except InputError as error:
        raise InputError(f"{where(placemark)}: {error}") from None
    speed_m_s = number(placemark, "waypointSpeed") or number(folder, "autoFlightSpeed")
    waypoint.speed_m_s = max(speed_m_s or 0.0, 0.0) or None
    for heading in placemark.findall("waypointHeadingParam"):
        mode, poi = (
            text_of(heading, "waypointHeadingMode"),
            numbers(text_of(heading, "waypointPoiPoint")),
        )
        if mode == "smoothTransition":
            waypoint.heading_deg = number(heading, "waypointHeadingAngle")
        elif mode == "towardPOI" and len(poi) > 1 and abs(poi[0]) <= 90 and abs(poi[1]) <= 180:
            waypoint.point_of_interest = poi[0], poi[1], 0.0  # The aircraft ignores its height.
    return waypoint


def _groups(placemarks: Sequence[Element], first: int) -> list[ActionGroup]:
    positions = {number(placemark, "index"): k for k, placemark in enumerate(placemarks)}
    positions.pop(None, None)
    groups = []
    for own, placemark in enumerate(placemarks):
        for group in placemark.findall("actionGroup"):
            start = positions.get(number(group, "actionGroupStartIndex"), own)
            last = number(group, "actionGroupEndIndex")
            end = positions.get(last, len(placemarks) - 1 if last and last > start else start)
            groups.append(ActionGroup(group, range(first + start, first + max(start, end) + 1)))
    return groups


def _apply_groups(source: DjiSource) -> set[str]:
    """Give the waypoints their actions, tie the legs that actions span, and name the rest."""
    limits.require_at_most(sum(len(it.span) for it in source.groups), limits.ELEMENTS, "actions")
    kinds: set[str] = set()
    # What happens at a waypoint comes before what happens along the leg that leaves it.
    for group, span in sorted(source.groups, key=lambda it: len(it.span) > 1):
        trigger = text_of(group, "actionTrigger/actionTriggerType")
        every = max(number(group, "actionTrigger/actionTriggerParam") or 0.0, 0.0)
        actions = [it for action in group.findall("action") for it in read_action(action)]
        kinds.update(action.kind for action in actions)
        legs = [source.waypoints[index] for index in span[:-1]]
        at_intervals = trigger in ("multipleTiming", "multipleDistance")
        shoots = at_intervals and any(action.kind == "photo" for action in actions)
        for waypoint in legs:
            waypoint.tied = True
            if shoots:
                unit = "photo_every_s" if trigger == "multipleTiming" else "photo_every_m"
                setattr(waypoint, unit, every)
        source.waypoints[span.start].actions += (
            action for action in actions if not (shoots and legs and action.kind == "photo")
        )
    running = False  # A time lapse, a burst or a point cloud runs from one action to another.
    for waypoint in source.waypoints:
        for kind, _, _ in waypoint.actions:
            running = kind.startswith("start") or (running and not kind.startswith("stop"))
        waypoint.tied = waypoint.tied or running or "recordPointCloud" in kinds
    return kinds - _TRANSLATED


def _document(source: DjiSource, files: Sequence[Element], options: ReadOptions) -> Document:
    def setting(tag: str) -> str:
        return next(filter(None, (text_of(file, f"missionConfig/{tag}") for file in files)), "")

    untranslated = _apply_groups(source)
    turns = {text_of(it.placemark, "waypointTurnParam/waypointTurnMode") for it in source.records}
    if any("WithContinuity" in turn or turn == "coordinateTurn" for turn in turns):
        untranslated.add("curves")
    pad = numbers(setting("takeOffRefPoint"))
    home = None
    if len(pad) == 3 and any(pad[:2]) and abs(pad[0]) <= 90 and abs(pad[1]) <= 180:
        home = Home(pad[0], pad[1])
    home, warnings = _settle_heights(source, home, pad[2] if home else 0.0, options)
    finish = setting("finishAction") or "goHome"
    document = camera_document(
        replace(source, untranslated=tuple(sorted(untranslated))),
        home,
        replace(options, alt_m=None) if warnings else options,
        _ENDINGS.get(finish, ()),
        min([*numbers(setting("takeOffSecurityHeight")), 0.0][0], 1500.0),
    )
    if finish == "gotoFirstWaypoint":
        warnings.append("its last leg, back to the first waypoint, is neither costed nor checked")
    return document.warning(*warnings)


def _settle_heights(
    source: DjiSource, home: Home | None, pad_m: float, options: ReadOptions
) -> tuple[Home | None, list[str]]:
    """Measure heights above the ellipsoid from something that an autopilot knows.

    `pad_m` is the take-off point's height above the ellipsoid, or 0.
    """
    templates = {text_of(it, "templateId"): it for it in _folders(source.template)}
    unsettled = []
    for waypoint, (_, wayline, shown) in zip(source.waypoints, source.records, strict=True):
        if text_of(wayline, "executeHeightMode") != "WGS84":
            continue
        template = templates.get(text_of(wayline, "templateId"), Element(""))
        mode = text_of(template, "waylineCoordinateSysParam/heightMode")
        geoid_m = geoid_height_m(template.find("Placemark")) if mode == "EGM96" else None
        if pad_m:
            waypoint.alt, waypoint.frame = round(waypoint.alt - pad_m, 9), Frame.HOME
            if home and geoid_m is not None:
                home = replace(home, elevation_m=round(pad_m - geoid_m, 3))
        elif geoid_m is not None:
            waypoint.alt = round(waypoint.alt - geoid_m, 9)
        elif (
            mode == "aboveGroundLevel"
            and shown is not None
            and (m := template_height(shown, template))
        ):
            waypoint.alt, waypoint.frame = m, Frame.TERRAIN
        else:
            unsettled.append(waypoint)
    if not unsettled:
        return home, []
    lowest_m = options.alt_m or DEFAULT_ALT_M
    drop_m = min(waypoint.alt for waypoint in unsettled) - lowest_m
    for waypoint in unsettled:
        waypoint.alt, waypoint.frame = round(waypoint.alt - drop_m, 9), Frame.HOME
    return home, [
        "its heights are above the ellipsoid, and it gives no take-off point: a DJI output keeps "
        f"them, but anywhere else the lowest waypoint is taken as {lowest_m:g} m above home (--alt)"
    ]


def geoid_height_m(placemark: Element | None) -> float | None:
    """How far the sea is above the ellipsoid, from a template that gives both heights."""
    if placemark is None:
        return None
    ellipsoid, sea = number(placemark, "ellipsoidHeight"), number(placemark, "height")
    return None if ellipsoid is None or sea is None else ellipsoid - sea
