"""The results of `compare`: a row for each method on each input, as a table, CSV or JSON."""

import csv
import io
import json
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from planner.report.text import section, table
from planner.report.trials import Case, Run, Trial, excesses, mean
from planner.search.bounds import lower_bound

_MOST_TREES = 500
_BOUND_CELLS = 10**8  # of the matrix, over all the 1-trees: about a second


class Row(NamedTuple):
    """One method on one input, or on the random inputs of one size, over all the seeds."""

    input: str
    size: int
    method: str
    seeds: tuple[int, ...]
    runs: tuple[Run, ...]
    excesses: tuple[float, ...]

    @property
    def refusal(self) -> str | None:
        return self.runs[0].refusal

    def figures(self) -> dict[str, Any]:
        """The means are over the runs that found a tour, and None if none did."""
        found = [i for i, run in enumerate(self.runs) if run.cost < math.inf]
        percents = [100 * self.excesses[i] for i in found if self.excesses[i] < math.inf]
        return {
            "input": self.input,
            "size": self.size,
            "method": self.method,
            "seeds": len(self.runs),
            "tours": len(found),
            "proven": sum(run.optimal for run in self.runs),
            "mean_cost": mean(self.runs[i].cost for i in found) if found else None,
            "best_cost": min((self.runs[i].cost for i in found), default=None),
            "mean_excess_percent": mean(percents) if percents else None,
            "worst_excess_percent": max(percents, default=None),
            "mean_time_s": None if self.refusal else mean(run.elapsed_s for run in self.runs),
            "refusal": self.refusal,
        }


def rows_of(trials: Sequence[Trial], runs: Sequence[Run]) -> list[Row]:
    groups: dict[tuple[str, int, str], list[tuple[int, Run, float]]] = {}
    for trial, run, excess in zip(trials, runs, excesses(trials, runs), strict=True):
        key = trial.case.name, trial.case.size, trial.method
        groups.setdefault(key, []).append((trial.seed, run, excess))
    return [Row(*key, *zip(*members, strict=True)) for key, members in groups.items()]


def bound_of(case: Case, rows: Sequence[Row]) -> float | None:
    """The best lower bound on a case that these rows hold: a proof, or else `lower_bound`."""
    runs = [run for row in rows if row.input == case.name for run in row.runs]
    bound = min(run.cost for run in runs)
    if not any(run.optimal for run in runs):
        trees = min(_MOST_TREES, _BOUND_CELLS // case.size**2)
        bound = min(
            bound, lower_bound(case.costs, end=case.end, upper=bound, iterations=trees).cost
        )
    return bound if math.isfinite(bound) else None


def as_json(rows: Sequence[Row], bounds: dict[str, float | None]) -> str:
    def runs(row: Row) -> Iterator[dict[str, Any]]:
        for seed, run in zip(row.seeds, row.runs, strict=True):
            cost = run.cost if run.cost < math.inf else None
            yield {"seed": seed, "cost": cost, "time_s": run.elapsed_s, "proven": run.optimal}

    results = [row.figures() | {"runs": [] if row.refusal else [*runs(row)]} for row in rows]
    return json.dumps({"results": results, "lower_bounds": bounds})


def as_csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, rows[0].figures(), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        is_formula = row.input.startswith(("=", "+", "-", "@"))  # to a spreadsheet
        writer.writerow(row.figures() | {"input": "'" * is_formula + row.input})
    return text.getvalue().rstrip("\n")


def as_table(rows: Sequence[Row], bounds: dict[str, float | None], reference: str) -> str:
    """`reference` names what the excess is measured from."""
    lines = []
    for name in dict.fromkeys(row.input for row in rows):
        own = [row for row in rows if row.input == name]
        bound = bounds.get(name)
        floor = "" if bound is None else f"; no route costs less than {_cost(bound)}"
        heading = ("method", "mean cost", "excess", "worst", "time", "")
        lines += [f"{name}: {own[0].size:,} points{floor}", ""]
        lines += [*table([heading, *(_cells(row.figures()) for row in own)]), ""]
    lines.append(f"Excess is over {reference}.")
    refusals = {row.method: row.refusal for row in reversed(rows) if row.refusal}
    return "\n".join([*lines, *section("Refused", sorted(refusals.values()))])


def _cells(figures: dict[str, Any]) -> tuple[str, ...]:
    if figures["refusal"]:
        return figures["method"], "", "", "", "", "too large"
    seeds, tours, proven = figures["seeds"], figures["tours"], figures["proven"]
    remark = ""
    if tours < seeds:
        remark = f"no tour in {seeds - tours} of {seeds}"
    elif proven:
        remark = "proven" if proven == seeds else f"proven in {proven} of {seeds}"
    percents = figures["mean_excess_percent"], figures["worst_excess_percent"]
    return (
        figures["method"],
        _cost(figures["mean_cost"]) if tours else "",
        *("" if percent is None else f"{percent:,.2f}%" for percent in percents),
        short_time(figures["mean_time_s"]),
        remark,
    )


def _cost(cost: float) -> str:
    return f"{cost:,.1f}" if abs(cost) >= 100 else f"{cost:.4g}"


def short_time(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:,.2f} s"
    return f"{1000 * seconds:.{2 if seconds < 0.01 else 0}f} ms"
