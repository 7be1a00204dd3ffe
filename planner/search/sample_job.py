"""Runs a search on a small problem, so that its kernels are loaded before any clock starts."""

from collections.abc import Callable

import numpy as np

from planner.search.deadline import Deadline
from planner.search.job import Job
from planner.search.tour.construction import insert_cheapest


def run_sample_job(
    search: Callable[[Job], object],
    nodes: int = 6,
    iterations: int = 1,
    is_nearly_symmetric: bool = False,
) -> None:
    costs = 1.0 + np.arange(nodes * nodes).reshape(nodes, nodes) ** 2 % 37
    insert_cheapest(costs, np.arange(nodes), 1)
    if is_nearly_symmetric:
        costs += costs.T + costs / 100
    search(Job(costs, Deadline(None), iterations=iterations))
