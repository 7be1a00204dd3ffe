"""Which legs of a path go where a zone forbids: the geometry of the independent check.

It shares nothing with the detour finder. Each zone gets its own gnomonic plane, in which legs and
edges are straight, and every leg near it is tested against every edge.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from planner.mission.conditions import Zone
from planner.routing.verify.ellipsoid import ECCENTRICITY_SQUARED, EQUATOR_M, earth_centred

# With no margin a leg runs along an edge, and two projections draw a long line a little apart.
_TOUCH_M = 0.05
_TOUCH_PER_M = 2e-5


class _Shape(NamedTuple):
    """A zone in its plane. Points are complex numbers: east + north·i, in metres."""

    centre: np.ndarray  # (3,) earth-centred
    axes: np.ndarray  # (3, 3) east, north and up, as columns
    radius_m: float  # of the circle, or of one that holds the polygon
    corners: np.ndarray  # empty for a circle
    edges: np.ndarray  # from each corner to the next


class Polyline:
    """A path of (lat, lon) points, ready to be tested against zones."""

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        self._points = earth_centred(points)

    @property
    def chords_m(self) -> float:
        """The length of the legs as straight lines through the earth: never more than is flown."""
        return float(np.linalg.norm(np.diff(self._points, axis=0), axis=1).sum())

    def near(self, zones: Sequence[Zone]) -> list[Zone]:
        """The fences, and each other zone whose circle some leg may enter: a quick first sieve."""
        shapes = [_shape(zone) for zone in zones]
        centres = np.array([shape.centre for shape in shapes]).reshape(-1, 3) - self._points[0]
        starts, spans = self._points[:-1] - self._points[0], np.diff(self._points, axis=0)
        squares = np.maximum((spans * spans).sum(1), 1e-12)
        ahead = centres @ spans.T - (starts * spans).sum(1)
        shares = (ahead / squares).clip(0, 1)
        apart = (
            (centres * centres).sum(1)[:, None] - 2 * centres @ starts.T + (starts * starts).sum(1)
        )
        gaps_m = np.sqrt(abs(apart - shares * (2 * ahead - shares * squares)))
        # A chord runs below the ground, and so does the mean of a polygon's corners.
        least_m = (gaps_m - squares / (4 * EQUATOR_M)).min(axis=1).tolist()
        return [
            zone
            for zone, shape, gap_m in zip(zones, shapes, least_m, strict=True)
            if zone.keep_in or gap_m < shape.radius_m * (1 + shape.radius_m / EQUATOR_M) + _TOUCH_M
        ]

    def trespasses(self, zone: Zone) -> list[int]:
        """The legs that enter a keep-out zone or leave a keep-in one. Leg i starts at point i."""
        shape = _shape(zone)
        points = _flatten(self._points, shape)
        nearest_m = _distances_m(np.zeros(1), points[:-1], np.diff(points))
        if not shape.corners.size:
            farthest_m = np.maximum(abs(points[:-1]), abs(points[1:]))
            depth_m = farthest_m - shape.radius_m if zone.keep_in else shape.radius_m - nearest_m
            return np.flatnonzero(depth_m > _touch_m(np.diff(points))).tolist()
        legs = np.flatnonzero(zone.keep_in | (nearest_m <= shape.radius_m))
        return _polygon_trespasses(shape, zone.keep_in, points, legs)

    def forbidden_at(self, zone: Zone) -> np.ndarray:
        """For each point, whether it is on the wrong side of the zone's boundary."""
        shape = _shape(zone)
        return _inside(shape, _flatten(self._points, shape)) != zone.keep_in


def _polygon_trespasses(
    shape: _Shape, keep_in: bool, points: np.ndarray, legs: np.ndarray
) -> list[int]:
    if not legs.size:
        return []
    starts = points[legs]
    spans = points[legs + 1] - starts
    offsets = shape.corners - starts[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        turn = _cross(spans[:, None], shape.edges)
        along_leg = _cross(offsets, shape.edges) / turn
        along_edge = _cross(offsets, spans[:, None]) / turn
    meets = (abs(along_leg - 0.5) <= 0.5) & (abs(along_edge - 0.5) <= 0.5 + 1e-9)
    suspects = np.flatnonzero(meets.any(axis=1) | (_inside(shape, starts) != keep_in))
    return [
        int(legs[row])
        for row in suspects
        if _goes_deep(shape, keep_in, starts[row], spans[row], along_leg[row, meets[row]])
    ]


def _goes_deep(
    shape: _Shape, keep_in: bool, start: complex, span: complex, crossings: np.ndarray
) -> bool:
    """Whether a stretch between two crossings is on the wrong side by more than a touch."""
    cuts = sorted([0.0, 1.0, *crossings])
    shares = np.concatenate([np.linspace(low, high, 9) for low, high in pairwise(cuts)])
    samples = start + span * shares
    depths_m = _distances_m(samples[:, None], shape.corners, shape.edges).min(axis=1)
    return bool(((_inside(shape, samples) != keep_in) & (depths_m > _touch_m(span))).any())


def _touch_m(spans: np.ndarray | complex) -> np.ndarray:
    return _TOUCH_M + _TOUCH_PER_M * np.abs(spans)


def _inside(shape: _Shape, points: np.ndarray) -> np.ndarray:
    """The even-odd rule, with a ray to the east."""
    if not shape.corners.size:
        return abs(points) < shape.radius_m
    offsets = points[:, None] - shape.corners
    straddles = (offsets.imag < 0) != (offsets.imag < shape.edges.imag)
    to_the_east = (_cross(shape.edges, offsets) > 0) == (shape.edges.imag > 0)
    return (straddles & to_the_east).sum(axis=1) % 2 == 1


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a.real * b.imag - a.imag * b.real


def _distances_m(points: np.ndarray, starts: np.ndarray, spans: np.ndarray) -> np.ndarray:
    offsets = points - starts
    shares = (offsets * spans.conj()).real / np.maximum(abs(spans) ** 2, 1e-18)
    return abs(offsets - spans * shares.clip(0, 1))


def _flatten(points: np.ndarray, shape: _Shape) -> np.ndarray:
    east, north, up = (points @ shape.axes).T
    centre_east, centre_north, centre_up = shape.centre @ shape.axes
    scale = centre_up / np.maximum(up, 1.0)
    return east * scale - centre_east + 1j * (north * scale - centre_north)


@lru_cache(maxsize=4096)
def _shape(zone: Zone) -> _Shape:
    points = earth_centred([zone.center] if zone.center else zone.polygon)
    centre = points.mean(axis=0)
    up = centre / (1, 1, 1 - ECCENTRICITY_SQUARED)
    up /= np.linalg.norm(up)
    east = np.array([-up[1], up[0], 0.0]) / np.hypot(up[0], up[1])
    nothing = np.zeros(0, dtype=complex)
    axes = np.column_stack([east, np.cross(up, east), up])
    circle = _Shape(centre, axes, zone.radius_m, nothing, nothing)
    if zone.center:
        return circle
    corners = _flatten(points, circle)
    return _Shape(centre, axes, abs(corners).max(), corners, np.roll(corners, -1) - corners)
