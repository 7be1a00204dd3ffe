"""Conducts one flight: the vehicles' clock, their pilots, the operator and the daemon.

The daemon works in real time, so the clock runs fast only while it has nothing to do.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

from planner.api import events
from planner.api.replies import Status, VehicleStatus

from planner.errors import OperationError
from planner.formats.text import printable
from planner.report.text import counted, duration
from sim.fly.daemon import Daemon, running_daemon
from sim.fly.operator import Operator
from sim.fly.record import Record
from sim.fly.scenario import WORKING_SPEEDUP, Scenario
from sim.ground_station import GroundStation, Task
from sim.radio import Radio
from sim.real_time import RealTime, free_udp_port
from sim.setup import Setup
from sim.truth import Mode
from sim.vehicle import SimVehicle
from sim.world import World

_POLL_S = 0.1
_CALM_S = 0.6  # without a transfer, before the clock speeds up again
_SETTLE_S = 1.0  # for the daemon to notice that the clock has slowed
_WAIT_FOR_SWAP_S = 20.0  # before the clock speeds up although a change has not reached a vehicle
_STUCK_S = 120.0  # real time with nothing moving, or nothing but a loop being flown
_PROGRESS_LINES = 10


@dataclass
class _Drone:
    vehicle: SimVehicle
    pilot: GroundStation
    radio: Radio
    url: str
    launch: Task | None = None
    changes_at_launch: int = 0


def fly(
    scenario: Scenario, *, speedup: float, loss: float, seed: int, say: Callable[[str], object]
) -> Record:
    """Fly until every vehicle is down and the daemon has nothing left for them."""
    with RealTime(World(seed), min(speedup, WORKING_SPEEDUP)) as clock:
        drones = [_add_drone(clock, setup, loss) for setup in scenario.setups]
        system_ids = [setup.system_id for setup in scenario.setups]
        with running_daemon(scenario.config, [drone.url for drone in drones], system_ids) as daemon:
            flight = _Flight(clock, drones, daemon, Operator(scenario, seed), speedup, say)
            flight.load(scenario)
            flight.run()
            return flight.record


def _add_drone(clock: RealTime, setup: Setup, loss: float) -> _Drone:
    world, port = clock.world, free_udp_port()
    vehicle = world.add_vehicle(setup)
    link = clock.open(f"udpin:127.0.0.1:{port}")
    radio = world.connect(vehicle, link, radio=Radio(loss=loss, delay_s=0.0))
    return _Drone(vehicle, world.add_pilot(vehicle), radio, f"udpout:127.0.0.1:{port}")


class _Flight:
    def __init__(
        self,
        clock: RealTime,
        drones: list[_Drone],
        daemon: Daemon,
        operator: Operator,
        speedup: float,
        say: Callable[[str], object],
    ) -> None:
        vehicles = [drone.vehicle for drone in drones]
        self.record = Record(vehicles, operator.stops, operator.added, operator.removed)
        self._clock, self._drones, self._daemon, self._operator = clock, drones, daemon, operator
        self._speedup = speedup
        self._say = say
        self._changed_at: float | None = None
        self._slow_until = self._moved_at = time.monotonic()
        self._transfer_messages = self._visited = 0

    def load(self, scenario: Scenario) -> None:
        kinds = ", ".join(setup.autopilot for setup in scenario.setups)
        self._tell(f"starting the daemon and {counted(len(self._drones), 'vehicle')} ({kinds})")
        if not self._clock.run_until(self._daemon.is_listening, _STUCK_S):
            raise OperationError(f"the daemon has not opened its socket in {_STUCK_S:g} s")
        self._operator.load(self._daemon.client)
        self._tell(
            f"operator loads {scenario.path.name}: {counted(len(self.record.stops), 'stop')}"
        )

    def run(self) -> None:
        while True:
            self._clock.run_until(self._has_new_transfer, _POLL_S)
            self._daemon.is_listening()
            status = self._daemon.client.status()
            for event in self._daemon.take_events():
                self._note(event)
            self._show_progress(status)
            if self._is_over(status):
                break
            for drone in self._drones:
                self._attend(drone, status)
            self._operate(status)
            self._set_pace(status)
        self.record.skipped = {stop.id: stop.reason for stop in status.skipped}

    def _tell(self, text: str) -> None:
        minutes, seconds = divmod(int(self._clock.world.now), 60)
        self._say(f"{minutes:3}:{seconds:02}  {printable(text)}")

    def _has_new_transfer(self) -> bool:
        """Slow down as soon as the daemon talks to a vehicle. True if that is a change of pace."""
        count = sum(drone.radio.transfer_messages for drone in self._drones)
        if count == self._transfer_messages:
            return False
        self._transfer_messages = count
        self._slow_until = max(self._slow_until, time.monotonic() + _CALM_S)
        return self._clock.speedup > WORKING_SPEEDUP

    def _set_pace(self, status: Status) -> None:
        now = time.monotonic()
        is_held = status.uploaded_revision >= status.revision
        if self._changed_at is not None and is_held:
            self.record.updates_s.append(now - self._changed_at)
            self._changed_at = None
        is_swapping = self._changed_at is not None and now < self._changed_at + _WAIT_FOR_SWAP_S
        is_flying = any(drone.vehicle.armed for drone in self._drones)
        is_slow = (
            is_swapping or now < self._slow_until or not (is_flying or self.record.dropped_out)
        )
        self._clock.speedup = min(self._speedup, WORKING_SPEEDUP) if is_slow else self._speedup

    def _note(self, event: events.Event) -> None:
        record = self.record
        if isinstance(event, events.Planned):
            record.searches_s.append(event.search_s)
            if event.upload:
                self._tell(f"daemon: {event.message}")
        elif isinstance(event, events.Upload):
            record.swaps += event.stage == "confirmed" and event.in_air
            if event.stage not in ("started", "committed"):
                self._tell(f"daemon: {event.message}")
        elif isinstance(event, events.StopChanged) and event.state != "visited":
            record.too_late |= {event.id} if event.state == "too_late" else set()
            self._tell(f"daemon: {event.message}")
        elif isinstance(event, events.Alert):
            self._tell(f"daemon: {event.message}")

    def _show_progress(self, status: Status) -> None:
        visited, total = len(status.visited), len(status.visited) + len(status.route)
        if visited == self._visited:
            return
        if total and visited * _PROGRESS_LINES // total > self._visited * _PROGRESS_LINES // total:
            self._tell(f"{visited} of {total} stops visited")
        self._visited, self._moved_at = visited, time.monotonic()

    def _is_over(self, status: Status) -> bool:
        if any(
            drone.vehicle.armed or (drone.launch and not drone.launch.done)
            for drone in self._drones
        ):
            return False
        if status.ready and not status.route:
            return True
        if time.monotonic() < self._moved_at + _STUCK_S:
            return False
        blockers = [f"; {vehicle.blocker}" for vehicle in status.vehicles if vehicle.blocker]
        self._tell(f"giving up: no mission has come in {duration(_STUCK_S)}{''.join(blockers)}")
        return True

    def _attend(self, drone: _Drone, status: Status) -> None:
        """Do what this drone's pilot would."""
        vehicle, number = drone.vehicle, drone.vehicle.setup.system_id
        if drone.launch and drone.launch.done and not drone.launch.ok:
            raise OperationError(
                f"drone {number} will not start its mission: {drone.launch.result}"
            )
        if drone.launch and drone.launch.done and not vehicle.armed:
            self._tell(f"drone {number} has landed with {vehicle.battery.remaining_percent:.0f}%")
            drone.launch, self._moved_at = None, time.monotonic()
            drone.changes_at_launch = len(vehicle.truth.changes)
            vehicle.swap_battery()
        elif drone.launch is None and self._is_loaded(drone, status):
            self._tell(f"drone {number} takes off")
            drone.launch = drone.pilot.start()
        elif (
            vehicle.in_air
            and vehicle.mode in (Mode.MISSION, Mode.HOLD)
            and self._idles(vehicle, status)
        ):
            self._tell(f"drone {number} is getting nowhere, so its pilot brings it home")
            self._bring_home(drone)

    def _is_loaded(self, drone: _Drone, status: Status) -> bool:
        told = _status_of(drone, status)
        return (
            bool(told and told.route and told.confirmed)
            and len(drone.vehicle.truth.changes) > drone.changes_at_launch
            and drone.vehicle.setup.system_id != self.record.dropped_out
            and time.monotonic() >= self._slow_until
        )

    def _idles(self, vehicle: SimVehicle, status: Status) -> bool:
        """Whether its mission has ended in the air, or has no end."""
        if vehicle.navigator.finished or vehicle.mode == Mode.HOLD:
            return True
        has_no_end = vehicle.navigator.is_endless
        return has_no_end and (not status.route or time.monotonic() > self._moved_at + _STUCK_S)

    def _bring_home(self, drone: _Drone) -> None:
        task = drone.pilot.set_mode(Mode.RETURN)
        self._clock.run_until(lambda: task.done)

    def _operate(self, status: Status) -> None:
        if self._changed_at is not None or not any(d.vehicle.flying_mission for d in self._drones):
            return
        if self._operator.has_change(len(status.visited)):
            self._slow_down()
            self._changed_at = time.monotonic()
            if said := self._operator.change(self._daemon.client, self._daemon.client.status()):
                self._tell(f"operator {said}")
            else:
                self._changed_at = None
            self._slow_until = time.monotonic() + _CALM_S
        elif len(self._drones) > 1 and self.record.dropped_out is None and status.visited:
            self._drop_out(status)

    def _drop_out(self, status: Status) -> None:
        """The pilot of the drone with the most left to fly takes it home."""
        flying = [drone for drone in self._drones if drone.vehicle.flying_mission]
        left = [len(told.route) if (told := _status_of(drone, status)) else 0 for drone in flying]
        if max(left) and len(status.visited) * 2 >= len(status.route):
            drone = flying[left.index(max(left))]
            self.record.dropped_out = number = drone.vehicle.setup.system_id
            self._tell(f"drone {number} drops out with {counted(max(left), 'stop')} to go")
            self._slow_down()
            self._bring_home(drone)

    def _slow_down(self) -> None:
        if self._clock.speedup > WORKING_SPEEDUP:
            self._clock.speedup = WORKING_SPEEDUP
            self._clock.run_until(lambda: False, _SETTLE_S)


def _status_of(drone: _Drone, status: Status) -> VehicleStatus | None:
    system_id = drone.vehicle.setup.system_id
    return next((told for told in status.vehicles if told.system_id == system_id), None)
