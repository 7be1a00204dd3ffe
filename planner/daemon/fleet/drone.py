"""One drone of the fleet as the daemon sees it. A single drone is a fleet of one."""

import math

from msgspec.structs import replace

from mavlink_bridge.limits import VehicleLimits
from mavlink_bridge.tracking.telemetry import Telemetry
from mavlink_bridge.vehicle import Vehicle
from mavlink_bridge.write import Write
from planner.config import Config
from planner.costs.flight.load import load_factor
from planner.costs.flight.parameters import with_parameters
from planner.costs.flight.performance import performance
from planner.costs.vertical.airspace import LegAirspace
from planner.daemon.fleet.battery import BatteryGauge
from planner.daemon.fleet.laps import LapTracker
from planner.daemon.fleet.pace import ClockPace
from planner.daemon.fleet.phase import TRANSITIONS, Phase, PhaseSignal
from planner.daemon.fleet.progress import ProgressTracker
from planner.mission.aircraft import Aircraft
from planner.mission.conditions import Zone
from planner.mission.model import Home, Position

# Stands in for a battery of unknown size, whose real endurance the gauge then measures.
_UNKNOWN_ENDURANCE_MIN = 600.0
_HOME_MOVED_DEG = 1e-4


class ManagedDrone:
    """A drone that the configuration or the store names, or that has been found.

    `vehicle` is the bridge's side of it, and may be used only once it `is_found`. `fence` is the
    shapes among its `limits`. `committed_write` is the write under way, once its commit is sent.
    """

    vehicle: Vehicle

    def __init__(self, system_id: int, config: Config, now: float) -> None:
        self.system_id = system_id
        self.settings = config.drone(system_id)
        self.telemetry = Telemetry()
        self.progress = ProgressTracker()
        self.laps = LapTracker()
        self.pace = ClockPace()
        self.gauge = BatteryGauge()
        self.phase = self._reported_phase = Phase.UNHEARD
        self._phase_since = now
        self.home: Home | None = None
        self.planned_route: tuple[str, ...] = ()
        """The whole route, while the vehicle holds only a window of it."""
        self.load_kg = 0.0
        self.airspace = LegAirspace()
        """Has the terrain as seen from its home, if there is any."""
        self.time_to_landing_s = 0.0
        self.limits = VehicleLimits()
        self.fence: tuple[Zone, ...] = ()
        self.committed_write: Write | None = None
        self.aircraft = self._profile = self.settings.aircraft or config.aircraft
        self.performance = performance(self.aircraft)
        self._profile_from: object = None
        self._took_off_s: float | None = None
        self._battery_seen = False

    @property
    def is_found(self) -> bool:
        return hasattr(self, "vehicle")

    @property
    def position(self) -> Position:
        """Where it was last seen. In a phase that has no fix, ask `telemetry.position` first."""
        assert self.telemetry.position is not None
        return Position(*self.telemetry.position, self.telemetry.alt_m)

    @property
    def current(self) -> int:
        """The index of the mission item that it is flying to."""
        return self.telemetry.current or 0

    @property
    def course_deg(self) -> float:
        north, east, _ = self.telemetry.velocity_m_s
        return math.degrees(math.atan2(east, north)) % 360

    @property
    def has_battery_limit(self) -> bool:
        return math.isfinite(self.performance.capacity_wh)

    @property
    def load_factor(self) -> float:
        """How much more it draws with what it has on board."""
        return load_factor(self.aircraft, self.load_kg)

    @property
    def reserve_percent(self) -> float:
        """The configured reserve, or the vehicle's battery failsafe if that comes sooner."""
        return max(self.aircraft.reserve_percent, self.limits.battery_failsafe_percent or 0.0)

    @property
    def reserve(self) -> float:
        return self.reserve_percent / 100

    @property
    def flown_s(self) -> float:
        """Since it was first seen in the air on this flight."""
        took_off_s, clock_s = self._took_off_s, self.telemetry.clock_s
        return 0.0 if took_off_s is None or clock_s is None else max(clock_s - took_off_s, 0.0)

    @property
    def airframe_mismatch(self) -> str | None:
        """Ends the sentence "vehicle 1 ...", if the profile is of another kind of aircraft."""
        if self.aircraft.kind == self._profile.kind:
            return None
        return (
            f"is a {self.aircraft.kind} aircraft, and is planned for with default figures; "
            "set aircraft.kind and its profile"
        )

    def share_of_battery(self, energy_wh: float) -> float:
        """By how much the charge will fall for energy that the profile predicts."""
        return energy_wh * self.gauge.draw_factor / self.performance.capacity_wh

    def signal(self, signal: PhaseSignal) -> None:
        """The only way in which the phase changes."""
        self.phase = TRANSITIONS.get((self.phase, signal), self.phase)

    def take_phase_change(self, now: float) -> bool:
        """Whether the phase is not that of the last call. Those passed through do not count."""
        if changed := self.phase is not self._reported_phase:
            self._reported_phase, self._phase_since = self.phase, now
        return changed

    def in_phase_s(self, now: float) -> float:
        """How long it has been in its phase, on the vehicle's clock."""
        return (now - self._phase_since) * self.telemetry.clock_rate

    def refresh(self) -> bool:
        """Take in the latest telemetry. Return whether its home or its profile has changed."""
        telemetry, profile = self.telemetry, self._profile
        self.progress.follow_track(telemetry)
        self.pace.follow(telemetry)
        is_configured = bool(profile.endurance_min or profile.battery_wh)
        self.gauge.load_factor = self.load_factor
        self.gauge.update(telemetry, self.performance, is_configured=is_configured)
        if not telemetry.in_air or self._took_off_s is None:
            self._took_off_s = telemetry.clock_s if telemetry.in_air else None
        return self._refresh_home() | self._refresh_profile()

    def _refresh_home(self) -> bool:
        if self.telemetry.home is None:
            return False
        new, old = Home(*self.telemetry.home), self.home
        if old and abs(new.lat - old.lat) + abs(new.lon - old.lon) < _HOME_MOVED_DEG:
            return False
        self.home = new
        return True

    def _refresh_profile(self) -> bool:
        parameters = self.vehicle.parameters
        battery_seen = self._battery_seen or self.telemetry.battery_percent is not None
        if (parameters, battery_seen, self.limits.kind) == self._profile_from:
            return False
        self._profile_from = dict(parameters), battery_seen, self.limits.kind
        self._battery_seen = battery_seen
        aircraft = with_parameters(self._of_its_kind(), parameters, self.telemetry.battery_v)
        if not battery_seen:  # with no monitor, the capacity parameter is only a default
            aircraft = replace(aircraft, battery_wh=self._profile.battery_wh)
        elif aircraft.battery_wh is None and aircraft.endurance_min is None:
            aircraft = replace(aircraft, endurance_min=_UNKNOWN_ENDURANCE_MIN)
        changed, self.aircraft = aircraft != self.aircraft, aircraft
        self.performance = performance(aircraft, self.vehicle.autopilot.name)
        return changed

    def _of_its_kind(self) -> Aircraft:
        """A multirotor is only the default, and a wing must not be given a multirotor's mission."""
        kind = self.limits.kind
        if self._profile.kind != "multirotor" or kind == "multirotor" or not kind.flies:
            return self._profile
        return replace(self._profile, kind=kind.value, hover_w=None, drag_w=None)
