"""The job on disk: an SQLite file that is synced before any request is acknowledged.

SQLite notices a broken page, but not a changed value, a missing row or a lost end of its journal.
So each row has a checksum, the `seal` has their sum, and a file beside the store counts the saves.
"""

import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from msgspec import msgpack
from msgspec.structs import replace

from planner.daemon.job.model import MAX_RECEIPTS, Entry, FlightJob, Receipt, Saved
from planner.daemon.job.stored_format import from_stored, to_stored
from planner.daemon.job.vehicle_mission import VehicleMission
from planner.errors import OperationError
from planner.mission.conditions import Zone

STORE_VERSION = 2

# Bodies are MessagePack, because mission items hold NaN and JSON cannot.
_FORMAT_1 = """
CREATE TABLE records (kind TEXT, name TEXT, body BLOB NOT NULL, PRIMARY KEY (kind, name));
CREATE TABLE receipts (number INTEGER PRIMARY KEY, body BLOB NOT NULL);
"""
_TO_FORMAT_2 = """
ALTER TABLE records ADD COLUMN checksum INTEGER;
ALTER TABLE receipts ADD COLUMN checksum INTEGER;
UPDATE records SET checksum = checksum_of(kind, name, body);
UPDATE receipts SET checksum = checksum_of('receipt', '', body);
CREATE TABLE seal AS SELECT 0 AS saves, coalesce(sum(checksum), 0) AS checksums FROM records;
PRAGMA user_version = 2;
"""
# The kinds are part of the format, like the keys in `stored_format`.
_KINDS: dict[str, Any] = {
    "job": FlightJob,
    "clock": float,
    "zones": tuple[Zone, ...],
    "entry": Entry,
    "chart": VehicleMission,
    "intent": VehicleMission,
}
_OPERATORS_ZONES = ("zones", "operator")
_LOCK_WAIT_S = 0.05  # the daemon's loop waits with it
_NO_ROOM = ("SQLITE_FULL", "SQLITE_IOERR")
_UNREADABLE = (sqlite3.DatabaseError, ValueError, TypeError, KeyError)

_Key = tuple[str, str]


class StoreError(OperationError):
    """The store could not be opened or written. What it held before is intact."""


class DamagedStore(StoreError):
    """The store has lost something. `rest` is what can still be trusted."""

    def __init__(self, cause: str, lost: str, rest: Saved) -> None:
        super().__init__(f"the stored job is damaged ({cause}), and {lost}")
        self.rest = rest


class Store:
    """Saves a job by writing only the records that have changed. With no path it is in memory.

    The file is made, or brought up to this format, by the first save that finds room.
    """

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self._db: sqlite3.Connection | None = None
        self._version = self._saves = 0
        self._written: dict[_Key, object] = {}
        self._checksums: dict[_Key, int] = {}

    def load(self) -> Saved:
        """Read everything. It needs no room on the disk."""
        try:
            if self._path and not self._db and self._path.exists():
                self._db = _connect(self._path)
            saved = self._read(self._db) if self._db else Saved()
        except _UNREADABLE as error:
            if _name_of(error).startswith((*_NO_ROOM, "SQLITE_CANTOPEN", "SQLITE_BUSY")):
                raise StoreError(f"cannot open the store {self._path}: {_cause(error)}") from None
            raise self._damage(str(error)) from None
        if self._saves < self._counted_saves():
            if not self._db:
                raise self._damage("its file is missing")
            raise DamagedStore("it is older than its last save", "recent changes are lost", saved)
        self._written = _records(saved.job, saved.clock) if self._checksums else {}
        return saved

    def save(self, job: FlightJob, clock: float, *receipts: Receipt) -> None:
        """Write the job and the receipts together, or raise StoreError and write neither."""
        records, written = _records(job, clock), self._written
        bodies = {key: _body(new) for key, new in records.items() if written.get(key) is not new}
        checksums = self._checksums | {key: _checksum(*key, body) for key, body in bodies.items()}
        gone = checksums.keys() - records
        for key in gone:
            del checksums[key]
        try:
            with self._writable() as db:
                rows = ((*key, body, checksums[key]) for key, body in bodies.items())
                db.executemany("REPLACE INTO records VALUES (?, ?, ?, ?)", rows)
                db.executemany("DELETE FROM records WHERE kind = ? AND name = ?", gone)
                for receipt in receipts:
                    _add_receipt(db, _body(receipt))
                seal = (self._saves + 1, sum(checksums.values()))
                db.execute("UPDATE seal SET saves = ?, checksums = ?", seal)
        except (sqlite3.Error, OSError) as error:
            raise StoreError(f"cannot write to the store {self._path}: {_cause(error)}") from None
        self._written, self._checksums, self._saves = records, checksums, self._saves + 1
        self._count_saves()

    def close(self) -> None:
        if self._db:
            self._db.close()

    def _writable(self) -> sqlite3.Connection:
        if self._db is None:
            self._db, self._version = _create(self._path), STORE_VERSION
        if self._version == 1:
            with self._db:
                self._db.executescript(f"BEGIN; {_TO_FORMAT_2}")
            self._version = STORE_VERSION
        return self._db

    def _read(self, db: sqlite3.Connection) -> Saved:
        (self._version,) = db.execute("PRAGMA user_version").fetchone()
        if self._version > STORE_VERSION:
            raise StoreError(
                f"the store {self._path} has format {self._version} and this release reads "
                f"{STORE_VERSION}; upgrade warmtour, or use another --state-dir"
            )
        if self._version < 1:
            raise ValueError("its file is empty")
        if db.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
            raise ValueError("a page is broken")
        found: dict[str, dict[str, Any]] = {kind: {} for kind in _KINDS}
        for kind, name, body in self._checked_rows(db, "kind, name", "records"):
            found[kind][name] = from_stored(body, _KINDS[kind])
            self._checksums[kind, name] = _checksum(kind, name, body)
        if self._version > 1:
            ((self._saves, total),) = db.execute("SELECT saves + 0, checksums FROM seal")
            if total != sum(self._checksums.values()):
                raise ValueError("a record is missing")
        job = replace(
            found["job"].get("", FlightJob()),
            zones=found["zones"].get("operator", ()),
            file_zones=found["zones"].get("file", ()),
            entries=dict(sorted(found["entry"].items(), key=lambda pair: pair[1].rank)),
            missions={int(name): mission for name, mission in found["chart"].items()},
            sending={int(name): mission for name, mission in found["intent"].items()},
        )
        rows = self._checked_rows(db, "'receipt', ''", "receipts ORDER BY number")
        receipts = tuple(from_stored(body, Receipt) for *_, body in rows)
        return Saved(job, receipts, found["clock"].get("", 0.0))

    def _checked_rows(
        self, db: sqlite3.Connection, key: str, source: str
    ) -> Iterator[tuple[str, str, bytes]]:
        checksum = "NULL" if self._version == 1 else "checksum"
        for kind, name, body, stored in db.execute(f"SELECT {key}, body, {checksum} FROM {source}"):
            if self._version > 1 and stored != _checksum(kind, name, body):
                raise ValueError("a record fails its checksum")
            yield kind, name, body

    def _damage(self, cause: str) -> DamagedStore:
        """The other records refer to each other, so only the zones can be kept without them."""
        source = "records WHERE (kind, name) = ('{}', '{}')".format(*_OPERATORS_ZONES)
        with suppress(*_UNREADABLE):
            if self._db and self._version > 1:
                ((*_, body),) = self._checked_rows(self._db, "kind, name", source)
                job = FlightJob(zones=from_stored(body, _KINDS["zones"]))
                return DamagedStore(cause, "its stops and visits are lost", Saved(job))
        return DamagedStore(cause, "its stops, visits and zones are lost", Saved())

    def _counted_saves(self) -> int:
        try:
            return int(Path(f"{self._path}-saves").read_bytes()) if self._path else 0
        except (OSError, ValueError):
            return 0

    def _count_saves(self) -> None:
        """Written after the save and never synced, so a power cut can only leave it too low."""
        if self._path:
            with suppress(OSError):
                file = os.open(f"{self._path}-saves", os.O_WRONLY | os.O_CREAT, 0o644)
                with os.fdopen(file, "wb") as count:
                    count.write(b"%20d" % self._saves)


