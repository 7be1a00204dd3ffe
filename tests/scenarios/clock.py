"""The vehicles' clock: fast while they only fly, and slow while the daemon has work to do."""

import math
import time

import pytest

from mavlink_bridge.protocol.framing import mavlink
from sim import Radio, World
from sim.real_time import RealTime

SLOW, FAST = 2, 40

_PATIENCE_S = 60
_STEP_S = 0.04
_CALM_S = 0.6  # how long the clock stays slow after the daemon has written
_WRITES = {
    mavlink.MAVLINK_MSG_ID_MISSION_COUNT,
    mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT,
    mavlink.MAVLINK_MSG_ID_FILE_TRANSFER_PROTOCOL,
}


class Clock(RealTime):
    """Its times are real seconds. A SITL is paced by SIM_SPEEDUP, if it has that parameter."""

    def __init__(self, is_simulated):
        super().__init__(World())
        self.sitls = []
        self.explain = str
        """Says what is known, when a wait fails."""
        self._is_simulated = is_simulated
        self._written_at = -math.inf
        self._told = None

    def join_daemon(self, vehicle, url):
        return self.world.connect(vehicle, self.open(url), radio=Radio(drop=self._overhear))

    def wait(self, what, condition, speedup=SLOW):
        deadline = time.monotonic() + _PATIENCE_S
        while not condition():
            if time.monotonic() > deadline:
                pytest.fail(f"timed out waiting for {what}\n{self.explain()}", pytrace=False)
            self.run(_STEP_S, speedup)
        self._pace(SLOW)

    def run(self, duration_s, speedup=SLOW):
        is_calm = time.monotonic() > self._written_at + _CALM_S
        self._pace(speedup if is_calm else SLOW)
        self.run_until(lambda: False, duration_s)

    def _overhear(self, message_id, frame, to_vehicle):
        if to_vehicle and message_id in _WRITES:
            self._written_at = time.monotonic()
            self._pace(SLOW)
        return False

    def _pace(self, speedup):
        if self._is_simulated:
            self.speedup = speedup
        elif self._told != (told := (speedup, int(time.monotonic()))):
            self._told = told  # and again each second, since a reboot may forget it
            for station in self.sitls:
                station.set_speedup(speedup)
