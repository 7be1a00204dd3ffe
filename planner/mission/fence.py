"""Zones to MAVLink fence items, and back."""

import math
from collections.abc import Iterable, Sequence

from mavlink_bridge.items import Command, Frame, MissionItem
from planner.errors import InputError
from planner.mission.conditions import Zone

_POLYGONS = (Command.FENCE_POLYGON_IN, Command.FENCE_POLYGON_OUT)
_CIRCLES = (Command.FENCE_CIRCLE_IN, Command.FENCE_CIRCLE_OUT)


def is_fence(item: MissionItem) -> bool:
    return item.command in (*_POLYGONS, *_CIRCLES, Command.FENCE_RETURN_POINT)


def zones_from_items(items: Sequence[MissionItem]) -> tuple[Zone, ...]:
    """The polygons and circles among `items`, named `fence-1`, `fence-2` and so on."""
    zones: list[Zone] = []
    index = 0
    while index < len(items):
        item, name = items[index], f"fence-{len(zones) + 1}"
        if item.command in _POLYGONS:
            vertices = _vertices(items, index)
            keep_in = item.command == Command.FENCE_POLYGON_IN
            zones.append(Zone(name, open_ring(vertices), keep_in=keep_in))
            index += len(vertices)
            continue
        if item.command in _CIRCLES:
            if not 0 < item.params[0] < math.inf:
                raise InputError(f"the fence circle at item {index} needs a radius above 0")
            keep_in = item.command == Command.FENCE_CIRCLE_IN
            zones.append(Zone(name, (), (item.lat, item.lon), item.params[0], keep_in=keep_in))
        index += 1
    return tuple(zones)


def _vertices(items: Sequence[MissionItem], start: int) -> list[tuple[float, float]]:
    first = items[start]
    count = first.params[0]
    run = items[start : start + int(count)] if 3 <= count <= len(items) else []
    if len(run) != count or not run or any(item.command != first.command for item in run):
        raise InputError(
            f"the fence polygon at item {start} says that it has {count:g} vertices, but it needs "
            "3 or more, each an item of its own; save the fence again"
        )
    return [(item.lat, item.lon) for item in run]


def open_ring(vertices: Sequence[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """A polygon's vertices, without the repeat of the first that closes many rings."""
    closed = len(vertices) > 3 and vertices[0] == vertices[-1]
    return tuple(vertices[:-1] if closed else vertices)


def items_from_zones(zones: Iterable[Zone]) -> tuple[MissionItem, ...]:
    """Fence items for the zones. A fence cannot say "at a price", so risk zones are left out."""
    items: list[MissionItem] = []
    for zone in zones:
        if zone.risk is not None:
            continue
        command = (_CIRCLES if zone.center else _POLYGONS)[not zone.keep_in]
        size = zone.radius_m if zone.center else float(len(zone.polygon))
        items += (
            MissionItem(command, Frame.SEA_LEVEL, (size, 0.0, 0.0, 0.0), lat, lon)
            for lat, lon in ([zone.center] if zone.center else zone.polygon)
        )
    return tuple(items)
