"""`solve_orienteering` against the best known scores of OPLib instances, beside EA4OP's."""

import argparse
import csv
import time
from pathlib import Path
from statistics import mean

import planner
from benchmarks.common.tables import add_write_option, markdown, publish
from planner.formats.document import CostMatrix
from planner.formats.reading import read_file


def run(table: CostMatrix, budget_s: float, seed: int) -> tuple[float, float]:
    """The score, recomputed from the instance, and the seconds that the call took."""
    costs = table.costs
    began = time.perf_counter()
    order = planner.solve_orienteering(costs, table.values, table.limit, budget_s, seed=seed).order
    took_s = time.perf_counter() - began
    is_tour = order[0] == 0 and len(set(order)) == len(order)
    if not is_tour or costs[order, [*order[1:], 0]].sum() > table.limit:
        raise ValueError("not a tour within the limit")
    return table.values[order].sum(), took_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds orienteering/")
    parser.add_argument("--budget", type=float, default=1.0, help="seconds for each call")
    parser.add_argument("--seeds", type=int, default=3, help="calls for each instance")
    add_write_option(parser)
    options = parser.parse_args()
    folder = options.data / "orienteering"
    with (folder / "best.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    planner.warm_up()
    ours, theirs, lines = [], [], []
    for row in rows:
        table = read_file(folder / f"{row['instance']}.oplib").table
        runs = [run(table, options.budget, seed) for seed in range(options.seeds)]
        scores, times_s = zip(*runs, strict=True)
        best = float(row["best_score"])
        ours.append(100 * (1 - mean(scores) / best))
        theirs.append(100 * (1 - float(row["ea4op_score"]) / best))
        figures = f"{best:g}", f"{ours[-1]:.2f}%", f"{max(times_s):.2f} s"
        lines.append([row["instance"], *figures, f"{theirs[-1]:.2f}% in {row['ea4op_seconds']} s"])
    lines.append(["**mean**", "", f"**{mean(ours):.2f}%**", "", f"{mean(theirs):.2f}%"])
    header = ["Instance", "Best known", "Mean shortfall", "Longest call", "EA4OP, as published"]
    publish("orienteering", markdown(header, lines), options.write)


if __name__ == "__main__":
    main()
