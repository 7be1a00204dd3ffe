"""Chooses the sweep lines for a piece of ground: its parts, each one's direction, and patches.

The lines cover the ground by themselves, so the route search may fly them in any order.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
import shapely.ops
from shapely.geometry.base import BaseGeometry

from planner.areas.region import polygons_of, swaths
from planner.areas.strips import edges_of, lengths_m, sweeps
from planner.costs.geometry.geodesy import Floats

# Patches are added until the lines miss no more than this share of the area.
MISSED_SHARE = 0.005
DIRECTIONS = np.radians(np.arange(0, 180, 10))
_MOST_EDGE_DIRECTIONS = 12
_DIRECTIONS_TRIED = 4
_MOST_CORNERS_TRIED = 8
_MOST_SPLITS_DEEP = 3
_MOST_PATCH_ROUNDS = 6
# A piece of ground that is smaller than this many square swaths only gets patches.
_SMALLEST_SWEPT = 2.0
# A split must save this share of the time, as the estimate that judges it is rough.
_SPLIT_GAIN = 0.01
# On average a patch covers new ground over this share of its swath.
_PATCH_YIELD = 0.25


class Pace(NamedTuple):
    """Seconds a metre along each of `DIRECTIONS`, there and back, and what a turn adds."""

    along_s_m: Floats
    turn_s: float

    def at(self, angles: Floats) -> Floats:
        return np.interp(angles, DIRECTIONS, self.along_s_m, period=math.pi)


def lay_lines(
    wanted: BaseGeometry, allowed: BaseGeometry, swath_m: float, pace: Pace, may_miss_m2: float
) -> Floats:
    """Lines over `allowed` ground that cover the `wanted` ground, but for `may_miss_m2` of it."""
    outline = wanted.intersection(allowed).simplify(swath_m / 20)
    lines = [np.zeros((0, 2, 2))]
    for polygon in polygons_of(outline):
        if polygon.area < _SMALLEST_SWEPT * swath_m**2:
            break
        for part in _parts(polygon, swath_m, pace, _MOST_SPLITS_DEEP):
            lines.append(_clipped(_quickest_sweep(part, swath_m, pace), allowed))
    left = wanted.difference(swaths(np.concatenate(lines), swath_m))
    if not allowed.buffer(swath_m / 2).covers(left):
        left = left.intersection(allowed.buffer(swath_m / 2 * 0.9))
    for _ in range(_MOST_PATCH_ROUNDS):
        patches = list(_patches(left, allowed, swath_m, may_miss_m2))
        if not patches:
            break
        lines.append(np.array(patches))
        left = left.difference(swaths(lines[-1], swath_m))
    return np.concatenate(lines)


def _estimates_s(edges: Floats, swath_m: float, pace: Pace) -> tuple[Floats, Floats]:
    """Likely directions, and about how long a sweep takes in each.

    Lines end at an edge that they cross, and each pair of ends needs a turn and a way along it.
    An edge that they meet at a shallow angle leaves wedges, which need patches.
    """
    spans = edges[:, 1] - edges[:, 0]
    length_m, own = lengths_m(edges), np.arctan2(spans[:, 1], spans[:, 0]) % math.pi
    angles = np.concatenate([own[np.argsort(-length_m)[:_MOST_EDGE_DIRECTIONS]], DIRECTIONS])
    sines = np.abs(np.sin(own - angles[:, None]))
    ends = length_m * sines / swath_m
    wasted_m = length_m * np.where(ends < 0.25, 0.15, 0.15 + 0.65 * (1 - sines) ** 2)
    area_m2 = abs((edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 1, 0] * edges[:, 0, 1]).sum()) / 2
    times_s = area_m2 / swath_m * pace.at(angles) + wasted_m @ pace.at(own)
    return angles, times_s + ends.sum(axis=1) * pace.turn_s / 2


def _time_s(polygon: shapely.Polygon, swath_m: float, pace: Pace) -> float:
    return float(_estimates_s(edges_of(shapely.orient_polygons(polygon)), swath_m, pace)[1].min())


def _parts(
    polygon: shapely.Polygon, swath_m: float, pace: Pace, depth: int
) -> Iterator[shapely.Polygon]:
    """Split a concave polygon wherever its parts are quicker to sweep in different directions."""
    best_s, best = _time_s(polygon, swath_m, pace) * (1 - _SPLIT_GAIN), []
    for cut in _cuts(polygon) if depth else ():
        parts = polygons_of(shapely.ops.split(polygon, cut))
        if (time_s := sum(_time_s(part, swath_m, pace) for part in parts)) < best_s:
            best_s, best = time_s, parts
    if not best:
        yield polygon
    for part in best:
        yield from _parts(part, swath_m, pace, depth - 1)


def _cuts(polygon: shapely.Polygon) -> Iterator[shapely.LineString]:
    """From each inward corner of the outline, on along either of its edges or between them."""
    corners = shapely.get_coordinates(shapely.orient_polygons(polygon).exterior)[:-1]
    into, out = corners - np.roll(corners, 1, axis=0), np.roll(corners, -1, axis=0) - corners
    inward = into[:, 1] * out[:, 0] - into[:, 0] * out[:, 1]
    for index in np.argsort(-inward)[: min((inward > 0).sum(), _MOST_CORNERS_TRIED)]:
        ahead, back = (each / np.hypot(*each) for each in (into[index], -out[index]))
        for way in (ahead, back, (ahead + back) / np.hypot(*(ahead + back))):
            at = corners[index]
            ray = shapely.LineString([at + way * 0.01, at + way * polygon.length])
            hits = shapely.get_coordinates(ray.intersection(polygon.exterior))
            if len(hits):
                reach_m = np.linalg.norm(hits - at, axis=1).min()
                yield shapely.LineString([at - way * 0.01, at + way * (reach_m + 0.01)])


def _quickest_sweep(polygon: shapely.Polygon, swath_m: float, pace: Pace) -> Floats:
    edges = edges_of(shapely.orient_polygons(polygon))
    angles, estimates_s = _estimates_s(edges, swath_m, pace)
    likely = list(dict.fromkeys(angles[np.argsort(estimates_s)].round(6)))[:_DIRECTIONS_TRIED]
    mean_s_m, best_s, best = float(pace.along_s_m.mean()), math.inf, edges[:0]
    for angle in likely:
        for lines, missed_m2 in sweeps(edges, angle, swath_m):
            time_s = lengths_m(lines).sum() * pace.at(angle) + len(lines) * pace.turn_s
            time_s += missed_m2 / (swath_m * _PATCH_YIELD) * mean_s_m
            if time_s < best_s:
                best_s, best = time_s, lines
    # Every other line is turned round, so that the order given is already a fair route.
    best[1::2] = best[1::2, ::-1]
    return best


def _clipped(lines: Floats, allowed: BaseGeometry) -> Floats:
    pieces = shapely.get_parts(shapely.intersection(shapely.linestrings(lines), allowed))
    pieces = pieces[shapely.length(pieces) > 1.0]
    return np.array([shapely.get_coordinates(piece)[[0, -1]] for piece in pieces]).reshape(-1, 2, 2)


def _patches(
    left: BaseGeometry, allowed: BaseGeometry, swath_m: float, may_miss_m2: float
) -> Iterator[Floats]:
    """A line along each of the largest gaps."""
    missed_m2 = left.area
    for gap in polygons_of(left):
        if missed_m2 <= may_miss_m2:
            return
        a, b, c = shapely.get_coordinates(shapely.oriented_envelope(gap))[:3]
        side = max(b - a, c - b, key=lambda each: np.hypot(*each))
        way = side / np.hypot(*side)
        inside = gap.centroid if allowed.covers(gap.centroid) else gap.representative_point()
        middle = shapely.get_coordinates(shapely.shortest_line(allowed, inside))[0]
        along_m = (shapely.get_coordinates(gap) - middle) @ way
        # The swath reaches beyond the line's ends.
        from_m, to_m = min(along_m.min() + swath_m / 2, -1), max(along_m.max() - swath_m / 2, 1)
        near = _clipped(np.array([[middle + way * from_m, middle + way * to_m]]), allowed)
        if len(near):
            missed_m2 -= gap.area
            yield near[lengths_m(near).argmax()]
