"""`solve_deliveries` beside PyVRP and VROOM, with every solution checked and priced afresh."""

import argparse
import math
import sys
import time
from collections import defaultdict
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from benchmarks.common.delivery_instances import GROUPS, Instance, read_group
from benchmarks.common.delivery_solvers import SOLVERS
from benchmarks.common.tables import add_write_option, markdown, publish


class DeliveryTrial(NamedTuple):
    excess_percent: float  # inf if a stop was missed or a rule broken
    elapsed_s: float


def measure(
    instance: Instance, solvers: list[str], budgets_s: list[float], seed: int
) -> dict[tuple[str, float], DeliveryTrial]:
    """Excess is over the lower of the published cost and the least that any solver finds."""
    found = {}
    for solver in solvers:
        for budget_s in budgets_s:
            run = SOLVERS[solver](instance)
            began = time.perf_counter()
            routes = run(budget_s, seed)
            elapsed_s = time.perf_counter() - began
            found[solver, budget_s] = instance.cost(routes), elapsed_s
    best = min(instance.best_known, *(cost for cost, _ in found.values()))
    return {key: DeliveryTrial(100 * (cost / best - 1), s) for key, (cost, s) in found.items()}


def cell(trials: list[DeliveryTrial]) -> str:
    feasible = [trial.excess_percent for trial in trials if trial.excess_percent < math.inf]
    words = [f"{mean(feasible):.2f}%"] if feasible else []
    if len(feasible) < len(trials):
        words.append(f"{len(trials) - len(feasible)} of {len(trials)} infeasible")
    return f"{', '.join(words)} ({max(trial.elapsed_s for trial in trials):.3g} s)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds deliveries/")
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--budgets", nargs="+", type=float, default=[0.1, 1.0], metavar="SECONDS")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="every Nth instance")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--table", default="deliveries", help="the table of the page to update")
    add_write_option(parser)
    options = parser.parse_args()
    rows = []
    for group in options.groups:
        instances, trials = read_group(options.data, group)[:: options.every], defaultdict(list)
        for instance in instances:
            found = measure(instance, options.solvers, options.budgets, options.seed)
            for key, trial in found.items():
                trials[key].append(trial)
            excesses = (f"{trial.excess_percent:.2f}" for trial in found.values())
            print(instance.name, *excesses, file=sys.stderr)
        for solver in options.solvers:
            cells = (cell(trials[solver, budget_s]) for budget_s in options.budgets)
            rows.append([f"{group} ({len(instances)})", solver, *cells])
    header = ["Group (instances)", "Solver", *(f"{each:g} s" for each in options.budgets)]
    publish(options.table, markdown(header, rows), options.write)


if __name__ == "__main__":
    main()
