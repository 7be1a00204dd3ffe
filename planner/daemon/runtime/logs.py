"""The log: JSON under a service, and readable on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from typing import TextIO, cast

import msgspec
import structlog

from planner.api.events import Alert, Event, Upload
from planner.daemon.runtime.log_stream import LogStream
from planner.formats.text import printable

_STDERR = 2
_UNLOGGED = ("message", "route", "skipped", "reply", "reason")
_TROUBLED_STAGES = ("raced", "unknown")


@contextmanager
def logging_to_stderr() -> Iterator[LogStream]:
    """Inside the block, whatever is written to stderr goes through a LogStream."""
    with LogStream(_STDERR) as stream, redirect_stderr(cast(TextIO, stream)):
        _configure()
        yield stream


def _configure() -> None:
    processors: list[structlog.typing.Processor] = [structlog.processors.add_log_level]
    if sys.stderr.isatty():
        processors += [
            structlog.processors.TimeStamper(fmt="%H:%M:%S", utc=False),
            structlog.dev.ConsoleRenderer(
                pad_event_to=0,
                repr_native_str=True,
                exception_formatter=structlog.dev.plain_traceback,
            ),
        ]
    else:
        processors += [
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            structlog.processors.JSONRenderer(),
        ]
    structlog.configure(processors, logger_factory=structlog.WriteLoggerFactory(sys.stderr))


def log_event(event: Event) -> None:
    fields = {
        name: round(value, 4) if isinstance(value, float) else value
        for name, value in msgspec.structs.asdict(event).items()
        if name not in _UNLOGGED and value is not None
    }
    troubled = isinstance(event, Alert) or (
        isinstance(event, Upload) and event.stage in _TROUBLED_STAGES
    )
    log = structlog.get_logger()
    (log.warning if troubled else log.info)(printable(event.message), topic=event.topic, **fields)
