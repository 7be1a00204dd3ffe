"""`warmtour run` as a process of its own, which can be killed and started again."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from planner import Client
from sim.fly.daemon import die_with_parent
from tests.sim.processes import WARMTOUR


class Daemon:
    def __init__(self, folder):
        self.config = ""
        """TOML for its next start, to which a scenario may add. Paths count from `folder`."""
        self.folder = folder
        self.process = None
        self._sockets = TemporaryDirectory(prefix="warmtour-")  # a socket's path must be short
        self._control, self._events = (Path(self._sockets.name, n) for n in ("control", "events"))
        self.client = Client(f"ipc://{self._control}", f"ipc://{self._events}", timeout_s=60)

    def start(self, urls):
        (self.folder / "config.toml").write_text(self.config)
        self._control.unlink(missing_ok=True)
        flags = ["--config", self.folder / "config.toml", "--state-dir", self.folder / "state"]
        flags += ["--control", f"ipc://{self._control}", "--events", f"ipc://{self._events}"]
        flags += ["--budget", "0.05", *(word for url in urls for word in ("--mavlink", url))]
        with (self.folder / "daemon.log").open("ab") as log:
            self.process = subprocess.Popen(
                [*WARMTOUR, "run", *flags], stdout=log, stderr=log, preexec_fn=die_with_parent()
            )

    def is_listening(self):
        assert self.process.poll() is None, f"the daemon has ended:\n{self.log()}"
        return self._control.exists()

    def log(self):
        return (self.folder / "daemon.log").read_text() if self.process else ""

    def kill(self):
        self.client.close()
        if self.process:
            self.process.kill()
            self.process.wait()

    def close(self):
        self.kill()
        self._sockets.cleanup()
