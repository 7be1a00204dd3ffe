"""An ant colony that lays pheromone on the legs of its cheap tours, after Boyko.

An ant picks its next point with weight pheromone^α · (1 / cost)^β. After each round a share ρ of
the pheromone evaporates, and each ant lays Q / its tour's cost. Every leg begins with 1, and tours
are measured in greedy tours, so Q has no unit. An iteration is one round.
"""

from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import helper, lean_kernel
from planner.search.job import Job
from planner.search.methods import MethodParameters
from planner.search.methods._limits import check_size
from planner.search.methods._repair import offer_repaired
from planner.search.methods.greedy import offer_greedy_tour
from planner.search.rng import below, new_rng, uniform
from planner.search.tour.construction import nearest_neighbour, typical_leg

MAX_NODES = 3_000  # It keeps three matrices.
_NEAREST = 1e-6  # in typical legs: how near a leg that costs nothing looks
_FAINTEST = 1e-30  # Keeps the pheromone clear of subnormal numbers, which are slow.


class ColonyParameters(MethodParameters, frozen=True):
    ants: Annotated[int, msgspec.Meta(ge=1, le=10_000)] = 20
    alpha: Annotated[float, msgspec.Meta(ge=0, le=10)] = 1.0
    """The weight of the pheromone."""
    beta: Annotated[float, msgspec.Meta(ge=0, le=20)] = 4.0
    """The weight of nearness."""
    evaporation: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.3
    """ρ, the share of the pheromone that goes in each round."""
    deposit: Annotated[float, msgspec.Meta(gt=0, le=1e6)] = 1.0
    """Q, what an ant lays on each leg of a tour that is as good as the greedy one."""
    rounds: Annotated[int, msgspec.Meta(ge=1, le=10**12)] | None = None
    """When to stop; by default, at the end of the budget."""


class _Trails(NamedTuple):
    nearness: np.ndarray  # (1 / cost)^β
    pheromone: np.ndarray
    weights: np.ndarray
    floor: float  # Costs are taken from here, which is 0 unless some are negative.
    leg: float  # a typical one, above the floor


def search(job: Job, parameters: ColonyParameters) -> None:
    check_size(job, "colony", MAX_NODES)
    limit, size = job.deadline.limit, len(job.costs)
    greedy = nearest_neighbour(job.costs, job.start, limit)
    floor = min(0.0, _cheapest_leg(job.costs))
    leg = typical_leg(job.costs, greedy) - floor
    trails = _Trails(
        np.empty((size, size)), np.empty((size, size)), np.empty((size, size)), floor, leg
    )
    legs = job.costs[greedy, np.roll(greedy, -1)]
    laid = parameters.deposit * max(leg, float((legs[legs < np.inf] - floor).sum()))
    tour, best, rng = np.arange(size), greedy.copy(), new_rng(job.seed)
    rounds = min(parameters.rounds or 2**62, 2**62 if job.iterations is None else job.iterations)
    _lay_out(job.costs, trails, parameters.beta, limit)
    done = 0
    while done < rounds and not job.deadline.expired:
        _weigh_and_evaporate(trails, parameters.alpha, 1 - parameters.evaporation, limit)
        if ants := _send_ants(job.costs, trails, parameters.ants, laid, tour, best, rng, limit):
            offer_repaired(job, best)
        job.moves += ants
        done += 1
    job.stalled = done == parameters.rounds and not job.deadline.expired
    if not len(job.order):
        offer_greedy_tour(job)


def _cheapest_leg(costs: np.ndarray) -> float:
    size = len(costs)
    return float(costs.ravel()[1:].reshape(size - 1, size + 1)[:, :-1].min())  # off the diagonal


@lean_kernel
def _lay_out(costs: np.ndarray, trails: _Trails, beta: float, limit: Limit) -> None:
    for tail in range(len(costs)):
        if expired(limit):
            return
        for head in range(len(costs)):
            cost = max(_NEAREST, (costs[tail, head] - trails.floor) / trails.leg)
            trails.nearness[tail, head] = cost**-beta if cost < np.inf else 0.0
            trails.pheromone[tail, head] = 1.0


@lean_kernel
def _weigh_and_evaporate(trails: _Trails, alpha: float, kept: float, limit: Limit) -> None:
    """Fix this round's weights, so that the ants can lay their pheromone as they come home."""
    for tail in range(len(trails.weights)):
        if tail % 16 == 0 and expired(limit):
            return
        for head in range(len(trails.weights)):
            pheromone = trails.pheromone[tail, head]
            scent = pheromone if alpha == 1 else pheromone**alpha
            trails.weights[tail, head] = scent * trails.nearness[tail, head]
            trails.pheromone[tail, head] = max(_FAINTEST, kept * pheromone)


@helper
def _walk(weights: np.ndarray, tour: np.ndarray, rng: np.ndarray, limit: Limit) -> bool:
    """Re-order `tour` as one ant walks it, from a random node. Return whether there was time."""
    size = len(tour)
    chosen = below(rng, size)
    for place in range(size - 1):
        if place % 64 == 0 and expired(limit):
            return False
        tour[place], tour[chosen] = tour[chosen], tour[place]
        row, total = weights[tour[place]], 0.0
        for other in range(place + 1, size):
            total += row[tour[other]]
        left, chosen = total * uniform(rng), place + 1
        while chosen < size - 1:
            left -= row[tour[chosen]]
            if left < 0:
                break
            chosen += 1
    return True


@lean_kernel
def _send_ants(
    costs: np.ndarray,
    trails: _Trails,
    ants: int,
    laid: float,
    tour: np.ndarray,
    best: np.ndarray,
    rng: np.ndarray,
    limit: Limit,
) -> int:
    """Leave the round's cheapest tour in `best`. Return how many ants came home in time."""
    least = np.inf
    for ant in range(ants):
        if not _walk(trails.weights, tour, rng, limit):
            return ant
        cost = 0.0
        for place in range(len(tour)):
            cost += costs[tour[place - 1], tour[place]] - trails.floor
        amount = laid / max(cost, _NEAREST * trails.leg)
        for place in range(len(tour)):
            tail, head = tour[place - 1], tour[place]
            trails.pheromone[tail, head] += amount
            if costs[head, tail] == costs[tail, head]:
                trails.pheromone[head, tail] += amount
        if cost <= least:
            least = cost
            for place in range(len(tour)):
                best[place] = tour[place]
    return ants
