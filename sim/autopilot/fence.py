"""A stored fence as polygons and circles on a vehicle's map."""

from collections.abc import Sequence
from typing import NamedTuple

from mavlink_bridge.items import Command, MissionItem
from sim.geography import LocalMap, Vector

FENCE_COMMANDS = range(Command.FENCE_RETURN_POINT, Command.FENCE_CIRCLE_OUT + 1)

_KEEP_IN = (Command.FENCE_POLYGON_IN, Command.FENCE_CIRCLE_IN)


class Shape(NamedTuple):
    """A polygon or, with a radius, a circle round its only point."""

    keep_in: bool
    points: list[Vector]
    radius_m: float | None

    def allows(self, point: Vector) -> bool:
        if self.radius_m is None:
            return _encloses(self.points, point) == self.keep_in
        return (point.plus(self.points[0], -1).level_length < self.radius_m) == self.keep_in


def shapes(fence: Sequence[MissionItem], local_map: LocalMap) -> list[Shape]:
    found, index = [], 0
    while index < len(fence):
        item = fence[index]
        is_polygon = item.command in (Command.FENCE_POLYGON_IN, Command.FENCE_POLYGON_OUT)
        count = max(1, int(item.params[0])) if is_polygon else 1
        points = [local_map.point(each.lat, each.lon) for each in fence[index : index + count]]
        if item.command != Command.FENCE_RETURN_POINT:
            radius_m = None if is_polygon else item.params[0]
            found.append(Shape(item.command in _KEEP_IN, points, radius_m))
        index += count
    return found


def allows(fence: Sequence[MissionItem], local_map: LocalMap, point: Vector) -> bool:
    """True inside every keep-in shape and outside every keep-out shape."""
    return all(shape.allows(point) for shape in shapes(fence, local_map))


def _encloses(corners: list[Vector], point: Vector) -> bool:
    crossings = 0
    for one, other in zip(corners, corners[1:] + corners[:1], strict=True):
        if (one.east > point.east) != (other.east > point.east):
            share = (point.east - one.east) / (other.east - one.east)
            crossings += point.north < one.north + share * (other.north - one.north)
    return crossings % 2 == 1
