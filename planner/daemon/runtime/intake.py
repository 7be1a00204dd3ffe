"""Requests on their way to the core. One that brings a file waits while a thread reads it."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass

from planner.daemon.requests.files import FileTask, ReadFile
from planner.formats.document import Document

_MAX_WAITING = 64


@dataclass
class Incoming:
    """A control request has an `envelope` for its reply. `file` gives its file, once read."""

    sender: object
    message: bytes
    envelope: list[bytes] | None
    file: ReadFile | None = None


class Intake:
    """Keeps each sender's requests in order. Other senders do not wait, so `pause` gets through.

    Files are read one at a time, which bounds the memory. `wake` is called when one is done.
    """

    def __init__(self, file_in: Callable[[bytes], FileTask | None], wake: Callable[[], None]):
        self._file_in, self._wake = file_in, wake
        self._waiting: deque[Incoming] = deque()
        self._reading: Future[Document] | None = None

    @property
    def is_full(self) -> bool:
        return len(self._waiting) >= _MAX_WAITING

    def admits(self, request: Incoming) -> bool:
        """Whether it can be served now. If not, it comes out of `take_ready` in its turn."""
        is_behind = any(other.sender == request.sender for other in self._waiting)
        if is_behind or self._file_in(request.message):
            self._waiting.append(request)
            return False
        return True

    def take_ready(self) -> Iterator[Incoming]:
        while self._waiting:
            request = self._waiting[0]
            if self._reading is None and (task := self._file_in(request.message)):
                self._reading = self._begin(task)
            if self._reading is not None:
                if not self._reading.done():
                    return
                request.file, self._reading = self._reading.result, None
            yield self._waiting.popleft()

    def _begin(self, task: FileTask) -> Future[Document]:
        future = Future[Document]()

        def read() -> None:
            try:
                future.set_result(task.read())
            except Exception as error:  # raised again where the core asks for the file
                future.set_exception(error)
            with suppress(OSError):
                self._wake()

        # Reading cannot be interrupted, so the thread must not hold up the exit.
        threading.Thread(target=read, name="file", daemon=True).start()
        return future
