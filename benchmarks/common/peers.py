"""warmtour against fast-tsp, LKH, OR-Tools and PyVRP, on TSPLIB instances with known optima."""

import argparse
import math
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import NamedTuple

from benchmarks.common.solvers import SOLVERS, Run
from benchmarks.common.tables import markdown, publish
from benchmarks.common.tsplib import Instance, read_group

_ONE_SEED = ("lkh", "or-tools", "pyvrp")  # They overrun their budgets, or are far behind.
_MORE_SEEDS_IF_SHORT = 3
_CLOSE_PERCENT = 0.1
_LADDER_S = [0.001 * 2 ** (step / 2) for step in range(21)]
_RACERS = ("warmtour", "warmtour-1", "fast-tsp", "fast-tsp-2", "lkh-quick")


class Group(NamedTuple):
    budgets_s: tuple[float, ...]
    solvers: tuple[str, ...]


_GROUPS = {
    "suite": Group((0.01, 0.1, 1.0), tuple(SOLVERS)),
    "unseen": Group((0.01, 0.1), _RACERS),
    "clustered": Group((1.0,), _RACERS),
    "large": Group((1.0,), ("warmtour", "warmtour-1", "fast-tsp", "fast-tsp-2")),
    "atsp": Group((0.1, 1.0), ("warmtour", "warmtour-1", "lkh")),
}


@dataclass(frozen=True)
class Trial:
    excess_percent: float  # inf if the solver gave no route
    elapsed_s: float


Results = dict[str, dict[float, list[Trial]]]


def _trial(instance: Instance, run: Run, budget_s: float, seed: int) -> Trial:
    started_s = time.perf_counter()
    order = run(budget_s, seed)
    elapsed_s = time.perf_counter() - started_s
    return Trial(math.inf if order is None else instance.excess_percent(order), elapsed_s)


def _measure(instances: list[Instance], group: Group, seeds: int) -> Results:
    results: Results = {name: {budget: [] for budget in group.budgets_s} for name in group.solvers}
    for instance in instances:
        for name, by_budget in results.items():
            run = SOLVERS[name](instance.costs)
            for budget_s, trials in by_budget.items():
                count = 1 if name in _ONE_SEED else seeds
                if budget_s < 1 and name.startswith(("warmtour", "fast-tsp")):
                    count *= _MORE_SEEDS_IF_SHORT
                trials += [_trial(instance, run, budget_s, seed) for seed in range(count)]
    return results


def _duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def _cell(trials: list[Trial]) -> str:
    found = [trial.excess_percent for trial in trials if trial.excess_percent < math.inf]
    longest = _duration(max(trial.elapsed_s for trial in trials))
    if len(found) < len(trials):
        return f"no route in {len(trials) - len(found)} of {len(trials)} ({longest})"
    return f"{mean(found):.3f}% ({longest})"


def _quality_table(results: Results, group: Group) -> str:
    rows = [[name, *map(_cell, by_budget.values())] for name, by_budget in results.items()]
    return markdown(["Solver", *map(_duration, group.budgets_s)], rows)


def _time_to_come_close(instance: Instance, run: Run, seed: int) -> float:
    """How long the first call takes that comes close, as its budget rises; inf if none does."""
    for budget_s in _LADDER_S:
        trial = _trial(instance, run, budget_s, seed)
        if trial.excess_percent <= _CLOSE_PERCENT:
            return trial.elapsed_s
    return math.inf


def _race_table(instances: list[Instance], solvers: list[str], seeds: int) -> str:
    rows = []
    for name in solvers:
        times_s = []
        for instance in instances:
            run = SOLVERS[name](instance.costs)
            times_s.append(median(_time_to_come_close(instance, run, s) for s in range(seeds)))
        capped_s = geometric_mean(min(time_s, _LADDER_S[-1]) for time_s in times_s)
        rows.append([name, _duration(capped_s), times_s.count(math.inf)])
    return markdown(["Solver", "Time to come within 0.1%", "Instances not reached in 1 s"], rows)


def _plot(results: Results, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    axes = figure.subplots()
    for name, by_budget in results.items():
        seconds = [mean(t.elapsed_s for t in trials) for trials in by_budget.values()]
        excess = [mean(t.excess_percent for t in trials) for trials in by_budget.values()]
        axes.plot(seconds, excess, "o-", label=name, linewidth=2.5 if "warmtour" in name else 1.2)
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=0.001, linscale=0.5)
    axes.set_ylim(-0.0002, 100)
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.xaxis.set_major_formatter("{x:g} s")
    axes.set(xlabel="Mean time that a call took", ylabel="Mean excess over the optimum")
    axes.set_title("TSPLIB instances of 52 to 1,002 stops")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right center", frameon=False)
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=110)


def main() -> None:
    parts = [*_GROUPS, "race"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds tsplib/ and atsp/")
    parser.add_argument("--seeds", type=int, default=2, help="three times as many under 1 s")
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--race-on", choices=("unseen", "suite"), default="unseen")
    parser.add_argument("--write", type=Path, metavar="PAGE", help="update this page and its plot")
    args = parser.parse_args()
    for part in args.parts:
        if part == "race":
            racers = [name for name in _RACERS if name in args.solvers]
            instances = read_group(args.data, args.race_on)
            publish(part, _race_table(instances, racers, args.seeds), args.write)
            continue
        budgets_s, solvers = _GROUPS[part]
        group = Group(budgets_s, tuple(name for name in solvers if name in args.solvers))
        results = _measure(read_group(args.data, part), group, args.seeds)
        publish(part, _quality_table(results, group), args.write)
        if part == "suite" and args.write:
            _plot(results, args.write.parent / "images" / "search.png")


if __name__ == "__main__":
    main()
