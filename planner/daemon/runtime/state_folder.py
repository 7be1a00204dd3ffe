"""The folder that outlives the process: the store, the signing clock, the logs, and their lock."""

import fcntl
import os
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import IO

from msgspec.structs import replace

from mavlink_bridge.protocol.signing import TICKS_PER_S, Signing
from planner.config import Config
from planner.daemon.job.model import Saved
from planner.daemon.job.store import DamagedStore, Store
from planner.errors import InputError, OperationError

_SIGNING_SAVE_S = 5


def state_path(config: Config) -> Path:
    """The configured folder, or else systemd's, or else the user's own."""
    if named := config.daemon.state_dir or os.environ.get("STATE_DIRECTORY"):
        return Path(named)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "warmtour"


def hold_lock(path: Path, what: str) -> IO[bytes]:
    """Refuse a second daemon for as long as the returned file is open. A crash releases it."""
    try:
        file = path.open("ab")
    except OSError as error:
        raise InputError(f"cannot use {what}: {error.strerror}") from None
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        file.close()
        raise OperationError(f"another warmtour daemon is using {what}") from None
    return file


class StateFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot use the state folder {path}: {error.strerror}") from None
        self._lock = hold_lock(path / "lock", f"the state folder {path}")
        self._signing_saved = 0

    def close(self) -> None:
        self._lock.close()

    def open_store(self) -> tuple[Store, Saved]:
        """A damaged store is set aside. What is left of its job is paused, and says why."""
        path = self.path / "job.sqlite"
        store = Store(path)
        try:
            return store, store.load()
        except DamagedStore as error:
            kept_as = self._set_aside(path)
            store.close()
            damage = f"{error}{kept_as}. Check the job and the zones: nothing is written to a "
            job = replace(error.rest.job, paused=True, damage=f"{damage}vehicle until `resume`")
            return Store(path), replace(error.rest, job=job)

    def _set_aside(self, path: Path) -> str:
        """Call it before closing the store, which would delete its journal."""
        names = (self.path / f"damaged-{number}.sqlite" for number in count(1))
        aside = next(name for name in names if not name.exists())
        for suffix in ("", "-wal", "-shm"):
            with suppress(FileNotFoundError):
                Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
        with suppress(OSError):
            path.touch()  # until a save replaces it, the next start finds damage too
        return f"; the file is kept as {aside.name}" if aside.exists() else ""

    def signing_timestamp(self) -> int:
        """Where the signing clock goes on from. The wall clock may be wrong, so it is not used."""
        try:
            return int((self.path / "signing-clock").read_text())
        except (OSError, ValueError):
            return 0  # it catches up with the first true frame

    def save_signing(self, signing: Signing) -> None:
        """Store a value a little ahead, so that no timestamp is used twice after a power cut."""
        if signing.timestamp < self._signing_saved:
            return
        self._signing_saved = signing.timestamp + _SIGNING_SAVE_S * TICKS_PER_S
        with suppress(OSError):
            draft = self.path / "signing-clock.new"
            draft.write_text(str(self._signing_saved))
            draft.replace(self.path / "signing-clock")