def _create(path: Path | None) -> sqlite3.Connection:
    """A store gets its name only once it is whole, so an empty file always means damage."""
    schema = f"BEGIN; {_FORMAT_1} {_TO_FORMAT_2} COMMIT;"
    if path is None:
        db = _open(":memory:")
        db.executescript(schema)
        return db
    draft = path.with_suffix(".new")
    for leftover in (draft, Path(f"{draft}-journal"), Path(f"{path}-wal"), Path(f"{path}-shm")):
        leftover.unlink(missing_ok=True)
    with closing(_open(draft)) as db:
        db.executescript(f"{schema} PRAGMA journal_mode = WAL;")
    draft.rename(path)
    return _connect(path)


def _connect(path: Path) -> sqlite3.Connection:
    """Sharing the file with other readers takes room for an index, which a full disk lacks."""
    try:
        return _open(path)
    except sqlite3.OperationalError:
        return _open(path, locking="EXCLUSIVE")


def _open(path: Path | str, locking: str = "NORMAL") -> sqlite3.Connection:
    db = sqlite3.connect(path, timeout=_LOCK_WAIT_S)
    try:
        db.create_function("checksum_of", 3, _checksum)
        db.execute(f"PRAGMA locking_mode = {locking}")
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA user_version")
    except sqlite3.Error:
        db.close()
        raise
    return db


def _name_of(error: Exception) -> str:
    return getattr(error, "sqlite_errorname", "")


def _cause(error: Exception) -> str:
    if _name_of(error).startswith(_NO_ROOM):
        return "the disk is full" + " or failing" * (_name_of(error) != "SQLITE_FULL")
    return getattr(error, "strerror", None) or str(error)


def _add_receipt(db: sqlite3.Connection, body: bytes) -> None:
    row = (body, _checksum("receipt", "", body))
    number = db.execute("INSERT INTO receipts (body, checksum) VALUES (?, ?)", row).lastrowid
    db.execute("DELETE FROM receipts WHERE number <= ? - ?", (number, MAX_RECEIPTS))


def _checksum(kind: str, name: str, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(f"{kind} {name}".encode()))


def _body(value: object) -> bytes:
    return msgpack.encode(to_stored(value))


def _records(job: FlightJob, clock: float) -> dict[_Key, object]:
    return {
        ("job", ""): replace(job, zones=(), file_zones=(), entries={}, missions={}, sending={}),
        ("clock", ""): clock,
        _OPERATORS_ZONES: job.zones,
        ("zones", "file"): job.file_zones,
        **{("entry", name): entry for name, entry in job.entries.items()},
        **{("chart", str(system_id)): mission for system_id, mission in job.missions.items()},
        **{("intent", str(system_id)): mission for system_id, mission in job.sending.items()},
    }
