"""Reruns a flight log through the core, and checks each decision against the recorded one."""

from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec
from msgspec.structs import replace

from planner.api.events import Event, Planned
from planner.api.replies import Reply
from planner.daemon.core import Core, companion_for
from planner.daemon.flight_log.format import Decided, Header, PartReader, Record, parts_of
from planner.errors import InputError
from planner.formats.elevation import read_terrain

Rerun = Literal["same", "differs", "not_rerun"]


class Decision(NamedTuple):
    """A recorded event, `at_s` after the log's start. If the rerun `differs`, it gave `instead`."""

    at_s: float
    event: Event
    rerun: Rerun
    instead: Event | None = None


class Remark(NamedTuple):
    """Something about the log itself, or a request that was refused."""

    at_s: float
    text: str


class Replay:
    """Searches are not run again, as their results depend on the clock: the log has them."""

    def __init__(self, path: Path) -> None:
        self.first: Header | None = None
        self._paths = parts_of(path)
        self._core: Core | None = None
        self._expected: deque[Event] = deque()
        self._next_part = 1

    def __iter__(self) -> Iterator[Decision | Remark]:
        for path in self._paths:
            try:
                with path.open("rb") as file:
                    if self.first is None or path.stat().st_size:
                        yield from self._replay_part(PartReader(file, str(path)))
            except OSError as error:
                raise InputError(f"{path}: cannot read it: {error.strerror}") from None

    def _replay_part(self, reader: PartReader) -> Iterator[Decision | Remark]:
        header = reader.header
        self.first = self.first or header
        started, now = self.first.now, header.now
        if start := header.start:
            companion = companion_for(start.config)
            paths = start.config.terrain.paths
            try:
                terrain = read_terrain(paths) if paths else None
                self._core = Core(
                    start.config, companion, start.saved, None, now, start.zones, terrain
                )
            except InputError as error:
                text = f"the run's terrain is missing, so it is explained but not rerun: {error}"
                yield Remark(0.0, text)
        elif header.part != self._next_part:
            self._core = None
            text = "the log before this is missing, so what follows is explained but not rerun"
            yield Remark(now - started, text)
        self._next_part = header.part + 1
        for record in reader:
            now = record.now
            yield from self._replay_record(record, now - started)
        if reader.torn:
            self._next_part = 0
            yield Remark(now - started, "the log is cut short or damaged here, as by a power cut")

    def _replay_record(self, record: Record, at_s: float) -> Iterator[Decision | Remark]:
        if self._core is None:
            if isinstance(record, Decided):
                yield Decision(at_s, record.event, "not_rerun")
        elif not isinstance(record, Decided):
            try:
                answer = self._core.handle(record)
            except Exception as error:  # the daemon too goes on after one
                answer = None
                yield Remark(at_s, f"an input ({type(record).__name__}) raised {error!r}")
            self._core.take_output()
            self._expected += self._core.take_events()
            if isinstance(answer, Reply) and answer.error:
                yield Remark(at_s, f"a request was refused: {answer.error.message}")
        else:
            rerun = self._expected.popleft() if self._expected else None
            if rerun and _decision(rerun) == _decision(record.event):
                yield Decision(at_s, record.event, "same")
            else:
                self._core = None  # the recorded answers no longer fit what it would ask
                yield Decision(at_s, record.event, "differs", rerun)


def _decision(event: Event) -> bytes:
    """An event as it is compared. How a plan's reasons are worded may change between releases."""
    if isinstance(event, Planned):
        event = replace(event, message="", reason="")
    return msgspec.msgpack.encode(event)
