"""Follows docs/walkthroughs.md as a reader would: its commands, and what it says to type.

Only the ports and the pace differ. WARMTOUR_TEST_COMMAND names another `warmtour` to run, such as
one that was installed from a wheel.
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from planner import Client, cli
from sim.real_time import free_udp_port

DOCS = Path(__file__).parents[2] / "docs"
INSTALLED = os.environ.get("WARMTOUR_TEST_COMMAND")
WARMTOUR = [INSTALLED] if INSTALLED else [sys.executable, "-m", "planner"]
STEP = re.compile(r"^warmtour (.*)$|type `(.*?)` in the vehicle's", re.MULTILINE)
PATIENCE_S = 120


class Reader:
    """Someone at three terminals, who waits wherever the page says to."""

    def __init__(self, stack):
        self._stack, self._port = stack, free_udp_port()
        sockets = stack.enter_context(TemporaryDirectory())
        control, events = (f"ipc://{sockets}/{name}" for name in ("control", "events"))
        self._endpoints = ["--control", control, "--events", events]
        self.status = stack.enter_context(Client(control, events, timeout_s=PATIENCE_S)).status

    def follow(self, heading):
        section = (DOCS / "walkthroughs.md").read_text().split(f"## {heading}\n")[1]
        for command, typed in STEP.findall(section.split("\n## ")[0]):
            if typed:
                self._type(typed)
            else:
                self._run(shlex.split(command.replace(":14540", f":{self._port}")))

    def _run(self, words):
        if words[0] == "sim":
            self._vehicle = self._leave_running([*words, "--speedup", "3"])
        elif words[0] == "run":
            link = f"udpin:127.0.0.1:{self._port}"
            self._leave_running([*words, "--mavlink", link, *self._endpoints])
            self._wait_until(lambda status: status.ready)
        elif words[0] == "ctl":
            if words[1] == "approve":
                self._wait_until(proposes_the_whole_job)
            self._run_to_its_end([*words, *self._endpoints])
        else:
            self._run_to_its_end(words)

    def _run_to_its_end(self, words):
        print("$ warmtour", shlex.join(words), flush=True)
        assert (subprocess.call([INSTALLED, *words]) if INSTALLED else cli.main(words)) == 0

    def _leave_running(self, words):
        process = subprocess.Popen([*WARMTOUR, *words], stdin=subprocess.PIPE, text=True)
        self._stack.enter_context(process)
        self._stack.callback(process.terminate)
        return process

    def _type(self, line):
        self._wait_until(lambda status: status.uploaded_revision == status.revision)
        print(line, file=self._vehicle.stdin, flush=True)
        if line == "start":
            self._wait_until(lambda status: status.vehicles[0].phase == "flying")
        else:
            self._wait_until(lambda status: not status.vehicles[0].armed)

    def _wait_until(self, condition):
        give_up_at = time.monotonic() + PATIENCE_S
        while not condition(status := self.status()):
            assert time.monotonic() < give_up_at, status
            time.sleep(0.1)


def proposes_the_whole_job(status):
    proposed = status.vehicles[0].proposed
    return proposed and set(proposed.route) == set(status.route)


@pytest.fixture
def reader(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(DOCS / "examples", tmp_path / "examples"))
    with ExitStack() as stack:
        yield Reader(stack)


def test_the_inspection_visits_every_mast_and_reports_the_changes(reader):
    reader.follow("An inspection")
    status, report = reader.status(), Path("inspection.html").read_text()
    assert sorted(status.visited) == [f"mast-{n}" for n in range(1, 7)]
    assert status.vehicles[0].uploads >= 2 and not status.alerts
    assert "mast-6" in report and "crane" in report


def test_the_delivery_takes_on_a_sample_in_the_air(reader):
    reader.follow("A delivery")
    visited = reader.status().visited
    assert sorted(visited) == ["care-home", "clinic", "lab", "surgery"]
    assert visited.index("surgery") < visited.index("lab")
    assert "surgery" in Path("delivery.html").read_text()


def test_the_search_looks_at_the_sighting_and_covers_the_meadow(reader):
    reader.follow("A search")
    status = reader.status()
    assert "sighting" in status.visited[:3]
    assert status.areas[0].covered_percent >= 98 and not status.route
    assert "sighting" in Path("search.html").read_text()
