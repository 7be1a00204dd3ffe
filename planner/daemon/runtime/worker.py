"""The thread that loads the kernels and runs searches, beside the loop."""

import queue
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import structlog
from msgspec.structs import replace

from planner.daemon.replan.replanner import SearchTask
from planner.errors import InputError, OperationError
from planner.mission.plan import Plan
from planner.search.methods import DEFAULT_METHOD

if TYPE_CHECKING:
    from planner.routing.router import Router

log = structlog.get_logger()


class Loaded(NamedTuple):
    """The kernels are in memory, unless there is a `failure`."""

    failure: Exception | None


class Ended(NamedTuple):
    number: int
    result: Plan | str


def perform(router: "Router", search: SearchTask, cancel: threading.Event | None = None) -> Plan:
    if search.effort is None:
        return router.forecast(search.problem)
    try:
        return router.plan(search.problem, search.effort, cancel)
    except InputError as refusal:
        if search.effort.method == DEFAULT_METHOD:
            raise
        # The job has outgrown the configured method, and a drone in the air still needs a route.
        effort = replace(search.effort, method=DEFAULT_METHOD, parameters={})
        plan = router.plan(search.problem, effort, cancel)
        return replace(plan, warnings=(*plan.warnings, f"the default method was used: {refusal}"))


class Worker:
    """Runs the latest search that it was given. `fileno()` is readable when there is news."""

    def __init__(self, load_kernels: Callable[[], None]) -> None:
        self._searches: queue.SimpleQueue[SearchTask | None] = queue.SimpleQueue()
        self._news: queue.SimpleQueue[Loaded | Ended] = queue.SimpleQueue()
        self._wake, self._woken = socket.socketpair()
        self._woken.setblocking(False)
        self._lock = threading.Lock()
        self._wanted: SearchTask | None = None
        self._cancel = threading.Event()
        # A compile cannot be interrupted, so the thread must not hold up the exit.
        threading.Thread(target=self._run, args=(load_kernels,), name="search", daemon=True).start()

    def fileno(self) -> int:
        return self._woken.fileno()

    def follow(self, search: SearchTask | None) -> None:
        """Make this the search to run, and cancel any other."""
        if search is self._wanted:
            return
        with self._lock:
            self._wanted = search
            self._cancel.set()
        if search is not None:
            self._searches.put(search)

    def take_news(self) -> list[Loaded | Ended]:
        with suppress(BlockingIOError):
            self._woken.recv(4096)
        return [self._news.get() for _ in range(self._news.qsize())]

    def wake(self) -> None:
        """Make `fileno()` readable. Any thread may call it."""
        self._wake.send(b"\0")

    def close(self) -> None:
        self.follow(None)
        self._searches.put(None)

    def _run(self, load_kernels: Callable[[], None]) -> None:
        try:
            load_kernels()
            # numba takes a second to import, and requests are served meanwhile.
            from planner.routing.router import Router
            from planner.search.deadline import Cancel
        except Exception as error:
            self._report(Loaded(error))
            return
        router = Router()
        self._report(Loaded(None))
        while (search := self._searches.get()) is not None:
            with self._lock:
                if search is not self._wanted:
                    continue
                self._cancel = cancel = Cancel()
            try:
                result: Plan | str = perform(router, search, cancel)
            except (InputError, OperationError) as error:
                result = str(error)
            except Exception as error:
                log.exception("the search failed")
                result, router = f"internal error ({error!r})", Router()
            self._report(Ended(search.number, result))

    def _report(self, news: Loaded | Ended) -> None:
        self._news.put(news)
        self.wake()
