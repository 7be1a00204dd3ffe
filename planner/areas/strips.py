"""Parallel lines, a swath apart, across a polygon. Lines are arrays of shape (n, 2, 2)."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.areas.region import polygons_of
from planner.costs.geometry.geodesy import Floats, Indices

# Each strip is sampled along this many rows, to measure what its line misses.
_ROWS = 8
_OFFSETS = 4


def edges_of(shape: BaseGeometry) -> Floats:
    rings = map(shapely.get_coordinates, shapely.get_rings(polygons_of(shape)))
    return np.concatenate([np.zeros((0, 2, 2)), *(np.stack([r[:-1], r[1:]], 1) for r in rings)])


def lengths_m(lines: Floats) -> Floats:
    return np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1)


def sweeps(edges: Floats, angle: float, swath_m: float) -> list[tuple[Floats, float]]:
    """Sets of lines at `angle` from east, at different offsets, each with the area that it misses.

    A set's lines come in order across the polygon.
    """
    cos, sin = math.cos(angle), math.sin(angle)
    turn = np.array([[cos, -sin], [sin, cos]])
    level = edges @ turn
    low, high = level[..., 1].min(), level[..., 1].max()
    count = math.ceil((high - low) / swath_m) + 1
    spare = (low - high) % swath_m
    shifts = {spare, spare / 2, *(swath_m * k / _OFFSETS for k in range(_OFFSETS))}
    return [
        (lines @ turn.T, missed_m2)
        for shift in sorted(shifts)
        for lines, missed_m2 in [_level_sweep(level, low - shift, count, swath_m)]
    ]


def _level_sweep(edges: Floats, low: float, count: int, swath_m: float) -> tuple[Floats, float]:
    centres = low + swath_m * (np.arange(count) + 0.5)
    strips, spans = _crossings(edges, centres)
    long_enough = spans[:, 1] - spans[:, 0] > swath_m / 4
    strips, spans = strips[long_enough], spans[long_enough]
    lines = np.stack([spans, centres[strips, None].repeat(2, axis=1)], axis=2)

    aside = swath_m * ((np.arange(_ROWS) + 0.5) / _ROWS - 0.5)
    rows, wanted = _crossings(edges, (centres[:, None] + aside).ravel())
    # With the rows laid end to end, one running total gives the length wanted in any span.
    row_m = np.ptp(edges[..., 0]) + 2 * swath_m
    knots = (wanted + row_m * rows[:, None]).ravel()
    steps = np.zeros_like(wanted)
    steps[:, 1] = wanted[:, 1] - wanted[:, 0]
    running = steps.cumsum()
    if not len(running):
        return lines, 0.0
    reach = np.sqrt(swath_m**2 / 4 - aside**2)
    starts = row_m * (_ROWS * strips[:, None] + np.arange(_ROWS))
    seen = np.interp(starts + spans[:, 1:] + reach, knots, running)
    seen -= np.interp(starts + spans[:, :1] - reach, knots, running)
    return lines, max(0.0, running[-1] - seen.sum()) * swath_m / _ROWS


def _crossings(edges: Floats, heights: Floats) -> tuple[Indices, Floats]:
    """The spans of x that lie inside at each of some rising heights, with the height's index."""
    ys = edges[..., 1]
    first, end = (np.searchsorted(heights, y) for y in (ys.min(axis=1), ys.max(axis=1)))
    counts = end - first
    crossed = edges.repeat(counts, axis=0)
    rows = np.arange(len(crossed)) + (first + counts - counts.cumsum()).repeat(counts)
    (x0, x1), (y0, y1) = crossed.T
    xs = x0 + (x1 - x0) * (heights[rows] - y0) / (y1 - y0)
    order = np.lexsort((xs, rows))
    return rows[order][::2], xs[order].reshape(-1, 2)
