"""Whether a point is where a vehicle's stored fence allows."""

from collections.abc import Sequence

from mavlink_bridge.items import Command, MissionItem
from sim.geography import LocalMap, Vector

FENCE_COMMANDS = range(Command.FENCE_RETURN_POINT, Command.FENCE_CIRCLE_OUT + 1)


def allows(fence: Sequence[MissionItem], local_map: LocalMap, point: Vector) -> bool:
    """True inside every keep-in shape and outside every keep-out shape."""
    index = 0
    while index < len(fence):
        item = fence[index]
        count = 1
        if item.command in (Command.FENCE_POLYGON_IN, Command.FENCE_POLYGON_OUT):
            count = max(1, int(item.params[0]))
            corners = [local_map.point(corner.lat, corner.lon) for corner in fence[index:][:count]]
            if _encloses(corners, point) != (item.command == Command.FENCE_POLYGON_IN):
                return False
        elif item.command in (Command.FENCE_CIRCLE_IN, Command.FENCE_CIRCLE_OUT):
            inside = (
                point.plus(local_map.point(item.lat, item.lon), -1).level_length < item.params[0]
            )
            if inside != (item.command == Command.FENCE_CIRCLE_IN):
                return False
        index += count
    return True


def _encloses(corners: list[Vector], point: Vector) -> bool:
    crossings = 0
    for one, other in zip(corners, corners[1:] + corners[:1], strict=True):
        if (one.east > point.east) != (other.east > point.east):
            share = (point.east - one.east) / (other.east - one.east)
            crossings += point.north < one.north + share * (other.north - one.north)
    return crossings % 2 == 1
