"""`warmtour sim vehicle`, as other people's MAVLink programs see it."""

import pytest
from pymavlink import mavutil

from sim import GroundStation, World
from sim.real_time import RealTime
from tests.sim.flights import mission
from tests.sim.processes import simulated_vehicle, warmtour


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_one_link_flies_it_while_another_watches_and_sigterm_ends_it(autopilot):
    options = ("--speedup", 50, "--loss", 0.1, "--sysid", 7, "--home", "47.3978,8.5456")
    with (
        simulated_vehicle(autopilot, *options, links=2) as (process, ports),
        RealTime(World(), speedup=10) as clock,
    ):
        pilot = GroundStation(system_id=7)
        clock.world.connect(clock.open(f"udpout:127.0.0.1:{ports[0]}"), pilot)
        tasks = [pilot.upload(mission((50, 0), (50, 50))), pilot.start()]
        assert clock.run_until(lambda: tasks[-1].done, timeout_s=60)
        assert all(task.ok for task in tasks)
        watcher = mavutil.mavlink_connection(f"udpout:127.0.0.1:{ports[1]}")
        watcher.mav.heartbeat_send(6, 8, 0, 0, 4)
        high = "GLOBAL_POSITION_INT.relative_alt > 1000"
        position = watcher.recv_match(high, "GLOBAL_POSITION_INT", blocking=True, timeout=60)
        watcher.close()
        assert position.get_srcSystem() == 7
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--mavlink", "udp:nowhere"], "is not understood"),
        (["--mavlink", "udpin:127.0.0.1:1", "--loss", "20"], "'20' is not a number from 0 to 1"),
        ([], "--mavlink"),
    ],
)
def test_bad_options_get_one_line(arguments, cause):
    result = warmtour("sim", "vehicle", "--autopilot", "px4", *arguments)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert cause in result.stderr
