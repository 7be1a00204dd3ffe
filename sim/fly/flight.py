"""Conducts one flight: the vehicles and their pilots, the operator and the daemon."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from planner.api import events
from planner.api.replies import Status
from planner.errors import OperationError
from planner.formats.text import printable
from planner.report.text import counted, duration
from sim.fly.daemon import Daemon, running_daemon
from sim.fly.drone import Drone
from sim.fly.operator import Operator
from sim.fly.pace import Pace
from sim.fly.record import Record
from sim.fly.scenario import Scenario
from sim.real_time import RealTime
from sim.world import World

# In real seconds.
POLL_S = 0.1
_NOTICE_EVERY_S = 10.0
_STUCK_S = 60.0
_LONGEST_COMPILE_S = 1800.0

_PROGRESS_LINES = 5


def fly(
    scenario: Scenario, *, speedup: float, loss: float, seed: int, say: Callable[[str], object]
) -> Record:
    """Fly until every vehicle is down and the daemon has nothing left for them."""
    with running_simulation(scenario, speedup, loss, seed, say) as (pace, drones, daemon, tell):
        return _Flight(pace, drones, daemon, Operator(scenario, seed), tell).run()


@contextmanager
def running_simulation(
    scenario: Scenario, speedup: float, loss: float, seed: int, say: Callable[[str], object]
) -> Iterator[tuple[Pace, list[Drone], Daemon, Callable[[str], None]]]:
    """Vehicles on the ground, a daemon that is listening, and a way to say things with the time."""
    with RealTime(World(seed)) as clock:

        def tell(text: str) -> None:
            minutes, seconds = divmod(int(clock.world.now), 60)
            say(f"{minutes:3}:{seconds:02}  {printable(text)}")

        drones = [Drone(clock, setup, loss, tell) for setup in scenario.setups]
        pace = Pace(clock, [drone.link for drone in drones], speedup)
        kinds = ", ".join(setup.autopilot for setup in scenario.setups)
        tell(f"starting the daemon and {counted(len(drones), 'simulated vehicle')} ({kinds})")
        urls, system_ids = [drone.url for drone in drones], [drone.number for drone in drones]
        with running_daemon(scenario.config, urls, system_ids) as daemon:
            if not pace.run_slowly_until(daemon.is_listening, _STUCK_S):
                raise OperationError(f"the daemon has opened no socket in {duration(_STUCK_S)}")
            yield pace, drones, daemon, tell


class _Flight:
    def __init__(
        self,
        pace: Pace,
        drones: list[Drone],
        daemon: Daemon,
        operator: Operator,
        tell: Callable[[str], None],
    ) -> None:
        self._pace, self._drones, self._daemon, self._operator = pace, drones, daemon, operator
        self._tell = tell
        vehicles = [drone.vehicle for drone in drones]
        self._record = Record(vehicles, operator.stops, operator.added, operator.removed)
        self._changed_at: float | None = None
        self._moved_at = time.monotonic()
        self._visited = 0

    def run(self) -> Record:
        self._tell(self._operator.load(self._daemon.client))
        self._wait_until_ready()
        while True:
            status = self._poll()
            for drone in self._drones:
                drone.attend(status, self._is_stuck)
            if self._is_over(status):
                self._record.skipped = {stop.id: stop.reason for stop in status.skipped}
                return self._record
            has_acted = self._change_job(status) or self._drop_one_out(status)
            self._pace.run(POLL_S, is_working=has_acted or self._is_working(status))

    def _wait_until_ready(self) -> None:
        started_at, notices = time.monotonic(), 1
        while not (status := self._poll()).ready:
            waited_s = time.monotonic() - started_at
            if waited_s > (_LONGEST_COMPILE_S if status.vehicles else _STUCK_S):
                raise OperationError(f"the daemon is still not ready after {duration(waited_s)}")
            if waited_s > notices * _NOTICE_EVERY_S:
                notices += 1
                compiling = f"loading the search, {waited_s:.0f} s so far; a first run compiles it"
                self._tell(compiling if status.vehicles else "the daemon has heard no vehicle yet")
            self._pace.run_slowly_until(lambda: False, POLL_S)
        self._moved_at = time.monotonic()

    def _poll(self) -> Status:
        self._daemon.is_listening()
        status = self._daemon.client.status()
        for event in self._daemon.take_events():
            self._note(event)
        if self._changed_at is not None and status.uploaded_revision >= status.revision:
            self._record.updates_s.append(time.monotonic() - self._changed_at)
            self._changed_at = None
        visited, total = len(status.visited), len(status.visited) + len(status.route)
        if visited > self._visited:
            if visited * _PROGRESS_LINES // total > self._visited * _PROGRESS_LINES // total:
                self._tell(f"{visited} of {total} stops visited")
            self._visited, self._moved_at = visited, time.monotonic()
        return status

    def _note(self, event: events.Event) -> None:
        record = self._record
        is_news = isinstance(event, events.Alert)
        if isinstance(event, events.Planned):
            record.searches_s.append(event.search_s)
        elif isinstance(event, events.Upload):
            record.swaps += event.stage == "confirmed" and event.in_air
            is_news = event.stage not in ("started", "committed")
        elif isinstance(event, events.StopChanged):
            if event.state == "too_late":
                record.too_late.add(event.id)
            is_news = event.state != "visited"
        if is_news:
            self._tell(f"daemon: {event.message}")

    @property
    def _is_stuck(self) -> bool:
        return time.monotonic() > self._moved_at + _STUCK_S

    def _is_working(self, status: Status) -> bool:
        flying = [drone for drone in self._drones if drone.vehicle.flying_mission]
        if not any(drone.is_out for drone in self._drones):
            return True
        return self._changed_at is not None or any(drone.awaits_route(status) for drone in flying)

    def _is_over(self, status: Status) -> bool:
        if any(drone.is_out for drone in self._drones):
            if not any(drone.vehicle.navigator.is_endless for drone in self._drones):
                self._moved_at = time.monotonic()
            return False
        if any(drone.vehicle.truth.crashes for drone in self._drones):
            return True
        if status.route and self._is_stuck:
            blockers = "".join(f"; {v.blocker}" for v in status.vehicles if v.blocker)
            self._tell(f"giving up: no mission has come in {duration(_STUCK_S)}{blockers}")
            return True
        return not status.route

    def _change_job(self, status: Status) -> bool:
        is_flying = any(drone.vehicle.flying_mission for drone in self._drones)
        if self._changed_at or not is_flying or not self._operator.has_change(len(status.visited)):
            return False
        self._pace.slow_down()
        status, now = self._poll(), time.monotonic()
        if said := self._operator.change(self._daemon.client, status):
            self._tell(f"operator {said}")
            self._changed_at = now
        return True

    def _drop_one_out(self, status: Status) -> bool:
        """A third of the way through, the drone with the most left to fly is taken home."""
        flying = [c for c in self._drones if c.vehicle.flying_mission and c.route(status)]
        is_time = len(status.visited) * 2 >= len(status.route) and len(self._drones) > 1
        if not (flying and is_time) or self._record.dropped_out:
            return False
        drone = max(flying, key=lambda drone: len(drone.route(status)))
        self._record.dropped_out = drone.number
        drone.drop_out()
        return True
