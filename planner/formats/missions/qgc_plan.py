"""Reads QGroundControl's `.plan`."""

import math
from collections.abc import Iterator
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from mavlink_bridge.firmware import FIRMWARES
from mavlink_bridge.items import Command, MissionItem, plain_frame
from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document, ReadOptions
from planner.formats.input_file import InputFile
from planner.formats.missions.items import check_position, drawn_document, stated_home
from planner.formats.text import one_line
from planner.formats.text.json_tree import (
    Object,
    as_flag,
    as_list,
    as_number,
    as_numbers,
    as_object,
    as_whole,
)
from planner.formats.text.quantities import checked
from planner.mission.blocks import keep_approaches
from planner.mission.commands import UNEXPANDED, aimed_at
from planner.mission.conditions import Zone
from planner.mission.fence import open_ring
from planner.mission.model import Home, Position

_MISSION_KEYS = (
    *("items", "plannedHomePosition", "firmwareType", "vehicleType", "cruiseSpeed", "hoverSpeed"),
)
_ITEM_KEYS = ("type", "command", "frame", "params", "autoContinue", "doJumpId")
_NULL_PARAMS = (math.nan,) * 4 + (0.0,) * 3
FIXED_WING = 1


class ComplexItem(Struct, frozen=True):
    """A complex item, and the origins of the items that it stands for."""

    record: Object
    origins: range


class PlanSource(Struct, frozen=True):
    """The file's JSON; and by each item's origin, its record and the item as read."""

    tree: Object
    records: list[Object] = []
    items: list[MissionItem] = []
    patterns: list[ComplexItem] = []
    home: Home | None = None


def recognises(file: InputFile) -> bool:
    return not file.json_keys.isdisjoint(("mission", "filetype"))


def read(file: InputFile) -> Document:
    return read_tree(file.json, file.options)


def read_tree(value: Any, options: ReadOptions) -> Document:
    tree = as_object(value, "the plan", "fileType", "mission", "geoFence", "rallyPoints")
    mission = as_object(tree.get("mission"), "mission", *_MISSION_KEYS)
    fence = as_object(tree.get("geoFence") or {}, "geoFence", "polygon", "polygons", "circles")
    rally = as_object(tree.get("rallyPoints") or {}, "rallyPoints", "points")
    points = as_list(rally.get("points") or [], "rallyPoints.points")
    source = PlanSource(tree)
    for index, record in enumerate(as_list(mission.get("items"), "mission.items")):
        _add(source, record, f"mission.items[{index}]")
    limits.require_at_most(len(source.items), limits.POINTS, "items")
    _aim_jumps(source)
    surveys = [pattern.origins for pattern in source.patterns]
    document = drawn_document(source.items, _home(mission), options, surveys)
    vehicle = as_number(mission.get("vehicleType"), "mission.vehicleType", null=0)
    firmware = as_number(mission.get("firmwareType"), "mission.firmwareType", null=0)
    zones = enumerate((*document.zones, *_fence(fence)), 1)
    return replace(
        document,
        mission=keep_approaches(document.mission) if vehicle == FIXED_WING else document.mission,
        zones=tuple(replace(zone, id=f"fence-{number}") for number, zone in zones),
        rally=(
            *document.rally,
            *(Position(*_place(at, f"rallyPoints.points[{k}]")) for k, at in enumerate(points)),
        ),
        autopilot=next((it.name for it in FIRMWARES if it.code == firmware), None),
        unexpanded=tuple(
            pattern_name(pattern.record)
            for pattern in source.patterns
            if source.items[pattern.origins.start].command == UNEXPANDED
        ),
        source=replace(source, home=None if options.home else document.mission.home),
    )


def pattern_name(record: Object) -> str:
    return one_line(str(record.get("complexItemType", "pattern"))[:40])


def stored_items(record: Object) -> list[Any]:
    """The waypoints inside a survey or a corridor scan. Other patterns store none."""
    transects = record.get("TransectStyleComplexItem")
    items = transects.get("Items") if isinstance(transects, dict) else None
    return items if isinstance(items, list) else []


