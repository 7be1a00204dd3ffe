"""Polygons with few corners that hold a zone and its margin."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.costs.geometry.geodesy import Floats, Plane
from planner.costs.geometry.zones import Shape

# Added to every margin, since a mission item rounds its position to about a centimetre.
SLACK_M = 0.03
_CIRCLE_SIDES = (16, 64)
_FEW_VERTICES = 24
_MOST_VERTICES = 400
# A right angle is rounded with one waypoint, and a sharper corner with two.
_MITRE_LIMIT = 1.5
_MAP_EDGE_M = 4 * Plane.REACH_M
WHOLE_MAP = shapely.box(-_MAP_EDGE_M, -_MAP_EDGE_M, _MAP_EDGE_M, _MAP_EDGE_M)


def tolerance_m(margin_m: float) -> float:
    """How far an outline may stand off a curved margin, to save waypoints."""
    return max(margin_m / 2, 2.0)


@lru_cache(maxsize=4096)
def outline(shape: Shape, margin_m: float) -> BaseGeometry:
    """A keep-out grown, or a fence shrunk, by at least the margin."""
    spare_m = margin_m + SLACK_M
    if not shape.radius_m:
        sign = -1 if shape.zone.keep_in else 1
        return _offset(shape.core, spare_m * shape.stretch, sign, tolerance_m(margin_m))
    if shape.zone.keep_in:
        radius_m = shape.radius_m - spare_m
        if radius_m <= 0:
            return shapely.Polygon()
        return _regular_polygon(shape.core, radius_m, _CIRCLE_SIDES[1])
    radius_m = (shape.radius_m + spare_m) * shape.stretch
    wanted = math.pi / math.acos(radius_m / (radius_m + tolerance_m(margin_m)))
    sides = min(max(math.ceil(wanted), _CIRCLE_SIDES[0]), _CIRCLE_SIDES[1])
    return _regular_polygon(shape.core, radius_m / math.cos(math.pi / sides), sides)


def area(shape: Shape) -> BaseGeometry:
    """The zone itself as a polygon."""
    if shape.radius_m:
        return _regular_polygon(shape.core, shape.radius_m, _CIRCLE_SIDES[1])
    return shape.core


def _regular_polygon(centre: BaseGeometry, radius_m: float, sides: int) -> shapely.Polygon:
    angles = np.arange(sides) * (2 * math.pi / sides)
    spokes = radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
    return shapely.Polygon(shapely.get_coordinates(centre) + spokes)


def _offset(
    polygon: BaseGeometry, distance_m: float, sign: int, tolerance_m: float
) -> BaseGeometry:
    """Move a polygon's edge outwards (`sign` 1) or inwards by at least `distance_m`."""
    simple, error_m = _simplified(polygon, tolerance_m)
    reach_m = sign * (distance_m + error_m)
    moved = shapely.buffer(simple, reach_m, join_style="mitre", mitre_limit=_MITRE_LIMIT)
    # GEOS takes short cuts at small dents, which can bring an edge too close.
    edge = polygon.boundary
    shapely.prepare(edge)
    while shapely.dwithin(edge, moved.boundary, distance_m - SLACK_M / 10):
        reach_m *= 1.03
        moved = shapely.buffer(simple, reach_m, quad_segs=4)
    return moved


def _simplified(polygon: BaseGeometry, tolerance_m: float) -> tuple[BaseGeometry, float]:
    """A finely drawn polygon with fewer vertices, and the most by which its edge has moved."""
    vertices = shapely.get_num_coordinates(polygon)
    if vertices <= _FEW_VERTICES:
        return polygon, 0.0
    while shapely.get_num_coordinates(simple := polygon.simplify(tolerance_m)) > _MOST_VERTICES:
        tolerance_m *= 2
    if shapely.get_num_coordinates(simple) > 0.8 * vertices:
        return polygon, 0.0
    return simple, tolerance_m


def within_fences(shapes: Sequence[Shape], margin_m: float) -> BaseGeometry:
    fences = [outline(shape, margin_m) for shape in shapes if shape.zone.keep_in]
    return shapely.intersection_all(fences) if fences else WHOLE_MAP


def edges(free_air: BaseGeometry) -> list[Floats]:
    """The rings that bound free air, without the edge of the map."""
    return [ring for ring in rings(free_air) if np.abs(ring).min() < _MAP_EDGE_M]


def rings(geometry: BaseGeometry) -> list[Floats]:
    """The closed rings of an area, each with the area on its left."""
    tidy = shapely.orient_polygons(shapely.remove_repeated_points(geometry))
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(tidy))]
