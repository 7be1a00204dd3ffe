"""Cross a sparse network in the fastest two-leg stages, undoing dead ends, after Ivohin.

A stage's subnet is the present node, its unvisited neighbours, and theirs. A one-unit flow of least
cost through it is a shortest path, so the stages are the two-leg paths, fastest first. The slower
ways to a node stay on the list: without them, a tour that exists could be missed. The search ends
at its first tour. An iteration is one undone stage.
"""

from typing import NamedTuple

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import helper, lean_kernel
from planner.search.job import Job
from planner.search.methods import MethodParameters, load_method
from planner.search.methods.greedy import offer_greedy_tour

_FOUND, _NO_TOUR, _STOPPED = range(3)
_NONE = -1


class _Stage(NamedTuple):
    """Stages are tried in the order of these tuples."""

    cost: float
    middle: int
    end: int


def search(job: Job, parameters: MethodParameters) -> None:
    size = len(job.costs)
    order, is_visited = np.full(size, job.start), np.arange(size) == job.start
    allowed = 2**62 if job.iterations is None else job.iterations
    outcome, job.moves = _cross(job.costs, order, is_visited, allowed, job.deadline.limit)
    if outcome == _FOUND:
        job.offer(order)
    elif not len(job.order):
        offer_greedy_tour(job)
    job.stalled = outcome != _STOPPED


def load_kernels() -> None:
    load_method("greedy")


@helper
def _next_stage(
    costs: np.ndarray, here: int, is_visited: np.ndarray, tried: _Stage, limit: Limit
) -> _Stage:
    """The fastest stage from `here` that comes after `tried`. Its cost is inf if there is none."""
    least, best_middle, best_end = np.inf, _NONE, _NONE
    for middle in range(len(costs)):
        if is_visited[middle] or costs[here, middle] == np.inf:
            continue
        if len(costs) > 256 and expired(limit):
            break
        for end in range(len(costs)):
            cost = costs[here, middle] + costs[middle, end]
            if not cost < least or cost < tried.cost or is_visited[end] or end == middle:
                continue
            is_later = middle > tried.middle or (middle == tried.middle and end > tried.end)
            if cost > tried.cost or is_later:
                least, best_middle, best_end = cost, middle, end
    return _Stage(least, best_middle, best_end)


@helper
def _closes(costs: np.ndarray, order: np.ndarray, is_visited: np.ndarray) -> bool:
    """Put a last odd node in its place, as a one-leg stage. Return whether the tour then closes."""
    for node in range(len(order)):
        if not is_visited[node]:
            order[-1] = node
    return costs[order[-2], order[-1]] + costs[order[-1], order[0]] < np.inf


@lean_kernel
def _cross(
    costs: np.ndarray, order: np.ndarray, is_visited: np.ndarray, allowed: int, limit: Limit
) -> tuple[int, int]:
    """Fill `order` from its first node. Return the outcome and the number of stages undone."""
    untried = _Stage(-np.inf, _NONE, _NONE)
    place, undone, tried = 0, 0, untried
    while True:
        if place + 2 < len(order):
            stage = _next_stage(costs, order[place], is_visited, tried, limit)
            if expired(limit):
                return _STOPPED, undone
            if stage.cost < np.inf:
                order[place + 1], order[place + 2] = stage.middle, stage.end
                is_visited[stage.middle] = is_visited[stage.end] = True
                place, tried = place + 2, untried
                continue
        elif _closes(costs, order, is_visited):
            return _FOUND, undone
        if place == 0:
            return _NO_TOUR, undone
        if undone == allowed:
            return _STOPPED, undone
        place, undone = place - 2, undone + 1
        middle, end = order[place + 1], order[place + 2]
        is_visited[middle] = is_visited[end] = False
        tried = _Stage(costs[order[place], middle] + costs[middle, end], middle, end)
