"""`warmtour sim fly --console`, as a newcomer runs it."""

import signal
import subprocess

import psutil

from tests.sim.processes import WARMTOUR


def test_the_bundled_job_is_flown_on_the_page_until_ctrl_c_ends_everything(sit):
    command = [*WARMTOUR, "sim", "fly", "--console", "--hills", "--speedup", "20"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            with sit(process.stdout.readline().strip()) as seat:
                seat.sees("#news", "visited")
                assert any("/api/tiles/relief/" in url for url in seat.requests)
            children = psutil.Process(process.pid).children()
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    assert len(children) == 2 and not any(child.is_running() for child in children)
