"""A simulated vehicle, a real daemon and a real console, each of which a test can stop."""

import math
import subprocess
import threading
import time
from contextlib import contextmanager

from planner import Client
from sim import Setup, World
from sim.geography import LocalMap, Vector
from sim.real_time import RealTime, free_udp_port
from sim.setup import DEFAULT_HOME
from tests.sim.processes import WARMTOUR

PATIENCE_S = 200  # a first start compiles the search
CHART = LocalMap(*DEFAULT_HOME)


def place(north_m, east_m):
    return CHART.lat_lon(Vector(north_m, east_m, 0))


def metres(lat, lon):
    return CHART.point(lat, lon)[:2]


def stops(spots):
    places = {name: place(*spot) for name, spot in spots.items()}
    return [{"id": name, "lat": lat, "lon": lon, "alt": 15} for name, (lat, lon) in places.items()]


def wait_for(condition):
    give_up_at = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < give_up_at, "timed out"
        time.sleep(0.05)
    return result


@contextmanager
def running_console(*arguments, command=WARMTOUR, **options):
    """Give the address that it prints."""
    command = [*command, "console", "--port", "0", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes, **options) as process:
        try:
            address = process.stdout.readline().strip()
            assert address, process.stderr.read()
            yield address
        finally:
            process.terminate()
            errors = process.communicate()[1]
    assert process.returncode == 0 and "Traceback" not in errors, errors


class Rig:
    """The vehicle runs in a thread. Touch it, or its pilot, only `with rig.lock`."""

    def __init__(self, folder, *daemon_arguments):
        self.lock = threading.Lock()
        self.clock = RealTime(World(), speedup=2)
        world, port = self.clock.world, free_udp_port()
        self.vehicle = world.add_vehicle(Setup("ardupilot", patience=10))
        self.pilot = world.add_pilot(self.vehicle)
        world.connect(self.vehicle, self.clock.open(f"udpin:127.0.0.1:{port}"))
        control, events = f"ipc://{folder}/control", f"ipc://{folder}/events"
        self.endpoints = ("--control", control, "--events", events)
        self.client = Client(control, events, timeout_s=PATIENCE_S)
        self._command = [*WARMTOUR, "run", *self.endpoints, "--state-dir", folder / "state"]
        self._command += ["--mavlink", f"udpout:127.0.0.1:{port}", *daemon_arguments]
        self._is_over = False
        self._thread = threading.Thread(target=self._simulate)

    def __enter__(self):
        self._thread.start()
        self.start_daemon()
        return self

    def __exit__(self, *_):
        self.kill_daemon()
        self.client.close()
        self._is_over = True
        self._thread.join()

    def start_daemon(self):
        self._daemon = subprocess.Popen(self._command)

    def kill_daemon(self):
        self._daemon.kill()
        self._daemon.wait()

    @property
    def status(self):
        return self.client.status()

    def stop(self, name):
        return next((stop for stop in self.status.stops if stop.id == name), None)

    def load(self, spots, **options):
        wait_for(lambda: (status := self.status).ready and status.vehicles[0].home)
        self.client.load(stops(spots), **options)
        self.client.resume()
        self.settle()

    def settle(self):
        wait_for(lambda: self.status.vehicles[0].confirmed)

    def launch(self):
        with self.lock:
            self.pilot.start()
        wait_for(lambda: self.status.vehicles[0].speed_m_s > 1)

    def land(self):
        self.clock.speedup = 60
        wait_for(lambda: not self.vehicle.armed)
        self.clock.speedup = 2

    def nearest_m(self, spot):
        """How near the vehicle has truly come to a spot."""
        with self.lock:
            return min(math.dist(metres(f.lat, f.lon), spot) for f in self.vehicle.track(0.2))

    def _simulate(self):
        with self.clock:
            while not self._is_over:
                with self.lock:
                    self.clock.run_until(lambda: False, 0.02)
                time.sleep(0.001)  # or the lock would never be free
