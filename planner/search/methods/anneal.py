"""Plain simulated annealing on several threads, after Mochurad.

Each thread runs its own chain from the greedy tour, and the best result is kept. A move reverses a
run of the tour or moves one point. An iteration is one move.
"""

import math
from typing import Annotated, NamedTuple

import msgspec
import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import inlined, lean_kernel
from planner.search.job import Job
from planner.search.methods import MethodParameters
from planner.search.methods.greedy import offer_greedy_tour
from planner.search.pool import run_on_threads
from planner.search.rng import below, new_rng, uniform
from planner.search.tour.construction import typical_leg

_MISSING_LEG = 1e6  # in typical legs


class AnnealParameters(MethodParameters, frozen=True):
    cooling_rate: Annotated[float, msgspec.Meta(gt=0, lt=1)] = 0.001
    """The share by which the temperature falls at each step."""
    moves_per_step: Annotated[int, msgspec.Meta(ge=1, le=10**9)] | None = None
    """How many moves are tried at each temperature; by default, one for each node."""
    hot: Annotated[float, msgspec.Meta(gt=0, le=1e12)] = 1.0
    """The first temperature, in typical legs."""
    cold: Annotated[float, msgspec.Meta(gt=0, le=1e12)] = 0.001
    """The temperature at which a chain ends, in typical legs."""


class _Cooling(NamedTuple):
    hot: float
    factor: float
    moves_per_step: int
    moves: int
    missing_leg: float


def search(job: Job, parameters: AnnealParameters) -> None:
    offer_greedy_tour(job)
    leg = typical_leg(job.costs, job.order)
    moves_per_step = parameters.moves_per_step or len(job.costs)
    steps = math.log(parameters.cold / parameters.hot) / math.log1p(-parameters.cooling_rate)
    to_cold = math.ceil(min(max(steps, 0), 2**62 // moves_per_step)) * moves_per_step
    moves = to_cold if job.iterations is None else min(to_cold, job.iterations)
    factor = 1 - parameters.cooling_rate
    cooling = _Cooling(parameters.hot * leg, factor, moves_per_step, moves, _MISSING_LEG * leg)

    def run_chain(thread: int) -> tuple[np.ndarray, int]:
        route = np.append(job.order, job.start)
        best, rng = route.copy(), new_rng(job.seed, thread)
        return best[:-1], _anneal(job.costs, route, best, cooling, rng, job.deadline.limit)

    for order, tried in run_on_threads(run_chain, job.threads):
        job.offer(order)
        job.moves += tried
    job.stalled = job.moves == to_cold * job.threads


@inlined
def _leg(costs: np.ndarray, route: np.ndarray, tail: int, head: int, missing: float) -> float:
    cost = costs[route[tail], route[head]]
    return missing if cost == np.inf else cost


@inlined
def _reversal_cost(costs: np.ndarray, route: np.ndarray, i: int, j: int, missing: float) -> float:
    change = _leg(costs, route, i - 1, j, missing) + _leg(costs, route, i, j + 1, missing)
    change -= _leg(costs, route, i - 1, i, missing) + _leg(costs, route, j, j + 1, missing)
    return change


@inlined
def _turning_cost(costs: np.ndarray, route: np.ndarray, i: int, j: int, missing: float) -> float:
    """What flying the run from i to j backwards adds: nothing, if the costs are symmetric."""
    change = 0.0
    for place in range(i, j):
        change += _leg(costs, route, place + 1, place, missing)
        change -= _leg(costs, route, place, place + 1, missing)
    return change


@inlined
def _postponing_cost(costs: np.ndarray, route: np.ndarray, i: int, j: int, missing: float) -> float:
    """What visiting point i just after point j adds."""
    change = _leg(costs, route, i - 1, i + 1, missing) - _leg(costs, route, j, j + 1, missing)
    change += _leg(costs, route, j, i, missing) + _leg(costs, route, i, j + 1, missing)
    return change - _leg(costs, route, i - 1, i, missing) - _leg(costs, route, i, i + 1, missing)


@inlined
def _try_move(
    costs: np.ndarray, route: np.ndarray, rng: np.ndarray, temperature: float, missing: float
) -> float:
    """Make a random move if Metropolis' rule accepts it. Return the change in cost."""
    i, j = 1 + below(rng, len(route) - 2), 1 + below(rng, len(route) - 2)
    allowed = -temperature * math.log(uniform(rng))
    if below(rng, 2):
        i, j = min(i, j), max(i, j)
        change = _reversal_cost(costs, route, i, j, missing)
        if change > allowed:  # Spare the walk along the run, which seldom redeems it.
            return 0.0
        change += _turning_cost(costs, route, i, j, missing)
        if change > allowed:
            return 0.0
        for step in range((j - i + 1) // 2):
            route[i + step], route[j - step] = route[j - step], route[i + step]
        return change
    if i == j:
        return 0.0
    change = _postponing_cost(costs, route, i, j - (j < i), missing)
    if change > allowed:
        return 0.0
    step = 1 if i < j else -1
    for place in range(i, j, step):
        route[place], route[place + step] = route[place + step], route[place]
    return change


@lean_kernel
def _anneal(
    costs: np.ndarray,
    route: np.ndarray,
    best: np.ndarray,
    cooling: _Cooling,
    rng: np.ndarray,
    limit: Limit,
) -> int:
    """Run one chain, and leave its cheapest route in `best`. Return the number of moves tried."""
    temperature, above_best, until_step = cooling.hot, 0.0, cooling.moves_per_step
    for move in range(cooling.moves):
        if move % 128 == 0 and expired(limit):
            return move
        above_best += _try_move(costs, route, rng, temperature, cooling.missing_leg)
        if above_best < 0:
            above_best = 0.0
            for place in range(len(route)):
                best[place] = route[place]
        until_step -= 1
        if until_step == 0:
            temperature, until_step = temperature * cooling.factor, cooling.moves_per_step
    return cooling.moves
