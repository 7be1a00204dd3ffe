"""The zones, terrain and wind in force, from the operator, from files and from the vehicles."""

import math
import zlib
from collections.abc import Sequence
from typing import Literal

import msgspec

from planner.config import Config
from planner.costs.geometry.terrain import Terrain
from planner.costs.geometry.zones import ZoneMap
from planner.costs.vertical.airspace import LegAirspace
from planner.costs.vertical.entering import first_entered
from planner.costs.vertical.relief import relief_at
from planner.costs.vertical.soundings import PlaceInTheAir
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.zone_hours import ZoneHours
from planner.daemon.job.model import FlightJob
from planner.mission.conditions import Wind, Zone
from planner.mission.model import Home

# An estimate wanders. Following it only in steps keeps the costs warm and the route steady.
_WIND_STEP_M_S = 1.0
# Likewise for the ground under a home, which wanders with the GPS fix until the vehicle is armed.
_HOME_STEP_M = 1.5
_HOURS_PERIOD_S = 1.0
_DEFAULTS = Config()

ZoneSource = Literal["operator", "file", "vehicle"]


class Conditions:
    """`zones` count for the flights that the drones hold, and `later_zones` start after them.

    `digest` is 0 with no zones and no terrain. It changes with the zones, and with the ground that
    heights above home rest on. `unix_offset_s` turns our clock into this computer's time of day.
    """

    def __init__(
        self,
        configured_zones: Sequence[Zone],
        terrain: Terrain | None = None,
        config: Config = _DEFAULTS,
    ) -> None:
        self.terrain, self._config = terrain, config
        if terrain:
            terrain.tolerate_damage()
        self.unix_offset_s: float | None = None
        self.hours = ZoneHours()
        self.later_zones: tuple[Zone, ...] = ()
        self._hours_due_at = math.inf
        self._drones: Sequence[ManagedDrone] = ()
        self._homes: dict[int, Home | None] = {}
        self._home_grounds_m: dict[int, float] = {}
        self.sources: dict[Zone, ZoneSource] = {}
        self.zones: tuple[Zone, ...] = ()
        self.digest = 0
        self.estimate: Wind | None = None
        self._configured = tuple(configured_zones)
        self._groups: list[tuple[Zone, ...]] | None = None
        self._map: ZoneMap | None = None

    def wind(self, job: FlightJob) -> Wind:
        return job.wind or self.estimate or Wind()

    def cuts(self, path: Sequence[PlaceInTheAir], margin_m: float = 0.0) -> bool:
        """Whether a path enters a no-fly zone or leaves a fence."""
        return self.cut_by(path, margin_m) is not None

    def cut_by(
        self,
        path: Sequence[PlaceInTheAir],
        margin_m: float = 0.0,
        drone: ManagedDrone | None = None,
    ) -> Zone | None:
        """A no-fly zone that a path enters, or a fence that it leaves.

        Its heights are above the home of `drone`, or else of the first that has one.
        """
        if not self.zones or not path:
            return None
        if self._map is None:
            self._map = ZoneMap(self.zones, path[0])
        drone = drone or next((each for each in self._drones if each.home), None)
        if drone is None or drone.home is None:
            return self._map.cut_by(path, margin_m)
        relief, elevation_m = drone.airspace.relief, drone.home.elevation_m
        return first_entered(self._map, path, margin_m, relief, elevation_m)

    def note_clock(self, now: float, unix_s: float) -> None:
        self.unix_offset_s, self._hours_due_at = unix_s - now, now

    def refresh_ground(self, drones: Sequence[ManagedDrone]) -> bool:
        """Give each drone its `airspace`. Return whether a home now stands on other ground."""
        homes = {drone.system_id: drone.home for drone in drones}
        if homes == self._homes:
            return False
        self._homes, before, grounds_m = homes, self._home_grounds_m, {}
        limits = self._config.terrain.clearance_m, self._config.terrain.max_height_m
        for drone in drones:
            home, margin_m = drone.home, self._config.zones.margin_m
            relief = relief_at(home, self.terrain, *limits, margin_m) if home else None
            drone.airspace = LegAirspace(relief)
            if relief:
                old_m = before.get(drone.system_id, math.inf)
                has_moved = abs(relief.home_m - old_m) > _HOME_STEP_M
                grounds_m[drone.system_id] = round(relief.home_m, 1) if has_moved else old_m
        self._home_grounds_m = grounds_m
        self._refresh_digest()
        return grounds_m != before

    def refresh_zones(self, job: FlightJob, drones: Sequence[ManagedDrone], now: float) -> bool:
        """Return whether the zones have changed. Every drone's fence binds the whole fleet."""
        groups = [job.zones, job.file_zones, self._configured, *(d.fence for d in drones)]
        self._drones = drones
        if groups == self._groups and now < self._hours_due_at:
            return False
        self._groups = groups
        names: list[ZoneSource] = ["operator", "file", "file"]
        names += ["vehicle"] * len(drones)
        self.sources = {z: name for group, name in zip(groups, names, strict=True) for z in group}
        has_hours = any(zone.starts or zone.ends for zone in self.sources)
        self._hours_due_at = now + _HOURS_PERIOD_S if has_hours else math.inf
        offsets_s = (self.unix_offset_s, *(drone.telemetry.unix_offset_s for drone in drones))
        clocks_s = [now + offset_s for offset_s in offsets_s if offset_s is not None]
        flight_s = max((drone.time_to_landing_s for drone in drones), default=0.0)
        zones, self.later_zones = self.hours.sort(self.sources, clocks_s, flight_s)
        if zones == self.zones:
            return False
        self.zones, self._map = zones, None
        self._refresh_digest()
        return True

    def _refresh_digest(self) -> None:
        ground = (self._config.terrain, self._home_grounds_m) if self._home_grounds_m else ()
        parts = (*self.zones, *ground)
        self.digest = zlib.crc32(msgspec.msgpack.encode(parts)) if parts else 0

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
