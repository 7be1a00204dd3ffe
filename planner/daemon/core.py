"""The daemon's decisions, with no I/O and no clock: inputs and the time go in, outputs come out."""

from collections.abc import Sequence

from mavlink_bridge import events
from mavlink_bridge.companion import Companion
from planner.api.events import Answered
from planner.api.replies import Reply, Status
from planner.config import Config
from planner.costs.geometry.terrain import Terrain
from planner.daemon import inputs
from planner.daemon.areas.monitor import AreaMonitor
from planner.daemon.fleet.availability import Fleet
from planner.daemon.fleet.conditions import Conditions
from planner.daemon.job.model import Saved
from planner.daemon.job.state import DaemonState
from planner.daemon.job.store import Store
from planner.daemon.monitor import FleetMonitor
from planner.daemon.replan.replanner import Replanner, SearchTask
from planner.daemon.requests.dispatch import RequestDispatcher
from planner.daemon.requests.files import ReadFile
from planner.daemon.status.build import build_status
from planner.daemon.watch import AlertWatch
from planner.mission.conditions import Zone

_TICK_S = 0.25


def companion_for(config: Config, **options: object) -> Companion:
    """The bridge that a configuration asks for."""
    return Companion(
        system_ids=config.system_ids,
        command_system_ids=config.mavlink.command_system_ids,
        read_only=config.daemon.advise,
        component_id=config.mavlink.component_id,
        link_count=len(config.mavlink.links),
        **options,  # type: ignore[arg-type]
    )


class Core:
    """After each `handle`, send `take_output()`, publish `take_events()`, and run `search`.

    With no `store`, as in a rerun, nothing is saved.
    """

    def __init__(
        self,
        config: Config,
        companion: Companion,
        saved: Saved,
        store: Store | None,
        now: float,
        zones: Sequence[Zone] = (),
        terrain: Terrain | None = None,
    ) -> None:
        self._companion = companion
        self._state = state = DaemonState(saved, store, now)
        conditions = Conditions(zones, terrain, config)
        self._replanner = Replanner(config, state, Fleet(config, state.job, now), conditions)
        self._monitor = FleetMonitor(self._replanner)
        self._areas = AreaMonitor(self._replanner)
        self._watch = AlertWatch(self._replanner)
        self._requests = RequestDispatcher(self._replanner, self.status)
        self._kernels_ready = self._stopping = False
        self.file_in = self._requests.file_in
        self.take_output, self.take_events = companion.take_output, state.take_events

    @property
    def search(self) -> SearchTask | None:
        """The search that should be running now. Cancel any other."""
        return self._replanner.search

    @property
    def writing(self) -> bool:
        return self._replanner.uploads.busy

    def status(self) -> Status:
        return build_status(self._replanner, self._areas.searched, self._kernels_ready)

    def next_due(self) -> float:
        """When the next `Tick` should come."""
        return min(self._companion.next_due(), self._state.now + _TICK_S)

    def handle(self, given: inputs.Input, file: ReadFile | None = None) -> Reply | Status | None:
        """Take one input and act on it. Only a request has an answer.

        A request's `file` is read here, unless the caller has done the task from `file_in`.
        """
        self._state.now, answer = given.now, None
        match given:
            case inputs.Received():
                self._companion.receive(given.link, given.data, given.now)
            case inputs.Requested():
                answer = self._requests.answer(given.message, file)
            case inputs.RequestPublished():
                self._publish_answer(self._requests.answer(given.message, file))
            case inputs.KernelsLoaded():
                self._kernels_ready = True
            case inputs.SearchEnded():
                self._replanner.finish(given.number, given.result)
            case inputs.Tick():
                self._companion.tick(given.now)
                self._state.save_if_due()
            case inputs.Troubled():
                self._state.alerts.update(given.part, given.problem)
            case inputs.ClockRead():
                self._replanner.conditions.note_clock(given.now, given.unix_s)
            case inputs.Stopped():
                self._stopping = True
                self._replanner.uploads.abort()
        self._take_vehicle_events()
        self._monitor.scan()
        self._areas.scan()
        if self._kernels_ready and not self._stopping:
            self._replanner.advance()
            self._take_vehicle_events()  # a write can be turned down as it starts
        self._watch.scan()
        return answer

    def _publish_answer(self, answer: Reply | Status) -> None:
        reply = Reply(True, answer.id, answer.revision) if isinstance(answer, Status) else answer
        said = f"refused: {reply.error.message}" if reply.error else "stored"
        self._state.publish(Answered(message=f"a published request was {said}", reply=reply))

    def _take_vehicle_events(self) -> None:
        for event in self._companion.take_events():
            if isinstance(event, events.VehicleFound):
                self._monitor.add_vehicle(self._companion.vehicles[event.system_id])
            elif isinstance(event, events.OperatorCommand):
                self._serve_command(event)
            else:
                self._monitor.handle(event)

    def _serve_command(self, command: events.OperatorCommand) -> None:
        reply = self._requests.answer_command(command)
        if isinstance(command, events.AddStopCommand):
            self._companion.acknowledge(command, reply.ok)
        if isinstance(reply, Reply) and reply.error:
            self._state.alert(f"a ground station's command was refused: {reply.error.message}")
            self._companion.vehicles[command.system_id].say(reply.error.message, warning=True)
