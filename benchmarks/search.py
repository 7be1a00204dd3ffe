"""The search by itself: its stages, deadlines, re-plans, threads, size and start-up."""

import argparse
import os
import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from statistics import mean, median

import numpy as np

import planner
from benchmarks.common.tables import markdown, publish
from benchmarks.common.tsplib import read_group
from planner.search.deadline import Cancel
from planner.search.solution import Solution
from planner.search.solve import resolve

_WIND = np.array([0.3, 0.1])  # the potential's slope


def _flight_costs(tails: np.ndarray, heads: np.ndarray) -> np.ndarray:
    """Distance, and a steady wind."""
    east, north = heads[:, 0] - tails[:, :1], heads[:, 1] - tails[:, 1:]
    return np.sqrt(east * east + north * north) + _WIND[0] * east + _WIND[1] * north


def _random_costs(stops: int) -> np.ndarray:
    points = np.random.default_rng(stops).random((stops, 2))
    return _flight_costs(points, points)


def _ms(seconds: float) -> str:
    return f"{seconds * 1e3:.1f} ms"


def stages(data: Path) -> str:
    instances, rows = read_group(data, "suite"), []
    for label, options in {
        "greedy": {"method": "greedy"},
        "greedy, then the whole stack": {"method": "stack", "budget": 10},
        "greedy, then plain annealing": {"method": "anneal"},
        "the pipeline": {},
        "the pipeline without the stack": {"parameters": {"stack_share": 0}},
    }.items():
        found = [planner.solve(i.costs, threads=2, **options) for i in instances]
        excess = mean(i.excess_percent(s.order) for i, s in zip(instances, found, strict=True))
        rows.append([label, f"{excess:.3f}%", _ms(mean(s.elapsed_s for s in found))])
    return markdown(["Stages", "Mean excess", "Mean time"], rows)


def deadlines(_: Path) -> str:
    def overshoot_s(costs: np.ndarray, budget_s: float, seed: int, end: int | None) -> float:
        started_s = time.perf_counter()
        planner.solve(costs, budget_s, end=end, threads=2, seed=seed)
        return time.perf_counter() - started_s - budget_s

    def cancel_delay_s(costs: np.ndarray, seed: int, end: int | None) -> float:
        cancel, set_at_s = Cancel(), []
        threading.Timer(
            0.005 + 0.002 * seed, lambda: (set_at_s.append(time.perf_counter()), cancel.set())
        ).start()
        planner.solve(costs, 10, end=end, threads=2, seed=seed, cancel=cancel)
        returned_s = time.perf_counter()
        cancel.wait()
        return returned_s - set_at_s[0]

    rows = []
    for label, costs, end in [
        ("200 stops", _random_costs(200), None),
        ("1,100 stops", _random_costs(1100), None),
        ("1,100 stops, fixed end", _random_costs(1100), 1),
        ("1,100 stops, random asymmetric", np.random.default_rng(0).random((1100, 1100)), None),
    ]:
        late = [[overshoot_s(costs, b, seed, end) for seed in range(100)] for b in (0.01, 0.03)]
        cancelled_s = max(cancel_delay_s(costs, seed, end) for seed in range(20))
        rows.append([label, *(_ms(np.percentile(s, 99)) for s in late), _ms(cancelled_s)])
    return markdown(["Input", "p99 overshoot of 10 ms", "of 30 ms", "Slowest cancel"], rows)


