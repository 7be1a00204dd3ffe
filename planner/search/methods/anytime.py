"""The default pipeline: greedy, then the stack, then annealing threads that share their finds."""

from typing import Annotated

import msgspec
import numpy as np

from planner.search.job import Job
from planner.search.methods import MethodParameters, stack
from planner.search.methods.greedy import offer_greedy_tour
from planner.search.rehearsal import rehearse
from planner.search.tour.asymmetry import measure_asymmetry
from planner.search.tour.construction import typical_leg
from planner.search.tour.effort import Effort
from planner.search.tour.exact import MAX_EXACT_NODES, best_tour
from planner.search.tour.graph import Model, directed_model, symmetric_model
from planner.search.tour.strategy import improve
from planner.search.tour.team import Team

_MOST_STACK_S = 0.05
_STACK_PAIRS_IN_AN_ITERATION = 200  # which is 3% or so of an iteration's time
_MOST_STACK_PAIRS = 10_000_000
_MOST_RESIDUE = 0.15  # Above this, a symmetric graph is too poor a likeness to be worth searching.
_MOST_ONE_WAY_SHARE = 0.25
_PRICING_SHARE = 0.25


class Parameters(MethodParameters, frozen=True):
    stack_share: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.01
    """The share of the budget that the stack may use."""
    rounds: stack.Rounds = stack.USUAL_ROUNDS
    """The order of the stack's methods in each round."""


def search(job: Job, parameters: Parameters) -> None:
    offer_greedy_tour(job)
    if job.changed is not None and job.deadline.expired:
        return
    _run_stack(job, parameters)
    if len(job.costs) <= MAX_EXACT_NODES:
        job.offer(best_tour(job.costs))
        job.optimal = True
    elif not job.deadline.expired and job.iterations != 0:
        _run_threads(job)


def load_kernels() -> None:
    stack.load_kernels()
    rehearse(lambda job: search(job, Parameters()), nodes=20, iterations=200)
    rehearse(lambda job: (job.costs.__iadd__(job.costs.T.copy()), search(job, Parameters())), nodes=20, iterations=200)


def _run_stack(job: Job, parameters: Parameters) -> None:
    if job.iterations is None:
        limit = job.deadline.share(parameters.stack_share)
        stack.run_stack(job, parameters.rounds, limit, np.inf)
    else:
        pairs = parameters.stack_share * job.iterations * 10_000
        stack.run_stack(job, parameters.rounds, job.deadline.limit, pairs // len(job.costs) ** 2)


def _run_threads(job: Job) -> None:
    """Search the symmetric likeness of the costs if there is one, and the costs themselves if need be."""
    costs, limit = job.costs, job.deadline.limit
    leg = typical_leg(costs, job.order)
    asymmetry = measure_asymmetry(costs, job.order, leg)
    share = 1.0
    if asymmetry.residue < _MOST_RESIDUE and len(asymmetry.one_way) <= _MOST_ONE_WAY_SHARE * len(costs):
        model = symmetric_model(costs, asymmetry, leg, job.threads, limit)
        if model is None or model.faithful:
            return _search_model(job, model, 1.0)
        share = 0.5
        _search_model(job, model, share)
        job.changed = np.arange(0)
    pricing = job.deadline.share(_PRICING_SHARE)
    return _search_model(job, directed_model(costs, leg, job.threads, pricing, limit), 1.0 if job.iterations is None else share)


def _search_model(job: Job, model: Model | None, share: float) -> None:
    job.stalled = False
    if model is None:
        return
    team = Team(model.graph, Effort(job.deadline, job.iterations, share), job.threads, job.seed)

    def offer(tour: np.ndarray) -> bool:
        return sum(job.offer(order) for order in model.directions(tour)) > 0

    changed = None if job.changed is None else model.ring_order(np.unique(job.changed))
    job.stalled = improve(team, model.ring_order(job.order), changed, offer)
    job.moves += team.moves
