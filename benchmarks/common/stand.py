"""A real daemon and simulated vehicles as processes on loopback, for measurements and tests."""

import json
import math
import os
import socket
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from random import Random
from typing import Any, Self

from mavlink_bridge.links import open_link
from planner.api.client import Client
from planner.api.replies import Status
from planner.errors import OperationError
from sim.ground_station import GroundStation, Task
from sim.setup import DEFAULT_HOME

WARMTOUR = (sys.executable, "-m", "planner")
_ROOT = Path(__file__).resolve().parents[2]
_METRES_A_DEGREE = 111_200


def free_port(kind: int = socket.SOCK_DGRAM) -> int:
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def random_stop(name: str, random: Random, reach_m: float = 1000.0) -> dict[str, Any]:
    lat, lon = DEFAULT_HOME
    north, east = (random.uniform(-reach_m, reach_m) / _METRES_A_DEGREE for _ in range(2))
    return {"id": name, "lat": lat + north, "lon": lon + east / math.cos(math.radians(lat))}


def wait_for(condition: Callable[[], Any], timeout_s: float = 120.0, every_s: float = 0.05) -> Any:
    end = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > end:
            raise TimeoutError(f"still waiting after {timeout_s:g} s")
        time.sleep(every_s)
    return result


class Stand:
    """Everything that it starts ends with the `with` block."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.control, self.events = f"ipc://{folder}/c", f"ipc://{folder}/e"
        self.port = free_port()
        self.link = f"udpin:127.0.0.1:{self.port}"
        self.client = Client(self.control, self.events, timeout_s=60)
        self.daemon: subprocess.Popen[bytes]
        self._pilot_ports: defaultdict[int, int] = defaultdict(free_port)
        self._processes: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.client.close()
        for process in self._processes:
            process.kill()
            process.wait()

    @property
    def daemon_options(self) -> list[str]:
        sockets = ["--control", self.control, "--events", self.events]
        return [*sockets, "--mavlink", self.link, "--state-dir", str(self.folder / "state")]

    def start_daemon(self, *options: str, **environment: str) -> None:
        self.daemon = self._start("daemon", ["run", *self.daemon_options, *options], environment)

    def start_vehicle(
        self, autopilot: str, *options: str, system_id: int = 1
    ) -> subprocess.Popen[bytes]:
        urls = (f"udpout:127.0.0.1:{self.port}", f"udpin:127.0.0.1:{self._pilot_ports[system_id]}")
        links = [part for url in urls for part in ("--mavlink", url)]
        arguments = ["sim", "vehicle", "--autopilot", autopilot, "--sysid", str(system_id)]
        return self._start("vehicle", [*arguments, *links, *options], {})

    def log(self) -> list[dict[str, Any]]:
        lines = (self.folder / "daemon.log").read_text().splitlines()
        return [json.loads(line) for line in lines if line.startswith("{")]

    def wait_until(self, condition: Callable[[Status], object], timeout_s: float = 240) -> Status:
        def status() -> Status | None:
            if self.daemon.poll() is not None:
                raise OperationError((self.folder / "daemon.log").read_text()[-2000:])
            answer = self.client.status()
            return answer if condition(answer) else None

        return wait_for(status, timeout_s)

    def settle(self) -> Status:
        return self.wait_until(lambda s: s.ready and s.uploaded_revision == s.revision)

    def launch(self) -> None:
        self.as_pilot(GroundStation.start)
        self.wait_until(lambda status: status.vehicles[0].speed_m_s > 3)

    def as_pilot(self, action: Callable[[GroundStation], Task], system_id: int = 1) -> Task:
        """Do one thing as a ground station would, on the vehicle's second link."""
        pilot = GroundStation(system_id)
        task = action(pilot)
        with closing(open_link(f"udpout:127.0.0.1:{self._pilot_ports[system_id]}")) as link:

            def exchange() -> bool:
                pilot.receive(0, link.read(), time.monotonic())
                pilot.tick(time.monotonic())
                for _, frame in pilot.take_output():
                    link.write(frame)
                return task.done

            wait_for(exchange, every_s=0.002)
        if not task.ok:
            raise OperationError(f"the pilot's task failed: {task.result}")
        return task

    def _start(
        self, name: str, arguments: Sequence[str], environment: dict[str, str]
    ) -> subprocess.Popen[bytes]:
        self._processes = [process for process in self._processes if process.poll() is None]
        with (self.folder / f"{name}.log").open("ab") as log:
            process = subprocess.Popen(
                [*WARMTOUR, *arguments], stderr=log, cwd=_ROOT, env=os.environ | environment
            )
        self._processes.append(process)
        return process
