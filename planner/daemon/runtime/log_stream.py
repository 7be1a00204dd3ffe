"""Stands in for stderr, so that a reader who stalls or leaves cannot stop the daemon."""

import io
import os
import select
from functools import partial

import structlog

from planner.daemon.runtime.background import Background

_BACKLOG_BYTES = 256 << 10


class LogStream(io.TextIOBase):
    """Never waits and never raises. Text that cannot be written is dropped, and its lines counted.

    `problem` says why. When the log has caught up, a line in it gives the count.
    """

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._background = Background("log", _BACKLOG_BYTES)
        self._refused = self._failed = 0  # one count for each thread
        self._reported = 0
        self._cause: str | None = None

    @property
    def problem(self) -> str | None:
        return self._cause and f"lines of the daemon's log are being dropped: {self._cause}"

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def write(self, text: str) -> int:
        data = text.encode(errors="backslashreplace")
        if not self._background.offer(partial(self._write_out, data), len(data)):
            self._refused += data.count(b"\n")
            self._cause = "whatever reads it has stalled"
        return len(text)

    def close(self) -> None:
        if not self.closed:
            self._background.close()
        super().close()

    def _write_out(self, data: bytes) -> None:
        try:
            while data:
                select.select((), (self._descriptor,), ())  # it may have been made non-blocking
                data = data[os.write(self._descriptor, data) :]
        except OSError as error:
            self._failed += data.count(b"\n")
            self._cause = error.strerror
            return
        dropped = self._refused + self._failed
        if self._cause and self._background.waiting_bytes < _BACKLOG_BYTES / 2:
            structlog.get_logger().warning(f"{dropped - self._reported} log lines were dropped")
            self._reported, self._cause = dropped, None
