"""The daemon, which can be killed and started again: as its core alone, or as a process.

`config` is TOML for its next start, to which a scenario may add. Paths count from `folder`.
"""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec.structs import replace

from planner import Client
from planner.config import DAEMON_BUDGET_S, load_config
from sim.fly.daemon import die_with_parent
from sim.onboard import Onboard
from sim.real_time import free_udp_port
from tests.scenarios.harness.clock import STARTING
from tests.sim.processes import WARMTOUR


class DaemonCore:
    """In virtual time."""

    def __init__(self, clock, folder):
        self.config, self.folder = "", folder
        self.is_running = False
        self._world = clock.world
        self._onboard = None

    def start(self, drones):
        (self.folder / "config.toml").write_text(self.config)
        config = load_config(self.folder / "config.toml", DAEMON_BUDGET_S)
        links = tuple(f"radio {number}" for number in range(len(drones)))
        config = replace(config, mavlink=replace(config.mavlink, links=links))
        self._onboard = Onboard(config, self._world.now, self._onboard and self._onboard.store)
        for link, drone in enumerate(drones):
            self._world.connect(drone.companion_port, self._onboard, link, drone.radio)
        self.is_running = True

    def send(self, request):
        return self._onboard.request(self._world.now, **request)

    def status(self):
        return self._onboard.status()

    def log(self):
        return "\n".join(event.message for event in self._onboard.events) if self._onboard else ""

    def kill(self):
        if self.is_running:
            self._world.remove(self._onboard)
        self.is_running = False

    close = kill


class DaemonProcess:
    """`warmtour run`."""

    def __init__(self, clock, folder):
        self.config, self.folder = "", folder
        self.is_running = False
        self._clock = clock
        self._process = None
        self._links = []
        self._sockets = TemporaryDirectory(prefix="warmtour-")  # a socket's path must be short
        self._control, self._events = (Path(self._sockets.name, n) for n in ("control", "events"))
        self._client = Client(f"ipc://{self._control}", f"ipc://{self._events}", timeout_s=60)
        self.send, self.status = self._client.send, self._client.status

    def start(self, drones):
        self._links = self._links or [self._link_to(drone) for drone in drones]
        (self.folder / "config.toml").write_text(self.config)
        self._control.unlink(missing_ok=True)
        flags = ["--config", self.folder / "config.toml", "--state-dir", self.folder / "state"]
        flags += ["--control", f"ipc://{self._control}", "--events", f"ipc://{self._events}"]
        flags += [word for url in self._links for word in ("--mavlink", url)]
        with (self.folder / "daemon.log").open("ab") as log:
            self._process = subprocess.Popen(
                [*WARMTOUR, "run", *flags], stdout=log, stderr=log, preexec_fn=die_with_parent()
            )
        self._clock.wait("the daemon to listen", self._is_listening, speedup=STARTING)
        self.is_running = True

    def log(self):
        return (self.folder / "daemon.log").read_text() if self._process else ""

    def kill(self):
        self._client.close()
        if self._process:
            self._process.kill()
            self._process.wait()
        self.is_running = False

    def close(self):
        self.kill()
        self._sockets.cleanup()

    def _link_to(self, drone):
        clock, address = self._clock, f"127.0.0.1:{free_udp_port()}"
        drone.radio.drop = clock.overhear
        port = clock.real_time.open(f"udpin:{address}")
        clock.world.connect(drone.companion_port, port, radio=drone.radio)
        return f"udpout:{address}"

    def _is_listening(self):
        assert self._process.poll() is None, f"the daemon has ended:\n{self.log()}"
        return self._control.exists()
