"""The one loop that owns the sockets and the clock, and feeds the core."""

import math
import time
from collections.abc import Sequence
from typing import Any

import structlog
import zmq

from mavlink_bridge.links import Link
from planner.daemon.core import Core
from planner.daemon.desk import refusal
from planner.daemon.logs import log_event
from planner.daemon.sockets import Sockets, waiting_messages
from planner.daemon.worker import Loaded, Worker
from planner.errors import InputError, OperationError

log = structlog.get_logger()

_REQUESTS_A_TURN = 8  # then the links are served again, so a flood cannot starve them
_STOP_WAIT_S = 5.0


class Loop:
    def __init__(self, core: Core, links: Sequence[Link], sockets: Sockets, worker: Worker) -> None:
        self._core, self._links, self._sockets, self._worker = core, links, sockets, worker
        self._link_problems: list[str | None] = [None] * len(links)
        self._stop_asked = False

    def ask_to_stop(self) -> None:
        """Safe to call from a signal handler."""
        self._stop_asked = True

    def run(self) -> None:
        """Serve until asked to stop. A write under way is then finished, or backed out of."""
        while not self._stop_asked:
            self._turn()
        self._core.stop(time.monotonic())
        self._flush()
        give_up_at = time.monotonic() + _STOP_WAIT_S
        while self._core.writing and time.monotonic() < give_up_at:
            self._turn()

    def _turn(self) -> None:
        ready = self._wait()
        self._serve_links()
        if self._worker.fileno() in ready:
            self._serve_worker()
        if self._sockets.control in ready:
            self._serve_control()
        for subscription in filter(ready.__contains__, self._sockets.subscriptions):
            for frames in waiting_messages(subscription, _REQUESTS_A_TURN):
                self._serve_published(frames[-1])
        if (now := time.monotonic()) >= self._core.next_due():
            self._core.tick(now)
        self._flush()

    def _wait(self) -> set[object]:
        files = [self._worker.fileno(), *(link.fileno() for link in self._links)]
        sources: list[Any] = [self._sockets.control, *self._sockets.subscriptions]
        sources += [file for file in files if file >= 0]
        wait_ms = math.ceil(max(self._core.next_due() - time.monotonic(), 0.0) * 1000)
        return {source for source, _ in zmq.zmq_poll([(s, zmq.POLLIN) for s in sources], wait_ms)}

    def _serve_links(self) -> None:
        for index, link in enumerate(self._links):
            if data := link.read():
                self._core.receive(index, data, time.monotonic())
            if link.problem != self._link_problems[index]:
                self._link_problems[index] = link.problem
                report = log.warning if link.problem else log.info
                report(link.problem or "the link is up", link=link.url)

    def _serve_worker(self) -> None:
        for news in self._worker.take_news():
            if not isinstance(news, Loaded):
                self._core.search_ended(news.number, news.result, time.monotonic())
            elif isinstance(news.failure, InputError):
                raise news.failure
            elif news.failure:
                raise OperationError(f"cannot load the search kernels: {news.failure!r}")
            else:
                log.info("the search kernels are loaded")
                self._core.kernels_loaded(time.monotonic())

    def _serve_control(self) -> None:
        for *envelope, message in waiting_messages(self._sockets.control, _REQUESTS_A_TURN):
            try:
                answer = self._core.request(message, time.monotonic())
            except Exception as error:
                log.exception("a request could not be served")
                answer = refusal(None, "internal", f"internal error ({error!r})")
            self._sockets.reply(envelope, answer)

    def _serve_published(self, message: bytes) -> None:
        try:
            self._core.overhear(message, time.monotonic())
        except Exception:
            log.exception("a published request could not be served")

    def _flush(self) -> None:
        for index, frame in self._core.take_output():
            self._links[index].write(frame)
        self._worker.follow(self._core.search)
        for event in self._core.take_events():
            self._sockets.publish(event)
            log_event(event)
