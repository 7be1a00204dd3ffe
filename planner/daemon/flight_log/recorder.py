"""Writes the flight log and its `.tlog`, in bounded space. It never stops the daemon."""

import errno
import math
import shutil
import time
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import IO

from mavlink_bridge.protocol.framing import Framer, mavlink
from mavlink_bridge.protocol.signing import Signing
from planner import __version__
from planner.api.events import Event
from planner.daemon.flight_log.format import (
    PREAMBLE,
    Decided,
    Header,
    Start,
    packed,
    part_path,
    parts_in,
)
from planner.daemon.inputs import Input, Received

_PARTS = 16
_FLUSH_S = 1.0
_RETRY_S = 30.0
_LEFT_FREE_BYTES = 4 << 20  # for the store, which matters more than any log
# SETUP_SIGNING carries the secret key itself.
_LOGGED_IDS = frozenset(mavlink.mavlink_map) - {mavlink.MAVLINK_MSG_ID_SETUP_SIGNING}


class Recorder:
    """Keeps the folder under `max_bytes` by deleting its oldest parts. With 0 it records nothing.

    Only whole, truly signed frames are recorded, so that a rerun needs no key. `failure` says why
    nothing is being written.
    """

    def __init__(
        self, folder: Path, max_bytes: int, start: Start, now: float, signing: Signing | None
    ) -> None:
        self.failure: str | None = None
        self._folder, self._max_bytes = folder, max_bytes
        self._signing = deepcopy(signing)
        self._framers: dict[int, Framer] = {}
        self._run = max((part.run for part in parts_in(folder)), default=0) + 1
        self._part = 0
        self._files: tuple[IO[bytes], IO[bytes]] | None = None
        self._written = 0
        self._unix_offset_s = time.time() - now
        self._due = math.inf
        if max_bytes:
            self._open_part(now, start)

    def record_input(self, given: Input) -> None:
        if not self._max_bytes:
            return
        if isinstance(given, Received):
            if given.link not in self._framers:
                self._framers[given.link] = Framer(self._signing, wanted=_LOGGED_IDS)
            frames = [packet.frame for packet in self._framers[given.link].decode(given.data)]
            for frame in frames:
                self.record_frame(frame, given.now)
            given = Received(given.now, given.link, b"".join(frames))
        self._write(0, packed(given), given.now)

    def record_event(self, event: Event, now: float) -> None:
        self._write(0, packed(Decided(now, event)), now)

    def record_frame(self, frame: bytes, now: float) -> None:
        unix_us = max(round((now + self._unix_offset_s) * 1e6), 0)
        self._write(1, unix_us.to_bytes(8, "big") + frame, now)

    def tend(self, now: float) -> None:
        """Flush now and then, and begin a new part when one is full or has failed."""
        full = self._files is not None and self._written > self._max_bytes / _PARTS
        if not full and now < self._due:
            return
        if full or self._files is None or self._free_bytes() < _LEFT_FREE_BYTES:
            self.close()
            self._open_part(now)
            return
        self._due = now + _FLUSH_S
        try:
            for file in self._files:
                file.flush()
            self.failure = None
        except OSError as error:
            self._fail(error, now)

    def leave_gap(self, now: float) -> None:
        """Some records were lost, so begin a part that a reader will not take to follow on."""
        if self._max_bytes:
            self.close()
            self._part += 1
            self._open_part(now)

    def close(self) -> None:
        files, self._files = self._files or (), None
        for file in files:
            with suppress(OSError):
                file.close()

    def _open_part(self, now: float, start: Start | None = None) -> None:
        self._part += 1
        self._written, self._due = 0, now + _FLUSH_S
        self._unix_offset_s = time.time() - now
        path = part_path(self._folder, self._run, self._part)
        try:
            self._folder.mkdir(exist_ok=True)
            self._make_room()
            self._files = (path.open("wb"), path.with_suffix(".tlog").open("wb"))
        except OSError as error:
            self._fail(error, now)
        header = Header(__version__, self._part, now, now + self._unix_offset_s, start)
        self._write(0, PREAMBLE + packed(header), now)

    def _make_room(self) -> None:
        """Delete the oldest parts, to keep within the limit and to leave room on the disk."""
        parts = [(part.path, part.path.with_suffix(".tlog")) for part in parts_in(self._folder)]
        sizes = [sum(path.stat().st_size for path in paths if path.exists()) for paths in parts]
        excess = sum(sizes) - self._max_bytes * (_PARTS - 2) / _PARTS
        shortfall = 2 * _LEFT_FREE_BYTES - self._free_bytes()
        for paths, size in zip(parts, sizes, strict=True):
            if max(excess, shortfall) > 0:
                for path in paths:
                    path.unlink(missing_ok=True)
                excess, shortfall = excess - size, shortfall - size
        if shortfall > 0:
            raise OSError(errno.ENOSPC, "the disk is nearly full")

    def _free_bytes(self) -> int:
        try:
            return shutil.disk_usage(self._folder).free
        except OSError:  # the folder has gone
            return 0

    def _write(self, which: int, data: bytes, now: float) -> None:
        if self._files is None:
            return
        self._written += len(data)
        try:
            self._files[which].write(data)
        except OSError as error:
            self._fail(error, now)

    def _fail(self, error: OSError, now: float) -> None:
        self.failure = error.strerror
        self.close()
        self._part += 1  # the missing number tells a reader that the next part does not follow on
        self._due = now + _RETRY_S
