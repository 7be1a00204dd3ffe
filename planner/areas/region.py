"""An area on a flat map, and how much of it a path has covered."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.costs.geometry.geodesy import Floats, Plane
from planner.errors import InputError
from planner.mission.area import Area
from planner.mission.conditions import Zone

MAX_VERTICES = 20_000
MAX_WIDTH_M = 200_000.0
MIN_SWATH_M, MAX_SWATH_M = 0.5, 5_000.0

Track = Sequence[tuple[float, float]]

_ARC_STEPS = 8


class Region:
    """`shape` is the area without its holes, in metres east and north on `plane`."""

    def __init__(self, area: Area) -> None:
        _check_size(area)
        self.area, self.swath_m = area, area.swath_m
        self.plane = Plane(*area.polygon[0])
        outline, *holes = (self._ring(ring) for ring in (area.polygon, *area.holes))
        self.shape = outline.difference(shapely.union_all(holes))
        if self.shape.area < 1:
            raise InputError(f"area {area.id!r}: it encloses no ground outside its holes")

    def project(self, points: Track) -> Floats:
        lat, lon = np.array(points, dtype=float).reshape(-1, 2).T
        return self.plane.project(lat, lon)

    def shape_of(self, other: "Region") -> BaseGeometry:
        """Another region on this one's map."""
        return shapely.transform(
            other.shape, lambda xy: self.plane.project(*other.plane.unproject(xy).T)
        )

    def grid(self, count: int) -> Floats:
        """Points spread evenly over the area, from a grid with `count` to a side."""
        west, south, east, north = self.shape.bounds
        xs, ys = np.meshgrid(np.linspace(west, east, count), np.linspace(south, north, count))
        inside = shapely.contains_xy(self.shape, xs, ys)
        middle = shapely.get_coordinates(self.shape.representative_point())
        return np.vstack([np.column_stack([xs[inside], ys[inside]]), middle])

    def forbidden(self, zones: Iterable[Zone], margin_m: float, spare_m: float) -> BaseGeometry:
        """The ground near the area that the zones close, with their margin and `spare_m` more."""
        nearby = self.shape.envelope.buffer(margin_m + self.swath_m).envelope
        parts = []
        for zone in zones:
            shape = self._zone_shape(zone)
            if zone.keep_in:
                parts.append(nearby.difference(shape))
            elif shape.intersects(nearby):
                parts.append(shape.intersection(nearby))
        # Detours go round mitred corners, and a line must not end where they cannot reach.
        grown_m = margin_m + spare_m
        return shapely.union_all(parts).buffer(grown_m, join_style="mitre", mitre_limit=2.0)

    def seen_from(self, tracks: Iterable[Track]) -> BaseGeometry:
        """The ground within half a swath of the tracks."""
        legs = [np.stack([xy[:-1], xy[1:]], axis=1) for xy in map(self.project, tracks)]
        return swaths(np.concatenate([np.zeros((0, 2, 2)), *legs]), self.swath_m, self.shape)

    def covered_share(self, tracks: Iterable[Track]) -> float:
        return float(self.seen_from(tracks).intersection(self.shape).area / self.shape.area)

    def _ring(self, ring: Track) -> BaseGeometry:
        name = f"area {self.area.id!r}"
        if len(set(ring)) < 3:
            raise InputError(f"{name}: an outline or a hole needs at least 3 different points")
        xy = self.project(ring)
        if np.abs(xy).max() > MAX_WIDTH_M:
            raise InputError(
                f"{name}: it is over {MAX_WIDTH_M / 1000:g} km across; check its coordinates"
            )
        polygon = shapely.Polygon(xy)
        if polygon.is_valid:
            return polygon
        # A ring that only touches itself, or has a spike, still encloses one plain shape.
        mended = polygon.buffer(0)
        if abs(mended.area - shapely.make_valid(polygon).area) > 1e-6 * mended.area:
            place = shapely.is_valid_reason(polygon).partition("[")[2].rstrip("]").split()
            ((lat, lon),) = self.plane.unproject(list(map(float, place)))
            raise InputError(
                f"{name}: its outline crosses itself near {lat:.5f}, {lon:.5f}; "
                "put its points in order round the edge"
            )
        return mended

    def _zone_shape(self, zone: Zone) -> BaseGeometry:
        if zone.center is None:
            return shapely.make_valid(shapely.Polygon(self.project(zone.polygon)))
        # The polygon lies outside a keep-out circle, and inside a keep-in one.
        radius_m = zone.radius_m / (1.0 if zone.keep_in else np.cos(np.pi / (8 * _ARC_STEPS)))
        return shapely.Point(self.project([zone.center])[0]).buffer(radius_m, 2 * _ARC_STEPS)


@lru_cache(maxsize=256)
def region_of(area: Area) -> Region:
    """Raises `InputError` for an area that cannot be searched."""
    return Region(area)


def covered_percent(areas: Sequence[Area], tracks: Sequence[Track]) -> float:
    """The share of all the areas' ground that lies within half a swath of the tracks."""
    regions = [region_of(area) for area in areas]
    shares = [region.covered_share(tracks) for region in regions]
    return 100 * float(np.average(shares, weights=[region.shape.area for region in regions]))


def swaths(legs: Floats, swath_m: float, near: BaseGeometry | None = None) -> BaseGeometry:
    """The ground within half a swath of straight legs, shape (n, 2, 2).

    Each leg is buffered alone, as GEOS can make an invalid buffer of a path that doubles back.
    """
    lines = np.asarray(shapely.linestrings(legs))
    if near is not None:
        lines = lines[shapely.dwithin(lines, near.envelope, swath_m)]
    # Neighbouring swaths just touch. A little more width keeps rounding from leaving slivers.
    return shapely.union_all(shapely.buffer(lines, swath_m / 2 * (1 + 1e-6), quad_segs=_ARC_STEPS))


def polygons_of(shape: BaseGeometry) -> list[shapely.Polygon]:
    """The largest first."""
    parts = (part for part in shapely.get_parts(shape) if isinstance(part, shapely.Polygon))
    return sorted((part for part in parts if not part.is_empty), key=lambda part: -part.area)


def _check_size(area: Area) -> None:
    if not MIN_SWATH_M <= area.swath_m <= MAX_SWATH_M:
        raise InputError(
            f"area {area.id!r}: a swath of {area.swath_m:g} m is outside "
            f"{MIN_SWATH_M:g}..{MAX_SWATH_M:g} m"
        )
    if not area.polygon:
        raise InputError(f"area {area.id!r}: its outline has no points")
    if (count := len(area.polygon) + sum(map(len, area.holes))) > MAX_VERTICES:
        raise InputError(
            f"area {area.id!r}: it has {count:,} points and the limit is {MAX_VERTICES:,}; "
            "simplify its outline"
        )
