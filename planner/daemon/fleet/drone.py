"""One drone of the fleet as the daemon sees it. A single drone is a fleet of one."""

import math
from enum import StrEnum

from msgspec.structs import replace

from mavlink_bridge.items import MissionItem
from mavlink_bridge.tracking.telemetry import Telemetry
from mavlink_bridge.vehicle import Vehicle
from planner.config import Config
from planner.costs.flight.parameters import with_parameters
from planner.costs.flight.performance import performance
from planner.daemon.fleet.battery import Gauge
from planner.daemon.fleet.progress import Progress
from planner.daemon.job.vehicle_mission import Chart
from planner.mission.aircraft import Autopilot
from planner.mission.commands import has_jumps
from planner.mission.conditions import Zone
from planner.mission.model import Home, Position

# Stands in for a battery of unknown size, whose real endurance the gauge then measures.
_UNKNOWN_ENDURANCE_MIN = 600.0
_HOME_MOVED_DEG = 1e-4


class Role(StrEnum):
    """What a drone is doing, as far as it matters for sharing out the job."""

    GROUNDED = "on the ground"
    FLYING = "flying its mission"
    RETURNING = "returning or landing"
    PILOTED = "under its pilot's control"
    LEFT_ALONE = "flying a mission that cannot be changed in the air"
    SILENT = "silent"
    UNKNOWN = "not yet fully known"


class Member:
    """`in_step` says that the stored chart is known to be what the vehicle holds."""

    def __init__(self, system_id: int, config: Config, now: float) -> None:
        self.system_id = system_id
        self.settings = config.drone(system_id)
        self.vehicle: Vehicle | None = None
        self.progress = Progress()
        self.gauge = Gauge()
        self.role = Role.SILENT
        self._role_since = now
        self.in_step = False
        self.home: Home | None = None
        self.fence: tuple[Zone, ...] = ()
        self.aircraft = self._profile = self.settings.aircraft or config.aircraft
        self.performance = performance(self.aircraft)
        self._parameters: dict[str, float] | None = None
        self._battery_seen = False
        self._jumping: tuple[tuple[MissionItem, ...], bool] = ((), False)

    @property
    def heard(self) -> Vehicle:
        """The vehicle, for a caller that knows from the role that there is one."""
        assert self.vehicle is not None
        return self.vehicle

    @property
    def telemetry(self) -> Telemetry:
        return self.vehicle.telemetry if self.vehicle else Telemetry()

    @property
    def autopilot(self) -> Autopilot:
        return "px4" if self.heard.autopilot.name == "px4" else "ardupilot"

    @property
    def position(self) -> Position | None:
        telemetry = self.telemetry
        return telemetry.position and Position(*telemetry.position, telemetry.alt_m)

    @property
    def course_deg(self) -> float:
        north, east, _ = self.telemetry.velocity_m_s
        return math.degrees(math.atan2(east, north)) % 360

    @property
    def has_battery_limit(self) -> bool:
        return math.isfinite(self.performance.capacity_wh)

    def set_role(self, role: Role, now: float) -> None:
        self.role, self._role_since = role, now

    def in_role_s(self, now: float) -> float:
        """How long it has had its role, on the vehicle's clock."""
        return (now - self._role_since) * self.telemetry.clock_rate

    def refresh(self) -> bool:
        """Take in the latest telemetry. Return whether its home or its profile has changed."""
        vehicle = self.heard
        self.progress.follow_track(vehicle.telemetry)
        self.gauge.update(vehicle.telemetry, self.performance)
        return self._refresh_home(vehicle.telemetry) | self._refresh_profile(vehicle)

    def find_role(self, chart: Chart | None) -> Role:
        if self.vehicle is None or self.vehicle.unreachable():
            return Role.SILENT
        telemetry = self.vehicle.telemetry
        if chart is None or not self.in_step or self.home is None or telemetry.position is None:
            return Role.UNKNOWN
        if not telemetry.armed:
            return Role.LEFT_ALONE if chart.detached and not chart.flown else Role.GROUNDED
        # PX4 reports its mission complete before it reports the mode that flies it home.
        if telemetry.returning or telemetry.failsafe or (telemetry.completed and telemetry.in_air):
            return Role.RETURNING
        if not telemetry.flying_mission:
            return Role.PILOTED if telemetry.in_air else Role.GROUNDED
        if telemetry.current is None or telemetry.current < chart.first:
            return Role.UNKNOWN
        if chart.detached or not telemetry.multirotor or self._has_jumps(chart):
            return Role.LEFT_ALONE
        return Role.FLYING if telemetry.current < chart.ending_at else Role.RETURNING

    def _has_jumps(self, chart: Chart) -> bool:
        if self._jumping[0] is not chart.items:
            self._jumping = (chart.items, has_jumps(chart.items[chart.first : chart.end]))
        return self._jumping[1]

    def _refresh_home(self, telemetry: Telemetry) -> bool:
        if telemetry.home is None:
            return False
        lat, lon, _ = telemetry.home
        if self.home and abs(lat - self.home.lat) + abs(lon - self.home.lon) < _HOME_MOVED_DEG:
            return False
        self.home = Home(*telemetry.home)
        return True

    def _refresh_profile(self, vehicle: Vehicle) -> bool:
        battery_seen = self._battery_seen or vehicle.telemetry.battery_percent is not None
        if vehicle.parameters == self._parameters and battery_seen == self._battery_seen:
            return False
        self._parameters, self._battery_seen = dict(vehicle.parameters), battery_seen
        aircraft = with_parameters(self._profile, vehicle.parameters, vehicle.telemetry.battery_v)
        if not battery_seen:  # with no monitor, the capacity parameter is only a default
            aircraft = replace(aircraft, battery_wh=self._profile.battery_wh)
        elif aircraft.battery_wh is None and aircraft.endurance_min is None:
            aircraft = replace(aircraft, endurance_min=_UNKNOWN_ENDURANCE_MIN)
        changed, self.aircraft = aircraft != self.aircraft, aircraft
        self.performance = performance(aircraft, self.autopilot)
        return changed
