"""Improve the greedy tour with Shevchenko's stack of local methods: 2PE, 1PM and DC.

The loops nest three deep: a pass over the points; passes of one method until the cost stays the
same; and rounds of all the methods until none of them changes it. An iteration is one pass.
"""

import itertools
import math
from typing import Annotated, Literal

import msgspec
import numpy as np

from planner.search.clock import Limit, expired
from planner.search.job import Job
from planner.search.methods import MethodParameters
from planner.search.methods.greedy import offer_greedy_tour
from planner.search.solution import Pass
from planner.search.tour.construction import tour_cost
from planner.search.tour.passes import delete_crossings, exchange_points, move_points

Round = Annotated[tuple[Literal["2PE", "1PM", "DC"], ...], msgspec.Meta(min_length=1)]
Rounds = Annotated[tuple[Round, ...], msgspec.Meta(min_length=1)]
USUAL_ROUNDS: Rounds = (("2PE", "1PM", "DC"),)


class StackParameters(MethodParameters, frozen=True):
    rounds: Rounds = USUAL_ROUNDS
    """The order of the methods in each round. The last order repeats."""


def search(job: Job, parameters: StackParameters) -> None:
    offer_greedy_tour(job)
    passes = math.inf if job.iterations is None else job.iterations
    job.stalled = run_stack(job, parameters.rounds, job.deadline.limit, passes)


def load_kernels() -> None:
    costs, route, limit = np.ones((2, 2)), np.array([0, 1, 0]), Limit(0, np.zeros(1, np.uint8))
    for method in USUAL_ROUNDS[0]:
        _make_pass(method, costs, costs[:0], route, limit)


def run_stack(job: Job, rounds: Rounds, limit: Limit, passes: float) -> bool:
    """Improve the job's tour and write its protocol. Return whether the stack ran to its end."""
    route, cost = np.append(job.order, job.start), job.cost
    job.protocol = [Pass(0, "start", cost)]
    try:
        for number in itertools.count(1):
            cost_before_round = cost
            for method in rounds[min(number, len(rounds)) - 1]:
                while True:
                    if expired(limit) or len(job.protocol) > passes:
                        return False
                    _make_pass(method, job.costs, job.points, route, limit)
                    cost_before_pass, cost = cost, tour_cost(job.costs, route[:-1])
                    job.protocol.append(Pass(number, method, cost))
                    if not cost < cost_before_pass:
                        break
            if number >= len(rounds) and not cost < cost_before_round:
                break
        return not expired(limit)
    finally:
        job.offer(route[:-1])


def _make_pass(
    method: str, costs: np.ndarray, points: np.ndarray, route: np.ndarray, limit: Limit
) -> None:
    if method == "2PE":
        exchange_points(costs, route, limit)
    elif method == "1PM":
        move_points(costs, route, limit)
    else:
        delete_crossings(costs, points, route, limit)
