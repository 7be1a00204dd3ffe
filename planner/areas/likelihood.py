"""How likely it is that what is sought lies under each sweep line."""

import math

import numpy as np

from planner.areas.region import Region
from planner.areas.strips import lengths_m
from planner.costs.geometry.geodesy import Floats

# The likelihood falls by a factor of e over this share of the area's width, going out from the
# last known position. Half of it then lies within about a fifth of that width.
_FALL_SHARE = 0.125
_LEAST_LIKELY = 1e-4
_SAMPLES = np.linspace(0.1, 0.9, 5)[:, None]


def fall_m(region: Region) -> float:
    return max(_FALL_SHARE * math.sqrt(region.shape.area), region.swath_m)


def shares_of(lines: Floats, region: Region) -> Floats:
    """Each line's share of the likelihood of the whole area, searched or not."""
    covered_m2 = (lengths_m(lines) + region.swath_m / 2) * region.swath_m
    if region.area.last_seen is None:
        return covered_m2 / region.shape.area
    points = lines[:, None, 0] + _SAMPLES * (lines[:, None, 1] - lines[:, None, 0])
    grid = region.grid(60)
    nearest_m = np.linalg.norm(grid - region.project([region.area.last_seen]), axis=1).min()
    whole = _density(grid, region, nearest_m).mean() * region.shape.area
    return covered_m2 * _density(points, region, nearest_m).mean(axis=1) / whole


def _density(points: Floats, region: Region, nearest_m: float) -> Floats:
    """It is 1 at the part of the area that is nearest to the last known position."""
    assert region.area.last_seen is not None
    away_m = np.linalg.norm(points - region.project([region.area.last_seen])[0], axis=-1)
    return np.exp(np.minimum(nearest_m - away_m, 0.0) / fall_m(region)) + _LEAST_LIKELY
