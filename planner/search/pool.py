"""The search's threads, which outlive a search so that the next one does not wait for them."""

import os
import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")

MAX_THREADS = 64
_MOST_BY_DEFAULT = 4
# Where a worker puts its job's result and error. A `Future` takes several times as long to wake.
_Reply = queue.SimpleQueue[tuple[Any, BaseException | None]]

_idle: list["_Worker"] = []

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # Threads do not survive a fork.


def default_threads() -> int:
    """The cores that this process may use, up to four."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_BY_DEFAULT)


class _Worker:
    def __init__(self) -> None:
        self.jobs: queue.SimpleQueue[tuple[Callable[[int], Any], int, _Reply]] = queue.SimpleQueue()
        threading.Thread(target=self._serve, name="search", daemon=True).start()

    def _serve(self) -> None:
        while True:
            self._run(*self.jobs.get())

    def _run(self, job: Callable[[int], Any], index: int, reply: _Reply) -> None:
        result = error = None
        try:
            result = job(index)
        except BaseException as caught:
            error = caught
        _idle.append(self)
        reply.put((result, error))


def _result(reply: _Reply) -> Any:
    result, error = reply.get()
    if error:
        raise error
    return result


def run_on_threads(job: Callable[[int], Result], threads: int) -> list[Result]:
    """Run `job(0)` here, and `job(1)` … `job(threads - 1)` beside it. Return their results.

    Searches that run at the same time never wait for each other's threads.
    """
    replies: list[_Reply] = [queue.SimpleQueue() for _ in range(1, threads)]
    for index, reply in enumerate(replies, start=1):
        try:
            worker = _idle.pop()
        except IndexError:
            worker = _Worker()
        worker.jobs.put((job, index, reply))
    return [job(0), *map(_result, replies)]
