"""The search's threads, which outlive a search so that the next one does not wait for them."""

import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Result = TypeVar("Result")

MAX_THREADS = 64
_MOST_BY_DEFAULT = 4
_idle: list["_Worker"] = []

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # Threads do not survive a fork.


def default_threads() -> int:
    """The cores that this process may use, up to four."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_BY_DEFAULT)


class _Worker:
    def __init__(self) -> None:
        self.jobs: queue.SimpleQueue[tuple[Callable[[int], Any], int, Future]] = queue.SimpleQueue()
        threading.Thread(target=self._serve, name="search", daemon=True).start()

    def _serve(self) -> None:
        while True:
            self._run(*self.jobs.get())

    def _run(self, job: Callable[[int], Any], index: int, future: Future) -> None:
        try:
            result = job(index)
        except BaseException as error:
            _idle.append(self)
            future.set_exception(error)
        else:
            _idle.append(self)
            future.set_result(result)


def run_on_threads(job: Callable[[int], Result], threads: int) -> list[Result]:
    """Run `job(0)` here, and `job(1)` … `job(threads - 1)` beside it. Return their results.

    Searches that run at the same time never wait for each other's threads.
    """
    futures: list[Future[Result]] = [Future() for _ in range(1, threads)]
    for index, future in enumerate(futures, start=1):
        try:
            worker = _idle.pop()
        except IndexError:
            worker = _Worker()
        worker.jobs.put((job, index, future))
    return [job(0), *(future.result() for future in futures)]
