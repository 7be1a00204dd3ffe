"""The flight log's format, and reading it.

A run of the daemon is a series of parts, `run-RRRRRR-PPPP.wtlog`. A part is MAGIC, the version as
two little-endian bytes, and records. A record is its body's length and CRC-32, as four
little-endian bytes each, then the body in MessagePack. The first is a Header, and the rest are
inputs and decisions as they happened. Format 1 had no CRC.
"""

import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

import msgspec
from msgspec import Struct
from msgspec.structs import asdict, replace

from planner.api.events import Event
from planner.config import Config
from planner.daemon.inputs import Input, SearchEnded
from planner.daemon.job.model import Saved
from planner.daemon.job.stored_format import from_stored, to_stored
from planner.errors import InputError
from planner.mission.conditions import Zone

LOG_VERSION = 2
MAGIC = b"warmtour flight log\n"
PREAMBLE = MAGIC + LOG_VERSION.to_bytes(2, "little")
SUFFIX = ".wtlog"

_PREFIXES = {1: struct.Struct("<I"), 2: struct.Struct("<II")}
_LONGEST_RECORD_BYTES = 64 << 20
_NAME = re.compile(r"run-(\d+)-(\d+)")


class Start(Struct, frozen=True):
    """What the core was made from. The field names of the types here are the format."""

    config: Config
    zones: tuple[Zone, ...]
    saved: Saved


class Header(Struct, frozen=True):
    """`unix_s` is the wall clock when the daemon's own read `now`. Only part 1 has a `start`."""

    release: str
    part: int
    now: float
    unix_s: float
    start: Start | None = None


class Decided(Struct, frozen=True, array_like=True, tag="event"):
    now: float
    event: Event


Record = Input | Decided


class Part(NamedTuple):
    run: int
    number: int
    path: Path


def part_path(folder: Path, run: int, number: int) -> Path:
    return folder / f"run-{run:06}-{number:04}{SUFFIX}"


def parts_in(folder: Path) -> list[Part]:
    """Oldest first. Runs are numbered, because a board may boot with the wrong date."""
    named = ((_NAME.fullmatch(path.stem), path) for path in folder.glob(f"*{SUFFIX}"))
    return sorted(Part(int(name[1]), int(name[2]), path) for name, path in named if name)


def parts_of(path: Path) -> list[Path]:
    """The run that a part belongs to, or the latest in a folder of logs or a state folder."""
    if not path.is_dir():
        parts = parts_in(path.parent)
        run = next((part.run for part in parts if part.path.name == path.name), None)
        return [part.path for part in parts if part.run == run] or [path]
    parts = parts_in(path) or parts_in(path / "logs")
    if not parts:
        raise InputError(f"{path}: holds no flight log (*{SUFFIX})")
    return [part.path for part in parts if part.run == parts[-1].run]


def packed(record: Header | Record) -> bytes:
    if isinstance(record, SearchEnded):
        record = replace(record, result=to_stored(record.result))
    elif isinstance(record, Header) and record.start:
        record = replace(record, start=to_stored(asdict(record.start)))
    body = msgspec.msgpack.encode(record)
    return _PREFIXES[LOG_VERSION].pack(len(body), zlib.crc32(body)) + body


class PartReader:
    """Reads one part. It is `torn` if it ended in a damaged record, as after a power cut."""

    def __init__(self, file: IO[bytes], name: str) -> None:
        self.torn = False
        self._file = file
        preamble = file.read(len(PREAMBLE))
        if not preamble.startswith(MAGIC):
            hint = f"; give the {SUFFIX} file beside it" if name.endswith(".tlog") else ""
            raise InputError(f"{name}: is not a warmtour flight log{hint}")
        if (version := int.from_bytes(preamble[len(MAGIC) :], "little")) not in _PREFIXES:
            raise InputError(f"{name}: has format {version}, and this release reads {LOG_VERSION}")
        self._prefix = _PREFIXES[version]
        try:
            self.header: Header = from_stored(self._next_body(), Header)
        except ValueError as error:
            raise InputError(f"{name}: its header is damaged ({error})") from None

    def __iter__(self) -> Iterator[Record]:
        try:
            while body := self._next_body():
                yield from_stored(body, Record)
        except (ValueError, RecursionError):
            self.torn = True

    def _next_body(self) -> bytes:
        if not (prefix := self._file.read(self._prefix.size)):
            return b""
        length, *checksum = self._prefix.unpack(prefix.ljust(self._prefix.size, b"\0"))
        body = self._file.read(min(length, _LONGEST_RECORD_BYTES))
        if len(body) != length or not body:
            raise ValueError("a record is cut short")
        if checksum not in ([], [zlib.crc32(body)]):
            raise ValueError("a record fails its checksum")
        return body
