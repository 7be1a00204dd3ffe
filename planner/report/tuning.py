"""Searches a grid of a method's parameters, and checks the winner on seeds that it has not seen."""

import itertools
import json
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgspec

from planner.errors import InputError
from planner.report.contest import short_time
from planner.report.text import counted, table
from planner.report.trials import Case, Run, Trial, Work, check_trial_count, excesses, mean
from planner.search.methods import find_method

Settings = dict[str, Any]
Grid = Mapping[str, Sequence[Any]]

_ORDERS = [[list(order)] for order in itertools.permutations(("2PE", "1PM", "DC"))]
USUAL_GRIDS: dict[str, Grid] = {
    "anytime": {"stack_share": (0.0, 0.01, 0.1)},
    "stack": {"rounds": _ORDERS},
    "anneal": {"cooling_rate": (0.01, 0.001, 0.0001), "hot": (0.3, 1.0, 3.0)},
    "colony": {"beta": (2.0, 4.0, 8.0), "evaporation": (0.1, 0.3, 0.6)},
    "genetic": {"population": (30, 100, 300), "two_opt_rate": (0.01, 0.1, 0.5)},
}
_MOST_LISTED = 12


class Score(NamedTuple):
    """`excess` is over the runs that found a tour."""

    settings: Settings
    failures: int
    excess: float
    time_s: float

    @property
    def rank(self) -> tuple[int, float]:
        return self.failures, self.excess


@dataclass(frozen=True)
class Tuning:
    """`tuned` and `checked` begin with the present settings. `checked` is empty if those won."""

    method: str
    work: Work
    tuned: list[Score]
    checked: list[Score]
    tuning_seeds: range
    checking_seeds: range

    @property
    def is_confirmed(self) -> bool:
        return bool(self.checked) and self.checked[1].rank < self.checked[0].rank

    @property
    def chosen(self) -> Settings:
        return (self.checked[1] if self.is_confirmed else self.tuned[0]).settings


def usual_grid(method: str) -> Grid:
    if method in USUAL_GRIDS:
        return USUAL_GRIDS[method]
    if names := find_method(method).parameters.__struct_fields__:
        raise InputError(f"method {method} has no usual grid: give --grid {names[0]}=A,B")
    raise InputError(f"method {method} has no parameters to tune: try {', '.join(USUAL_GRIDS)}")


def tune(
    cases: Sequence[Case],
    method: str,
    present: Settings,
    grid: Grid,
    work: Work,
    seeds: range,
    run_trials: Callable[[Sequence[Trial]], list[Run]],
) -> Tuning:
    """Try each point of `grid`, laid over the `present` settings, and those settings themselves."""

    def scores(candidates: Sequence[Settings], seeds: range) -> list[Score]:
        trials = [
            # Candidates take turns, so that a busy spell of the computer slows them all alike.
            Trial(case, method, seed, work, settings)
            for case, seed, settings in itertools.product(cases, seeds, candidates)
        ]
        runs = run_trials(trials)
        for trial, run in zip(trials, runs, strict=True):
            if run.refusal:
                raise InputError(f"{trial.case.name}: {run.refusal}")
        above, step = excesses(trials, runs), len(candidates)
        return [_score(each, runs[i::step], above[i::step]) for i, each in enumerate(candidates)]

    check_trial_count(len(cases) * len(seeds) * math.prod(map(len, grid.values())))
    tuned = scores(_candidates(method, present, grid), seeds)
    winner, fresh = min(tuned, key=lambda s: s.rank), range(seeds.stop, seeds.stop + len(seeds))
    checked = [] if winner is tuned[0] else scores([tuned[0].settings, winner.settings], fresh)
    return Tuning(method, work, tuned, checked, seeds, fresh)


def _candidates(method: str, present: Settings, grid: Grid) -> list[Settings]:
    """Each distinct setting once, with its values in their own types."""
    check = find_method(method).checked_parameters
    points = (dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values()))
    distinct = dict.fromkeys(check(present | point) for point in itertools.chain([{}], points))
    return [
        {name: value for name in (*present, *grid) if (value := plain[name]) is not None}
        for plain in (json.loads(msgspec.json.encode(each)) for each in distinct)
    ]


def _score(settings: Settings, runs: Sequence[Run], above: Sequence[float]) -> Score:
    finite = [excess for excess in above if excess < math.inf]
    time_s = mean(run.elapsed_s for run in runs)
    return Score(settings, len(above) - len(finite), mean(finite or [math.inf]), time_s)


def as_toml(tuning: Tuning) -> str:
    """The configuration to paste, under the evidence for it as comments."""
    work = tuning.work
    lines = [f"# {line}".rstrip() for line in _evidence(tuning)]
    lines += ["", "[search]", f'method = "{tuning.method}"']
    budget_s = work.budget_s if work.iterations is None else None
    effort = {"budget_s": budget_s, "iterations": work.iterations, "threads": work.threads}
    lines += _assignments({name: value for name, value in effort.items() if value is not None})
    return "\n".join([*lines, "", "[search.parameters]", *_assignments(tuning.chosen)])


def _assignments(settings: Settings) -> list[str]:
    return [f"{name} = {json.dumps(value)}" for name, value in settings.items()]


def _evidence(tuning: Tuning) -> Iterator[str]:
    present, count = tuning.tuned[0], counted(len(tuning.tuned), "setting")
    yield f"Tuned on {_seeds(tuning.tuning_seeds)}: {count}. Excess is over the best route found."
    ranked = sorted(tuning.tuned, key=lambda score: score.rank)
    listed = [s for place, s in enumerate(ranked) if place < _MOST_LISTED or s is present]
    yield from (*_score_table(listed, present), "")
    if not tuning.checked:
        yield "Nothing beat the present settings, so they stay."
        return
    yield f"Checked on {_seeds(tuning.checking_seeds)}:"
    yield from (*_score_table(tuning.checked[::-1], tuning.checked[0]), "")
    if tuning.is_confirmed:
        yield "The winner beat the present settings on these seeds too."
    else:
        yield "The winner did not beat the present settings on these seeds, so they stay."


def _seeds(seeds: range) -> str:
    return f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"


def _score_table(scores: Sequence[Score], present: Score) -> Iterator[str]:
    rows = [("settings", "excess", "time", "")]
    for score in scores:
        name = ", ".join(_assignments(score.settings)) or "the defaults"
        excess = f"{score.excess:.3%}" if score.excess < math.inf else ""
        remarks = ["present"] * (score is present)
        remarks += [f"no tour in {counted(score.failures, 'run')}"] * bool(score.failures)
        rows.append((name, excess, short_time(score.time_s), ", ".join(remarks)))
    return table(rows)
