"""Whether a leg that passes through a zone on the map keeps out of it by height or by time."""

import math
from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from planner.mission.conditions import Datum, Zone
from planner.mission.plan import Flight
from planner.routing.problem import Problem
from planner.routing.verify.ground import Ground
from planner.routing.verify.track import TrackPoint
from planner.routing.verify.zone_geometry import Polyline

# Over unknown ground, a floor is passed under only if it is this far above the whole flight.
_FAR_OVERHEAD_M = 300.0
# With home's elevation unknown too, only if it is this high above the sea.
_FAR_ABOVE_SEA_M = 3000.0


def is_in_force(zone: Zone, problem: Problem, flight: Flight) -> bool:
    """At any time during the flight. With the time unknown, every zone is."""
    if problem.begins_at is None:
        return True
    ends_at = problem.begins_at + timedelta(seconds=min(flight.finish_s, 1e9))
    has_ended = zone.ends is not None and zone.ends <= problem.begins_at
    return not has_ended and (zone.starts is None or zone.starts <= ends_at)


def passes_clear(zone: Zone, track: Sequence[TrackPoint], leg: int, ground: Ground) -> bool:
    """Whether the leg from point `leg` is wholly under the zone's floor, or over its ceiling."""
    if zone.keep_in or (zone.floor_m is None and zone.ceiling_m is None):
        return False
    at = ground.sample([(track[leg], track[leg + 1])])
    inside = Polyline(list(zip(at.lat, at.lon, strict=True))).forbidden_at(zone)
    # Samples may straddle a corner of the zone, so those beside it count too.
    near = np.convolve(inside, np.ones(3), "full")[1:-1] > 0 if inside.any() else ~inside
    height_m, below_m = at.height_m[near], ground.heights_m(at.lat[near], at.lon[near])
    if zone.floor_m is not None:
        floor_m = zone.floor_m + _datum_m(zone.above, below_m, ground)
        is_far = _is_far_overhead(zone, track, ground)
        if np.where(np.isnan(floor_m - height_m), is_far, height_m < floor_m).all():
            return True
    ceiling_m = math.inf if zone.ceiling_m is None else zone.ceiling_m
    datum_m = _datum_m(zone.ceiling_above or zone.above, below_m, ground)
    return bool((height_m > ceiling_m + datum_m).all())


def _datum_m(datum: Datum, below_m: np.ndarray, ground: Ground) -> np.ndarray | float:
    """Above home, and NaN where that is unknown."""
    return below_m if datum == "ground" else -ground.home_m if datum == "sea" else 0.0


def _is_far_overhead(zone: Zone, track: Sequence[TrackPoint], ground: Ground) -> bool:
    floor_m = zone.floor_m or 0.0
    if zone.above == "sea" and math.isnan(ground.home_m):
        return floor_m >= _FAR_ABOVE_SEA_M
    highest_m = max(point.height_m for point in track if not point.above_sea)
    return floor_m >= highest_m + _FAR_OVERHEAD_M
