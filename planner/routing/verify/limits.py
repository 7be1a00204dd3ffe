"""Checks a flight against the range, ceiling and floor of the vehicle's fence and of `[job]`."""

from collections.abc import Iterator, Sequence

import numpy as np

from mavlink_bridge.limits import Geofence
from planner.routing.problem import Drone, Problem
from planner.routing.verify.ellipsoid import earth_centred
from planner.routing.verify.error import CheckError
from planner.routing.verify.track import TrackPoint

_ROUNDING_M = 0.05


def check_limits(
    problem: Problem, drone: Drone, track: Sequence[TrackPoint], fixed: set[int]
) -> Iterator[str]:
    """`fixed` numbers the items of the user's take-off and landing, which are not ours to change.

    Each limit is convex, so a straight leg keeps it if both of its ends do.
    """
    for name, fence in (("the vehicle's fence", drone.limits.fence), ("[job]", problem.job_fence)):
        for point, breach in _breaches(fence, drone, track):
            if point.item not in fixed:
                raise CheckError(f"item {point.item + 1} of a flight is {breach} {name} allows")
            yield f"the mission's own take-off or landing goes {breach} {name} allows"


def _breaches(
    fence: Geofence, drone: Drone, track: Sequence[TrackPoint]
) -> Iterator[tuple[TrackPoint, str]]:
    """The aircraft may be beyond a limit now. It may then change height where it is."""
    if (range_m := fence.max_distance_m) is not None:
        places = earth_centred([(drone.home.lat, drone.home.lon), *(p[:2] for p in track)])
        beyond = np.linalg.norm(places[1:] - places[0], axis=1) > range_m + _ROUNDING_M
        for index in np.flatnonzero(beyond).tolist():
            if track[index][:2] != track[0][:2]:
                yield track[index], f"further from home than the {range_m:g} m that"
    ceiling_m, floor_m = fence.max_height_m, fence.min_height_m
    for point in track[1:] if (ceiling_m, floor_m) != (None, None) else ():
        if point.is_down or point.above_sea or point[:3] == track[0][:3]:
            continue
        if ceiling_m is not None and point.height_m > ceiling_m + _ROUNDING_M:
            yield point, f"higher than the {ceiling_m:g} m that"
        if floor_m is not None and point.height_m < floor_m - _ROUNDING_M:
            yield point, f"lower than the {floor_m:g} m that"
