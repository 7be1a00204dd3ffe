"""One run of one method on one input: the unit of work of `compare` and `tune`."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from planner.errors import InputError
from planner.report.parallel import parallel_map
from planner.search.methods import load_method
from planner.search.solution import Solution
from planner.search.solve import solve

MAX_NODES = 3_000
MAX_TRIALS = 100_000
_SQUARE_M = 1000.0


@dataclass(frozen=True, eq=False)
class Case:
    """A tour, or a path to `end`, from node 0. Without `matrix`, legs are the points' distances."""

    name: str
    matrix: np.ndarray | None
    points: np.ndarray | None = None
    end: int | None = None
    optimum: float | None = None

    @property
    def costs(self) -> np.ndarray:
        if self.matrix is not None:
            return self.matrix
        x, y = np.asarray(self.points).T
        return np.hypot(x[:, None] - x, y[:, None] - y)

    @property
    def size(self) -> int:
        """The points of the route, with its start and its end as one."""
        rows = np.asarray(self.points) if self.matrix is None else self.matrix
        return len(rows) - (self.end is not None)


def random_case(size: int, seed: int) -> Case:
    """Points spread evenly over a square kilometre."""
    points = np.random.default_rng([size, seed]).random((size, 2)) * _SQUARE_M
    return Case(f"random {size}", None, points)


@dataclass(frozen=True)
class Work:
    """What each run may spend. Unless `threads` is given, it has one."""

    budget_s: float
    iterations: int | None = None
    threads: int | None = None


@dataclass(frozen=True)
class Trial:
    case: Case
    method: str
    seed: int
    work: Work
    parameters: Mapping[str, Any] = field(default_factory=dict)


class Run(NamedTuple):
    """`trace` has the time and the cost of each better tour. A method that refused has no tour."""

    cost: float
    elapsed_s: float
    optimal: bool = False
    trace: tuple[tuple[float, float], ...] = ()
    refusal: str | None = None


def run_trial(trial: Trial) -> Run:
    case, work, trace = trial.case, trial.work, []

    def note(solution: Solution) -> None:
        trace.append((solution.elapsed_s, solution.cost))

    try:
        found = solve(
            case.costs, work.budget_s, end=case.end, points=case.points, method=trial.method,
            threads=work.threads or 1, seed=trial.seed, iterations=work.iterations,
            on_improved=note, parameters=trial.parameters,
        )  # fmt: skip
    except InputError as error:
        return Run(math.inf, 0.0, refusal=str(error))
    return Run(found.cost, found.elapsed_s, found.optimal, tuple(trace))


def check_trial_count(count: int) -> None:
    if count > MAX_TRIALS:
        raise InputError(
            f"that makes {count:,} runs, and the limit is {MAX_TRIALS:,}: "
            "give fewer inputs, seeds or values"
        )


def run_trials(
    trials: Sequence[Trial], processes: int | None = None, scheduler: str | None = None
) -> list[Run]:
    """Compile here first, so that the local workers find the kernels in the cache."""
    if scheduler is None:
        for method in dict.fromkeys(trial.method for trial in trials):
            load_method(method)
    return parallel_map(
        run_trial, trials, processes=processes, scheduler=scheduler, progress="runs"
    )


def excesses(trials: Sequence[Trial], runs: Sequence[Run]) -> list[float]:
    """Each run's share above its case's optimum or, if that is unknown, above the best run."""
    best: dict[Case, float] = {}
    for trial, run in zip(trials, runs, strict=True):
        best[trial.case] = min(best.get(trial.case, math.inf), run.cost)
    return [
        _excess(run.cost, best[trial.case] if trial.case.optimum is None else trial.case.optimum)
        for trial, run in zip(trials, runs, strict=True)
    ]


def _excess(cost: float, best: float) -> float:
    if cost == math.inf:
        return math.inf
    if math.isclose(cost, best):  # The same tour, added up from its other end.
        return 0.0
    return (cost - best) / abs(best) if best else math.inf


def mean(values: Iterable[float]) -> float:
    return float(np.mean(list(values)))
