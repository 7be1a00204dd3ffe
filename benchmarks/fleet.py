"""`solve_fleet` and OR-Tools against the best published longest routes, and a timed hand-over."""

import argparse
import csv
import math
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import mean

import numpy as np

import planner
from benchmarks.common.tables import add_write_option, markdown, publish
from planner.formats.document import ReadOptions
from planner.formats.reading import read_file

BUDGETS_S = {"small": 1.0, "large": 5.0}
HAND_OVER_BUDGET_S = 0.2

Routes = list[list[int]]
Solver = Callable[[np.ndarray, int, float, int], Routes | None]


def warmtour(costs: np.ndarray, drones: int, budget_s: float, seed: int) -> Routes:
    return planner.solve_fleet(costs, drones, budget_s, seed=seed).routes


def or_tools(costs: np.ndarray, drones: int, budget_s: float, _seed: int) -> Routes | None:
    """Guided local search with a global span cost, on a matrix that stays on the C++ side."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    whole = np.rint(costs * 100).astype(int)
    nodes = pywrapcp.RoutingIndexManager(len(costs), drones, 0)
    model = pywrapcp.RoutingModel(nodes)
    transit = model.RegisterTransitMatrix(whole.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(transit)
    model.AddDimension(transit, 0, int(whole.max()) * len(costs), True, "length")
    model.GetDimensionOrDie("length").SetGlobalSpanCostCoefficient(100)
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    guided = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    settings.local_search_metaheuristic = guided
    settings.time_limit.FromMilliseconds(round(1000 * budget_s))
    found = model.SolveWithParameters(settings)
    if found is None:
        return None
    routes: Routes = [[] for _ in range(drones)]
    for drone, route in enumerate(routes):
        index = model.Start(drone)
        while not model.IsEnd(index := found.Value(model.NextVar(index))):
            route.append(nodes.IndexToNode(index))
    return routes


def longest(costs: np.ndarray, routes: Routes | None) -> float:
    """Recomputed from the matrix."""
    if routes is None:
        return math.inf
    if sorted(stop for route in routes for stop in route) != list(range(1, len(costs))):
        raise ValueError("the routes do not hold each stop once")
    return max(costs[[0, *route], [*route, 0]].sum() for route in routes)


def compare(data: Path, groups: list[str], solvers: dict[str, Solver], seed: int) -> str:
    """A table by group and solver. Each case's result goes to stderr as it comes."""
    with (data / "tsplib" / "fleet-best.csv").open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["group"] in groups]
    results: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    for row in rows:
        path = data / "tsplib" / f"{row['instance']}.tsp"
        costs = read_file(path, ReadOptions(unrounded=True)).table.costs
        budget_s, cells = BUDGETS_S[row["group"]], []
        for name, solver in solvers.items():
            began = time.perf_counter()
            routes = solver(costs, int(row["drones"]), budget_s, seed)
            took_s = time.perf_counter() - began
            excess = 100 * (longest(costs, routes) / float(row["longest"]) - 1)
            if routes is not None:
                results[row["group"], name].append((excess, took_s))
            cells.append(f"{name}: no routes" if routes is None else f"{name}: {excess:.2f}%")
        print(row["instance"], f"{row['drones']} drones", *cells, sep=", ", file=sys.stderr)
    summary = []
    for (group, name), runs in results.items():
        excesses, times_s = zip(*runs, strict=True)
        solved = f"{len(runs)} of {sum(row['group'] == group for row in rows)}"
        means = f"{mean(excesses):.2f}%", f"{mean(max(0, each) for each in excesses):.2f}%"
        times = f"{BUDGETS_S[group]:g} s", f"{max(times_s):.2f} s"
        summary.append([group, name, solved, *means, *times])
    figures = "Solved", "Mean excess", "Counting none below 0", "Budget", "Longest call"
    return markdown(["Group", "Solver", *figures], summary)


def hand_over(seed: int) -> str:
    """Ten drones share 500 random stops, and then one drops out."""
    points = np.random.default_rng(seed).uniform(-1000, 1000, (501, 2))
    points[0] = 0
    costs = np.linalg.norm(points[:, None] - points, axis=2)
    remaining = planner.solve_fleet(costs, 10, 2.0, seed=seed).routes[1:]
    reference = longest(costs, planner.solve_fleet(costs, 9, 5.0, seed=seed).routes)
    rows = []
    for name, initial in (("warm", remaining), ("cold", None)):
        began = time.perf_counter()
        found = planner.solve_fleet(costs, 9, HAND_OVER_BUDGET_S, initial=initial, seed=seed)
        took_ms = 1000 * (time.perf_counter() - began)
        excess = 100 * (longest(costs, found.routes) / reference - 1)
        rows.append([name, f"{took_ms:.0f} ms", f"{excess:.2f}%"])
    return markdown(["500 stops, from 10 drones to 9", "Call", "Above a 5 s search"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds tsplib/")
    parser.add_argument("--groups", nargs="*", choices=BUDGETS_S, default=list(BUDGETS_S))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--alone", action="store_true", help="leave OR-Tools out")
    add_write_option(parser)
    options = parser.parse_args()
    solvers: dict[str, Solver] = {"warmtour": warmtour}
    if not options.alone:
        solvers["OR-Tools"] = or_tools
    planner.warm_up()
    publish("fleets", compare(options.data, options.groups, solvers, options.seed), options.write)
    publish("hand-over", hand_over(options.seed), options.write)


if __name__ == "__main__":
    main()
