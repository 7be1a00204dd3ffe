"""Zones as exact shapes on a map: whether they are valid, near, or cut by a path."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.costs.geometry.geodesy import Floats, Plane, Spot
from planner.errors import InputError
from planner.mission.conditions import Zone
from planner.mission.model import Position

MAX_VERTICES = 100_000
MAX_RADIUS_M = 1e6


def validate_zone(zone: Zone) -> None:
    """Raise an InputError unless the zone is one circle or one simple polygon."""
    _check_fields(zone)
    _check_bounds(zone)
    points = _points(zone)
    _check_ranges(zone, points)
    Shape.of(zone, Plane(*points[0]))


class HighGround(Zone, frozen=True):
    """Stands for ground that no leg can pass over. Its id says why."""


def describe(zone: Zone) -> str:
    if isinstance(zone, HighGround):
        return zone.id
    return f"the fence {zone.id}" if zone.keep_in else f"no-fly zone {zone.id}"


def _refusal(zone: Zone, fault: str) -> InputError:
    return InputError(f"zone {zone.id!r}: {fault}")


def _check_fields(zone: Zone) -> None:
    if bool(zone.polygon) == (zone.center is not None) or (zone.polygon and zone.radius_m):
        raise _refusal(zone, "give either a polygon, or a center and radius_m")
    if zone.center is not None and not 0 < zone.radius_m <= MAX_RADIUS_M:
        limits = f"above 0 and at most {MAX_RADIUS_M:,.0f}"
        raise _refusal(zone, f"radius_m is {zone.radius_m:g}; it must be {limits}")
    if zone.risk is not None and not 0 <= zone.risk <= 1:
        raise _refusal(zone, f"risk {zone.risk:g} is outside 0..1, the chance of loss in 1 km")
    if zone.risk is not None and zone.keep_in:
        raise _refusal(zone, "a keep-in fence cannot have a risk; remove the one or the other")


def _check_bounds(zone: Zone) -> None:
    floor_m, ceiling_m = zone.floor_m, zone.ceiling_m
    has_one_datum = zone.ceiling_above in (None, zone.above)
    if has_one_datum and floor_m is not None and ceiling_m is not None and floor_m >= ceiling_m:
        raise _refusal(zone, f"floor_m ({floor_m:g}) must be below ceiling_m ({ceiling_m:g})")
    if any(time and time.utcoffset() is None for time in (zone.starts, zone.ends)):
        raise _refusal(zone, "a time needs its offset, as in 2030-01-07T12:00Z or 14:00+02:00")
    if zone.starts and zone.ends and zone.starts >= zone.ends:
        raise _refusal(zone, f"it ends at {zone.ends.isoformat()}, before it starts")


def _points(zone: Zone) -> Floats:
    return np.array(zone.polygon or [zone.center], dtype=float)


def _check_ranges(zone: Zone, points: Floats) -> None:
    inside = (np.abs(points) <= (90, 180)).all(axis=1)
    if not inside.all():
        lat, lon = points[inside.argmin()]
        fix = "give latitude (-90..90) and then longitude (-180..180)"
        raise _refusal(zone, f"{lat:g}, {lon:g} is not on the globe; {fix}")


class Shape(NamedTuple):
    """A zone on a map: all within `radius_m` of its `core`, a polygon or a circle's centre.

    The map enlarges lengths there by up to `stretch`.
    """

    zone: Zone
    core: BaseGeometry
    radius_m: float
    stretch: float

    @classmethod
    def of(cls, zone: Zone, plane: Plane) -> "Shape":
        if len(zone.polygon) > MAX_VERTICES:
            count = f"{len(zone.polygon):,} vertices, and the limit is {MAX_VERTICES:,}"
            raise _refusal(zone, f"the polygon has {count}; simplify it")
        xy = plane.project(*_points(zone).T)
        reach_m = float(np.hypot(*xy.T).max())
        if reach_m > plane.REACH_M and not zone.center:
            span = f"reaches more than {plane.REACH_M / 1000:,.0f} km away"
            raise _refusal(zone, f"the polygon {span}; look for a swapped pair, or cut it down")
        stretch = plane.stretch(min(reach_m + zone.radius_m, plane.REACH_M))
        if zone.center:
            return cls(zone, shapely.Point(xy[0]), zone.radius_m, stretch)
        return cls(zone, _simple_polygon(zone, xy, plane), 0.0, stretch)

    def clearance_m(self, path: BaseGeometry) -> float:
        """How far a point or line keeps from the forbidden side: 0 or less if it is on it."""
        if not self.zone.keep_in:
            return self.core.distance(path) / self.stretch - self.radius_m
        if self.radius_m:
            return self.radius_m - self.core.hausdorff_distance(path)
        return self.core.boundary.distance(path) / self.stretch if self.core.covers(path) else 0.0


def _simple_polygon(zone: Zone, xy: Floats, plane: Plane) -> shapely.Polygon:
    if len(set(map(tuple, zone.polygon))) < 3:
        raise _refusal(zone, "a polygon needs at least 3 different vertices")
    polygon = shapely.Polygon(xy)
    if polygon.convex_hull.area < 1e-4 * polygon.length:
        raise _refusal(zone, "the polygon has no area, as its vertices lie on one line")
    if not polygon.is_valid:
        # The reason reads "Self-intersection[x y]".
        where = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()
        lat, lon = plane.unproject([float(number) for number in where[:2]])[0]
        fix = "list the vertices in order round its edge"
        raise _refusal(zone, f"the polygon crosses itself at {lat:.6f}, {lon:.6f}; {fix}")
    return polygon


@lru_cache(maxsize=4096)
def _shape(zone: Zone, origin: Position) -> Shape:
    """Kept, as most zones stay when one is added."""
    return Shape.of(zone, Plane(origin.lat, origin.lon))


class ZoneMap:
    """Zones round a spot. One is made into a shape only when something comes near it."""

    def __init__(self, zones: Iterable[Zone], near: Spot) -> None:
        self.zones = tuple(zones)
        self.plane = Plane(near.lat, near.lon)
        for zone in self.zones:
            _check_fields(zone)
        self._fences = np.array([zone.keep_in for zone in self.zones], dtype=bool)
        self._boxes = self._bounding_boxes()

    def _bounding_boxes(self) -> Floats:
        """West, south, east and north of each zone."""
        if not self.zones:
            return np.empty((0, 4))
        outlines = [_points(zone) for zone in self.zones]
        points = np.concatenate(outlines)
        if not (np.abs(points) <= (90, 180)).all():
            for zone, outline in zip(self.zones, outlines, strict=True):
                _check_ranges(zone, outline)
        xy = self.plane.project(*points.T)
        firsts = np.cumsum([0, *map(len, outlines[:-1])])
        most_stretch = self.plane.stretch(self.plane.REACH_M)
        radii = np.array([[zone.radius_m * most_stretch] for zone in self.zones])
        low, high = np.minimum.reduceat(xy, firsts), np.maximum.reduceat(xy, firsts)
        return np.hstack([low - radii, high + radii])

    def shape(self, index: int) -> Shape:
        return _shape(self.zones[index], self.plane.origin)

    def touching(self, low: Floats, high: Floats) -> list[int]:
        """The zones that may reach into a box, and every fence."""
        overlap = (self._boxes[:, :2] <= high) & (self._boxes[:, 2:] >= low)
        return np.flatnonzero(overlap.all(axis=1) | self._fences).tolist()

    def in_the_way(self, low: Floats, high: Floats, spare_m: float) -> list[int]:
        """The zones that can shape a route within a box: those in it, and those that a way round
        them might meet in turn. `spare_m` is how far from a zone such a way may run.
        """
        chosen: list[int] = []
        while (wider := self.touching(low - spare_m, high + spare_m)) != chosen:
            chosen = wider
            # A route bends round the inward corners of a fence, of which a circle has none.
            bends = [i for i in chosen if not (self._fences[i] and self.zones[i].center)]
            low = np.vstack([low, self._boxes[bends, :2]]).min(axis=0)
            high = np.vstack([high, self._boxes[bends, 2:]]).max(axis=0)
        return chosen

    def cut_by(self, path: Sequence[Spot], margin_m: float = 0.0) -> Zone | None:
        """A no-fly zone or fence that a path, or one spot, crosses or comes within a margin of."""
        return next((zone for zone, _ in self.all_cut_by(path, margin_m)), None)

    def all_cut_by(self, path: Sequence[Spot], margin_m: float) -> Iterator[tuple[Zone, Shape]]:
        """Each of those, as seen from above."""
        if not self.zones or not path:
            return
        xy = self.plane.project([spot.lat for spot in path], [spot.lon for spot in path])
        line = shapely.LineString(xy) if np.ptp(xy, axis=0).any() else shapely.Point(xy[0])
        for index in self.touching(xy.min(axis=0) - 2 * margin_m, xy.max(axis=0) + 2 * margin_m):
            zone = self.zones[index]
            if zone.no_fly and self.shape(index).clearance_m(line) < max(margin_m, math.ulp(0)):
                yield zone, self.shape(index)
