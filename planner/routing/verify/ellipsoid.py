"""The check's own geodesy on WGS84."""

import math
from collections.abc import Sequence

import numpy as np

EQUATOR_M = 6_378_137.0
ECCENTRICITY_SQUARED = 0.00669437999014


def earth_centred(points: Sequence[tuple[float, float]] | np.ndarray) -> np.ndarray:
    """A row of x, y and z for each (lat, lon)."""
    lat, lon = np.radians(np.array(points, dtype=float)).T
    normal_m = EQUATOR_M / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    across_m = normal_m * np.cos(lat)
    up_m = normal_m * (1 - ECCENTRICITY_SQUARED) * np.sin(lat)
    return np.column_stack([across_m * np.cos(lon), across_m * np.sin(lon), up_m])


def local_frame(lat: float, lon: float) -> np.ndarray:
    """East, north and up at a place, as columns."""
    phi, lam = math.radians(lat), math.radians(lon)
    up = np.array([math.cos(phi) * math.cos(lam), math.cos(phi) * math.sin(lam), math.sin(phi)])
    east = np.array([-math.sin(lam), math.cos(lam), 0.0])
    return np.column_stack([east, np.cross(up, east), up])
