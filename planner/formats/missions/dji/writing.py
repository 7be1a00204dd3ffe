"""Writes a WPML `.kmz`. What came from a DJI file is kept as it was, and only renumbered."""

import io
import zipfile
from collections.abc import Iterator, Sequence
from itertools import count, groupby, pairwise
from xml.etree.ElementTree import Element

from msgspec.structs import replace

from mavlink_bridge.items import Frame, MissionItem
from planner.costs.geometry.geodesy import distance_m
from planner.errors import InputError
from planner.formats.document import Document
from planner.formats.missions.camera_flight import (
    CameraFlight,
    camera_flight,
    require_heights_above_home,
)
from planner.formats.missions.camera_waypoints import (
    CameraAction,
    CameraMission,
    CameraWaypoint,
    settings_to_repeat,
)
from planner.formats.missions.dji import models
from planner.formats.missions.dji.actions import action_group, prepend_actions, signed_deg
from planner.formats.missions.dji.elements import (
    FOLLOW_WAYLINE,
    STOP_AT_POINT,
    build,
    number,
    put,
    put_missing,
    render_document,
    template_height,
    template_placemark,
    without,
)
from planner.formats.missions.dji.reading import ActionGroup, DjiSource, WpmlWaypoint
from planner.formats.text.quantities import decimal
from planner.formats.text.xml_tree import text_of

_NAMESPACE = "http://www.dji.com/wpmz/1.0.2"
_MOST_WAYPOINTS = 65_536
_PLAIN_TURN = {"waypointTurnMode": STOP_AT_POINT, "waypointTurnDampingDist": 0}


def render(items: Sequence[MissionItem], document: Document) -> tuple[bytes, list[str]]:
    flight = camera_flight(items, document, "DJI's WPML")
    if len(flight.waypoints) > _MOST_WAYPOINTS:
        raise InputError(f"DJI's WPML holds at most {_MOST_WAYPOINTS:,} waypoints")
    warnings = list(flight.warnings)
    source = document.source
    drawn = source.waypoints if isinstance(source, CameraMission) else []
    moved_start = flight.waypoints[0].origin != 0
    repeats = settings_to_repeat(drawn, flight.waypoints)
    if not isinstance(source, DjiSource):
        require_heights_above_home(flight, document, "DJI's WPML")
        warnings += _limited(flight)
        source = _as_source(flight.waypoints)
    writer = _Writer(source, flight.waypoints, repeats)
    files = {"template.kml": writer.template(), "waylines.wpml": writer.waylines()}
    configs = [file.findall("missionConfig")[0] for file in files.values()]
    if not document.dji_model and any(config.find("droneInfo") is None for config in configs):
        warnings.append(f"written for a DJI {models.DEFAULT_MODEL}; --dji-model names another")
    elif document.dji_model and any(config.find("droneInfo") is not None for config in configs):
        warnings.append("the input names its aircraft, so --dji-model is not used")
    for config in configs:
        models.complete_config(config, flight, document.dji_model)
        models.fit_config(config, flight, moved_start=moved_start)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        namespace = source.namespace or _NAMESPACE
        texts = {
            f"wpmz/{name}": render_document(it, namespace).encode() for name, it in files.items()
        }
        for name, member in (texts | source.resources).items():
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return content.getvalue(), warnings + writer.warnings


def _limited(flight: CameraFlight) -> Iterator[str]:
    if any(waypoint.frame == Frame.TERRAIN for waypoint in flight.waypoints):
        yield "heights above the ground are written as above home, which is right on level ground"
    if any((waypoint.speed_m_s or 0) > models.TOP_SPEED_M_S for waypoint in flight.waypoints):
        yield f"speeds are held to DJI's {models.TOP_SPEED_M_S:g} m/s"
    if not all(waypoint.speed_m_s for waypoint in flight.waypoints[:-1]):
        yield f"legs with no speed of their own are flown at {models.DEFAULT_SPEED_M_S:g} m/s"
    if len(flight.waypoints) < 2:
        yield "it has one waypoint, and DJI's apps need two"


def _as_source(waypoints: Sequence[CameraWaypoint]) -> DjiSource:
    """Waypoints of another format as if they had been read from a wayline. They are renumbered."""
    header = {"templateId": 0, "executeHeightMode": "relativeToStartPoint", "waylineId": 0}
    wayline = build("Folder", header | {"autoFlightSpeed": _speed_m_s(waypoints[0])})
    records, groups = [], []
    for index, waypoint in enumerate(waypoints):
        waypoint.origin = index
        records.append(WpmlWaypoint(_placemark(waypoint, waypoint.alt), wayline, None))
        tilt = [] if waypoint.pitch_deg is None else [CameraAction("tilt", waypoint.pitch_deg)]
        if actions := [*tilt, *waypoint.actions]:
            groups.append(ActionGroup(action_group(actions, "reachPoint"), range(index, index + 1)))
    for trigger, unit in (
        ("multipleTiming", "photo_every_s"),
        ("multipleDistance", "photo_every_m"),
    ):
        intervals = [getattr(waypoint, unit) for waypoint in waypoints[:-1]]
        for every, run in groupby(range(len(intervals)), intervals.__getitem__):
            if every:
                legs, group = list(run), action_group([CameraAction("photo")], trigger, every)
                groups.append(ActionGroup(group, range(legs[0], legs[-1] + 2)))
    return DjiSource(list(waypoints), (), "", None, None, records, groups, [], {})


