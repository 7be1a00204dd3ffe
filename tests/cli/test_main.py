"""The command's frame: exit statuses, and help that loads nothing heavy."""

import subprocess
import sys
from pathlib import Path

import pytest

from planner.cli import COMMANDS, main


@pytest.mark.parametrize("command", COMMANDS)
def test_help_imports_no_heavy_library(command):
    words = [sys.executable, "-X", "importtime", "-m", "planner", command, "--help"]
    ran = subprocess.run(words, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert ran.returncode == 0 and f"usage: warmtour {command}" in ran.stdout
    assert "argparse" in imported and not imported & {"numpy", "numba", "zmq", "pymavlink"}


def test_bad_usage_is_one_line_and_status_2(capsys):
    assert main(["fly"]) == 2
    assert capsys.readouterr().err.count("\n") == 1


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_output_to_a_full_disk_is_one_line_and_status_1():
    with Path("/dev/full").open("w") as full:
        words = [sys.executable, "-m", "planner", "schema"]
        ran = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ran.returncode, ran.stderr) == (1, "warmtour: [Errno 28] No space left on device\n")


def test_running_out_of_memory_is_one_line(monkeypatch, capsys):
    def run(args):
        raise MemoryError

    monkeypatch.setattr("planner.cli.plan.run", run)
    assert main(["plan", "towers.csv"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "out of memory" in line and "MB" in line
