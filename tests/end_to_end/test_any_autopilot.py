"""The daemon changes a mission in flight, on the simulator or on any autopilot that you name.

Set WARMTOUR_TEST_AUTOPILOT to the link of a landed multicopter in SITL, as in tcp:127.0.0.1:5760.
The test arms it and flies it, so never name real hardware. It judges by telemetry alone.
PX4's SITL needs a slower battery than its default, or the daemon rightly brings it home at once.
"""

import math
import os
from itertools import groupby

import pytest

from mavlink_bridge.protocol.framing import Framer
from planner.config import DAEMON_BUDGET_S, load_config
from sim import GroundStation, Setup, World
from sim.fly.daemon import running_daemon
from sim.geography import LocalMap, Vector
from sim.real_time import RealTime, free_udp_port

EXTERNAL = os.environ.get("WARMTOUR_TEST_AUTOPILOT")
# On a circle through home, so that no leg passes near a third stop.
JOB = {"c": (50, 230), "a": (95, 45), "e": (-95, 45), "b": (115, 145), "d": (-115, 145)}
ADDED = {"new": (-50, 230)}
NEAR_M = 11
PATIENCE_S = 180


class Watcher:
    """Listens to the autopilot, and says nothing."""

    def __init__(self):
        self.system_id, self.armed, self.positions = None, False, []
        self._framer = Framer()

    def receive(self, link, data, now):
        for packet in self._framer.decode(data):
            message = packet.message
            if message.msgname == "HEARTBEAT" and message.autopilot != 8:
                self.system_id, self.armed = packet.system, bool(message.base_mode & 128)
            elif message.msgname == "GLOBAL_POSITION_INT" and message.lat:
                self.positions.append((message.lat / 1e7, message.lon / 1e7))

    def tick(self, now):
        pass

    def next_due(self):
        return math.inf

    def take_output(self):
        return []


class Rig:
    """An autopilot that is shared by the daemon, a pilot and a watcher."""

    def __init__(self, clock, autopilot):
        self.clock, world = clock, clock.world
        setup = Setup(autopilot, streams_at_boot=True)
        self.vehicle = clock.open(autopilot) if EXTERNAL else world.add_vehicle(setup)
        self.watcher = Watcher()
        world.connect(self.vehicle, self.watcher)
        self.wait_for(lambda: self.watcher.system_id)
        self.pilot = GroundStation(self.watcher.system_id)
        world.connect(self.vehicle, self.pilot)
        self.pilot.command(511, 33, 250_000)
        port = free_udp_port()
        world.connect(self.vehicle, clock.open(f"udpin:127.0.0.1:{port}"))
        self.daemon_url = f"udpout:127.0.0.1:{port}"

    def wait_for(self, condition, speedup=2):
        self.clock.speedup = 1 if EXTERNAL else speedup
        for _ in range(PATIENCE_S * 5):
            if condition():
                return
            self.clock.run_until(lambda: False, 0.2)
        pytest.fail("timed out")

    def start(self):
        """Real firmware refuses to arm until its estimator has settled."""
        task = self.pilot.start()
        self.clock.run_until(lambda: task.done)
        return task.ok


def stops(chart, places):
    found = {name: chart.lat_lon(Vector(*place, 0)) for name, place in places.items()}
    return [{"id": name, "lat": lat, "lon": lon, "alt": 15} for name, (lat, lon) in found.items()]


def passed_in_turn(chart, positions, places):
    points = (chart.point(*position)[:2] for position in positions)
    near = (next((n for n in places if math.dist(places[n], p) < NEAR_M), None) for p in points)
    return [name for name, _ in groupby(near) if name]


@pytest.mark.timeout(1200)
@pytest.mark.parametrize("autopilot", [EXTERNAL] if EXTERNAL else ["ardupilot", "px4"])
def test_a_stop_added_in_flight_is_flown_and_a_removed_one_is_not(autopilot):
    config = load_config(None, DAEMON_BUDGET_S)
    with RealTime(World()) as clock:
        rig = Rig(clock, autopilot)
        with running_daemon(config, [rig.daemon_url], [rig.watcher.system_id]) as daemon:
            client, positions = daemon.client, rig.watcher.positions
            rig.wait_for(lambda: daemon.is_listening() and positions and client.status().ready)
            chart = LocalMap(*positions[-1])
            loaded = client.load(stops(chart, JOB))
            rig.wait_for(lambda: client.status().uploaded_revision >= loaded.revision)
            rig.wait_for(rig.start)
            rig.wait_for(lambda: chart.point(*positions[-1]).length > 20, speedup=10)
            removed = client.status().route[-2]
            client.add_stops(stops(chart, ADDED))
            changed = client.remove_stops([removed])
            rig.wait_for(lambda: client.status().uploaded_revision >= changed.revision)
            planned = client.status()
            rig.wait_for(lambda: not rig.watcher.armed, speedup=60)
            visited = client.status().visited
    flown = passed_in_turn(chart, positions, JOB | ADDED)
    assert sorted(flown) == sorted(visited) == sorted({*JOB, *ADDED} - {removed})
    assert flown == [*planned.visited, *planned.route]
    assert chart.point(*positions[-1]).length < 5
