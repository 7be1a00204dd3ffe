"""Whether a finished path enters a zone, at the heights at which it passes there."""

from collections.abc import Sequence

import numpy as np
import shapely

from planner.costs.geometry.zones import ZoneMap
from planner.costs.vertical.bands import VERTICAL_MARGIN_M, band_over_ground, cautious_band
from planner.costs.vertical.relief import Relief
from planner.costs.vertical.soundings import PlaceInTheAir, sound
from planner.mission.conditions import Zone


def first_entered(
    zones: ZoneMap,
    path: Sequence[PlaceInTheAir],
    margin_m: float,
    relief: Relief | None,
    elevation_m: float | None,
) -> Zone | None:
    """`elevation_m` is home's. A floor or a ceiling counts as it is stated, with no margin."""
    at = xy = None
    for zone, shape in zones.all_cut_by(path, margin_m):
        if not zone.has_heights:
            return zone
        if at is None or xy is None:
            at = sound(path, relief)
            xy = zones.plane.project(at.lat, at.lon)
        band = (
            band_over_ground(zone, relief)
            if relief
            else cautious_band(zone, elevation_m, float(at.height_m.max()))
        )
        floor_m, ceiling_m = band.over_m(at.ground_m, at.ground_m)
        is_within = at.height_m > floor_m + VERTICAL_MARGIN_M
        is_within &= at.height_m < ceiling_m - VERTICAL_MARGIN_M
        apart_m = shapely.distance(shape.core, shapely.points(xy[is_within]))
        if np.any(apart_m / shape.stretch - shape.radius_m <= margin_m):
            return zone
    return None