def replans(_: Path, stops: int = 500, moved: int = 5, trials: int = 8) -> str:
    def replan(seed: int) -> tuple[float, float, float]:
        rng = np.random.default_rng(seed)
        points = rng.random((stops, 2))
        costs = _flight_costs(points, points)
        order = planner.solve(costs, 0.5, threads=2).order
        places = rng.choice(np.arange(1, stops), moved, replace=False)
        nodes = np.array(order)[places]
        points[nodes] = rng.random((moved, 2))

        started_s, valid_at_s = time.perf_counter(), []
        costs[nodes], costs[:, nodes] = (
            _flight_costs(points[nodes], points),
            _flight_costs(points, points[nodes]),
        )
        warm = resolve(
            costs,
            np.delete(order, places),
            0.0195 - (time.perf_counter() - started_s),
            changed=np.array(order)[places - 1],
            threads=2,
            on_improved=lambda _: valid_at_s.append(time.perf_counter()),
        )
        elapsed_s = time.perf_counter() - started_s
        cold = planner.solve(costs, 10, threads=2)
        return valid_at_s[0] - started_s, elapsed_s, 100 * (warm.cost / cold.cost - 1)

    valid_s, elapsed_s, excess = zip(*map(replan, range(trials)), strict=True)
    rows = [
        [label, _ms(summary(valid_s)), _ms(summary(elapsed_s)), f"{summary(excess):.3f}%"]
        for label, summary in (("mean", mean), ("worst", max))
    ]
    return markdown(
        [f"Of {trials}", "First valid route", "Result", "Above a 10 s cold solve"], rows
    )


def threads(_: Path) -> str:
    def moves_a_second(costs: np.ndarray, count: int) -> float:
        found = [planner.solve(costs, 0.3, threads=count, seed=seed) for seed in range(3)]
        return median(solution.moves / solution.elapsed_s for solution in found)

    rows = []
    for stops in (200, 500, 1000):
        one, two = (moves_a_second(_random_costs(stops), count) for count in (1, 2))
        rows.append([f"{stops:,}", f"{one:,.0f}", f"{two:,.0f}", f"{two / one:.2f}×"])
    return markdown(["Stops", "Moves a second, one thread", "Two threads", "Ratio"], rows)


def sizes(_: Path) -> str:
    rows = []
    for stops in (50, 500, 5000):
        costs, improvements = _random_costs(stops), list[Solution]()
        found = planner.solve(costs, 2, threads=2, on_improved=improvements.append)
        close = next(s for s in improvements if s.cost < 1.05 * found.cost)
        tracemalloc.start()
        planner.solve(costs, 2, threads=2)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        times = [_ms(solution.elapsed_s) for solution in (improvements[0], close, found)]
        rows.append([f"{stops:,}", *times, f"{costs.nbytes / 1e6:.2f} MB", f"{peak / 1e6:.2f} MB"])
    header = ["Stops", "First route", "Within 5% of the result", "Returns (2 s budget)"]
    return markdown([*header, "The matrix", "Peak memory beside it"], rows)


def points(_: Path) -> str:
    rows = []
    for stops, budget_s in ((5_000, 0.1), (5_000, 1), (50_000, 1), (50_000, 5)):
        places = np.random.default_rng(stops).random((stops, 2))
        found = planner.solve(points=places, budget=budget_s, threads=2)
        length = np.linalg.norm(places[found.order] - places[np.roll(found.order, 1)], axis=1).sum()
        excess = 100 * (length / (0.7124 * stops**0.5) - 1)
        rows.append([f"{stops:,}", f"{budget_s:g} s", _ms(found.elapsed_s), f"{excess:.2f}%"])
    return markdown(["Stops", "Budget", "Call", "Above 0.7124 √(stops × area)"], rows)


def startup(_: Path) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for label in ("empty", "warm"):
            started_s = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "planner", "warm-up"],
                env=os.environ | {"WARMTOUR_CACHE_DIR": folder},
                check=True,
                capture_output=True,
            )
            rows.append([label, f"{time.perf_counter() - started_s:.1f} s"])
    return markdown(["Cache", "`warmtour warm-up` takes"], rows)


_PARTS: dict[str, Callable[[Path], str]] = {
    part.__name__: part for part in (stages, deadlines, replans, threads, sizes, points, startup)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds tsplib/")
    parser.add_argument("--parts", nargs="+", choices=_PARTS, default=list(_PARTS))
    parser.add_argument("--write", type=Path, metavar="PAGE", help="update this page's tables")
    args = parser.parse_args()
    planner.warm_up()
    for part in args.parts:
        publish(part, _PARTS[part](args.data), args.write)


if __name__ == "__main__":
    main()
