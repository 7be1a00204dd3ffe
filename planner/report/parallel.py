"""An ordered map with progress, over local processes or an existing Dask cluster."""

import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from typing import Any, TypeVar

from planner.errors import InputError, OperationError

Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_S = 10.0
_REDRAW_S = 0.2
_LOG_LINE_S = 10.0


def parallel_map(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    processes: int | None = None,
    scheduler: str | None = None,
    progress: str | None = None,
) -> list[Result]:
    """Return `function(item)` for each item, in order. The first exception ends the map.

    The work runs on the Dask cluster at `scheduler`, or else on `processes` local processes: one
    a core by default, and with 1, this one. So the function must be importable, and the items and
    results must pickle. `progress` names the items ("flights") in a count on stderr.
    """
    work = list(items)
    processes = min(processes or _cores(), len(work))
    finished: Any
    if scheduler is not None:
        finished = _on_cluster(function, work, scheduler)
    elif processes > 1:
        finished = _on_processes(function, work, processes)
    else:
        finished = ((place, function(item)) for place, item in enumerate(work))
    results: dict[int, Result] = {}
    with closing(finished), closing(_Progress(progress, len(work))) as meter:
        for place, result in finished:
            results[place] = result
            meter.show(len(results))
    return [results[place] for place in range(len(work))]


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _on_processes(
    function: Callable[[Item], Result], work: Sequence[Item], processes: int
) -> Iterator[tuple[int, Result]]:
    # A forked child would inherit the search's locks without its threads. Ctrl-C is the parent's.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(processes, context, signal.signal, (signal.SIGINT, signal.SIG_IGN))
    try:
        places = {pool.submit(function, item): place for place, item in enumerate(work)}
        for future in as_completed(places):
            yield places[future], future.result()
    except BrokenProcessPool:
        raise OperationError("a worker process died; is the computer out of memory?") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    function: Callable[[Item], Result], work: Sequence[Item], address: str
) -> Iterator[tuple[int, Result]]:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'warmtour[cluster]'") from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler: {address!r} is not tcp://HOST:PORT ({error})") from None
    except OSError:
        raise OperationError(f"no Dask scheduler answers at {address}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_S)
        except TimeoutError:
            raise OperationError(f"the Dask cluster at {address} has no workers") from None
        # Dask looks inside tuples and lists for tasks, so each item travels in an opaque call.
        futures = [client.submit(_Call(function, item), pure=False) for item in work]
        places = {future.key: place for place, future in enumerate(futures)}
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield places[future.key], future.result()
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise OperationError(f"the Dask cluster at {address} lost the work: {error}") from None


class _Call:
    def __init__(self, function: Callable[[Any], Any], item: object) -> None:
        self._function, self._item = function, item

    def __call__(self) -> object:
        return self._function(self._item)


class _Progress:
    """One line that is redrawn on a terminal, and a line now and then in a log."""

    def __init__(self, noun: str | None, total: int) -> None:
        self._noun, self._total = noun, total
        self._terminal = sys.stderr.isatty()
        self._started_s = self._shown_s = time.monotonic()
        self._width = 0

    def show(self, done: int) -> None:
        now = time.monotonic()
        if not self._noun or now - self._shown_s < (_REDRAW_S if self._terminal else _LOG_LINE_S):
            return
        self._shown_s = now
        left_s = (now - self._started_s) * (self._total - done) / done
        line = f"{done:,} of {self._total:,} {self._noun}, about {left_s:.0f} s left"
        if self._terminal:
            self._width = max(self._width, len(line))
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
        else:
            print(line, file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
