"""The ground as one drone sees it: in metres above its home, along and beside a track."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from planner.costs.geometry.geodesy import MEAN_RADIUS_M, Flags, Floats, Plane
from planner.costs.geometry.terrain import Terrain
from planner.mission.model import Home

# A change of height on the spot that is no larger than this is not worth a waypoint. Legs keep
# this much inside their limits, so that leaving one out is safe.
SAME_HEIGHT_M = 0.5
# Samples are half a cell of the elevation file apart, within these bounds.
_SPACING_M = (0.5, 10.0)
_MOST_ROWS_A_SIDE = 100
_RING = np.exp(2j * np.pi * np.arange(12) / 12)


class Section(NamedTuple):
    """The ground at stations `along_m` a track, at `xy` on the map. `bends` are at its corners.

    `highest_m` is the most within the margin, of the ground that is known, or -inf if none is.
    `lowest_m` is the least straight below, or NaN. Both allow for the ground between stations.
    """

    along_m: Floats
    xy: Floats
    bends: list[int]
    highest_m: Floats
    lowest_m: Floats
    has_gap: Flags


@dataclass(frozen=True)
class Relief:
    """`home_m` is home's elevation in the terrain's datum. `max_height_m` is above the ground."""

    terrain: Terrain
    home_m: float
    clearance_m: float
    max_height_m: float
    margin_m: float

    def ground_m(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """NaN where it is unknown."""
        return self.terrain.heights_m(lat, lon) - self.home_m

    def ground_at_m(self, plane: Plane, xy: Floats) -> Floats:
        """The same for points on a map, in an array of any shape whose last axis is x and y."""
        return self.ground_m(*plane.unproject(xy).T).reshape(xy.shape[:-1])

    def floor_over_m(self, ground_m: Floats) -> Floats:
        return ground_m + (self.clearance_m + SAME_HEIGHT_M)

    def ceiling_over_m(self, ground_m: Floats) -> Floats:
        return ground_m + (self.max_height_m - SAME_HEIGHT_M)

    def floor_m(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """About how high a leg must be at these places, or NaN. `section` is exact."""
        lats, lons = (np.asarray(degrees, float).reshape(-1, 1) for degrees in (lat, lon))
        ring = np.append(_RING, 0) * math.degrees(self.margin_m / MEAN_RADIUS_M)
        round_m = self.ground_m(lats + ring.real, lons + ring.imag / np.cos(np.radians(lats)))
        highest_m = np.where(np.isnan(round_m[:, -1]), np.nan, np.fmax.reduce(round_m, axis=1))
        return self.floor_over_m(highest_m)

    def section(self, plane: Plane, track: Floats) -> Section:
        """The ground along a track on the map."""
        parts = [self._straight(plane, start, end) for start, end in pairwise(track)]
        along_m, xy, highest_m, lowest_m, has_gap = parts[0]
        bends = []
        for more_m, more_xy, high_m, low_m, gaps in parts[1:]:
            # The corner is the last station of one part and the first of the next.
            bends.append(len(along_m) - 1)
            highest_m[-1], has_gap[-1] = max(highest_m[-1], high_m[0]), has_gap[-1] | gaps[0]
            lowest_m[-1] = np.minimum(lowest_m[-1], low_m[0])
            along_m, xy = np.append(along_m, along_m[-1] + more_m[1:]), np.vstack([xy, more_xy[1:]])
            highest_m, lowest_m = np.append(highest_m, high_m[1:]), np.append(lowest_m, low_m[1:])
            has_gap = np.append(has_gap, gaps[1:])
        return Section(along_m, xy, bends, highest_m, lowest_m, has_gap)

    def _straight(
        self, plane: Plane, start: Floats, end: Floats
    ) -> tuple[Floats, Floats, Floats, Floats, Flags]:
        """Samples a lattice whose outer rows lie on the edges of the margin."""
        radius_m = self.margin_m
        step_m = min(max(self.terrain.cell_m / 2, _SPACING_M[0]), _SPACING_M[1])
        rows = min(math.ceil(radius_m / step_m), _MOST_ROWS_A_SIDE)
        across_m = radius_m / rows if rows else 0.0
        step_m = max(min(step_m, across_m or step_m), across_m, _SPACING_M[0])
        length_m = math.dist(start, end)
        count = max(math.ceil(length_m / step_m), 1)
        apart_m = length_m / count if count > 1 else step_m
        ahead = (end - start) / length_m if length_m else np.array([1.0, 0.0])
        # Lattice points within this reach of a station enclose the whole circle of the margin.
        reach_m = radius_m + 0.71 * step_m if rows else 0.0
        beyond = int(reach_m / apart_m)
        x_m = np.arange(-beyond - 1, count + beyond + 2) * apart_m
        y_m = np.arange(-rows - 1, rows + 2) * across_m
        lattice = start + x_m[:, None] * ahead + y_m[:, None, None] * ahead[::-1] * (-1, 1)
        ground_m = self.ground_at_m(plane, lattice)
        # A peak between two samples is higher than they are by at most half of the bend there.
        inner_m = ground_m[1:-1, 1:-1]
        bend_m = _bend_m(ground_m[1:-1, :-2], inner_m, ground_m[1:-1, 2:])
        side_bend_m = _bend_m(ground_m[:-2, 1:-1], inner_m, ground_m[2:, 1:-1])
        peaks_m = np.fmax(inner_m + np.fmax(bend_m, 0) + np.fmax(side_bend_m, 0), -np.inf)
        in_reach = np.hypot(x_m[1 : 2 * beyond + 2], y_m[1:-1, None]) <= reach_m + 1e-9
        windows = sliding_window_view(peaks_m, 2 * beyond + 1, axis=1)
        highest_m = windows.max(axis=(0, 2), where=in_reach[:, None], initial=-np.inf)
        gaps = np.convolve(np.isnan(inner_m).any(axis=0), np.ones(2 * beyond + 1), "valid") > 0
        lowest_m = (inner_m + np.fmin(bend_m, 0))[rows, beyond : beyond + count + 1]
        if count == 1:  # The second station of the lattice lies beyond the end.
            highest_m[:], lowest_m[:], gaps[:] = highest_m.max(), lowest_m.min(), gaps.any()
        along_m = np.linspace(0.0, length_m, count + 1)
        return along_m, start + along_m[:, None] * ahead, highest_m, lowest_m, gaps


def _bend_m(before_m: Floats, here_m: Floats, after_m: Floats) -> Floats:
    """How far a sample is above its neighbours. Beside a void, the slope goes on up to its rim."""
    bend_m = here_m - (before_m + after_m) / 2
    return np.where(np.isnan(bend_m), here_m - np.fmin(before_m, after_m), bend_m)


def relief_at(
    home: Home,
    terrain: Terrain | None,
    clearance_m: float,
    max_height_m: float | None,
    margin_m: float,
) -> Relief | None:
    """None if nothing ties the terrain to heights above home.

    Home is taken to be on the ground, so an error in the vehicle's altitude or datum cancels out.
    """
    if terrain is None:
        return None
    ground_m = terrain.height_m(home.lat, home.lon)
    home_m = home.elevation_m if math.isnan(ground_m) else ground_m
    if home_m is None:
        return None
    return Relief(terrain, home_m, clearance_m, max_height_m or math.inf, margin_m)


def unknown_section(track: Floats) -> Section:
    """Stations along a track over ground of which nothing is known."""
    corners_m = np.append(0.0, np.hypot(*np.diff(track, axis=0).T).cumsum())
    along_m = np.union1d(np.arange(0.0, corners_m[-1], _SPACING_M[1]), corners_m)
    xy = np.column_stack([np.interp(along_m, corners_m, axis) for axis in track.T])
    bends = along_m.searchsorted(corners_m[1:-1]).tolist()
    unknown = np.full(len(along_m), np.nan)
    return Section(along_m, xy, bends, np.full(len(along_m), -np.inf), unknown, np.isnan(unknown))
