"""Repeats each paper's experiment, with the default pipeline beside it.

Prints Markdown tables. With `--docs FOLDER` it also puts them into papers.md there, between the
marks `<!-- NAME -->` and `<!-- end -->`, and draws that page's plots.
"""

import argparse
import platform
import re
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil

from benchmarks.common.tsplib import read_costs, read_group
from planner import solve, solve_fleet, warm_up
from planner.report.charts import chart, draw_by_size
from planner.report.contest import rows_of, short_time
from planner.report.trials import Trial, Work, mean, random_case, run_trials
from planner.search.bounds import lower_bound
from planner.search.methods import METHODS, load_method
from planner.search.pool import default_threads
from planner.search.solution import Solution

BUDGET_S = 0.1
AMPLE_S = 120.0  # for a method that ends by itself
GA_INSTANCES = ("bayg29", "att48", "berlin52", "bier127", "ali535")
ANNEALING_SIZES = (20, 100, 600)

Table = list[Sequence[str]]


class Setup(NamedTuple):
    data: Path
    seeds: range
    images: Path


def shevchenko(setup: Setup) -> Iterator[Table]:
    """The stack's protocol on 50 points, and what it gains over many such inputs."""
    case = random_case(50, 0)
    greedy, stack, default = _greedy_stack_default(case.costs, case.points)
    yield [
        ("Round", "Method", "Cost after the pass (m)"),
        *((str(line.round), line.method, f"{line.cost:,.1f}") for line in stack.protocol),
    ]
    cases = (random_case(50, seed) for seed in range(10 * len(setup.seeds)))
    results = [_greedy_stack_default(each.costs, each.points) for each in cases]
    yield [("Method", "Mean excess", "Worst excess", "Time")] + [
        (f"`{name}`", *_excess_cells(found, [each[-1].cost for each in results]), _time(found))
        for name, found in zip(
            ("greedy", "stack", "anytime"), zip(*results, strict=True), strict=True
        )
    ]
    with chart(setup.images / "papers-stack.png", 2) as panels:
        for axes, name, found in zip(panels, ("stack", "anytime"), (stack, default), strict=True):
            x, y = np.asarray(case.points).T
            lines = (greedy, "#4a86d9", 3, "greedy"), (found, "#d62728", 1.3, "improved")
            for tour, colour, width, label in lines:
                closed = [*tour.order, 0]
                axes.plot(x[closed], y[closed], ".-", color=colour, linewidth=width, label=label)
            axes.plot(x[0], y[0], "ko", markersize=13, fillstyle="none", label="base")
            title = f"{name}: {found.cost:,.0f} m, from {greedy.cost:,.0f} m"
            axes.set(aspect="equal", title=title, xlabel="m")


def _greedy_stack_default(costs: np.ndarray, points: Any) -> list[Solution]:
    return [solve(costs, BUDGET_S, points=points, method=m) for m in ("greedy", "stack", "anytime")]


def boyko(setup: Setup) -> Iterator[Table]:
    """Time and error against size."""
    methods = ("little", "mst", "greedy", "hungarian", "colony", "anytime")
    trials = [
        Trial(case, method, seed, Work(0.5 if method == "little" else BUDGET_S))
        for size in (5, 10, 15, 20, 30, 50, 100, 200)
        for seed in range(2 * len(setup.seeds))
        for case in [random_case(size, seed)]
        for method in methods
    ]
    rows = rows_of(trials, run_trials(trials, processes=1))
    table: Table = [("Points", *(f"`{method}`" for method in methods), "Proofs by `little`")]
    for size in sorted({row.size for row in rows}):
        own = [row.figures() for row in rows if row.size == size]
        cells = (f"{f['mean_excess_percent']:.1f}%, {short_time(f['mean_time_s'])}" for f in own)
        table.append((str(size), *cells, f"{own[0]['proven']} of {own[0]['seeds']}"))
    yield table
    with chart(setup.images / "papers-sizes.png", 2) as panels:
        draw_by_size(panels[0], panels[1], rows)


