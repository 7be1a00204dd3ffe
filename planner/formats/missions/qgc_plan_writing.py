"""Writes QGroundControl's `.plan`, keeping what a `.plan` input held that we do not model."""

from collections.abc import Sequence

from mavlink_bridge.firmware import firmware
from mavlink_bridge.items import Command, Frame, MissionItem
from planner.formats.document import Document
from planner.formats.missions.items import lost_in_mission
from planner.formats.missions.qgc_plan import PlanSource, pattern_name, stored_items
from planner.formats.text.json_tree import Object, dump_json
from planner.mission.commands import UNEXPANDED, jump_target
from planner.mission.conditions import Zone

_VEHICLE_TYPES = {"fixed-wing": 1, "multirotor": 2, "vtol": 20}
_ALTITUDE_MODES: dict[int, int] = {Frame.HOME: 1, Frame.SEA_LEVEL: 2, Frame.TERRAIN: 4}


def render(items: Sequence[MissionItem], document: Document) -> tuple[str, list[str]]:
    """The text, and warnings."""
    source = document.source
    if not isinstance(source, PlanSource):
        source = PlanSource(_new_tree(items, document))
    mission = dict(source.tree["mission"])
    warnings = [*lost_in_mission(document)]
    if list(items) != source.items:
        mission["items"] = _records(items, source, warnings)
    if (home := document.mission.home) and home != source.home:
        mission["plannedHomePosition"] = [home.lat, home.lon, home.elevation_m or 0]
    return dump_json({**source.tree, "mission": mission}, indent=4), warnings


def _new_tree(items: Sequence[MissionItem], document: Document) -> Object:
    vtol = any(item.command in (Command.VTOL_TAKEOFF, Command.VTOL_LAND) for item in items)
    fences = [zone for zone in document.zones if zone.risk is None]
    return {
        "fileType": "Plan",
        "geoFence": {
            "circles": [_fence_record(zone) for zone in fences if zone.center],
            "polygons": [_fence_record(zone) for zone in fences if not zone.center],
            "version": 2,
        },
        "groundStation": "warmtour",
        "mission": {
            "firmwareType": firmware(document.autopilot).code if document.autopilot else 0,
            "items": [],
            "plannedHomePosition": [0, 0, 0],
            "vehicleType": _VEHICLE_TYPES[
                "vtol" if vtol else document.aircraft_kind or "multirotor"
            ],
            "version": 2,
        },
        "rallyPoints": {
            "points": [[at.lat, at.lon, at.alt] for at in document.rally],
            "version": 2,
        },
        "version": 1,
    }


def _fence_record(zone: Zone) -> Object:
    circle = {"circle": {"center": zone.center, "radius": zone.radius_m}}
    shape = circle if zone.center else {"polygon": zone.polygon}
    return {**shape, "inclusion": zone.keep_in, "version": 1}


def _records(items: Sequence[MissionItem], source: PlanSource, warnings: list[str]) -> list[Object]:
    """Each item's record, with the runs that are still a whole pattern folded back into it."""
    records = [_record(item, index + 1, source) for index, item in enumerate(items)]
    index_of = {item.origin: index for index, item in enumerate(items)}
    folded: dict[int, Object | None] = {}
    for pattern in source.patterns:
        drawn = source.items[pattern.origins.start : pattern.origins.stop]
        start = index_of.get(pattern.origins.start, len(items))
        run = slice(start, start + len(drawn))
        if list(items[run]) == drawn:
            folded.update(dict.fromkeys(range(run.start, run.stop)))
            folded[start] = _pattern_record(pattern.record, records[run])
        elif any(origin in index_of for origin in pattern.origins):
            warnings.append(
                f"the {pattern_name(pattern.record)} was split or given a detour, so it is "
                "written as plain waypoints and can no longer be edited as a pattern"
            )
    return [kept for index, record in enumerate(records) if (kept := folded.get(index, record))]


def _pattern_record(record: Object, inner: list[Object]) -> Object:
    if not stored_items(record):
        return record
    transects = {**record["TransectStyleComplexItem"], "Items": inner}
    return {**record, "TransectStyleComplexItem": transects}


def _record(item: MissionItem, label: int, source: PlanSource) -> Object:
    drawn = item.origin is not None and item.origin < len(source.records)
    record = dict(source.records[item.origin or 0]) if drawn else {}
    if item.command == UNEXPANDED:
        return record
    if not drawn or item != source.items[item.origin or 0]:
        record.pop("coordinate", None)
        record.update(_fields(item, record))
    if item.command == Command.JUMP and (target := jump_target(item)) is not None:
        record["params"] = [target + 1, *record["params"][1:]]
    return dict(sorted({**record, "doJumpId": label}.items()))


def _fields(item: MissionItem, record: Object) -> Object:
    fields: Object = {
        "autoContinue": item.autocontinue,
        "command": int(item.command),
        "frame": int(item.frame),
        "params": [*item.params, item.lat, item.lon, item.alt],
        "type": "SimpleItem",
    }
    if "Altitude" in record and item.frame in _ALTITUDE_MODES:
        # QGroundControl believes these over the seventh parameter.
        mode = _ALTITUDE_MODES[item.frame]
        fields.update(AMSLAltAboveTerrain=None, Altitude=item.alt, AltitudeMode=mode)
    return fields
