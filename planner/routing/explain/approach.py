"""The closest that a fleet's drones are predicted to come. This is not collision avoidance."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from planner.costs.geometry.geodesy import WGS84
from planner.mission.model import Home
from planner.mission.plan import Approach, Flight

# Drones that share a home would always meet there, which would hide every other encounter.
HOME_RADIUS_M = 30.0
_MOST_SAMPLES = 400


def closest_approach(flights: Sequence[Flight], homes: Sequence[Home]) -> Approach | None:
    """The least distance in space between two drones, while neither is at its home."""
    drones = sorted({flight.drone for flight in flights})
    if len(drones) < 2:
        return None
    end_s = max(flight.finish_s for flight in flights)
    ticks = np.arange(0.0, end_s, max(0.5, end_s / _MOST_SAMPLES))
    clock = np.unique(np.concatenate([ticks, *(flight.times_s for flight in flights)]))
    tracks = {
        drone: _track([f for f in flights if f.drone == drone], homes[drone], homes[0], clock)
        for drone in drones
    }
    found = (_closest((a, b), tracks[a], tracks[b], clock) for a, b in combinations(drones, 2))
    return min(filter(None, found), key=lambda approach: approach.distance_m, default=None)


def _track(
    flights: Sequence[Flight], home: Home, origin: Home, clock: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A drone's (3, ticks) positions, and for each interval whether it is out flying."""
    rows = [(p.lat, p.lon, p.alt) for flight in flights for p in flight.path]
    lat, lon, alt = np.array([(home.lat, home.lon, 0.0), *rows]).T
    bearing, _, metres = WGS84.inv(0 * lon + origin.lon, 0 * lat + origin.lat, lon, lat)
    if home.elevation_m is not None and origin.elevation_m is not None:
        alt += home.elevation_m - origin.elevation_m
    points = np.array([metres * np.sin(np.radians(bearing)), metres * np.cos(np.radians(bearing))])
    times_s = np.concatenate([flight.times_s for flight in flights])
    track = np.array([np.interp(clock, times_s, axis[1:]) for axis in (*points, alt)])
    out = np.hypot(*(track[:2] - points[:, :1])) > HOME_RADIUS_M
    out &= (clock >= times_s[0]) & (clock <= times_s[-1])
    return track, out[:-1] & out[1:]


def _closest(
    drones: tuple[int, int],
    one: tuple[np.ndarray, np.ndarray],
    other: tuple[np.ndarray, np.ndarray],
    clock: np.ndarray,
) -> Approach | None:
    """Both move in straight lines between ticks, so each interval's minimum is exact."""
    both_out = one[1] & other[1]
    if not both_out.any():
        return None
    gaps = one[0] - other[0]
    starts, changes = gaps[:, :-1], np.diff(gaps)
    shares = (-(starts * changes).sum(0) / np.maximum((changes**2).sum(0), 1e-12)).clip(0, 1)
    squares = np.where(both_out, ((starts + changes * shares) ** 2).sum(0), np.inf)
    at = squares.argmin()
    time_s = clock[at] + shares[at] * (clock[at + 1] - clock[at])
    return Approach(drones, float(squares[at] ** 0.5), float(time_s))
