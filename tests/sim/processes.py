"""`warmtour` as a process of its own."""

import subprocess
import sys
from contextlib import contextmanager

from sim.real_time import free_udp_port

WARMTOUR = (sys.executable, "-m", "planner")


def warmtour(*arguments):
    return subprocess.run([*WARMTOUR, *map(str, arguments)], capture_output=True, text=True)


@contextmanager
def simulated_vehicle(autopilot, *arguments, links=1):
    """Give the process, and the UDP ports on which it listens."""
    ports = [free_udp_port() for _ in range(links)]
    urls = [word for port in ports for word in ("--mavlink", f"udpin:127.0.0.1:{port}")]
    command = [*WARMTOUR, "sim", "vehicle", "--autopilot", autopilot, *urls, *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert autopilot in process.stderr.readline()
            yield process, ports
        finally:
            process.terminate()
            process.communicate()
