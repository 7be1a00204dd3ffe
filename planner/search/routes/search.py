"""Runs annealing chains on threads, round after round, until time is up or they stall."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from planner.search.deadline import Deadline
from planner.search.pool import run_on_threads
from planner.search.rng import new_rng
from planner.search.routes.anneal import anneal, start
from planner.search.routes.chain import UNSERVED, Chain, new_chain
from planner.search.routes.layout import to_slots
from planner.search.routes.model import Model, Records
from planner.search.routes.schedule import Stage, plan_round, steps_to_converge
from planner.search.routes.score import outranks

KNOBS = np.array([6, .3, 8, 3, .5, 10, 7, 10, .05, .1, 1., 1., 4., .1, 10., 5., .005, 1., .3])
# Rounds in a row without a gain, after which the search has stalled.
PATIENCE = 3


class Found(NamedTuple):
    """A chain's best routes."""

    rank: tuple[float, float, float]
    slots: Records


class Search:
    """One search's chains, its allowance of time or steps, and the best that it has found."""

    def __init__(
        self,
        model: Model,
        slots: Records,
        deadline: Deadline,
        seed: int,
        threads: int,
        iterations: int | None,
    ) -> None:
        self._model, self._deadline, self._steps_left = model, deadline, iterations
        self._chains = [new_chain(model, new_rng(seed, stream)) for stream in range(threads)]
        self._is_warm = bool((slots["route"][model.stops] != UNSERVED).any())
        self.best = self._start(self._chains[0], slots)

    def run(self, on_improved: Callable[[Records], None]) -> None:
        idle_rounds, rounds = 0, 0
        while idle_rounds < PATIENCE and not self._deadline.expired and self._steps_left != 0:
            before = self.best
            self._run_round(rounds, on_improved)
            idle_rounds = idle_rounds + 1 if self.best is before else 0
            rounds += 1

    def _run_round(self, number: int, on_improved: Callable[[Records], None]) -> None:
        steps = steps_to_converge(len(self._model.stops))
        if self._steps_left is not None:
            steps = min(steps, self._steps_left)
            self._steps_left -= steps
        seconds = None if self._steps_left is not None else self._deadline.remaining_s
        stages = plan_round(self._model, self.best.slots, number, self._is_warm, steps, seconds)
        elite, share_left = [self.best], sum(stage.share for stage in stages)
        for stage in stages:
            seconds_left = math.inf if seconds is None else self._deadline.remaining_s
            found = self._run_stage(stage, elite, steps, seconds_left * stage.share / share_left)
            share_left = max(share_left - stage.share, 1e-9)
            elite = sorted(found, key=lambda each: each.rank)
            if outranks(elite[0].rank, self.best.rank):
                self.best = elite[0]
                on_improved(self.best.slots)
            if self._deadline.expired:
                return

    def _run_stage(
        self, stage: Stage, elite: list[Found], round_steps: int, seconds: float
    ) -> list[Found]:
        """Each thread anneals `stage.runs` times, from nothing or from one of the `elite`."""
        model, threads = self._model, len(self._chains)
        steps = math.ceil(round_steps * stage.share / stage.runs)
        parents = elite[: stage.parents] or [None]

        def work(thread: int) -> list[Found]:
            chain, found = self._chains[thread], []
            for run in range(stage.runs):
                limit = self._deadline.limit
                if seconds < math.inf:
                    limit = self._deadline.within(seconds / stage.runs)
                parent = parents[(run * threads + thread) % len(parents)]
                self._start(chain, parent.slots if parent else self._empty)
                anneal(model, chain, int(stage.aim), stage.heats, steps, limit, KNOBS)
                found.append(_best_of(chain))
            return found

        return [each for found in run_on_threads(work, threads) for each in found]

    @functools.cached_property
    def _empty(self) -> Records:
        return to_slots(self._model, [[]] * len(self._model.routes))

    def _start(self, chain: Chain, slots: Records) -> Found:
        chain.slots[:] = slots
        start(self._model, chain, KNOBS)
        return _best_of(chain)


def _best_of(chain: Chain) -> Found:
    rank = chain.state[["best_lost", "best_span", "best_cost"]].item()
    return Found(rank, chain.best_slots.copy())