def kocyigit(setup: Setup) -> Iterator[Table]:
    """The genetic algorithm with 1 to 5 drones, its generations, and its 2-opt rate."""
    instances = {name: read_costs(setup.data / "tsplib" / f"{name}.tsp") for name in GA_INSTANCES}

    def evolve(costs: np.ndarray, drones: int, **parameters: float) -> tuple[float, float]:
        options: dict[str, Any] = {"method": "genetic", "parameters": parameters}
        seeds = _seeds_for(len(costs), setup)
        return _fleet_means(lambda s: solve_fleet(costs, drones, AMPLE_S, seed=s, **options), seeds)

    drones = range(1, 6)
    table: Table = [("Instance", "Method", "1 drone", *(f"{m} drones" for m in drones[1:]))]
    with chart(setup.images / "papers-fleet.png", 2) as panels:
        for name, costs in instances.items():
            evolved = [evolve(costs, m, generations=100)[0] for m in drones]
            default = [solve(costs, 2 * BUDGET_S).cost]
            default += [solve_fleet(costs, m, 2 * BUDGET_S).longest for m in drones[1:]]
            results = {"genetic": evolved, "anytime": default}
            for axes, (method, longest) in zip(panels, results.items(), strict=True):
                cells = (f"{each:,.0f} ({each / longest[0]:.0%})" for each in longest[1:])
                table.append((name, f"`{method}`", f"{longest[0]:,.0f}", *cells))
                axes.plot(drones, 100 * np.array(longest) / longest[0], "o-", label=name)
                axes.set(title=method, xlabel="drones", xticks=drones, ylim=(0, 105))
                axes.set_ylabel("longest route (% of one drone's)")
    yield table

    settings = [{"generations": count} for count in (50, 100, 1000)]
    settings += [{"generations": 100, "two_opt_rate": rate} for rate in (0, 0.05, 0.1)]
    table = [("Generations", "2-opt rate", *instances)]
    for each in settings:
        results_3 = (evolve(costs, 3, **each) for costs in instances.values())
        cells = (f"{longest:,.0f}, {short_time(time_s)}" for longest, time_s in results_3)
        table.append((str(each["generations"]), f"{each.get('two_opt_rate', 0.01):.0%}", *cells))
    yield table


def _seeds_for(size: int, setup: Setup) -> range:
    """The largest inputs get a third of the seeds, as they would take most of the time."""
    return setup.seeds[::3] if size > 500 else setup.seeds


def _fleet_means(search: Callable[[int], Any], seeds: range) -> tuple[float, float]:
    started_s = time.perf_counter()
    longest = mean(search(seed).longest for seed in seeds)
    return longest, (time.perf_counter() - started_s) / len(seeds)


