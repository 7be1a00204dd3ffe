"""Solve the assignment relaxation and patch its cycles into one tour, after Boyko.

The cycles join the largest one, from larger to smaller, each by its cheapest exchange of two legs.
A tour that costs no more than the assignment is proven best.
"""

import math

import numpy as np

from planner.search.job import Job
from planner.search.methods import MethodParameters, load_method
from planner.search.methods._repair import offer_repaired
from planner.search.methods.greedy import offer_greedy_tour
from planner.search.tour.graph.assignment import assignment_prices


def search(job: Job, parameters: MethodParameters) -> None:
    successors = assignment_prices(job.costs, job.deadline.limit)[2]
    if successors.min() < 0:  # Time ran out, or too many legs are missing for any tour.
        offer_greedy_tour(job)
    else:
        tour, *others = sorted(_cycles(successors.tolist()), key=len, reverse=True)
        bound = job.costs[np.arange(len(successors)), successors].sum()
        while others and not job.deadline.expired:
            tour = _patched(job.costs, tour, others.pop(0))
        offer_repaired(job, np.concatenate((tour, *others)))
        job.optimal = math.isclose(job.cost, bound, rel_tol=1e-12)
    job.stalled = not job.deadline.expired


def load_kernels() -> None:
    load_method("greedy")


def _cycles(successors: list[int]) -> list[np.ndarray]:
    cycles, is_seen = [], [False] * len(successors)
    for node in range(len(successors)):
        cycle = []
        while not is_seen[node]:
            is_seen[node] = True
            cycle.append(node)
            node = successors[node]
        if cycle:
            cycles.append(np.array(cycle))
    return cycles


def _patched(costs: np.ndarray, tour: np.ndarray, cycle: np.ndarray) -> np.ndarray:
    """Cut one leg of each, and join the loose ends crosswise, where that adds least."""
    tour_tails, cycle_tails = np.roll(tour, 1), np.roll(cycle, 1)
    added = costs[tour_tails[:, None], cycle] + costs[cycle_tails, tour[:, None]]
    with np.errstate(invalid="ignore"):  # An earlier patch may have taken a missing leg.
        added -= costs[tour_tails, tour][:, None] + costs[cycle_tails, cycle]
    added[np.isnan(added)] = np.inf
    place, entry = divmod(int(added.argmin()), len(cycle))
    return np.concatenate((tour[:place], cycle[entry:], cycle[:entry], tour[place:]))
