"""The daemon's decisions, with no I/O and no clock: inputs and the time go in, outputs come out."""

from collections.abc import Sequence

from mavlink_bridge import events
from mavlink_bridge.companion import Companion
from planner.api.events import Answered, Event
from planner.api.replies import Reply, Status
from planner.config import Config
from planner.daemon.fleet.availability import Fleet
from planner.daemon.fleet.conditions import Sky
from planner.daemon.job.state import Ledger, Storage
from planner.daemon.job.store import Saved
from planner.daemon.monitor import Lookout
from planner.daemon.replan.replanner import Replanner, Search
from planner.daemon.requests.dispatch import Desk
from planner.daemon.status import build_status
from planner.mission.conditions import Zone
from planner.mission.plan import Plan

_TICK_S = 0.25


def companion_for(config: Config, **options: object) -> Companion:
    """The bridge that a configuration asks for."""
    return Companion(
        system_ids=config.system_ids,
        command_system_ids=config.mavlink.command_system_ids,
        read_only=config.daemon.advise,
        link_count=len(config.mavlink.links),
        **options,  # type: ignore[arg-type]
    )


class Core:
    """After each call, send `take_output()`, publish `take_events()`, and run `search`."""

    def __init__(
        self,
        config: Config,
        companion: Companion,
        saved: Saved,
        storage: Storage,
        now: float,
        zones: Sequence[Zone] = (),
    ) -> None:
        self._companion = companion
        self._ledger = ledger = Ledger(saved, storage, now)
        fleet, sky = Fleet(config, ledger.job, now), Sky(zones)
        self._replanner = Replanner(config, ledger, fleet, sky)
        self._lookout = Lookout(config, ledger, fleet, sky, self._replanner)
        self._desk = Desk(config, ledger, fleet, self._replanner, self.status)
        self._kernels_ready = False
        self._stopping = False

    @property
    def search(self) -> Search | None:
        """The search that should be running now. Cancel any other."""
        return self._replanner.search

    @property
    def writing(self) -> bool:
        return self._replanner.uploads.busy

    def status(self) -> Status:
        return build_status(self._replanner.snapshot(), self._replanner, self._kernels_ready)

    def receive(self, link: int, data: bytes, now: float) -> None:
        """Take in bytes from a MAVLink link."""
        self._companion.receive(link, data, now)
        self._react(now)

    def request(self, message: bytes, now: float) -> Reply | Status:
        """Answer a request from the control socket."""
        self._ledger.now = now
        reply = self._desk.answer(message)
        self._react(now)
        return reply

    def overhear(self, message: bytes, now: float) -> None:
        """Serve a request from a subscription, whose answer becomes an event."""
        reply = self.request(message, now)
        if isinstance(reply, Status):
            reply = Reply(True, reply.id, reply.revision)
        said = f"refused: {reply.error.message}" if reply.error else "stored"
        self._ledger.publish(Answered(message=f"a published request was {said}", reply=reply))

    def kernels_loaded(self, now: float) -> None:
        self._kernels_ready = True
        self._react(now)

    def search_ended(self, number: int, result: Plan | str, now: float) -> None:
        """Take a search's plan, or the reason why there is none."""
        self._ledger.now = now
        self._replanner.finish(number, result)
        self._react(now)

    def tick(self, now: float) -> None:
        self._companion.tick(now)
        self._react(now)

    def stop(self, now: float) -> None:
        """Begin nothing new, and back out of any write that has not been committed."""
        self._stopping = True
        for vehicle in self._companion.vehicles.values():
            vehicle.abort()
        self._react(now)

    def next_due(self) -> float:
        """When `tick` should next be called."""
        return min(self._companion.next_due(), self._ledger.now + _TICK_S)

    def take_output(self) -> list[tuple[int, bytes]]:
        return self._companion.take_output()

    def take_events(self) -> list[Event]:
        return self._ledger.take_events()

    def _react(self, now: float) -> None:
        self._ledger.now = now
        self._hear_vehicles()
        self._lookout.scan()
        if self._kernels_ready and not self._stopping:
            self._replanner.advance()
            self._hear_vehicles()

    def _hear_vehicles(self) -> None:
        for event in self._companion.take_events():
            if isinstance(event, events.VehicleFound):
                self._lookout.found(self._companion.vehicles[event.system_id])
            elif isinstance(event, events.OperatorCommand):
                self._obey(event)
            else:
                self._lookout.handle(event)

    def _obey(self, command: events.OperatorCommand) -> None:
        reply = self._desk.obey(command)
        if isinstance(command, events.AddStopCommand):
            self._companion.acknowledge(command, reply.ok)
        if isinstance(reply, Reply) and reply.error:
            self._ledger.alert(f"a ground station's command was refused: {reply.error.message}")
            self._companion.vehicles[command.system_id].say(reply.error.message, warning=True)
