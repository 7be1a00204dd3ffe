"""The one loop that owns the sockets and the clock, and feeds the core."""

import gc
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import structlog
import zmq

from mavlink_bridge.links import Link
from planner.api.requests import MAX_REQUESTS_PER_S
from planner.daemon import inputs
from planner.daemon.core import Core
from planner.daemon.requests.dispatch import refusal
from planner.daemon.requests.files import ReadFile
from planner.daemon.runtime.intake import Incoming, Intake
from planner.daemon.runtime.log_stream import LogStream
from planner.daemon.runtime.logs import log_event
from planner.daemon.runtime.recording import Recording
from planner.daemon.runtime.sockets import Sockets
from planner.daemon.runtime.systemd import Notifier
from planner.daemon.runtime.worker import Loaded, Worker
from planner.errors import InputError, OperationError

log = structlog.get_logger()

_STOP_WAIT_S = 5.0
_CLOCK_STEP_S = 2.0
_MAX_FAULTS = 20  # in a row; after that the daemon exits, to be restarted from the store


@dataclass
class Loop:
    """A turn serves the links, then at most one request a socket, so no flood starves a vehicle."""

    core: Core
    links: Sequence[Link]
    sockets: Sockets
    worker: Worker
    recorder: Recording
    stderr: LogStream
    save_signing: Callable[[], None]
    _notifier: Notifier = field(default_factory=Notifier)
    _link_problems: dict[int, str | None] = field(default_factory=dict)
    _troubles: dict[str, str | None] = field(default_factory=dict)
    _next_request_at: float = 0.0
    _unix_offset_s: float = float("inf")
    _faults: int = 0
    _stop_asked: bool = False

    def __post_init__(self) -> None:
        self._intake = Intake(self.core.file_in, self.worker.wake)

    def ask_to_stop(self) -> None:
        """Safe to call from a signal handler."""
        self._stop_asked = True

    def run(self) -> None:
        """Serve until asked to stop. A write under way is then finished, or backed out of."""
        while not self._stop_asked:
            self._turn()
        self._notifier.stopping()
        self._feed(inputs.Stopped(time.monotonic()))
        give_up_at = time.monotonic() + _STOP_WAIT_S
        while self.core.writing and time.monotonic() < give_up_at:
            self._turn()

    def _turn(self) -> None:
        ready = self._wait()
        self._serve_links()
        if self.worker.fileno() in ready:
            self._serve_worker()
        for socket in (self.sockets.control, *self.sockets.subscriptions):
            if socket in ready:
                self._receive_request(socket)
        for request in self._intake.take_ready():
            self._serve_request(request)
        if (now := time.monotonic()) >= self.core.next_due():
            self._feed(inputs.Tick(now))
        self._notifier.beat(now)
        self.recorder.tend(now)
        self.save_signing()
        self._report_troubles(now)
        self._read_the_clock()

    def _read_the_clock(self) -> None:
        now, unix_s = time.monotonic(), time.time()
        if abs(unix_s - now - self._unix_offset_s) > _CLOCK_STEP_S:
            self._unix_offset_s = unix_s - now
            self._feed(inputs.ClockRead(now, unix_s))

    def _report_troubles(self, now: float) -> None:
        for part, problem in (("log", self.stderr.problem), ("flight_log", self.recorder.problem)):
            if problem != self._troubles.get(part):
                self._troubles[part] = problem
                self._feed(inputs.Troubled(now, part, problem))

    def _wait(self) -> set[object]:
        now, due = time.monotonic(), self.core.next_due()
        files = [self.worker.fileno(), *(link.fileno() for link in self.links)]
        sources: list[Any] = [file for file in files if file >= 0]
        if now < self._next_request_at:  # over the rate limit: requests wait in their queues
            due = min(due, self._next_request_at)
        elif not self._intake.is_full:
            sources += [self.sockets.control, *self.sockets.subscriptions]
        wait_ms = math.ceil(max(due - now, 0.0) * 1000)
        return {source for source, _ in zmq.zmq_poll([(s, zmq.POLLIN) for s in sources], wait_ms)}

    def _serve_links(self) -> None:
        for index, link in enumerate(self.links):
            if data := link.read():
                self._feed(inputs.Received(time.monotonic(), index, data))
            if link.problem != self._link_problems.get(index):
                self._link_problems[index] = link.problem
                report = log.warning if link.problem else log.info
                report(link.problem or "the link is up", link=link.url)

    def _serve_worker(self) -> None:
        for news in self.worker.take_news():
            if not isinstance(news, Loaded):
                self._feed(inputs.SearchEnded(time.monotonic(), news.number, news.result))
            elif isinstance(news.failure, InputError):
                raise news.failure
            elif news.failure:
                raise OperationError(f"cannot load the search kernels: {news.failure!r}")
            else:
                gc.freeze()  # or each full collection would walk all of numba, and stall the loop
                log.info("the search kernels are loaded")
                self._feed(inputs.KernelsLoaded(time.monotonic()))
                self._notifier.ready()

    def _receive_request(self, socket: zmq.Socket[bytes]) -> None:
        *envelope, message = socket.recv_multipart()
        now = time.monotonic()
        self._next_request_at = max(self._next_request_at, now - 1.0) + 1 / MAX_REQUESTS_PER_S
        if socket is self.sockets.control:
            request = Incoming(envelope[0], message, envelope)
        else:
            request = Incoming(socket, message, None)
        if self._intake.admits(request):
            self._serve_request(request)

    def _serve_request(self, request: Incoming) -> None:
        kind = inputs.RequestPublished if request.envelope is None else inputs.Requested
        self._feed(kind(time.monotonic(), request.message), request.envelope, request.file)

    def _feed(
        self, given: inputs.Input, envelope: list[bytes] | None = None, file: ReadFile | None = None
    ) -> None:
        self.recorder.record_input(given)
        try:
            answer = self.core.handle(given, file)
            self._faults = 0
        except Exception as error:
            log.exception("an input could not be handled", input=type(given).__name__)
            answer = refusal(None, "internal", f"internal error ({error!r})")
            self._faults += isinstance(given, inputs.Tick)
            if self._faults > _MAX_FAULTS:
                raise OperationError(f"stopping after repeated faults: {error!r}") from error
        if envelope is not None:
            self.sockets.reply(envelope, answer)
        for index, frame in self.core.take_output():
            self.links[index].write(frame)
            self.recorder.record_frame(frame, given.now)
        for event in self.core.take_events():
            self.sockets.publish(event)
            self.recorder.record_event(event, given.now)
            log_event(event)
        self.worker.follow(self.core.search)
