"""Runs annealing chains on threads, round after round, until time is up or they stall."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.search.deadline import Deadline
from planner.search.pool import run_on_threads
from planner.search.rng import new_rng
from planner.search.routes.anneal import anneal
from planner.search.routes.chain.links import RouteChain, new_chain
from planner.search.routes.chain.profile import TOP_RANK
from planner.search.routes.first_routes import start
from planner.search.routes.layout import to_slots
from planner.search.routes.legs import Records
from planner.search.routes.model import TOLERANCE, RouteModel
from planner.search.routes.prices import Aim
from planner.search.routes.score import Rank, outranks
from planner.search.routes.stages import (
    SearchStage,
    earliest_finish,
    plan_round,
    steps_to_converge,
    unavoidable_loss,
)

# Rounds in a row without a gain, after which the search has stalled.
PATIENCE = 3
# Only the shape of a round depends on this guess; its length follows the clock.
STEPS_PER_SECOND = 200_000
# With fewer stops, a stage is over before another thread has woken.
MIN_STOPS_FOR_THREADS = 10
# Inserting every stop takes time in the square of their number.
MAX_STOPS_FOR_FRESH_STARTS = 5_000


class SearchResult(NamedTuple):
    """A chain's best routes, and their value lost, span and cost."""

    rank: Rank
    slots: Records


