"""The real daemon as a child process, with a private state and private sockets."""

import ctypes
import json
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgspec
import zmq

from planner.api.client import Client
from planner.api.events import Event
from planner.config import Config
from planner.errors import OperationError

# The tables that shape a plan. The others name real links, sockets and folders.
_PLANNING_TABLES = ("aircraft", "objective", "search", "zones", "terrain", "job", "fleet", "drones")
_ANSWER_TIMEOUT_S = 60.0
_STOP_TIMEOUT_S = 5.0
_PR_SET_PDEATHSIG = 1


class Daemon:
    """A running daemon: its endpoints, a client, and its events."""

    def __init__(self, folder: Path) -> None:
        self.control, self.events = (f"ipc://{folder / name}" for name in ("control", "events"))
        self.client = Client(self.control, self.events, timeout_s=_ANSWER_TIMEOUT_S)
        self.config_path, self.log_path = folder / "config.toml", folder / "log"
        self.process: subprocess.Popen[bytes]
        self._control_path = folder / "control"
        self._subscriber: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.SUB)
        self._subscriber.setsockopt(zmq.LINGER, 0)
        self._subscriber.subscribe(b"")
        self._subscriber.connect(self.events)

    def is_listening(self) -> bool:
        """Raises OperationError if the daemon has died."""
        if self.process.poll() is not None:
            last_words = "\n".join(self.log_path.read_text(errors="replace").splitlines()[-20:])
            raise OperationError(f"the daemon ended with {self.process.returncode}:\n{last_words}")
        return self._control_path.exists()

    def take_events(self) -> list[Event]:
        events: list[Event] = []
        while self._subscriber.poll(0):
            events.append(msgspec.json.decode(self._subscriber.recv_multipart()[-1], type=Event))
        return events

    def stop(self) -> None:
        self.client.close()
        self._subscriber.close()
        self.process.terminate()
        try:
            self.process.wait(_STOP_TIMEOUT_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


@contextmanager
def running_daemon(config: Config, urls: Sequence[str], ids: Sequence[int]) -> Iterator[Daemon]:
    """Run `warmtour run` on these links, for the vehicles with these system ids."""
    with TemporaryDirectory(prefix="warmtour-") as name:
        folder = Path(name)
        daemon = Daemon(folder)
        tables = {table: msgspec.to_builtins(getattr(config, table)) for table in _PLANNING_TABLES}
        tables["mavlink"] = {"links": urls, "system_ids": ids}
        tables["api"] = {"control": daemon.control, "events": daemon.events}
        tables["daemon"] = {"state_dir": str(folder / "state")}
        lines = [f"{table} = {_toml(value)}\n" for table, value in tables.items()]
        daemon.config_path.write_text("".join(lines), encoding="utf-8")
        with daemon.log_path.open("wb") as log:
            daemon.process = subprocess.Popen(
                [sys.executable, "-m", "planner", "run", "--config", daemon.config_path],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                preexec_fn=die_with_parent(),
            )
        try:
            yield daemon
        finally:
            daemon.stop()


def die_with_parent() -> Any:
    """On Linux, what to call in the child so that it ends even if we are killed outright."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{key} = {_toml(entry)}" for key, entry in value.items() if entry is not None)
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
