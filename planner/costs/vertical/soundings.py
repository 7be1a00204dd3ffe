"""How high a finished path is above the ground, sampled along it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from planner.costs.geometry.geodesy import Flags, Floats, Indices, Plane
from planner.costs.vertical.relief import Relief

_STEP_M = 5.0
_MOST_SAMPLES = 40_000
_ON_THE_GROUND_M = 0.02


class PlaceInTheAir(Protocol):
    """Anything with a position, and a height above home."""

    @property
    def lat(self) -> float: ...
    @property
    def lon(self) -> float: ...
    @property
    def alt(self) -> float: ...


class Soundings(NamedTuple):
    """Samples of a path. Heights are above home, and unknown ground is NaN.

    Each lies on the `piece` that ends at the path's point with that index, and whose length on the
    map is `piece_m`. A piece that begins or ends on the ground is not `in_flight`. `target_m`
    is the height that the autopilot is making for.
    """

    lat: Floats
    lon: Floats
    along_m: Floats
    height_m: Floats
    ground_m: Floats
    piece: Indices
    piece_m: Floats
    in_flight: Flags
    target_m: Floats

    @property
    def above_ground_m(self) -> Floats:
        """NaN also in a take-off or a landing."""
        return np.where(self.in_flight, self.height_m - self.ground_m, np.nan)


def sound(
    path: Sequence[PlaceInTheAir],
    relief: Relief | None,
    following: Collection[tuple[float, float]] = (),
) -> Soundings:
    """On a piece that ends at a place in `following`, the autopilot follows the ground."""
    lat, lon, alt = np.array([(p.lat, p.lon, p.alt) for p in (*path, *path[: len(path) == 1])]).T
    plane = Plane(lat[0], lon[0])
    xy = plane.project(lat, lon)
    lengths_m = np.hypot(*np.diff(xy, axis=0).T)
    counts = np.ceil(lengths_m / max(_STEP_M, lengths_m.sum() / _MOST_SAMPLES)).astype(int).clip(1)
    start = np.arange(len(counts)).repeat(counts + 1)
    firsts = (counts + 1).cumsum() - counts - 1
    share = (np.arange(len(start)) - firsts[start]) / counts[start]

    def between(values: Floats) -> Floats:
        return values[start] + share * np.diff(values)[start]

    lats, lons = plane.unproject(np.column_stack([between(axis) for axis in xy.T])).T
    ground_m = relief.ground_m(lats, lons) if relief else np.full(len(lats), np.nan)
    over_m = alt - ground_m[np.append(firsts, -1)]
    height_m, target_m = between(alt), alt[start + 1]
    if following:
        follows = np.array([(p.lat, p.lon) in following for p in path[1:] or path])[start]
        followed_m = ground_m + between(over_m)
        follows &= ~np.isnan(followed_m)
        height_m, target_m = (np.where(follows, followed_m, m) for m in (height_m, target_m))
    is_down = np.abs(over_m) < _ON_THE_GROUND_M
    along_m = between(np.append(0.0, lengths_m.cumsum()))
    in_flight = ~(is_down[start] | is_down[start + 1])
    return Soundings(
        lats, lons, along_m, height_m, ground_m, start + 1, lengths_m[start], in_flight, target_m
    )
