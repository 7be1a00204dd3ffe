"""The ordered map that campaigns, comparisons and tuning share."""

import math

import pytest

from planner.errors import InputError
from planner.report import parallel
from planner.report.parallel import parallel_map

SIDES = [(3, 4), (5, 12), (3, 4), (8, 15)]


@pytest.mark.parametrize("processes", [1, 2])
def test_results_come_in_the_order_of_the_items(processes):
    assert parallel_map(math.prod, SIDES, processes=processes) == [12, 60, 12, 120]


def test_a_cluster_gives_the_same_results(scheduler):
    assert parallel_map(math.prod, SIDES, scheduler=scheduler) == [12, 60, 12, 120]


def test_an_error_on_a_cluster_reaches_the_caller(scheduler):
    with pytest.raises(ValueError, match="math domain"):
        parallel_map(math.sqrt, [4, -1], scheduler=scheduler)


def test_no_items_give_no_results():
    assert parallel_map(math.sqrt, []) == []


def test_a_malformed_address_is_bad_input():
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        parallel_map(math.sqrt, [4], scheduler="tcp://127.0.0.1:port")


def test_progress_goes_to_stderr(capsys, monkeypatch):
    monkeypatch.setattr(parallel, "_LOG_LINE_S", 0)
    parallel_map(math.sqrt, [1, 4], processes=1, progress="roots")
    out, err = capsys.readouterr()
    assert not out and "2 of 2 roots" in err
