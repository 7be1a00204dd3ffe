"""Flies one scenario: starts and kills the daemon, launches the drones, and triggers incidents."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from random import Random

from mavlink_bridge.vehicle import Vehicle
from planner.api.events import Event, StopChanged, Upload
from planner.api.replies import Status
from sim.campaign.approver import Approver
from sim.campaign.computer import Computer
from sim.campaign.foresight import Foresight
from sim.campaign.link_monitor import LinkMonitor
from sim.campaign.operator import Operator
from sim.campaign.pilot import Pilot
from sim.campaign.record import STEP_S, DroneLog, Published, Record, Sample, waypoints
from sim.campaign.scenario import RESERVE_PERCENT, Fence, Incident, Kind, Scenario, Spot, spot_of
from sim.truth import Mode
from sim.world import World

_STATUS_PERIOD_S = 2.0
_LONGEST_WAIT_S = 300.0
_LONGEST_SORTIE_S = 1500.0
_TURNAROUND_S = 3.0
_REPORTING_S = 10.0  # left for the daemon to say that a withdrawn stop was flown
_SAGGED_PERCENT = RESERVE_PERCENT + 8


class Stuck(Exception):
    """The flight cannot go on."""


class Flight:
    def __init__(self, scenario: Scenario, vehicle_class: type[Vehicle] = Vehicle) -> None:
        self.world = world = World(scenario.seed)
        ground = scenario.hills.elevation_m if scenario.hills else None
        logs = [DroneLog(world.add_vehicle(replace(s, terrain=ground))) for s in scenario.drones]
        for log in logs:
            log.vehicle.battery.drain_to(scenario.charge_percent)
        self.record = Record(scenario, logs)
        random = Random(scenario.seed)
        self._scenario = scenario
        self._operator = Operator(world, self.record, random)
        self._pilots = [Pilot(world, self.record, log, random) for log in logs]
        self._radios = [LinkMonitor(scenario.link, world, log) for log in logs]
        self._foresights = [Foresight(self.record, log) for log in logs]
        self._computer = Computer(scenario, vehicle_class)
        self._approver = Approver(self.record)
        self._status_due_s = 0.0
        self._aimed: list[Incident] = []
        self._busy_until_s = 0.0

    def fly(self) -> None:
        """Fill in the record. Raises Stuck."""
        scenario = self._scenario
        for pilot in self._pilots if scenario.fence else ():
            pilot.do(pilot.set_fence(scenario.fence or Fence()))
        self._wait("the pilots to set the fence", lambda: not self._is_piloted(), _LONGEST_WAIT_S)
        if scenario.drawn:
            self._pilots[0].do(self._pilots[0].draw([stop.spot for stop in scenario.stops]))
        self._start_daemon()
        if not scenario.drawn:
            self._operator.load()
        for sortie in range(scenario.sorties):
            self._wait("the daemon to have a mission ready", self._is_ready, _LONGEST_WAIT_S)
            if not self._launch():
                break
            for incident in scenario.incidents if sortie == 0 else ():
                self._at(incident.at_s, partial(self._prepare, incident))
            self._wait("the sortie to end", self._is_over, _LONGEST_SORTIE_S)
            self._aimed.clear()
            if scenario.advise or any(vehicle.armed for vehicle in self.world.vehicles):
                break
            self._swap_batteries()
            if scenario.restores:
                self._restore()
        self.record.status = self._status()

    def _wait(self, what: str, condition: Callable[[], bool], longest_s: float) -> None:
        end_s = self.world.now + longest_s
        while not condition():
            if self.world.now > end_s:
                raise Stuck(f"waited {longest_s:.0f} s for {what}")
            self._step()

    def _step(self) -> None:
        self.world.run(STEP_S)
        now = self.world.now
        for log, pilot, radio in zip(self.record.logs, self._pilots, self._radios, strict=True):
            vehicle = log.vehicle
            cut_off = any(start <= now < end + STEP_S for start, end in radio.blackouts)
            in_touch = self._operator.daemon is not None and not cut_off
            piloted = pilot.busy or now - pilot.acted_at < STEP_S or vehicle.failsafe
            piloted |= vehicle.in_air and not vehicle.armed
            free = (log.is_on_a_leg or not vehicle.armed) and not (piloted or self._scenario.advise)
            free &= not self._approver.is_thinking
            log.samples.append(Sample(now, in_touch, in_touch and free, piloted))
            stranded = vehicle.mode is Mode.HOLD or (
                vehicle.flying_mission and vehicle.navigator.finished
            )
            if vehicle.armed and stranded and not piloted:
                pilot.do(pilot.take_over(Mode.RETURN) if vehicle.in_air else pilot.disarm())
        for foresight in self._foresights:
            foresight.watch()
        if self._operator.daemon and now >= self._status_due_s:
            self._status_due_s, status = now + _STATUS_PERIOD_S, self._status()
            self.record.statuses.append((now, status))
            for foresight in self._foresights:
                foresight.compare(status)
            self._approver.look(self._operator.daemon, status, now)

    def _status(self) -> Status:
        assert self._operator.daemon
        return self._operator.daemon.status()

    def _is_piloted(self) -> bool:
        return any(pilot.busy for pilot in self._pilots)

    def _is_idle(self) -> bool:
        return not self._is_piloted() and self.world.now > self._busy_until_s

    def _is_ready(self) -> bool:
        """What an operator would wait for before a launch."""
        if not self._is_idle():
            return False
        status = self._status()
        if not (status.ready and status.stops and len(status.vehicles) == len(self._pilots)):
            return False
        if self._scenario.advise or not status.route:
            return True
        settled = all(v.confirmed and not (v.armed or v.launch_in_s) for v in status.vehicles)
        return settled and any(vehicle.route for vehicle in status.vehicles)

    def _launch(self) -> bool:
        vehicles = self._status().vehicles
        going = [p for p, v in zip(self._pilots, vehicles, strict=True) if v.route]
        for pilot in going:
            pilot.do(pilot.launch())
        return bool(going)

    def _is_over(self) -> bool:
        if not self._is_idle():
            return False
        landed = not any(v.armed or v.in_air for v in self.world.vehicles)
        return landed or (not self._scenario.lands and self._is_all_flown())

    def _is_all_flown(self) -> bool:
        """Whether nothing is left but flights home through an open sky, and the daemon agrees."""
        for vehicle in self.world.vehicles:
            if vehicle.armed and (self.record.zones or waypoints(vehicle.route_ahead())):
                return False
        visits = (visit for vehicle in self.world.vehicles for visit in vehicle.truth.visits)
        recent = {spot_of(v.item) for v in visits if v.time_s > self.world.now - _REPORTING_S}
        if any(
            request.spot in recent and request.until_s < math.inf
            for request in self.record.requests
        ):
            return False
        status = self._status()
        return not status.route and not any("range" in stop.reason for stop in status.skipped)

    def _swap_batteries(self) -> None:
        self._busy_until_s = self.world.now + _TURNAROUND_S
        for vehicle in self.world.vehicles:
            vehicle.swap_battery()
        self._note("the batteries are swapped")
        self._wait("the turnaround", self._is_idle, _LONGEST_WAIT_S)

    def _restore(self) -> None:
        """The daemon must first have seen what the vehicles hold."""
        self._busy_until_s = self.world.now + self.record.hearing_s
        self._wait("the turnaround", self._is_idle, _LONGEST_WAIT_S)
        self._operator.restore()

    def _at(self, delay_s: float, callback: Callable[[], object]) -> None:
        time_s = self.world.now + delay_s
        self._busy_until_s = max(self._busy_until_s, time_s + _TURNAROUND_S)
        self.world.at(time_s, callback)

    def _prepare(self, incident: Incident) -> None:
        if incident.into_swap is None:
            self._trigger(incident)
        else:
            self._aimed.append(incident)
            self._operator.do(self._operator.add)

    def _trigger(self, incident: Incident) -> None:
        for_s, now = incident.for_s, self.world.now
        log, pilot = self.record.logs[incident.drone], self._pilots[incident.drone]
        vehicle, operator = log.vehicle, self._operator
        self._note(f"{incident.kind} (drone {log.system_id}) {incident.values or ''}".rstrip())
        match incident.kind:
            case Kind.ADD:
                operator.do(operator.add)
            case Kind.URGENT:
                operator.do(partial(operator.add, urgent=True))
            case Kind.ORDER:
                operator.do(operator.order)
            case Kind.PAIR:
                operator.do(operator.add_pair)
            case Kind.MOVE:
                operator.do(operator.move)
            case Kind.REMOVE:
                operator.do(operator.remove)
            case Kind.BURST:
                operator.do(operator.burst)
            case Kind.REPLAN:
                operator.do(operator.replan)
            case Kind.ZONE:
                operator.do(partial(operator.add_zone, log, for_s))
            case Kind.REQUEST:
                operator.do(partial(operator.send, **incident.values))
            case Kind.PAUSE:
                pilot.do(pilot.pause(for_s))
            case Kind.MANUAL:
                pilot.do(pilot.take_over(Mode.MANUAL, for_s))
            case Kind.RETURN:
                pilot.do(pilot.take_over(Mode.RETURN))
            case Kind.LAND:
                pilot.do(pilot.take_over(Mode.LAND))
            case Kind.JUMP:
                pilot.do(pilot.jump())
            case Kind.UPLOAD:
                pilot.do(pilot.redraw(operator.new_spot))
            case Kind.CLEAR:
                pilot.do(pilot.clear())
            case Kind.FENCE:
                pilot.do(pilot.set_fence(Fence(**incident.values)))
            case Kind.RESTART:
                self._kill_daemon(for_s)
            case Kind.DISK_FULL:
                self._computer.store.is_full = True
                self._at(for_s, self._free_the_disk)
            case Kind.BLACKOUT:
                self._radios[incident.drone].blackouts.append((now, now + for_s))
                self._at(for_s, partial(self._note, "the link is back"))
            case Kind.WIND:
                for each in self.world.vehicles:
                    each.set_wind(*incident.wind)
            case Kind.LOW_BATTERY:
                vehicle.battery.drain_to(_SAGGED_PERCENT)
                self._foresights[incident.drone].forget()
            case Kind.REBOOT | Kind.REBOOT_EMPTY:
                vehicle.reboot(keep_mission=incident.kind is Kind.REBOOT)
            case Kind.FAILSAFE if vehicle.armed:
                vehicle.trigger_failsafe()
        self._at(for_s if incident.kind is Kind.ZONE else 0.0, lambda: None)

    def _free_the_disk(self) -> None:
        self._note("the disk has room again")
        self._computer.store.is_full = False
        self._operator.send_again()

    def _kill_daemon(self, for_s: float) -> None:
        if daemon := self._operator.daemon:
            self.record.kills_s.append(self.world.now)
            self.world.remove(daemon)
            self._operator.connect(None)
            self._at(for_s, self._start_daemon)

    def _start_daemon(self) -> None:
        self._note("the daemon starts")
        daemon = self._computer.start_daemon(self.world.now)
        daemon.listener = self._hear
        self.record.starts_s.append(self.world.now)
        for foresight in self._foresights:
            foresight.forget()
        for link, (log, radio) in enumerate(zip(self.record.logs, self._radios, strict=True)):
            self.world.connect(log.vehicle, daemon, link, radio)
        self._operator.connect(daemon)

    def _hear(self, event: Event) -> None:
        self.record.published.append(Published(self.world.now, event, self._spots_meant(event)))
        if isinstance(event, Upload) and event.stage == "committed":
            self._foresights[event.system_id - 1].forget()
        if isinstance(event, Upload) and event.stage == "started" and self._aimed:
            incident = self._aimed.pop(0)._replace(drone=event.system_id - 1)
            trigger = partial(self._trigger, incident)
            self._radios[incident.drone].after_frames(incident.into_swap or 1, trigger)

    def _spots_meant(self, event: Event) -> tuple[Spot, ...]:
        if isinstance(event, StopChanged) and event.state == "visited":
            known = [request.spot for request in self.record.requests if request.id == event.id]
            return tuple(
                known[-1:] or (spot_of(s) for s in self._status().stops if s.id == event.id)
            )
        return ()

    def _note(self, text: str) -> None:
        self.record.notes.append((self.world.now, text))
