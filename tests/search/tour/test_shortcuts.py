"""The 2-opt that stands in for the fast search when there is no time to build its graph."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import planner
from planner.search.deadline import Deadline
from planner.search.methods import anytime
from planner.search.tour.construction import nearest_neighbour, typical_leg
from planner.search.tour.shortcuts import take_shortcuts
from tests.search.matrices import KINDS, random_costs, route_cost

NO_LIMIT = Deadline(None).limit


def before_and_after(costs):
    order = nearest_neighbour(costs, 0, NO_LIMIT)
    shorter = take_shortcuts(costs, order, typical_leg(costs, order), NO_LIMIT)
    assert sorted(shorter) == list(range(len(costs)))
    return route_cost(costs, order), route_cost(costs, shorter.astype(int))


@given(st.sampled_from(KINDS), st.integers(4, 60), st.integers(0, 10**6))
def test_shortcuts_never_lengthen_a_tour(kind, size, seed):
    costs = random_costs(kind, size, seed)
    before, after = before_and_after(costs)
    assert after <= before + 1e-9 or np.isinf(costs).any()


@pytest.mark.parametrize("kind", ["plane", "wind"])
def test_shortcuts_take_most_of_the_excess_out_of_a_greedy_tour(kind):
    costs = random_costs(kind, 300, 1)
    before, after = before_and_after(costs)
    best = planner.solve(costs, iterations=1000, threads=1).cost
    assert after - best < 0.5 * (before - best)


def test_a_computer_too_slow_for_the_graph_still_betters_the_greedy_tour(monkeypatch):
    costs = random_costs("wind", 300, 1)
    planner.warm_up()
    monkeypatch.setattr(anytime, "_GRAPH_IN_GREEDY_TOURS", 1e15)
    monkeypatch.setattr(anytime, "_run_threads", lambda job: None)
    found = planner.solve(costs, 60, parameters={"stack_share": 0})
    assert found.cost < 0.93 * planner.solve(costs, method="greedy").cost
