"""Which drones take part in the next plan, and which stops are not to be shared out."""

from typing import NamedTuple

from mavlink_bridge.vehicle import Vehicle
from planner.config import Config
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.phase import Phase
from planner.daemon.job.model import FlightJob
from planner.mission.model import Home


class Availability(NamedTuple):
    """System ids: `planned` drones get routes, and `waited_for` ones keep the stops they hold.

    A drone that is `staying_down` while others fly has its stops taken off it. Those of a drone
    that is not listed go to the others, and its mission is corrected once it can be written to.
    """

    planned: tuple[int, ...] = ()
    waited_for: tuple[int, ...] = ()
    staying_down: tuple[int, ...] = ()


class Fleet:
    """The managed drones by system id, and their availability as last worked out."""

    def __init__(self, config: Config, job: FlightJob, now: float) -> None:
        self._config = config
        known = sorted(config.system_ids or job.missions)
        self.drones = {system_id: ManagedDrone(system_id, config, now) for system_id in known}
        self.found: list[ManagedDrone] = []
        self.availability = Availability()
        self._flying_since: float | None = None

    @property
    def flying(self) -> list[ManagedDrone]:
        return [drone for drone in self.found if drone.phase is Phase.FLYING]

    @property
    def is_read_only(self) -> bool:
        return self._config.daemon.advise

    @property
    def homes(self) -> list[Home]:
        return [drone.home for drone in self.found if drone.home]

    @property
    def clock_rate(self) -> float:
        """The vehicles' seconds in one of ours: above 1 only in a sped-up simulation."""
        return max((drone.telemetry.clock_rate for drone in self.found), default=1.0)

    @property
    def pace(self) -> float:
        """The same in the long run, which is steady enough for long spans of time."""
        return max((drone.pace.rate for drone in self.found), default=1.0)

    def add(self, vehicle: Vehicle, now: float) -> None:
        """Take in a vehicle just found. With no ids configured, each link has room for one."""
        if vehicle.system_id not in self.drones:
            absent = [other for other, drone in self.drones.items() if not drone.is_found]
            if absent and len(self.drones) >= len(self._config.mavlink.links):
                del self.drones[absent[0]]
            self.drones[vehicle.system_id] = ManagedDrone(vehicle.system_id, self._config, now)
        drone = self.drones[vehicle.system_id]
        drone.vehicle, drone.telemetry = vehicle, vehicle.telemetry
        self.found = [drone for drone in self.drones.values() if drone.is_found]

    def refresh_availability(self, job: FlightJob, now: float) -> bool:
        """Return whether it has changed."""
        if not self.flying:
            self._flying_since = None
        elif self._flying_since is None:
            self._flying_since = now
        drones, before = self.drones.items(), self.availability
        planned = tuple(i for i, drone in drones if self._is_planned(drone, job, now))
        self.availability = Availability(
            planned,
            tuple(i for i, drone in drones if self._is_waited_for(drone, now)),
            tuple(i for i, drone in drones if drone.phase is Phase.GROUNDED and i not in planned),
        )
        return self.availability != before

    def _is_planned(self, drone: ManagedDrone, job: FlightJob, now: float) -> bool:
        """We never launch a drone, so one that stays down while others fly cannot be counted on."""
        if drone.phase is not Phase.GROUNDED or self._flying_since is None:
            return drone.phase in (Phase.GROUNDED, Phase.FLYING)
        mission = job.missions[drone.system_id]
        waited_s = (now - self._flying_since) * drone.telemetry.clock_rate
        is_ready = not mission.flown and bool(mission.ids())
        return is_ready and waited_s < self._config.fleet.launch_wait_s

    def _is_waited_for(self, drone: ManagedDrone, now: float) -> bool:
        if drone.phase is Phase.PILOTED:
            return drone.in_phase_s(now) < self._config.fleet.takeover_s
        if drone.phase in (Phase.UNHEARD, Phase.READING, Phase.UNLOCATED, Phase.SILENT):
            return drone.in_phase_s(now) < self._config.fleet.silence_s
        return drone.phase is Phase.UNCHANGEABLE