def mochurad(setup: Setup) -> Iterator[Table]:
    """Annealing's cooling rates, and what threads give."""
    rates = (0.1, 0.01, 0.001, 0.0001)
    counts = range(1, max(2, default_threads()) + 1)
    cooling: Table = [("Points", "`greedy`", *(f"Rate {rate:g}" for rate in rates), "`anytime`")]
    threads: Table = [("Points", "Threads", "Time", "Speed-up", "Efficiency", "Mean excess")]
    for size in ANNEALING_SIZES:
        inputs = [random_case(size, seed).costs for seed in _seeds_for(size, setup)]

        def anneal(count: int, inputs: list[np.ndarray] = inputs, **given: float) -> list[Solution]:
            options: dict[str, Any] = {"method": "anneal", "threads": count, "parameters": given}
            return [solve(costs, AMPLE_S, **options) for costs in inputs]

        columns = [[solve(costs, method="greedy") for costs in inputs]]
        columns += [anneal(1, cooling_rate=rate) for rate in rates]
        columns.append([solve(costs, BUDGET_S) for costs in inputs])
        best = [min(found.cost for found in row) for row in zip(*columns, strict=True)]
        cooling.append((str(size), *(f"{_excess_cells(c, best)[0]}, {_time(c)}" for c in columns)))
        shared = [anneal(count, moves_per_step=size // count) for count in counts]
        for count, found in zip(counts, shared, strict=True):
            speed_up = sum(f.elapsed_s for f in shared[0]) / sum(f.elapsed_s for f in found)
            figures = _time(found), f"{speed_up:.2f}", f"{speed_up / count:.0%}"
            threads.append((str(size), str(count), *figures, _excess_cells(found, best)[0]))
    yield cooling
    yield threads


def ivohin(setup: Setup) -> Iterator[Table]:
    """`staged` against the others, on sparse networks of 11 nodes."""
    methods = ("held-karp", "staged", "greedy", "anneal", "anytime")
    networks = [_sparse_network(seed) for seed in range(60 * len(setup.seeds))]
    results = {
        m: [solve(costs, BUDGET_S, method=m, threads=1) for costs in networks] for m in methods
    }
    best = [found.cost for found in results["held-karp"]]
    table: Table = [("Method", "Tours found", "Best tours", "Mean excess", "Worst excess", "Time")]
    for method, column in results.items():
        tours = [(f, least) for f, least in zip(column, best, strict=True) if f.cost < np.inf]
        hits = sum(found.cost == least for found, least in tours)
        cells = _excess_cells(*zip(*tours, strict=True))
        table.append((f"`{method}`", str(len(tours)), str(hits), *cells, _time(column)))
    yield table


def _sparse_network(seed: int, size: int = 11, links: int = 22) -> np.ndarray:
    """A ring, so that there is a tour, and random further links. Times are from 5 to 30."""
    rng = np.random.default_rng(seed)
    ring = rng.permutation(size)
    pairs = {frozenset(pair) for pair in zip(ring, np.roll(ring, 1), strict=True)}
    while len(pairs) < links:
        pairs.add(frozenset(rng.choice(size, 2, replace=False)))
    costs = np.full((size, size), np.inf)
    for a, b in sorted(map(sorted, pairs)):
        costs[a, b] = costs[b, a] = rng.integers(5, 31)
    return costs


def proofs(setup: Setup) -> Iterator[Table]:
    """The exact methods and the lower bound against TSPLIB's published optima."""
    table: Table = [("Instance", "Optimum", "`held-karp`", "`little`", "`anytime`", "Lower bound")]
    for instance in read_group(setup.data, "small"):
        costs = instance.costs
        options: dict[str, Any] = {"method": "held-karp", "parameters": {"memory_mb": 400}}
        by_subsets = _proof(solve(costs, AMPLE_S, **options)) if len(costs) <= 22 else "too large"
        others = _proof(solve(costs, 5.0, method="little")), _proof(solve(costs, BUDGET_S))
        bound = lower_bound(costs, iterations=500).cost
        table.append(
            (instance.name, f"{instance.optimum:,.0f}", by_subsets, *others, f"{bound:,.1f}")
        )
    costs = random_case(20, 0).costs
    found = [solve(costs, 5.0, method=method) for method in ("held-karp", "little")]
    cells = map(_proof, [*found, solve(costs, BUDGET_S)])
    table.append(
        ("20 random points", "", *cells, f"{lower_bound(costs, iterations=500).cost:,.1f}")
    )
    yield table


def machine(setup: Setup) -> Iterator[Table]:
    """Times mean little unless the load, over the last minute, is about 1."""
    load = f"{psutil.getloadavg()[0]:.1f}"
    row = platform.machine(), str(psutil.cpu_count()), load, str(len(setup.seeds))
    yield [("Processor", "Cores", "Load average", "`--seeds`"), row]


def _proof(found: Solution) -> str:
    return f"{found.cost:,.0f}{' proven' * found.optimal}, {short_time(found.elapsed_s)}"


def _excess_cells(found: Sequence[Solution], best: Sequence[float]) -> tuple[str, str]:
    excesses = [max(0, each.cost / least - 1) for each, least in zip(found, best, strict=True)]
    return f"{mean(excesses):.1%}", f"{max(excesses):.1%}"


def _time(found: Sequence[Solution]) -> str:
    return short_time(mean(each.elapsed_s for each in found))


def _markdown(table: Table) -> str:
    heading, *rows = table
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, ["---"] * len(heading), *rows))


def _put(page: Path, mark: str, text: str) -> None:
    pattern = rf"(<!-- {mark} -->\n).*?(<!-- end -->)"
    content, count = re.subn(pattern, rf"\g<1>{text}\n\2", page.read_text("utf-8"), flags=re.DOTALL)
    if count != 1:
        raise SystemExit(f"{page} has {count} places for the table {mark}, and needs one")
    page.write_text(content, "utf-8")


EXPERIMENTS = {
    each.__name__: each for each in (shevchenko, boyko, kocyigit, mochurad, ivohin, proofs, machine)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with tsplib/*.tsp and tsplib/optima.csv")
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=EXPERIMENTS)
    parser.add_argument("--seeds", type=int, default=3, help="scales the number of repeats")
    parser.add_argument(
        "--docs", type=Path, metavar="FOLDER", help="update papers.md and its plots"
    )
    args = parser.parse_args()
    warm_up()
    for method in METHODS:
        load_method(method)
    with tempfile.TemporaryDirectory() as scratch:
        images = args.docs / "images" if args.docs else Path(scratch)
        images.mkdir(exist_ok=True)
        for name in args.only:
            tables = EXPERIMENTS[name](Setup(args.data, range(args.seeds), images))
            for number, text in enumerate(map(_markdown, tables), start=1):
                print(f"{name} {number}\n\n{text}\n", flush=True)
                if args.docs:
                    _put(args.docs / "papers.md", f"{name} {number}", text)


if __name__ == "__main__":
    main()
