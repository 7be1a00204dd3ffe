"""A stored fence's items as shapes."""

from collections.abc import Iterator, Sequence

from msgspec import Struct

from mavlink_bridge.geometry import Position, distance_m, inside_polygon
from mavlink_bridge.items import Command, MissionItem


class FenceShape(Struct, frozen=True):
    """A polygon, or with `radius_m` a circle round its one point, to stay inside or outside."""

    stay_inside: bool
    points: tuple[Position, ...]
    radius_m: float | None = None
    items: tuple[MissionItem, ...] = ()

    def allows(self, point: Position) -> bool:
        if self.radius_m is None:
            return inside_polygon(point, self.points) == self.stay_inside
        return (distance_m(point, self.points[0]) < self.radius_m) == self.stay_inside


def fence_shapes(fence: Sequence[MissionItem]) -> Iterator[FenceShape]:
    """A polygon is one item a vertex, each with the count of vertices in its first parameter."""
    vertices: list[MissionItem] = []
    for item in fence:
        if item.command in (Command.FENCE_CIRCLE_IN, Command.FENCE_CIRCLE_OUT):
            stay_inside = item.command == Command.FENCE_CIRCLE_IN
            yield FenceShape(stay_inside, ((item.lat, item.lon),), item.params[0], (item,))
        elif item.command in (Command.FENCE_POLYGON_IN, Command.FENCE_POLYGON_OUT):
            vertices.append(item)
            if len(vertices) >= item.params[0]:
                points = tuple((vertex.lat, vertex.lon) for vertex in vertices)
                stay_inside = item.command == Command.FENCE_POLYGON_IN
                yield FenceShape(stay_inside, points, None, tuple(vertices))
                vertices = []
