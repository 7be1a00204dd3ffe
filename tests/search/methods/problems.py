"""Small problems for the methods, and their answers by plain enumeration."""

import itertools

import numpy as np
from hypothesis import strategies as st

WORKED_CASE = [
    [0, 11, 5, 20, 5],
    [10, 0, 13, 5, 9],
    [11, 8, 0, 7, 17],
    [19, 15, 12, 0, 19],
    [10, 7, 18, 10, 0],
]


def distances(size, seed=0):
    points = np.random.default_rng(seed).random((size, 2)) * 1000
    return np.linalg.norm(points[:, None] - points, axis=2)


def cost_of(costs, order, end=None):
    nodes = [*order, order[0]] if end is None else order
    return sum(costs[a][b] for a, b in itertools.pairwise(nodes))


def least_cost(costs, start=0, end=None):
    middle = [node for node in range(len(costs)) if node not in (start, end)]
    costs, last = costs.tolist(), [] if end is None else [end]
    return min(
        cost_of(costs, [start, *each, *last], end) for each in itertools.permutations(middle)
    )


@st.composite
def problems(draw, missing=(0, 0, 0.3, 0.6), most=8):
    """(costs, start, end): ties, negative and missing legs, asymmetry, and junk on the diagonal."""
    size, rng = draw(st.integers(3, most)), np.random.default_rng(draw(st.integers(0, 10**6)))
    low, high = draw(st.sampled_from([(0, 3), (1, 1000), (-50, 50)]))
    costs = rng.integers(low, high, (size, size)) / draw(st.sampled_from([1, 7]))
    costs[rng.random((size, size)) < draw(st.sampled_from(missing))] = np.inf
    if draw(st.booleans()):
        costs = np.triu(costs) + np.triu(costs, 1).T
    np.fill_diagonal(costs, draw(st.sampled_from([0, np.nan, np.inf, -np.inf, -5])))
    start, end = draw(st.integers(0, size - 1)), draw(st.none() | st.integers(0, size - 1))
    return costs, start, None if end == start else end
