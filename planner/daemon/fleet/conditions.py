"""The zones and the wind in force, gathered from the operator, from files and from the vehicles."""

import math
import zlib
from collections.abc import Sequence
from typing import Literal

import msgspec

from planner.costs.geometry.geodesy import Spot
from planner.costs.geometry.zones import ZoneMap
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.job.model import FlightJob
from planner.mission.conditions import Wind, Zone

# An estimate wanders. Following it only in steps keeps the costs warm and the route steady.
_WIND_STEP_M_S = 1.0

ZoneSource = Literal["operator", "file", "vehicle"]


class Conditions:
    """`digest` is 0 with no zones, and otherwise changes when they do."""

    def __init__(self, configured_zones: Sequence[Zone]) -> None:
        self.sources: dict[Zone, ZoneSource] = {}
        self.zones: tuple[Zone, ...] = ()
        self.digest = 0
        self.estimate: Wind | None = None
        self._configured = tuple(configured_zones)
        self._groups: list[tuple[Zone, ...]] | None = None
        self._map: ZoneMap | None = None

    def wind(self, job: FlightJob) -> Wind:
        return job.wind or self.estimate or Wind()

    def cuts(self, path: Sequence[Spot], margin_m: float = 0.0) -> bool:
        """Whether a path enters a no-fly zone or leaves a fence."""
        return self.cut_by(path, margin_m) is not None

    def cut_by(self, path: Sequence[Spot], margin_m: float = 0.0) -> Zone | None:
        """A no-fly zone that a path enters, or a fence that it leaves."""
        if not self.zones or not path:
            return None
        if self._map is None:
            self._map = ZoneMap(self.zones, path[0])
        return self._map.cut_by(path, margin_m)

    def refresh_zones(self, job: FlightJob, drones: Sequence[ManagedDrone]) -> bool:
        """Return whether the zones have changed. Every drone's fence binds the whole fleet."""
        groups = [job.zones, job.file_zones, self._configured, *(d.fence for d in drones)]
        if groups == self._groups:
            return False
        self._groups = groups
        names: list[ZoneSource] = ["operator", "file", "file"]
        names += ["vehicle"] * len(drones)
        self.sources = {z: name for group, name in zip(groups, names, strict=True) for z in group}
        zones, self.zones, self._map = self.zones, tuple(self.sources), None
        self.digest = zlib.crc32(msgspec.msgpack.encode(self.zones)) if self.zones else 0
        return zones != self.zones

    def refresh_wind(self, drones: Sequence[ManagedDrone]) -> bool:
        """Return whether the flying vehicles' mean estimate has moved enough to be followed."""
        heard = [drone.telemetry for drone in drones if not drone.vehicle.lost]
        winds = [_vector(*t.wind) for t in heard if t.wind and t.in_air]
        if not winds:
            return False
        mean = sum(winds) / len(winds)
        used = _vector(self.estimate.from_deg, self.estimate.speed_m_s) if self.estimate else 0j
        if not (abs(mean - used) >= _WIND_STEP_M_S and abs(mean) < 100):
            return False
        self.estimate = Wind(math.degrees(math.atan2(mean.imag, mean.real)) % 360, abs(mean))
        return True


def _vector(from_deg: float, speed_m_s: float) -> complex:
    angle = math.radians(from_deg)
    return speed_m_s * complex(math.cos(angle), math.sin(angle))
