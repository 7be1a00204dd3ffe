"""A flat map round a vehicle's home, in metres north, east and up."""

import math
from typing import NamedTuple

_EQUATOR_RADIUS_M = 6378137.0
_ECCENTRICITY_SQUARED = 6.69437999014e-3


class Vector(NamedTuple):
    north: float
    east: float
    up: float

    def plus(self, other: "Vector", times: float = 1.0) -> "Vector":
        return Vector(
            self.north + other.north * times,
            self.east + other.east * times,
            self.up + other.up * times,
        )

    def times(self, factor: float) -> "Vector":
        return Vector(self.north * factor, self.east * factor, self.up * factor)

    def dot(self, other: "Vector") -> float:
        return self.north * other.north + self.east * other.east + self.up * other.up

    def at_height(self, up: float) -> "Vector":
        return Vector(self.north, self.east, up)

    @property
    def length(self) -> float:
        return math.hypot(*self)

    @property
    def level_length(self) -> float:
        return math.hypot(self.north, self.east)


ZERO = Vector(0.0, 0.0, 0.0)


class LocalMap:
    """Scaled by WGS84's curvature at home, so good to 0.2% within 10 km at middle latitudes."""

    def __init__(self, lat: float, lon: float) -> None:
        self._lat, self._lon = lat, lon
        flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(lat)) ** 2
        across_m = math.radians(_EQUATOR_RADIUS_M / math.sqrt(flattening))
        self._north_m_deg = across_m * (1 - _ECCENTRICITY_SQUARED) / flattening
        self._east_m_deg = across_m * math.cos(math.radians(lat))

    def point(self, lat: float, lon: float, up: float = 0.0) -> Vector:
        east_m = _wrap(lon - self._lon) * self._east_m_deg
        return Vector((lat - self._lat) * self._north_m_deg, east_m, up)

    def lat_lon(self, point: Vector) -> tuple[float, float]:
        lat = max(-90.0, min(90.0, self._lat + point.north / self._north_m_deg))
        return lat, _wrap(self._lon + point.east / self._east_m_deg)


def _wrap(lon: float) -> float:
    return lon if -180 <= lon <= 180 else (lon + 180) % 360 - 180
