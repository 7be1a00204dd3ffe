"""Distances and containment over the few kilometres that a guard or a fence spans."""

import math
from collections.abc import Sequence

Position = tuple[float, float]
"""Latitude and longitude in degrees."""

_METRES_A_DEGREE = math.radians(6_371_000.0)


def _east_deg(lon: float, of_lon: float) -> float:
    return (lon - of_lon + 180.0) % 360.0 - 180.0


def distance_m(a: Position, b: Position) -> float:
    """On a sphere, flattened around the two points."""
    east = _east_deg(b[1], a[1]) * math.cos(math.radians((a[0] + b[0]) / 2))
    return _METRES_A_DEGREE * math.hypot(b[0] - a[0], east)


def inside_polygon(point: Position, vertices: Sequence[Position]) -> bool:
    """By counting the edges that a ray to the east crosses."""
    origin = vertices[0][1]
    east = _east_deg(point[1], origin)
    around = [(lat - point[0], _east_deg(lon, origin) - east) for lat, lon in vertices]
    crossings = sum(
        (y0 > 0) != (y1 > 0) and x0 + (x1 - x0) * y0 / (y0 - y1) > 0
        for (y0, x0), (y1, x1) in zip(around, around[1:] + around[:1], strict=True)
    )
    return crossings % 2 == 1
