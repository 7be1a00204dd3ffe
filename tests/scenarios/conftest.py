"""The `rig` and its first `drone`, once for each simulated autopilot or once for the SITLs."""

import os
from contextlib import closing

import pytest

from tests.scenarios.clock import Clock
from tests.scenarios.daemon import Daemon
from tests.scenarios.rig import Rig

SITLS = os.environ.get("WARMTOUR_TEST_AUTOPILOT", "").split()


@pytest.fixture(params=["sitl"] if SITLS else ["ardupilot", "px4"])
def rig(request, tmp_path):
    with Clock(is_simulated=not SITLS) as clock, closing(Daemon(tmp_path)) as daemon:
        rig = Rig(clock, daemon, SITLS or request.param)
        yield rig
        daemon.kill()
        print(daemon.log())  # pytest shows these if the scenario has failed
        for drone in rig.drones:
            print(*drone.station.texts, sep="\n")
            drone.put_back()


@pytest.fixture
def drone(rig):
    return rig.add_drone()
