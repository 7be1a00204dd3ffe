"""The `rig` and its first `drone`, once for each simulated autopilot or once for the SITLs.

The simulator flies in virtual time, unless a scenario is marked `real_time`.
"""

import os
from contextlib import ExitStack, closing

import pytest

from tests.scenarios.harness.clock import VirtualClock, WallClock
from tests.scenarios.harness.daemon import DaemonCore, DaemonProcess
from tests.scenarios.harness.rig import Rig

SITLS = os.environ.get("WARMTOUR_TEST_AUTOPILOT", "").split()


@pytest.fixture(params=["sitl"] if SITLS else ["ardupilot", "px4"])
def rig(request, tmp_path):
    with ExitStack() as stack:
        if SITLS or request.node.get_closest_marker("real_time"):
            clock = WallClock()
            stack.enter_context(clock.real_time)
            daemon = DaemonProcess(clock, tmp_path)
        else:
            clock = VirtualClock()
            daemon = DaemonCore(clock, tmp_path)
        rig = Rig(clock, stack.enter_context(closing(daemon)), SITLS or request.param)
        yield rig
        daemon.kill()
        print(daemon.log())  # pytest shows these if the scenario has failed
        for drone in rig.drones:
            print(*drone.station.texts, sep="\n")
            drone.put_back()


@pytest.fixture
def drone(rig):
    return rig.add_drone()


def pytest_configure(config):
    config.addinivalue_line("markers", "real_time: needs the daemon as a process of its own")


def pytest_collection_modifyitems(items):
    if SITLS:  # one that cannot be sped up needs longer, and each wait has its own limit
        for item in items:
            item.add_marker(pytest.mark.timeout(0))


def pytest_terminal_summary(terminalreporter):
    """After flights on a SITL, print a table of them."""
    if not SITLS:
        return
    rows = {}
    for outcome in ("passed", "skipped", "error", "failed"):
        for report in terminalreporter.getreports(outcome):
            name = report.head_line.removeprefix("test_").replace("[sitl]", "")
            name = name.replace("[sitl-", " (").replace("]", ")").replace("_", " ")
            result = ": ".join([outcome, *(figure for _, figure in report.user_properties)])
            rows[name] = f"| {name} | {result} | {report.duration:.0f} |"
    terminalreporter.line("\n| Scenario | Result | Seconds |\n|---|---|---|")
    terminalreporter.line("\n".join(rows.values()))
