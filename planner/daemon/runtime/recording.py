"""Hands the loop's records to the flight log's thread, so that a slow card delays only the log."""

from collections.abc import Callable
from functools import partial

import structlog

from planner.api.events import Event
from planner.daemon import inputs
from planner.daemon.flight_log.recorder import Recorder
from planner.daemon.runtime.background import Background

log = structlog.get_logger()

_BACKLOG_BYTES = 16 << 20
_RECORD_BYTES = 500  # what a waiting record takes in memory, beside its payload
_BATCH_S = 0.25  # waking the thread for each record would cost more than writing it


class Recording:
    """While the backlog is full, records are dropped and the log gets a gap."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._background = Background("flight log", _BACKLOG_BYTES)
        self._batch: list[Callable[[], None]] = []
        self._batch_bytes = 0
        self._due = 0.0
        self._is_stalled = False

    @property
    def problem(self) -> str | None:
        cause = "the disk has stalled" if self._is_stalled else self._recorder.failure
        return cause and f"the flight log is not being written: {cause}"

    def record_input(self, given: inputs.Input) -> None:
        payload = getattr(given, "data", None) or getattr(given, "message", None) or b""
        self._add(partial(self._recorder.record_input, given), len(payload))

    def record_event(self, event: Event, now: float) -> None:
        self._add(partial(self._recorder.record_event, event, now), len(event.message))

    def record_frame(self, frame: bytes, now: float) -> None:
        self._add(partial(self._recorder.record_frame, frame, now), len(frame))

    def tend(self, now: float) -> None:
        if now < self._due:
            return
        batch: list[Callable[[], None]] = [*self._batch, partial(self._recorder.tend, now)]
        self._is_stalled = not self._background.offer(partial(_write, batch), self._batch_bytes)
        self._batch = [partial(self._recorder.leave_gap, now)] if self._is_stalled else []
        self._batch_bytes, self._due = _RECORD_BYTES, now + _BATCH_S

    def close(self) -> None:
        self._background.close(partial(_write, [*self._batch, self._recorder.close]))

    def _add(self, write: Callable[[], None], size: int) -> None:
        self._batch.append(write)
        self._batch_bytes += size + _RECORD_BYTES


def _write(batch: list[Callable[[], None]]) -> None:
    for write in batch:
        try:
            write()
        except Exception:
            log.exception("a record could not be added to the flight log")