def _speed_m_s(waypoint: CameraWaypoint) -> float:
    return min(waypoint.speed_m_s or models.DEFAULT_SPEED_M_S, models.TOP_SPEED_M_S)


def _placemark(waypoint: CameraWaypoint, height: float) -> Element:
    heading = dict(FOLLOW_WAYLINE)
    if waypoint.point_of_interest:
        poi = ",".join(map(decimal, waypoint.point_of_interest))
        heading |= {"waypointHeadingMode": "towardPOI", "waypointPoiPoint": poi}
    elif waypoint.heading_deg is not None:
        angle = signed_deg(waypoint.heading_deg)
        heading |= {"waypointHeadingMode": "smoothTransition", "waypointHeadingAngle": angle}
    children = {
        "Point": {"coordinates": f"{decimal(waypoint.lon)},{decimal(waypoint.lat)}"},
        "index": 0,
        "executeHeight": round(height, 3),
        "waypointSpeed": _speed_m_s(waypoint),
        "waypointHeadingParam": heading,
        "waypointTurnParam": _PLAIN_TURN,
        "useStraightLine": 1,
    }
    return build("Placemark", children)


class _Writer:
    """Lays the waypoints out in both files. One that we added joins the next one's wayline."""

    def __init__(
        self, source: DjiSource, flown: Sequence[CameraWaypoint], repeats: list[list[CameraAction]]
    ) -> None:
        self.warnings: list[str] = []
        self._source, self._flown, self._repeats = source, flown, repeats
        self._index_of = {it.origin: k for k, it in enumerate(flown) if it.origin is not None}
        if not self._index_of:
            raise InputError("the flight has none of the DJI file's waypoints")
        guide, self._records = flown[max(self._index_of.values())], []
        for waypoint in reversed(flown):
            guide = guide if waypoint.origin is None else waypoint
            self._records.append(self._record(waypoint, guide))
        self._records.reverse()
        indices = range(len(flown))
        self._runs = [list(run) for _, run in groupby(indices, lambda k: self._records[k].wayline)]

    def _record(self, waypoint: CameraWaypoint, guide: CameraWaypoint) -> WpmlWaypoint:
        """An added waypoint's height is told from its `guide`, whatever the wayline's datum."""
        record = self._source.records[guide.origin or 0]
        if waypoint is guide:
            return record
        if text_of(record.wayline, "executeHeightMode") == "realTimeFollowSurface":
            waypoint = replace(waypoint, alt=guide.alt)
        height = (number(record.placemark, "executeHeight") or 0.0) + waypoint.alt - guide.alt
        return WpmlWaypoint(_placemark(waypoint, height), record.wayline, None)

    def _document(self, own: Element | None, other: Element | None) -> Element:
        document = Element("Document") if own is None else without(own, "Folder")
        if document.find("missionConfig") is None:
            config = None if other is None else other.find("missionConfig")
            document.append(Element("missionConfig") if config is None else without(config))
        return document

    def waylines(self) -> Element:
        document = self._document(self._source.waylines, self._source.template)
        placemarks = [without(record.placemark, "actionGroup") for record in self._records]
        self._finish(placemarks, self._source.groups)
        for wayline_id, run in enumerate(self._runs):
            # The length and the time that DJI's editor noted are of the old order.
            folder = without(self._records[run[0]].wayline, "Placemark", "distance", "duration")
            if text_of(folder, "executeHeightMode") in ("EGM96", "aboveGroundLevel"):
                raise InputError(
                    "the template has no ellipsoidHeight to fly by; give the whole .kmz"
                )
            speed_m_s = _speed_m_s(self._flown[run[0]])
            put_missing(folder, {"templateId": 0, "autoFlightSpeed": speed_m_s})
            put(folder, "waylineId", wayline_id)
            for index in run:
                required = {
                    "waypointHeadingParam": FOLLOW_WAYLINE,
                    "waypointTurnParam": _PLAIN_TURN,
                }
                put_missing(
                    placemarks[index], required | {"waypointSpeed": _speed_m_s(self._flown[index])}
                )
                folder.append(placemarks[index])
            document.append(folder)
        return document

    def template(self) -> Element:
        source = self._source
        document = self._document(source.template, source.waylines)
        folders = [] if source.template is None else source.template.findall("Folder")
        if folders and not any(folder.find("Placemark/Point") is not None for folder in folders):
            if [it.origin for it in self._flown] != list(range(len(source.waypoints))):
                self.warnings.append(
                    "only the waylines are changed: saving the mapping area again in DJI's editor "
                    "undoes that"
                )
            document.extend(folders)
            return document
        kept = all(record.shown is not None for record in source.records)
        by_id = {text_of(folder, "templateId"): folder for folder in folders if kept}
        placemarks: list[Element] = []
        for run in self._runs:
            wayline = self._records[run[0]].wayline
            folder = by_id.get(text_of(wayline, "templateId"))
            folder = self._new_template(run) if folder is None else without(folder, "Placemark")
            shown = [self._shown(index, run, folder, kept) for index in run]
            at = next((k for k, it in enumerate(folder) if it.tag == "payloadParam"), len(folder))
            folder[at:at] = shown
            placemarks += shown
            document.append(folder)
        self._finish(placemarks, source.template_groups if kept else source.groups)
        return document

    def _new_template(self, run: list[int]) -> Element:
        """A template has no mode for the ellipsoid, so it gets the planned heights."""
        first = self._flown[run[0]]
        modes: dict[int, str] = {Frame.SEA_LEVEL: "EGM96", Frame.TERRAIN: "aboveGroundLevel"}
        is_ours = self._source.waylines is None and self._source.template is None
        mode = "relativeToStartPoint" if is_ours else modes.get(first.frame, "relativeToStartPoint")
        children = {
            "templateType": "waypoint",
            "templateId": text_of(self._records[run[0]].wayline, "templateId") or 0,
            "waylineCoordinateSysParam": {"coordinateMode": "WGS84", "heightMode": mode},
            "autoFlightSpeed": _speed_m_s(first),
            "globalHeight": round(first.alt, 3),
            "gimbalPitchMode": "manual",
            "globalWaypointHeadingParam": FOLLOW_WAYLINE,
            "globalWaypointTurnMode": STOP_AT_POINT,
            "globalUseStraightLine": 1,
        }
        return build("Folder", children)

    def _shown(self, index: int, run: list[int], folder: Element, kept: bool) -> Element:
        placemark, _, shown = self._records[index]
        if kept and shown is not None:
            return without(shown, "actionGroup")
        flown_m, height = number(placemark, "executeHeight") or 0.0, self._flown[index].alt
        pitch_deg = 0.0
        guides = (self._records[k] for k in sorted(run, key=lambda k: abs(k - index)) if kept)
        if guide := next((record for record in guides if record.shown is not None), None):
            assert guide.shown is not None
            rise_m = flown_m - (number(guide.placemark, "executeHeight") or 0.0)
            height = (template_height(guide.shown, folder) or 0.0) + rise_m
            pitch_deg = number(guide.shown, "gimbalPitchAngle") or 0.0
        added = template_placemark(without(placemark, "actionGroup"), round(height, 3), flown_m)
        put(added, "gimbalPitchAngle", pitch_deg)
        return added

    def _finish(self, placemarks: Sequence[Element], groups: Sequence[ActionGroup]) -> None:
        """Number the waypoints, give them their action groups, and fit the turns to the legs."""
        first_of = {index: run[0] for run in self._runs for index in run}
        for index, placemark in enumerate(placemarks):
            put(placemark, "index", index - first_of[index])
        spans: dict[Element, int] = {}
        for element, span in groups:
            if present := [self._index_of[origin] for origin in span if origin in self._index_of]:
                placemarks[min(present)].append(group := without(element))
                spans[group] = max(present) - min(present)
        ids = count()
        for index, placemark in enumerate(placemarks):
            if self._repeats[index]:
                _repeat_first(placemark, self._repeats[index])
            for group in placemark.findall("actionGroup"):
                start = index - first_of[index]
                put(group, "actionGroupId", next(ids))
                put(group, "actionGroupStartIndex", start)
                put(group, "actionGroupEndIndex", start + spans.get(group, 0))
        for run in self._runs:
            legs_m = [
                0.0,
                *(distance_m(self._flown[a], self._flown[b]) for a, b in pairwise(run)),
                0.0,
            ]
            for index, both_m in zip(run, pairwise(legs_m), strict=True):
                _fit_turn(placemarks[index], min(both_m))


def _repeat_first(placemark: Element, actions: Sequence[CameraAction]) -> None:
    for group in placemark.findall("actionGroup"):
        if text_of(group, "actionTrigger/actionTriggerType") == "reachPoint":
            prepend_actions(group, actions)
            return
    at = next((k for k, it in enumerate(placemark) if it.tag == "actionGroup"), len(placemark))
    placemark.insert(at, action_group(actions, "reachPoint"))


def _fit_turn(placemark: Element, shorter_leg_m: float) -> None:
    """Two turns must not overlap on a leg, and a wayline's ends have no corner to cut."""
    for turn in placemark.findall("waypointTurnParam"):
        if not shorter_leg_m and text_of(turn, "waypointTurnMode") == "coordinateTurn":
            put(turn, "waypointTurnMode", STOP_AT_POINT)
            put(turn, "waypointTurnDampingDist", 0)
        elif 0 < shorter_leg_m <= 2 * (number(turn, "waypointTurnDampingDist") or 0.0):
            put(turn, "waypointTurnDampingDist", round(0.45 * shorter_leg_m, 3))
