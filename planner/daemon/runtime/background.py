"""A thread for writing that may stall, which the loop hands work to and never waits for."""

import queue
import threading
from collections.abc import Callable

_CLOSE_WAIT_S = 2.0


class Background:
    """Does its tasks in turn. It takes no more once those waiting hold `max_bytes`."""

    def __init__(self, name: str, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._tasks: queue.SimpleQueue[tuple[Callable[[], object], int] | None]
        self._tasks = queue.SimpleQueue()
        self.waiting_bytes = 0
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._thread.start()

    def offer(self, task: Callable[[], object], size: int) -> bool:
        """Return whether the task was taken. It must handle its own errors."""
        with self._lock:
            if self.waiting_bytes >= self._max_bytes:
                return False
            self.waiting_bytes += size
        self._tasks.put((task, size))
        return True

    def close(self, last: Callable[[], object] = lambda: None) -> None:
        """Finish what is waiting and then do `last`, unless the writing has stalled."""
        self._tasks.put((last, 0))
        self._tasks.put(None)
        self._thread.join(_CLOSE_WAIT_S)

    def _run(self) -> None:
        for task, size in iter(self._tasks.get, None):
            task()
            with self._lock:
                self.waiting_bytes -= size
