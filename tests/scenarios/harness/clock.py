"""The vehicles' clock. Durations are on it, and a `speedup` matters only in real time."""

import math
import time

import pytest

from mavlink_bridge.protocol.framing import mavlink
from sim import World
from sim.real_time import RealTime

SLOW, FAST = 2, 40
STARTING = 0.5  # a daemon takes many seconds to start on a busy computer

_FLIGHT_PATIENCE_S = 1500
_TASK_PATIENCE_S = 120
_WALL_PATIENCE_S = 600
_CALM_S = 0.6  # real seconds for which the clock stays slow after the daemon has written
_WRITES = {
    mavlink.MAVLINK_MSG_ID_MISSION_COUNT,
    mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT,
    mavlink.MAVLINK_MSG_ID_FILE_TRANSFER_PROTOCOL,
}


class VirtualClock:
    """Jumps from one event to the next, so a flight is quick and always the same."""

    def __init__(self):
        self.world = World()
        self.explain = str
        """Says what is known, when a wait fails."""

    def wait(self, what, condition, speedup=SLOW):
        patience_s = _TASK_PATIENCE_S if speedup <= SLOW else _FLIGHT_PATIENCE_S
        end_s, wall_end_s = self.now + patience_s, time.monotonic() + _WALL_PATIENCE_S
        while not condition():
            if self.now > end_s or time.monotonic() > wall_end_s:
                pytest.fail(f"timed out waiting for {what}\n{self.explain()}", pytrace=False)
            self._step(speedup)

    def run(self, duration_s, speedup=SLOW):
        end_s = self.now + duration_s
        self.wait(f"{duration_s} s to pass", lambda: self.now >= end_s, speedup)

    @property
    def now(self):
        return self.world.now

    def _step(self, speedup):
        self.world.run(0.2)


class WallClock(VirtualClock):
    """Fast while the vehicles only fly, and slow while the daemon's process has work to do.

    A SITL is paced by SIM_SPEEDUP, if it has that parameter. `sitls` are their ground stations.
    """

    def __init__(self):
        super().__init__()
        self.real_time = RealTime(self.world)
        self.sitls = []
        self._written_at = -math.inf
        self._told = None

    @property
    def now(self):
        return self.sitls[0].elapsed_s if self.sitls else self.world.now

    def wait(self, what, condition, speedup=SLOW):
        super().wait(what, condition, speedup)
        self._pace(SLOW)

    def overhear(self, message_id, frame, to_vehicle):
        """For `Radio.drop` on the daemon's link. It drops nothing."""
        if to_vehicle and message_id in _WRITES:
            self._written_at = time.monotonic()
            self._pace(SLOW)
        return False

    def _step(self, speedup):
        is_calm = time.monotonic() > self._written_at + _CALM_S
        self._pace(speedup if is_calm else min(speedup, SLOW))
        self.real_time.run_until(lambda: False, 0.04)

    def _pace(self, speedup):
        if self.world.vehicles:
            self.real_time.speedup = speedup
        elif self._told != (told := (speedup, int(time.monotonic()))):
            self._told = told  # and again each second, since a reboot may forget it
            for station in self.sitls:
                station.set_speedup(speedup)
