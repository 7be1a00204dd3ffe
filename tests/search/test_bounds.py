import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linear_sum_assignment

from planner import solve
from planner.formats.reading import read_file
from planner.search.bounds import Bound, assignment_bound, lower_bound
from planner.search.deadline import Deadline
from tests.search.methods.problems import WORKED_CASE, distances, least_cost, problems


@settings(max_examples=200)
@given(problems())
def test_no_route_is_cheaper_than_the_bound(problem):
    costs, start, end = problem
    least = least_cost(costs, start, end)
    for effort in ({"iterations": 40}, {"iterations": 40, "upper": least}, {"budget": 0}):
        assert lower_bound(costs, start=start, end=end, **effort).cost <= least + 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_the_assignment_bound_is_that_of_scipy(seed):
    costs = np.random.default_rng(seed).uniform(-10, 100, (40, 40))
    bound = assignment_bound(costs, Deadline(None).limit)
    np.fill_diagonal(costs, np.inf)
    assert bound == pytest.approx(costs[linear_sum_assignment(costs)].sum())


def test_the_worked_case_is_bounded_by_40():
    assert lower_bound(WORKED_CASE, iterations=0) == Bound(40, "assignment")


@pytest.mark.parametrize(
    ("name", "optimum"), [("berlin52", 7542), ("kroA100", 21282), ("a280", 2579)]
)
def test_the_one_tree_bound_is_within_two_percent_of_a_published_optimum(data, name, optimum):
    costs = read_file(data / "tsplib" / f"{name}.tsp").table.costs
    bound = lower_bound(costs, upper=1.01 * optimum, iterations=300)
    assert bound.kind == "1-tree"
    assert 0.98 * optimum < bound.cost <= optimum + 1e-6


@pytest.mark.parametrize("end", [None, 9])
@pytest.mark.parametrize("has_gaps", [False, True])
def test_a_potential_does_not_weaken_the_bound(end, has_gaps):
    costs, heights = distances(16), np.random.default_rng(1).uniform(0, 300, 16)
    if has_gaps:
        costs[costs > 750] = np.inf
    costs += heights - heights[:, None]
    least = solve(costs, end=end, method="held-karp", iterations=1).cost
    assert lower_bound(costs, end=end, iterations=300).excess(least) < 0.01


def test_one_or_two_nodes_have_their_exact_cost():
    assert lower_bound([[3]]) == Bound(0, "exact")
    assert lower_bound([[0, 2], [5, 0]]) == Bound(7, "exact")
    assert lower_bound([[0, 2], [5, 0]], end=1) == Bound(2, "exact")


def test_a_bound_that_is_not_positive_gives_no_percentage():
    assert Bound(100, "1-tree").excess(101) == pytest.approx(0.01)
    assert Bound(0, "1-tree").excess(5) is None
    assert Bound(100, "1-tree").excess(np.inf) is None
