"""What the legs that the user drew say about a safe height, for the legs that replace them."""

from collections.abc import Iterable

from mavlink_bridge.geometry import distance_m
from planner.mission.model import Position

# A drawn stop below this is taken to be a descent to the ground, as for a delivery.
LOW_STOP_M = 10.0
# A drawn leg's height at a stop is the one that it has this far from it.
_NEAR_M = 25.0
# A leg that gains less than this so near is an ordinary slope, and not a climb out.
_LEAST_CLIMB_M = 5.0
# Waypoints are at one place within this distance, or within the larger one if steeply apart.
_SAME_PLACE_M = 1.0
_STEEP_PLACE_M = 10.0


def is_one_place(first: Position, latest: Position, other: Position) -> bool:
    """Whether `other` goes on with a run of waypoints that began at `first`."""
    apart_m, step_m = _apart_m(first, other), _apart_m(latest, other)
    steep = step_m <= max(abs(other.alt - latest.alt), _SAME_PLACE_M)
    return apart_m <= _SAME_PLACE_M or (apart_m <= _STEEP_PLACE_M and steep)


def leg_height_m(own_m: float, legs: Iterable[tuple[Position, Position]]) -> float:
    """How high the user flies to and from a place whose own entry or exit is at `own_m`.

    Each of `legs` is given from its end at the place to its far end.
    """
    near_m, far_m = own_m, own_m
    for here, there in legs:
        share = _NEAR_M / max(_apart_m(here, there), _NEAR_M)
        near_m = max(near_m, here.alt + (there.alt - here.alt) * share)
        far_m = max(far_m, there.alt)
    if own_m < LOW_STOP_M:
        return far_m
    return near_m if near_m >= own_m + _LEAST_CLIMB_M else own_m


def _apart_m(one: Position, other: Position) -> float:
    return distance_m((one.lat, one.lon), (other.lat, other.lon))
