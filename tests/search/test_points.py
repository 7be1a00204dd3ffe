"""`solve` with positions in place of a matrix."""

import math
import threading
import tracemalloc
from importlib import import_module

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planner
from tests.search.matrices import brute_force, plane


def scattered(count, seed=0):
    return np.random.default_rng(seed).random((count, 2))


def length(points, order, is_closed=True):
    assert sorted(order) == list(range(len(points)))
    path = points[[*order, order[0]] if is_closed else order]
    return sum(map(math.dist, path, path[1:]))


@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_a_few_points_get_the_optimum_of_their_unrounded_distances(count):
    found = planner.solve(points=scattered(count).tolist())
    assert found.optimal
    assert found.cost == pytest.approx(brute_force(plane(scattered(count)), 0, None))


@given(st.integers(4, 900), st.sampled_from([1, 3, 30, 10**6]), st.integers(0, 200), st.data())
def test_regions_keep_the_route_whole_even_where_points_coincide(count, grid, iterations, data):
    points = np.floor(scattered(count, count) * grid) + 5e6
    nodes = st.integers(0, count - 1)
    ends = {"start": data.draw(nodes), "end": data.draw(st.none() | nodes)}
    is_closed = ends["end"] in (None, ends["start"])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(import_module("planner.search.solve"), "MAX_POINTS_FOR_A_MATRIX", 0)
        found = planner.solve(points=points, iterations=iterations, **ends)
        again = planner.solve(points=points, iterations=40, initial=found.order, **ends)
    for each in (found, again):
        assert each.order[0] == ends["start"] and (is_closed or each.order[-1] == ends["end"])
        assert each.cost == pytest.approx(length(points, each.order, is_closed))
    assert again.cost <= found.cost * (1 + 1e-12)


def test_many_points_come_near_the_known_length_in_little_memory():
    points = scattered(10_000)
    planner.warm_up()
    tracemalloc.start()
    found = planner.solve(points=points, iterations=15_000, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert length(points, found.order) < 1.03 * 0.7124 * math.sqrt(len(points))
    assert peak < 30e6


def test_far_apart_fields_are_each_entered_once():
    corners = np.array([(0, 0), (50, 0), (50, 50), (0, 50), (25, 80)])
    field = np.random.default_rng(1).integers(0, 5, 4_000)
    order = planner.solve(points=corners[field] + scattered(4_000), iterations=3_000).order
    assert np.count_nonzero(field[order] != np.roll(field[order], 1)) == 5


def test_reports_improve_up_to_the_result_which_a_seed_repeats():
    job, reports = {"points": scattered(2_000), "iterations": 2_000, "threads": 2}, []
    found = planner.solve(**job, on_improved=reports.append)
    costs = [report.cost for report in reports]
    assert costs == sorted(set(costs), reverse=True) and len(costs) > 2
    assert reports[-1].order == found.order == planner.solve(**job).order


def test_cancelling_returns_a_whole_route():
    points, cancel = scattered(3_000), threading.Event()
    found = planner.solve(
        points=points, budget=1e6, cancel=cancel, on_improved=lambda _: cancel.set()
    )
    assert found.cost == pytest.approx(length(points, found.order))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "give costs, a square matrix, or points"),
        ({"points": np.broadcast_to(0.0, (10**9, 2))}, "the limit is 100000: split the job"),
        ({"points": np.broadcast_to(0.0, (10, 10**10))}, "rows of x and y"),
        ({"points": np.zeros((20_000, 2)), "method": "greedy"}, "use the default method"),
        ({"points": []}, "one or more rows"),
        ({"points": [1, 2]}, "rows of x and y"),
        ({"points": [(0, 0), (1, math.nan)]}, r"points\[1\] is \[1.0, nan\]"),
        ({"points": [("a", "b")]}, "array of numbers"),
        ({"points": np.zeros((2_000, 2)), "initial": [0, 1]}, "initial lacks node 2"),
        ({"points": np.zeros((2_000, 2)), "end": 2_000}, "end must be from 0 to 1999"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(planner.InputError, match=message):
        planner.solve(**arguments)
