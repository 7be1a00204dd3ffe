"""`planner.solve_orienteering` as its callers see it."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planner
from planner.formats.reading import read_file
from planner.search.routes.exact import subsets
from tests.search.routes.reference import length, plane


def brute_force(costs, values, limit, end, deadlines=None):
    """The most value, and its least cost."""
    stops = [node for node in range(1, len(costs)) if node != end]
    results = []
    for size in range(len(stops) + 1):
        for order in itertools.permutations(stops, size):
            path = [0, *order, end]
            arrivals = np.cumsum(costs[path[:-1], path[1:]])
            on_time = deadlines is None or (arrivals[:-1] <= deadlines[list(order)]).all()
            if on_time and arrivals[-1] <= limit:
                results.append((values[list(set(path))].sum(), -arrivals[-1]))
    value, saving = max(results)
    return value, -saving


@given(st.integers(0, 10**6), st.integers(2, 7), st.sampled_from([None, 1]))
def test_small_cases_match_brute_force_with_one_way_and_missing_legs(seed, count, end):
    rng = np.random.default_rng(seed)
    costs = np.where(
        rng.random((count, count)) < 0.2, math.inf, rng.integers(0, 20, (count, count))
    )
    costs[0, :2] = 0, 15
    values, limit = rng.integers(0, 5, count), int(rng.integers(15, 50))
    found = planner.solve_orienteering(costs, values, limit, end=end)
    assert (found.value, found.cost) == brute_force(costs, values, limit, end or 0)
    assert found.cost == length(costs, found.order if end else [*found.order, 0])


@pytest.mark.parametrize("seed", range(25))
def test_small_cases_with_deadlines_match_brute_force(seed):
    rng = np.random.default_rng(seed)
    costs, values, deadlines = plane(7, seed), rng.integers(1, 10, 7), rng.uniform(30, 200, 7)
    found = planner.solve_orienteering(costs, values, 220, deadlines=deadlines, iterations=10**9)
    best = brute_force(costs, values, 220, 0, deadlines)
    assert (found.value, found.cost) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(8))
def test_annealing_finds_what_the_exact_method_proves(seed, monkeypatch):
    costs, values = plane(13, seed), np.random.default_rng(seed).integers(1, 100, 13)
    proven = planner.solve_orienteering(costs, values, 200)
    monkeypatch.setattr(subsets, "MAX_STOPS", 0)
    found = planner.solve_orienteering(costs, values, 200, iterations=10**9, threads=2)
    assert (found.value, found.cost) == pytest.approx((proven.value, proven.cost))


def test_it_reaches_a_published_value(data):
    table = read_file(data / "orienteering" / "berlin52-gen2-50.oplib").table
    found = planner.solve_orienteering(
        table.costs, table.values, table.limit, iterations=60_000, threads=2
    )
    assert found.value == table.values[found.order].sum() == 1897
    assert found.cost == length(table.costs, [*found.order, 0]) <= table.limit


def test_no_limit_takes_everything_and_a_limit_of_zero_nothing():
    costs, values = plane(30, seed=1), np.arange(1, 31)
    assert planner.solve_orienteering(costs, values, math.inf, iterations=100).value == 465
    stay = planner.solve_orienteering(costs, values, 0, start=4, iterations=100)
    assert (stay.order, stay.value, stay.cost) == ([4], 5, 0)


def test_a_warm_start_is_kept_if_it_fits_and_trimmed_if_not():
    costs, values = plane(70, seed=2), np.ones(70)
    good = planner.solve_orienteering(costs, values, 350, iterations=10_000)
    assert planner.solve_orienteering(costs, values, 350, 0, initial=good.order).value >= good.value
    trimmed = planner.solve_orienteering(costs, values, 300, 0, initial=good.order)
    assert length(costs, [*trimmed.order, 0]) <= 300
    assert len(set(trimmed.order) & set(good.order)) > len(good.order) / 2


def test_every_report_fits_the_limit_and_the_last_is_the_result():
    costs, reports = plane(60, seed=3), []
    found = planner.solve_orienteering(
        costs, np.ones(60), 300, iterations=3_000, on_improved=reports.append
    )
    assert max(length(costs, [*report.order, 0]) for report in reports) <= 300
    assert reports[0].value < reports[-1].value
    assert reports[-1] == found


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"values": [1, 2]}, "one number for each of the 4 nodes"),
        ({"values": [1, -2, 1, 1]}, r"values\[1\] is -2"),
        ({"values": [1, 1, math.nan, 1]}, r"values\[2\] is nan"),
        ({"values": "high"}, "values must be an array of numbers"),
        ({"limit": -1}, "limit must be"),
        ({"limit": math.nan}, "limit must be"),
        ({"limit": "213"}, "limit must be"),
        ({"deadlines": [1, 1, 1, -1]}, r"deadlines\[3\] is -1"),
        ({"start": 4}, "start must be from 0 to 3"),
        ({"end": 1, "limit": 0}, "no route from node 0 to node 1"),
        ({"initial": [0, 1, 1]}, "repeats node 1"),
    ],
)
def test_bad_input_is_named(arguments, message):
    good = {"costs": plane(4, seed=0), "values": [1] * 4, "limit": 100}
    with pytest.raises(planner.InputError, match=message):
        planner.solve_orienteering(**good | arguments)
