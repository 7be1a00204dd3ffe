"""Outlines redrawn as the simple polygons that a zone must be."""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.costs.geometry.geodesy import Plane
from planner.errors import InputError

Ring = Sequence[tuple[float, float]]
_MOST_HOLES = 100
# The box round an edge of a sound outline meets those of a few others.
_NEIGHBOURS = 12
_SLIVER_M2 = 1.0


def holds(ring: Ring, lat: float, lon: float) -> bool:
    outline = Plane(*ring[0]).project(*zip((lat, lon), *ring, strict=True))
    return len(ring) > 2 and bool(shapely.contains_xy(shapely.Polygon(outline[1:]), *outline[0]))


def simple_rings(ring: Ring, holes: Sequence[Ring]) -> list[Ring]:
    """Polygons without holes or crossings that together cover an outline."""
    plane = Plane(*ring[0])
    outer, *inner = (_flat(plane, it) for it in (ring, *holes) if len(it) > 2)
    if np.abs(outer).max() > Plane.REACH_M:
        return [ring]
    polygon = shapely.Polygon(outer, inner if len(inner) <= _MOST_HOLES else [])
    if polygon.is_valid and not polygon.interiors:
        return [ring]
    if not polygon.is_valid:
        _refuse_scribble(shapely.get_coordinates(polygon))
    mended = shapely.make_valid(polygon, method="structure", keep_collapsed=False)
    if not (rings := [_round(plane, part) for part in _without_holes(mended)]):
        raise InputError("its outline encloses nothing")
    return rings


def widened(line: Ring, radius_m: float) -> list[Ring]:
    """Polygons that cover all within `radius_m` of a line."""
    plane = Plane(*line[0])
    if np.abs(xy := _flat(plane, line)).max() > Plane.REACH_M:
        raise InputError("its line is too long")
    _refuse_scribble(xy)
    # The corners of the rounded ends lie outside the true curve.
    area = shapely.LineString(xy).simplify(0.01 * radius_m).buffer(1.03 * radius_m, quad_segs=4)
    return [_round(plane, part) for part in _without_holes(area)]


def _refuse_scribble(xy: np.ndarray) -> None:
    """Crossings can grow with the square of the vertices, and so would the time to redraw them."""
    edges = np.asarray(shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1)))
    tree, allowed = shapely.STRtree(edges), _NEIGHBOURS * len(edges) + 2000
    for first in range(0, len(edges), 20):
        allowed -= tree.query(edges[first : first + 20]).shape[1]
        if allowed < 0:
            raise InputError("it crosses itself too often; list the vertices in order")


def _flat(plane: Plane, ring: Ring) -> np.ndarray:
    return plane.project(*np.array(ring).T)


def _round(plane: Plane, polygon: shapely.Polygon) -> Ring:
    return [(lat, lon) for lat, lon in plane.unproject(polygon.exterior.coords).tolist()]


def _without_holes(area: BaseGeometry) -> Iterator[shapely.Polygon]:
    """Cut through each hole, and the pieces on either side have none."""
    parts, cuts = list(shapely.get_parts(area)), 0
    while parts:
        part = parts.pop()
        if not isinstance(part, shapely.Polygon) or part.area < _SLIVER_M2:
            continue
        if not part.interiors or cuts > 2 * _MOST_HOLES:
            yield part
            continue
        cuts += 1
        west, south, east, north = part.bounds
        cut = shapely.Polygon(part.interiors[0]).representative_point().x
        for side in (west - 1, east + 1):
            parts.extend(shapely.get_parts(part & shapely.box(side, south - 1, cut, north + 1)))
