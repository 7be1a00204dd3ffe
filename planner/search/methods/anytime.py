"""The default pipeline: greedy, then the stack, then annealing threads that share their finds."""

import time
from typing import Annotated

import msgspec
import numpy as np

from planner.search.deadline import Deadline
from planner.search.job import Job
from planner.search.methods import MethodParameters, stack
from planner.search.methods.greedy import offer_greedy_tour
from planner.search.methods.held_karp import offer_best_tour
from planner.search.sample_job import run_sample_job
from planner.search.tour.construction import typical_leg
from planner.search.tour.graph.asymmetry import measure_asymmetry
from planner.search.tour.graph.building import GraphModel, directed_model, symmetric_model
from planner.search.tour.points import sweeps
from planner.search.tour.shortcuts import take_shortcuts
from planner.search.tour.strategy import improve
from planner.search.tour.threads import TourThreads
from planner.search.tour.work_left import WorkLeft

MAX_EXACT_NODES = 13  # So few take under a millisecond to prove, whatever the budget.
_STACK_PAIRS_IN_AN_ITERATION = 10_000
_MOST_RESIDUE = 0.15  # Above this, a symmetric graph is too far from the costs to be of use.
_MOST_ONE_WAY_SHARE = 0.25
_APPROXIMATION_SHARE = 0.6

# How long it takes to build a graph, which threads share, and then a first tour of it.
_GRAPH_IN_GREEDY_TOURS = 4
_TOUR_IN_GREEDY_TOURS = 0.8


class AnytimeParameters(MethodParameters, frozen=True):
    stack_share: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.01
    """The share of the budget that the stack may use."""
    rounds: stack.Rounds = stack.USUAL_ROUNDS
    """The order of the stack's methods in each round."""


def search(job: Job, parameters: AnytimeParameters) -> None:
    greedy_s = _timed_greedy_tour(job)
    _run_stack(job, parameters)
    if len(job.costs) <= MAX_EXACT_NODES:
        offer_best_tour(job, Deadline(None).limit)
    elif not job.deadline.expired and job.iterations != 0:
        if _is_too_late_for_a_graph(job, greedy_s):
            _offer_shortcuts(job)
        if not job.deadline.expired:
            _run_threads(job)


def load_kernels() -> None:
    stack.load_kernels()
    sweeps.load_kernels()
    take_shortcuts(np.ones((3, 3)), np.arange(3), 1.0, Deadline(None).limit)
    # Nearly symmetric costs are searched in both forms, and so need every kernel.
    run_sample_job(lambda job: search(job, AnytimeParameters()), 20, 400, is_nearly_symmetric=True)


def _timed_greedy_tour(job: Job) -> float:
    before_s, cpu_before_s = job.deadline.elapsed_s, time.thread_time()
    offer_greedy_tour(job)
    # Other programs inflate the first of these, and on Windows the second is coarse.
    return min(job.deadline.elapsed_s - before_s, time.thread_time() - cpu_before_s)


def _run_stack(job: Job, parameters: AnytimeParameters) -> None:
    if job.iterations is None:
        limit, passes = job.deadline.share(parameters.stack_share), np.inf
    else:
        pairs = parameters.stack_share * job.iterations * _STACK_PAIRS_IN_AN_ITERATION
        limit, passes = job.deadline.limit, pairs // len(job.costs) ** 2
    stack.run_stack(job, parameters.rounds, limit, passes)


def _is_too_late_for_a_graph(job: Job, greedy_s: float) -> bool:
    """The greedy tour reads the matrix once, so its time shows how fast this computer is."""
    needed_s = greedy_s * (_TOUR_IN_GREEDY_TOURS + _GRAPH_IN_GREEDY_TOURS / job.threads)
    return job.iterations is None and job.deadline.remaining_s < needed_s


def _offer_shortcuts(job: Job) -> None:
    leg = typical_leg(job.costs, job.order)
    job.offer(take_shortcuts(job.costs, job.order, leg, job.deadline.limit))


def _run_threads(job: Job) -> None:
    """Search a symmetric approximation if there is one, and then, if need be, the true costs."""
    costs, work_left = job.costs, WorkLeft(job.deadline, job.iterations)
    leg = typical_leg(costs, job.order)
    asymmetry = measure_asymmetry(costs, job.order, leg)
    few_one_way = len(asymmetry.one_way) <= _MOST_ONE_WAY_SHARE * len(costs)
    if few_one_way and asymmetry.residue < _MOST_RESIDUE:
        model = symmetric_model(costs, asymmetry, leg, job.threads, work_left)
        if model is None:
            return
        if model.is_exact:
            job.stalled = _search_model(job, model, work_left)
            return
        _search_model(job, model, work_left.take(_APPROXIMATION_SHARE))
        job.changed = np.arange(0)
    if model := directed_model(costs, leg, job.threads, work_left):
        job.stalled = _search_model(job, model, work_left)


def _search_model(job: Job, model: GraphModel, work_left: WorkLeft) -> bool:
    def offer(tour: np.ndarray) -> bool:
        return sum(job.offer(order) for order in model.directions(tour)) > 0

    workers = TourThreads(model.graph, work_left, job.threads, job.seed)
    changed = None if job.changed is None else model.ring_order(job.changed)
    stalled = improve(workers, model.ring_order(job.order), changed, offer)
    job.moves += workers.moves
    return stalled
