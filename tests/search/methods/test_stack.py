"""The 2PE/1PM/DC stack: its stop rules, its protocol, and what it leaves no room for."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import LinearRing, LineString

from planner import solve
from tests.search.matrices import KINDS, plane, random_costs, route_cost


def one_move_away(order):
    for i, j in itertools.permutations(range(1, len(order)), 2):
        exchanged, moved = list(order), list(order)
        exchanged[i], exchanged[j] = order[j], order[i]
        moved.insert(j, moved.pop(i))
        yield from (exchanged, moved)
        if i < j:
            yield order[:i] + order[i : j + 1][::-1] + order[j + 1 :]


@given(st.sampled_from(KINDS), st.integers(3, 14), st.integers(0, 10**6))
def test_no_exchange_move_or_reversal_improves_the_result(kind, size, seed):
    costs = random_costs(kind, size, seed)
    found = solve(costs, method="stack", iterations=10**6)
    assert found.stalled
    assert (
        min(route_cost(costs, order) for order in one_move_away(found.order)) >= found.cost - 1e-9
    )


def test_the_protocol_shows_each_method_repeating_until_the_cost_stays_the_same():
    costs = random_costs("plane", 50, 0)
    found = solve(costs, method="stack", iterations=10**6)
    first, *passes = found.protocol
    assert first.cost == solve(costs, method="greedy").cost and passes[-1].cost == found.cost
    cost = first.cost
    for _, run in itertools.groupby(passes, lambda line: (line.round, line.method)):
        *gaining, last = np.diff([cost, *(costs := [line.cost for line in run])])
        assert all(change < 0 for change in gaining) and last == 0
        cost = costs[-1]
    assert [line[1:] for line in passes[-3:]] == [(m, found.cost) for m in ("2PE", "1PM", "DC")]


def test_the_order_of_methods_can_differ_from_round_to_round():
    rounds = {"rounds": [["DC"], ["1PM", "2PE"]]}
    found = solve(random_costs("plane", 50, 0), method="stack", iterations=99, parameters=rounds)
    steps = [step for step, _ in itertools.groupby(line[:2] for line in found.protocol[1:])]
    assert steps[:3] == [(1, "DC"), (2, "1PM"), (2, "2PE")]


@pytest.mark.parametrize("end", [None, 7])
@pytest.mark.parametrize("seed", range(5))
def test_dc_leaves_no_crossing(seed, end):
    points = np.random.default_rng(seed).random((60, 2))
    only_dc = {"method": "stack", "parameters": {"rounds": [["DC"]]}, "iterations": 999}
    found = solve(plane(points), points=points, end=end, **only_dc)
    assert (LineString if end else LinearRing)(points[found.order]).is_simple
