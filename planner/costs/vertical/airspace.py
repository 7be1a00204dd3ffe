"""The heights between which one drone's own legs fly, at a place and along a track."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.costs.geometry.geodesy import Flags, Floats, Spot
from planner.costs.vertical.relief import Relief, Section


class Corridor(NamedTuple):
    """The least and the most height above home at each station of a track."""

    along_m: Floats
    floor_m: Floats
    ceiling_m: Floats

    def closed(self) -> Flags:
        """For each step from one station to the next, whether no one height suits both."""
        floor_m, ceiling_m = self.floor_m, self.ceiling_m
        return np.maximum(floor_m[:-1], floor_m[1:]) > np.minimum(ceiling_m[:-1], ceiling_m[1:])


@dataclass(frozen=True)
class LegAirspace:
    """`floor_m` and `ceiling_m` are a fence's, above home. With no `relief` no ground is known."""

    relief: Relief | None = None
    floor_m: float = -math.inf
    ceiling_m: float = math.inf
    min_leg_alt_m: float = 0.0

    def ground_m(self, lat: float, lon: float) -> float:
        """Above home. Unknown ground counts as level with it, which serves only to tell times."""
        ground_m = float(self.relief.ground_m(lat, lon)) if self.relief else 0.0
        return 0.0 if math.isnan(ground_m) else ground_m

    def knows_the_ground(self, spot: Spot) -> bool:
        return self.relief is not None and not np.isnan(self.relief.ground_m(spot.lat, spot.lon))

    def least_m(self, spots: Sequence[Spot], *, are_drawn: bool = False) -> list[float]:
        """About how high a leg is at each spot, at least. A drawn place has legs of its own."""
        unknown_m = -math.inf if are_drawn else self.min_leg_alt_m
        if self.relief is None or not spots:
            return [self.within_fence_m(unknown_m)] * len(spots)
        floors_m = self.relief.floor_m([s.lat for s in spots], [s.lon for s in spots])
        return np.nan_to_num(floors_m, nan=unknown_m).clip(self.floor_m, self.ceiling_m).tolist()

    def within_fence_m(self, height_m: float) -> float:
        return min(max(height_m, self.floor_m), self.ceiling_m)

    def limits(self, section: Section) -> Corridor:
        """What the known ground and the fence allow."""
        floor_m = np.full(len(section.along_m), self.floor_m)
        ceiling_m = np.full(len(section.along_m), self.ceiling_m)
        if self.relief:
            floor_m = np.maximum(floor_m, self.relief.floor_over_m(section.highest_m))
            ceiling_m = np.fmin(ceiling_m, self.relief.ceiling_over_m(section.lowest_m))
        return Corridor(section.along_m, floor_m, ceiling_m)

    def between(self, limits: Corridor, has_gap: Flags, from_m: float, to_m: float) -> Corridor:
        """Add the heights of a leg's ends, and safety rule 11 wherever the ground is unknown."""
        along_m, floor_m, ceiling_m = limits.along_m, limits.floor_m.copy(), limits.ceiling_m
        floor_m[0] = max(floor_m[0], min(from_m, *ceiling_m[:2]))
        floor_m[-1] = max(floor_m[-1], min(to_m, *ceiling_m[-2:]))
        if self.relief is None:
            floor_m = np.maximum(floor_m, min(floor_m[0], floor_m[-1]))
        elif has_gap.any():
            line_m = np.interp(along_m, along_m[[0, -1]], floor_m[[0, -1]])
            # Voids gather on the steepest ground, so one is taken to be as high as its higher rim.
            runs = np.flatnonzero(np.diff(has_gap, prepend=False, append=False)).reshape(-1, 2)
            for first, last in runs:
                rim_m = limits.floor_m[first:last].max()
                floor_m[first:last] = np.maximum(line_m[first:last], rim_m)
        return Corridor(along_m, floor_m, ceiling_m)
