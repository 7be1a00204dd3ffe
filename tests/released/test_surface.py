"""A program that was written against a release keeps working."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from planner import cli
from tests.released import surface

RECORDS = sorted(Path(__file__).parent.glob("surface-*.txt"))
each_release = pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.stem)

# As the manual of the first release told users to write one.
METHOD = """
from typing import Annotated

import msgspec
import numpy as np

from planner.search.job import Job
from planner.search.methods import MethodParameters


class Parameters(MethodParameters, frozen=True):
    tries: Annotated[int, msgspec.Meta(ge=1)] = 1000


def search(job: Job, parameters: Parameters) -> None:
    rng = np.random.default_rng(job.seed % 2**64)
    for _ in range(parameters.tries):
        job.offer(rng.permutation(len(job.costs)))
        if job.deadline.expired:
            return
    job.stalled = True
"""
USE_THE_METHOD = f"""
import planner
tour = planner.solve({surface.COSTS}, method="my-shuffle", parameters={{"tries": 99}}, iterations=1)
print(tour.cost, tour.stalled)
"""


@pytest.fixture(scope="module")
def facts():
    return surface.facts()


@each_release
def test_every_released_name_flag_and_key_is_still_there(record, facts):
    released = set(record.read_text().splitlines())
    assert sorted(fact for fact in released - facts if " requires " not in fact) == []


@each_release
def test_nothing_released_requires_more_than_it_did(record, facts):
    released = set(record.read_text().splitlines())
    subjects = {fact.split(" takes ")[0].removesuffix(" exists") for fact in released}
    added = [fact for fact in facts - released if " requires " in fact]
    assert sorted(fact for fact in added if fact.split(" requires ")[0] in subjects) == []


def test_a_users_method_file_is_found_and_run(tmp_path):
    copy = shutil.copytree(Path(cli.__file__).parents[1], tmp_path / "planner")
    (copy / "search" / "methods" / "my_shuffle.py").write_text(METHOD)
    command = [sys.executable, "-c", USE_THE_METHOD]
    ran = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert ran.stdout.split() == ["37.0", "True"], ran.stderr


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("plan {folder}/stops.csv --iterations 10", 0),
        ("plan {folder}/absent.csv", 2),
        ("plan {folder}/stops.csv --no-such-flag", 2),
        ("ctl --control ipc://{folder}/absent --timeout 0.05 status", 1),
    ],
)
def test_exit_statuses_keep_their_meaning(command, status, tmp_path):
    (tmp_path / "stops.csv").write_text(surface.STOPS)
    assert cli.main(command.format(folder=tmp_path).split()) == status
