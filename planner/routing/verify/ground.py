"""Checks the legs that the user did not draw against the terrain.

It samples each leg, where the planner works from a profile of the ground along it.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from planner.costs.flight.performance import performance
from planner.mission.model import Stop
from planner.routing.problem import Drone, Problem
from planner.routing.verify.error import CheckError
from planner.routing.verify.track import TrackPoint, home_elevation_m

_STEP_M = 5.0
# Longer flights are sampled more thinly, so that the check never holds up a plan.
_MOST_SAMPLES = 100_000
_ROUNDING_M = 0.55
_SAME_PLACE_M = 1.05
_DEGREE_M = 111_320.0


class Samples(NamedTuple):
    """Points along straight legs. `leg` says which each is on, and `across` is east + north·i."""

    lat: np.ndarray
    lon: np.ndarray
    height_m: np.ndarray
    leg: np.ndarray
    across: np.ndarray


class Ground:
    """The terrain as one drone sees it: in metres above its home, and NaN where it is unknown."""

    def __init__(self, problem: Problem, drone: Drone) -> None:
        self._terrain = terrain = problem.terrain
        self._return_m = performance(drone.aircraft, drone.autopilot).return_alt_m
        self.home_m = terrain.height_m(drone.home.lat, drone.home.lon) if terrain else math.nan
        if math.isnan(self.home_m):
            elevation_m = home_elevation_m(problem.mission, drone)
            self.home_m = math.nan if elevation_m is None else elevation_m

    def heights_m(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        if self._terrain is None:
            return np.full(len(lat), math.nan)
        return self._terrain.heights_m(lat, lon) - self.home_m

    def height_m(self, point: TrackPoint | Stop) -> float:
        return float(self.heights_m(np.array([point.lat]), np.array([point.lon]))[0])

    def is_known_under(self, points: Sequence[TrackPoint]) -> bool:
        if self._terrain is None:
            return False
        lat, lon = np.array([point[:2] for point in points]).T
        return not np.isnan(self.heights_m(lat, lon)).any()

    def sample(self, legs: Sequence[tuple[TrackPoint, TrackPoint]]) -> Samples:
        """A return climbs first, and so does a take-off. A landing comes down last."""
        rows = [(*a[:2], *b[:2], *self._heights_m(a, b)) for a, b in legs]
        lat, lon, end_lat, end_lon, from_m, to_m = np.array(rows, dtype=float).reshape(-1, 6).T
        east_deg = (end_lon - lon + 180) % 360 - 180
        spans = (east_deg * np.cos(np.radians(lat)) + 1j * (end_lat - lat)) * _DEGREE_M
        step_m = max(_STEP_M, abs(spans).sum() / _MOST_SAMPLES)
        counts = np.ceil(abs(spans) / step_m).astype(int).clip(1) + 1
        leg = np.arange(len(rows)).repeat(counts)
        share = (np.arange(len(leg)) - (counts.cumsum() - counts)[leg]) / (counts[leg] - 1)
        # A geodesic bows towards the pole, away from the straight line in latitude and longitude.
        bow_deg = np.degrees(np.radians(east_deg) ** 2 * np.sin(np.radians(2 * lat)) / 4)
        return Samples(
            lat[leg] + share * (end_lat - lat)[leg] + share * (1 - share) * bow_deg[leg],
            (lon[leg] + share * east_deg[leg] + 180) % 360 - 180,
            from_m[leg] + share * (to_m - from_m)[leg],
            leg,
            (1j * spans / np.maximum(abs(spans), 1e-9))[leg],
        )

    def _heights_m(self, start: TrackPoint, end: TrackPoint) -> tuple[float, float]:
        from_m, to_m = (p.height_m - (self.home_m if p.above_sea else 0.0) for p in (start, end))
        if end.move == "return":
            return (max(from_m, self._return_m),) * 2
        return (to_m, to_m) if end.move == "take-off" else (from_m, to_m)


def check_clearance(
    problem: Problem, drone: Drone, invented: Sequence[Sequence[TrackPoint]], ground: Ground
) -> None:
    """Each leg keeps the clearance along its track and at the margin on either side of it.

    Straight up and down at a stop or at home is no leg.
    """
    legs = [
        (start, end)
        for run in (invented if problem.terrain else ())
        for start, end in pairwise(run)
        if math.dist(start[:2], end[:2]) * _DEGREE_M > _SAME_PLACE_M and not start.is_down
    ]
    if not legs:
        return
    at = ground.sample(legs)
    aside_deg = at.across * problem.margin_m / _DEGREE_M
    for side in (0, 1, -1):
        lat = at.lat + side * aside_deg.imag
        lon = at.lon + side * aside_deg.real / np.cos(np.radians(at.lat))
        above_m = at.height_m - ground.heights_m(lat, lon)
        too_low = above_m < problem.clearance_m - _ROUNDING_M
        too_high = above_m > (problem.max_height_m or math.inf) + _ROUNDING_M
        for index in np.flatnonzero(too_low | (too_high & (side == 0)))[:1]:
            limit = "clearance" if too_low[index] else "height limit"
            raise CheckError(
                f"a leg is {above_m[index]:.0f} m above the ground at {lat[index]:.6f}, "
                f"{lon[index]:.6f}, which breaks the {limit}"
            )
