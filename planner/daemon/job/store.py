"""The job on disk: an SQLite file that is synced before any request is acknowledged."""

import sqlite3
from pathlib import Path
from typing import Any

from msgspec import msgpack
from msgspec.structs import replace

from planner.daemon.job.model import MAX_RECEIPTS, Entry, FlightJob, Receipt, Saved
from planner.daemon.job.stored_format import from_stored, to_stored
from planner.daemon.job.vehicle_mission import VehicleMission
from planner.errors import OperationError
from planner.mission.conditions import Zone

STORE_VERSION = 1

# Bodies are MessagePack, because mission items hold NaN and JSON cannot.
_SCHEMA = f"""
BEGIN;
CREATE TABLE records (kind TEXT, name TEXT, body BLOB NOT NULL, PRIMARY KEY (kind, name));
CREATE TABLE receipts (number INTEGER PRIMARY KEY, body BLOB NOT NULL);
PRAGMA user_version = {STORE_VERSION};
COMMIT;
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


class StoreError(OperationError):
    """The store could not be opened or written. What it held before is intact."""


class DamagedStore(StoreError):
    """The file is not a store that can be read."""


class Store:
    """Saves a job by writing only the records that have changed. With no path it is in memory."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path or ":memory:"
        self._written: dict[tuple[str, str], object] = {}
        try:
            self._db = sqlite3.connect(self._path)
        except sqlite3.Error as error:
            raise StoreError(f"cannot open the store {self._path}: {error}") from None

    def load(self) -> Saved:
        """Read everything, first making the tables if the file is new."""
        try:
            self._prepare()
            saved = self._read()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorname == "SQLITE_ERROR":  # a table is missing
                raise DamagedStore(f"the store {self._path} is damaged: {error}") from None
            raise StoreError(f"cannot open the store {self._path}: {error}") from None
        except (sqlite3.DatabaseError, ValueError, TypeError, KeyError) as error:
            raise DamagedStore(f"the store {self._path} is damaged: {error}") from None
        self._written = _records(saved.job, saved.clock)
        return saved

    def save(self, job: FlightJob, clock: float, receipt: Receipt | None = None) -> None:
        """Write the job and the receipt together, or raise StoreError and write neither."""
        records, written = _records(job, clock), self._written
        changed = [
            (*key, _body(new)) for key, new in records.items() if written.get(key) is not new
        ]
        try:
            with self._db:
                self._db.executemany("REPLACE INTO records VALUES (?, ?, ?)", changed)
                self._db.executemany(
                    "DELETE FROM records WHERE kind = ? AND name = ?", written.keys() - records
                )
                if receipt is not None:
                    self._add_receipt(_body(receipt))
        except sqlite3.Error as error:
            raise StoreError(f"cannot write to the store {self._path}: {error}") from None
        self._written = records

    def close(self) -> None:
        self._db.close()

    def _prepare(self) -> None:
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > STORE_VERSION:
            raise StoreError(
                f"the store {self._path} has format {version} and this release reads "
                f"{STORE_VERSION}; upgrade warmtour, or use another --state-dir"
            )
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")
        if version == 0:
            self._db.executescript(_SCHEMA)
        (result,) = self._db.execute("PRAGMA quick_check(1)").fetchone()
        if result != "ok":
            raise sqlite3.DatabaseError(result)

    def _read(self) -> Saved:
        found: dict[str, dict[str, Any]] = {kind: {} for kind in _KINDS}
        for kind, name, body in self._db.execute("SELECT kind, name, body FROM records"):
            found[kind][name] = from_stored(body, _KINDS[kind])
        job = replace(
            found["job"].get("", FlightJob()),
            zones=found["zones"].get("operator", ()),
            file_zones=found["zones"].get("file", ()),
            entries=dict(sorted(found["entry"].items(), key=lambda pair: pair[1].rank)),
            missions={int(name): mission for name, mission in found["chart"].items()},
            sending={int(name): mission for name, mission in found["intent"].items()},
        )
        rows = self._db.execute("SELECT body FROM receipts ORDER BY number")
        receipts = tuple(from_stored(body, Receipt) for (body,) in rows)
        return Saved(job, receipts, found["clock"].get("", 0.0))

    def _add_receipt(self, body: bytes) -> None:
        number = self._db.execute("INSERT INTO receipts (body) VALUES (?)", (body,)).lastrowid
        self._db.execute("DELETE FROM receipts WHERE number <= ? - ?", (number, MAX_RECEIPTS))


def _body(value: object) -> bytes:
    return msgpack.encode(to_stored(value))


def _records(job: FlightJob, clock: float) -> dict[tuple[str, str], object]:
    return {
        ("job", ""): replace(job, zones=(), file_zones=(), entries={}, missions={}, sending={}),
        ("clock", ""): clock,
        ("zones", "operator"): job.zones,
        ("zones", "file"): job.file_zones,
        **{("entry", name): entry for name, entry in job.entries.items()},
        **{("chart", str(system_id)): mission for system_id, mission in job.missions.items()},
        **{("intent", str(system_id)): mission for system_id, mission in job.sending.items()},
    }