class RouteSearch:
    """One search's chains, its allowance of time or steps, and the best that it has found."""

    def __init__(
        self,
        model: RouteModel,
        slots: Records,
        is_warm: bool,
        deadline: Deadline,
        seed: int,
        threads: int,
        iterations: int | None,
    ) -> None:
        """`slots` are warm if they come from an earlier search, and not from a quick proposal."""
        threads = threads if len(model.stops) >= MIN_STOPS_FOR_THREADS else 1
        self._model, self._deadline, self._steps_left = model, deadline, iterations
        self._chains = [new_chain(model, new_rng(seed, stream)) for stream in range(threads)]
        self._shufflers = [np.random.default_rng(chain.rng[0]) for chain in self._chains]
        self._is_warm = is_warm
        may_start_afresh = len(model.stops) <= MAX_STOPS_FOR_FRESH_STARTS
        starts = [self._start(0, slots, carefully=True)]
        if may_start_afresh and is_warm and starts[0].rank[0] > 0:
            # What is there already may block something that matters more.
            starts.append(self._start(0, self._empty_slots, carefully=True))
        if may_start_afresh and model.is_timed and starts[-1].rank[0] > self._unavoidable_loss:
            by_deadline = model.stops[model.visits["deadline"][model.stops].argsort(kind="stable")]
            starts.append(self._start(0, self._empty_slots, carefully=True, order=by_deadline))
        self.best = min(starts, key=lambda found: found.rank[0])
        self.first_routes = [found.slots for found in starts]

    def run(self, on_improved: Callable[[Records], None]) -> None:
        number = idle_rounds = 0
        while idle_rounds < PATIENCE and not self._deadline.expired and self._steps_left != 0:
            before = self.best
            self._run_round(number, on_improved)
            idle_rounds = idle_rounds + 1 if self.best is before else 0
            number += 1

    def _run_round(self, number: int, on_improved: Callable[[Records], None]) -> None:
        steps = steps_to_converge(len(self._model.stops))
        if self._steps_left is None:
            expected = min(steps, int(self._deadline.remaining_s * STEPS_PER_SECOND))
        else:
            expected = steps = min(steps, self._steps_left)
            self._steps_left -= steps
        stages = plan_round(self._model, self.best.slots, number, self._is_warm, expected)
        # Later rounds keep away from the best until their last stages, or they would all be alike.
        total_share = sum(stage.share for stage in stages)
        elite = [self.best] if number == 0 else []
        for index, stage in enumerate(stages):
            if index == len(stages) - 2:
                elite = _ranked([self.best, *elite])
            if stage.aim == Aim.SERVE and self._finishes_at_the_earliest():
                stage = stage._replace(aim=Aim.TIDY)
            time_share = stage.share / sum(later.share for later in stages[index:])
            elite = _ranked(
                elite + self._run_stage(stage, elite, int(steps / total_share), time_share)
            )
            if outranks(elite[0].rank, self.best.rank):
                self.best = elite[0]
                on_improved(self.best.slots)
            if self._deadline.expired:
                return

    def _run_stage(
        self, stage: SearchStage, elite: list[SearchResult], round_steps: int, time_share: float
    ) -> list[SearchResult]:
        steps = math.ceil(round_steps * stage.share / stage.runs)
        parents = [parent.slots for parent in elite[: stage.parents]] or [self._empty_slots]
        began_s, stage_s = self._deadline.elapsed_s, self._deadline.remaining_s * time_share
        model = self._model._replace(is_relaxed=self._relaxes(stage))

        def work(thread: int) -> list[SearchResult]:
            chain, found = self._chains[thread], []
            for run in range(stage.runs):
                limit = self._deadline.limit
                if self._steps_left is None:
                    until_s = began_s + stage_s * (run + 1) / stage.runs
                    limit = self._deadline.within(until_s - self._deadline.elapsed_s)
                self._start(thread, parents[(run * len(self._chains) + thread) % len(parents)])
                anneal(model, chain, stage.aim.value, stage.heats, steps, limit)
                found.append(_best_of(chain))
                if model.is_relaxed:  # Its last routes may be nearly feasible, and better.
                    found.append(self._start(thread, chain.slots))
                if self._deadline.expired:
                    break
            return found

        return [each for found in run_on_threads(work, len(self._chains)) for each in found]

    def _relaxes(self, stage: SearchStage) -> bool:
        """Breaking rules at a price helps to find routes that serve all, and under windows to
        shorten them. It helps only where such routes exist."""
        model = self._model
        if model.has_pairs or stage.aim == Aim.CHOOSE:
            return False
        if self.best.rank[0] <= self._unavoidable_loss:
            return model.is_timed
        return stage.seeks_feasibility and (model.is_timed or model.typical_load > 0)

    @functools.cached_property
    def _unavoidable_loss(self) -> float:
        return unavoidable_loss(self._model)

    def _finishes_at_the_earliest(self) -> bool:
        """Whether only the total is left to improve."""
        lost, span, _ = self.best.rank
        return (
            self._model.minds_finish
            and not lost
            and span <= self._earliest_finish * (1 + TOLERANCE)
        )

    @functools.cached_property
    def _earliest_finish(self) -> float:
        return earliest_finish(self._model)

    @functools.cached_property
    def _empty_slots(self) -> Records:
        return to_slots(self._model, [[]] * len(self._model.routes))

    def _start(
        self,
        thread: int,
        slots: Records,
        *,
        carefully: bool = False,
        order: NDArray[np.uint32] | None = None,
    ) -> SearchResult:
        chain, model = self._chains[thread], self._model
        chain.slots[:] = slots
        if order is None:
            order = _insertion_order(
                model, self._shufflers[thread], noise=0.01 if carefully else 1.0
            )
        if carefully:  # These are the first routes, which are built whatever the budget.
            start(model._replace(blink_rate=0.0), chain, order, Deadline(None).limit)
        else:
            start(model, chain, order, self._deadline.limit)
        return _best_of(chain)


def _insertion_order(
    model: RouteModel, shuffler: np.random.Generator, noise: float
) -> NDArray[np.uint32]:
    """The more valuable first; but by rank if there are sorties, as none can open in between."""
    nodes = model.visits[model.stops]
    keys = [nodes["value"] * (noise * shuffler.random(len(nodes)) - 1.0)]
    if (model.routes["first"] != model.routes["last"]).any():
        keys.append(np.where(nodes["rank"] < 0, TOP_RANK, nodes["rank"]))
    return model.stops[np.lexsort(keys)]


def _best_of(chain: RouteChain) -> SearchResult:
    state = chain.state[0]
    rank = (state["best_lost"], state["best_span"], state["best_cost"])
    return SearchResult(rank, chain.best_slots.copy())


def _ranked(results: list[SearchResult]) -> list[SearchResult]:
    """Best first, and one of each rank."""
    return sorted({each.rank: each for each in results}.values(), key=lambda each: each.rank)
