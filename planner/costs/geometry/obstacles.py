"""No-fly zones with their margins, merged into islands, and the way round them for one leg.

A roadmap grows with the square of its corners, so none is built for all the islands of a job that
has hundreds. A leg's way is found on the islands that it meets, and found again while it meets
more. A shortest way round some islands that touches no other is the shortest way round all.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.costs.geometry import outlines
from planner.costs.geometry.geodesy import Flags, Floats, Indices
from planner.costs.geometry.roadmap import MAX_CORNERS, Roadmap
from planner.costs.geometry.zones import Shape

# A roadmap of this many corners is linked in about a tenth of a second.
_QUICK_CORNERS = 1500
_COARSEST_M = 1000.0


class Obstacles:
    """`free_air` is what lies `inside` every fence and outside every one of the `islands`."""

    def __init__(self, shapes: Sequence[Shape], margin_m: float) -> None:
        self.shapes = [shape for shape in shapes if shape.zone.no_fly]
        self.inside = outlines.within_fences(self.shapes, margin_m)
        keep_outs = [outlines.outline(s, margin_m) for s in self.shapes if not s.zone.keep_in]
        self.islands = shapely.get_parts(shapely.union_all(keep_outs))
        self.free_air = self.inside.difference(shapely.MultiPolygon(list(self.islands)))
        shapely.prepare(self.free_air)
        shapely.prepare(self.inside)
        self._tree = shapely.STRtree(self.islands)
        self._regions = shapely.STRtree(shapely.get_parts(self.free_air))

    def regions(self, xy: Floats) -> Indices:
        """A number for the part of free air that holds each point. No way joins two parts."""
        found = np.zeros(len(xy), dtype=np.intp)
        if len(self._regions.geometries) > 1:
            points, regions = self._regions.query(shapely.points(xy), predicate="intersects")
            found[points] = regions
        return found

    def block(self, starts: Floats, ends: Floats) -> Flags:
        """Whether each straight leg meets an island."""
        lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        return np.isin(np.arange(len(starts)), self._tree.query(lines, predicate="intersects")[0])

    def way_round(self, ends: Floats, avoid: Sequence[BaseGeometry] = ()) -> Floats | None:
        """The shortest path between two points of free air that also keeps out of `avoid`."""
        path: Floats | None = ends
        met, fenced = set[int](), False
        if not np.ptp(ends, axis=0).any():
            return ends
        if avoid:
            path = _shortest_path(outlines.WHOLE_MAP, avoid, ends)
        while path is not None:
            line = shapely.LineString(path)
            more = set(self._tree.query(line, predicate="intersects").tolist()) - met
            leaves = not fenced and not self.inside.covers(line)
            if not more and not leaves:
                break
            met, fenced = met | more, fenced or leaves
            areas = [_without_far_holes(self.islands[k], ends) for k in sorted(met)]
            inside = self.inside if fenced else outlines.WHOLE_MAP
            path = _shortest_path(inside, [*areas, *avoid], ends)
        return path


def _shortest_path(
    inside: BaseGeometry, areas: Sequence[BaseGeometry], ends: Floats
) -> Floats | None:
    """Areas with too many corners are rounded more widely, unless that closes the only gap."""
    blocked = shapely.union_all(areas)
    tries = [_coarser(blocked, ends)] if _corners(blocked) > _QUICK_CORNERS else []
    for each in (*tries, blocked):
        free_air = shapely.difference(inside, each)
        parts = shapely.get_parts(free_air)
        # Only the part of free air that holds both ends has corners worth linking.
        for part in parts[shapely.contains(parts, shapely.multipoints(ends))]:
            if _corners(part) <= MAX_CORNERS:
                return Roadmap(part).shortest_path(ends)
    return None


def _coarser(blocked: BaseGeometry, ends: Floats) -> BaseGeometry:
    """An area with few corners that holds `blocked`, and differs from it only away from `ends`."""
    coarse, spare_m = blocked, 1.0
    while _corners(coarse) > _QUICK_CORNERS and spare_m < _COARSEST_M:
        spare_m *= 2
        simple = blocked.simplify(spare_m)
        coarse = simple.buffer(1.05 * spare_m, join_style="mitre", mitre_limit=2).simplify(0.01)
    near_ends = shapely.MultiPoint(ends).buffer(8 * spare_m, quad_segs=2)
    return shapely.union(coarse.difference(near_ends), blocked.intersection(near_ends))


def _corners(area: BaseGeometry) -> int:
    return int(shapely.get_num_coordinates(area))


def _without_far_holes(island: shapely.Polygon, ends: Floats) -> shapely.Polygon:
    """Many overlapping zones enclose many gaps, and only one that holds the leg matters."""
    if not island.interiors:
        return island
    holes = [r for r in island.interiors if shapely.contains_xy(shapely.Polygon(r), *ends[0])]
    return shapely.Polygon(island.exterior, holes)
