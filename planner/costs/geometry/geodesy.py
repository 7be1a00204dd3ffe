"""Distances and directions on WGS84, and a flat map on which geodesics are straight."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

from planner.mission.model import Position

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

WGS84 = Geod(ellps="WGS84")
MEAN_RADIUS_M = 6_371_008.8
# Arrays of about this many elements stay in the processor's cache.
_CHUNK_SIZE = 16_384
# Up to this, two terms of the arcsine's series are right to a millimetre.
_SHORT_CHORD_M = 2e5


class Spot(Protocol):
    """Anything with a latitude and a longitude."""

    @property
    def lat(self) -> float: ...

    @property
    def lon(self) -> float: ...


def distance_m(a: Spot, b: Spot) -> float:
    return WGS84.inv(a.lon, a.lat, b.lon, b.lat)[2]


def bearing_deg(a: Spot, b: Spot) -> float:
    """The course on leaving `a` for `b`, clockwise from north, 0 to 360."""
    return WGS84.inv(a.lon, a.lat, b.lon, b.lat)[0] % 360


def offset(a: Spot, bearing_deg: float, distance_m: float) -> Position:
    """The point at a distance and bearing from `a`, at its altitude if it has one."""
    lon, lat, _ = WGS84.fwd(a.lon, a.lat, bearing_deg, distance_m)
    return Position(lat, lon, getattr(a, "alt", 0.0))


def distance_to_segment_m(point: Spot, a: Spot, b: Spot) -> float:
    """The horizontal distance from `point` to the nearest part of the leg from `a` to `b`."""
    course_deg, _, length_m = WGS84.inv(a.lon, a.lat, b.lon, b.lat)
    towards_deg, _, range_m = WGS84.inv(a.lon, a.lat, point.lon, point.lat)
    along_m = range_m * math.cos(math.radians(towards_deg - course_deg))
    return distance_m(point, offset(a, course_deg, min(max(along_m, 0.0), length_m)))


def geocentric(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Points on the ellipsoid as metres from the Earth's centre, shape (3, n)."""
    phi, lam = np.radians(lat), np.radians(lon)
    sin_phi = np.sin(phi)
    normal_m = WGS84.a / np.sqrt(1 - WGS84.es * sin_phi * sin_phi)
    from_axis_m = normal_m * np.cos(phi)
    height_m = normal_m * (1 - WGS84.es) * sin_phi
    return np.array([from_axis_m * np.cos(lam), from_axis_m * np.sin(lam), height_m])


def local_axes(spot: Spot) -> Floats:
    """The geocentric directions of east, north and up at a spot, one to a row."""
    sin_lat, cos_lat = math.sin(math.radians(spot.lat)), math.cos(math.radians(spot.lat))
    sin_lon, cos_lon = math.sin(math.radians(spot.lon)), math.cos(math.radians(spot.lon))
    return np.array(
        [
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    )


def surface_distance_m(a: Floats, b: Floats) -> Floats:
    """Distances between geocentric points, shape (3, ...): the chord, bent to the Earth's curve.

    It is within 2 cm of the geodesic at 100 km and 3 m at 500 km, and far quicker.
    """
    dx, dy, dz = a[0] - b[0], a[1] - b[1], a[2] - b[2]
    chord_squared = dx * dx + dy * dy + dz * dz
    chord_m = np.sqrt(chord_squared)
    if chord_m.max(initial=0.0) < _SHORT_CHORD_M:
        return chord_m * (1 + chord_squared * (1 / (24 * MEAN_RADIUS_M**2)))
    return np.arcsin(np.minimum(chord_m / (2 * MEAN_RADIUS_M), 1.0)) * (2 * MEAN_RADIUS_M)


def chunks(count: int, width: int, size: int = _CHUNK_SIZE) -> list[slice]:
    """Cut `count` rows of `width` elements into runs of about `size` elements."""
    step = max(1, size // max(width, 1))
    return [slice(first, min(first + step, count)) for first in range(0, count, step)]


class Plane:
    """A gnomonic map, in metres east and north of an origin.

    It has no seam at the 180th meridian or the poles, and never shows a length too short.
    """

    # Beyond this the map is too stretched to use.
    REACH_M = 3e6

    def __init__(self, lat: float, lon: float) -> None:
        self.origin = Position(lat, lon)
        self._east_north_up = local_axes(self.origin)
        sin_lat = math.sin(math.radians(lat))
        # The map is seen from where the origin's vertical meets the Earth's axis.
        self._focal_m = WGS84.a / math.sqrt(1 - WGS84.es * sin_lat * sin_lat)
        self._eye = np.array([[0.0], [0.0], [-WGS84.es * self._focal_m * sin_lat]])

    def project(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """Shape (n, 2)."""
        return self.flatten(geocentric(lat, lon).reshape(3, -1))

    def flatten(self, points: Floats) -> Floats:
        """Project geocentric points. Those over the horizon all land far beyond `REACH_M`."""
        local = self._east_north_up @ (points - self._eye)
        xy = (local[:2] * (self._focal_m / np.maximum(local[2], 1.0))).T
        xy[local[2] <= 1.0] = 1e3 * self.REACH_M
        return xy

    def lift(self, xy: Floats) -> Floats:
        """The geocentric points that `flatten` puts at `xy`."""
        rays = self._east_north_up.T @ np.vstack([xy.T, np.full(len(xy), self._focal_m)])
        # Stretched along its axis the ellipsoid is a sphere, which each ray meets once ahead.
        stretch = 1 / (1 - WGS84.es)
        eye_z = self._eye[2, 0]
        a = rays[0] ** 2 + rays[1] ** 2 + stretch * rays[2] ** 2
        b = stretch * rays[2] * eye_z
        c = stretch * eye_z**2 - WGS84.a**2
        return self._eye + rays * ((np.sqrt(b * b - a * c) - b) / a)

    def unproject(self, xy: ArrayLike) -> Floats:
        """Latitude and longitude, shape (n, 2)."""
        x, y, z = self.lift(np.asarray(xy, dtype=float).reshape(-1, 2))
        lat = np.arctan2(z, (1 - WGS84.es) * np.hypot(x, y))
        return np.degrees(np.column_stack([lat, np.arctan2(y, x)]))

    @staticmethod
    def stretch(range_m: float) -> float:
        """The most by which the map enlarges a length within `range_m` of its origin."""
        return 1 + 1.02 * (range_m / MEAN_RADIUS_M) ** 2