def _add(source: PlanSource, record: Any, where: str) -> None:
    start = len(source.items)
    if str(as_object(record, where, *_ITEM_KEYS).get("type")).lower() != "complexitem":
        source.items.append(_simple_item(record, where, start))
        source.records.append(record)
        return
    for index, inner in enumerate(stored_items(record)):
        inside = f"{where}.TransectStyleComplexItem.Items[{index}]"
        as_object(inner, inside, *_ITEM_KEYS)
        source.items.append(_simple_item(inner, inside, start + index))
        source.records.append(inner)
    if len(source.items) == start:
        source.items.append(MissionItem(UNEXPANDED, origin=start))
        source.records.append(record)
    source.patterns.append(ComplexItem(record, range(start, len(source.items))))


def _simple_item(record: Object, where: str, origin: int) -> MissionItem:
    params = as_list(record.get("params"), f"{where}.params", 4)
    if len(params) == 4 and "coordinate" in record:
        params = params + as_list(record["coordinate"], f"{where}.coordinate", 3)
    if len(params) != 7:
        raise InputError(f"{where}.params has {len(params)} values, but must have 7")
    one, two, three, four, lat, lon, alt = as_numbers(params, f"{where}.params", _NULL_PARAMS)
    command = as_whole(record.get("command"), f"{where}.command", 1, 65535)
    frame = plain_frame(as_whole(record.get("frame"), f"{where}.frame", 0, 255))
    autocontinue = as_flag(record.get("autoContinue", True), f"{where}.autoContinue")
    item = MissionItem(command, frame, (one, two, three, four), lat, lon, alt, autocontinue, origin)
    try:
        check_position(item)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return item


def _aim_jumps(source: PlanSource) -> None:
    """A jump names a `doJumpId`; make it an index."""
    holders: dict[float, list[int]] = {}
    for index, record in enumerate(source.records):
        if isinstance(label := record.get("doJumpId"), (int, float)):
            holders.setdefault(label, []).append(index)
    for index, item in enumerate(source.items):
        if item.command == Command.JUMP:
            targets = holders.get(item.params[0], [])
            if len(targets) != 1:
                raise InputError(
                    f"the DO_JUMP at item {index + 1} aims at doJumpId {item.params[0]:g}, which "
                    f"{len(targets)} items have; give that id to exactly one"
                )
            source.items[index] = aimed_at(item, targets[0])


def _place(value: Any, where: str) -> tuple[float, float, float]:
    lat, lon, alt = as_numbers([*as_list(value, where, 2), 0], where, (None, None, 0.0))
    try:
        return *checked(lat, lon), alt
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _home(mission: Object) -> Home | None:
    place = mission.get("plannedHomePosition")
    if isinstance(place, dict):
        place = place.get("coordinate")
    if not place or (isinstance(place, list) and place[0] is None):
        return None
    return stated_home(*_place(place, "mission.plannedHomePosition"))


def _ring(value: Any, where: str) -> tuple[tuple[float, float], ...]:
    vertices = as_list(value, where, 3)
    limits.require_at_most(len(vertices), limits.ZONE_VERTICES, "zone vertices")
    return open_ring([_place(vertex, f"{where}[{k}]")[:2] for k, vertex in enumerate(vertices)])


def _fence(fence: Object) -> Iterator[Zone]:
    if fence.get("polygon"):
        yield Zone("", _ring(fence["polygon"], "geoFence.polygon"), keep_in=True)
    for key in ("polygons", "circles"):
        for index, record in enumerate(as_list(fence.get(key) or [], f"geoFence.{key}")):
            where = f"geoFence.{key}[{index}]"
            as_object(record, where, "inclusion", "polygon", "circle")
            keep_in = as_flag(record.get("inclusion"), f"{where}.inclusion")
            if key == "polygons":
                yield Zone("", _ring(record.get("polygon"), f"{where}.polygon"), keep_in=keep_in)
                continue
            circle = as_object(record.get("circle"), f"{where}.circle", "center", "radius")
            center = _place(circle.get("center"), f"{where}.circle.center")[:2]
            radius_m = as_number(circle.get("radius"), f"{where}.circle.radius")
            if radius_m <= 0:
                raise InputError(f"{where}.circle.radius must be above 0")
            yield Zone("", (), center, radius_m, keep_in=keep_in)
