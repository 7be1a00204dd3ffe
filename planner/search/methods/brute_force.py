"""Try every order, which proves the best one.

The work is fixed by the size, so `iterations` only takes the clock away.
"""

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import lean_kernel
from planner.search.job import Job
from planner.search.methods import MethodParameters
from planner.search.methods._limits import check_size
from planner.search.methods.greedy import offer_greedy_tour

MAX_NODES = 12


def search(job: Job, parameters: MethodParameters) -> None:
    check_size(job, "brute-force", MAX_NODES)
    offer_greedy_tour(job)
    order, best = job.order.copy(), job.order.copy()
    so_far, choices = np.zeros(len(order)), np.ones(len(order), np.int64)
    is_proven = _try_all(job.costs, order, best, job.cost, so_far, choices, job.deadline.limit)
    job.offer(best)
    job.optimal = is_proven


@lean_kernel
def _try_all(
    costs: np.ndarray,
    order: np.ndarray,
    best: np.ndarray,
    least: float,
    so_far: np.ndarray,
    choices: np.ndarray,
    limit: Limit,
) -> bool:
    """Leave in `best` any order under `least`. Return whether every order was tried.

    Each place takes in turn every node from there on. `choices` holds where its present node came
    from, and `so_far` the cost up to it.
    """
    last, place, orders = len(order) - 1, 1, 0
    while True:
        chosen = choices[place]
        order[place], order[chosen] = order[chosen], order[place]
        so_far[place] = so_far[place - 1] + costs[order[place - 1], order[place]]
        if place < last:
            place += 1
            choices[place] = place
            continue
        cost = so_far[last] + costs[order[last], order[0]]
        if cost < least:
            least = cost
            for index in range(len(order)):
                best[index] = order[index]
        while choices[place] >= last:
            place -= 1
            if place == 0:
                return True
            order[place], order[choices[place]] = order[choices[place]], order[place]
        choices[place] += 1
        orders += 1
        if orders % 1024 == 0 and expired(limit):
            return False
