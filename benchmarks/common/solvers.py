"""warmtour and its peers behind one signature.

Each takes a matrix and returns a function of the budget and the seed. Converting the matrix to the
solver's own input happens first, and is not timed.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

import planner

Run = Callable[[float, int], list[int] | None]


def _warmtour(costs: np.ndarray, threads: int) -> Run:
    planner.warm_up()
    return lambda budget_s, seed: planner.solve(costs, budget_s, threads=threads, seed=seed).order


def _fast_tsp(costs: np.ndarray, threads: int) -> Run:
    import fast_tsp

    # It takes 16-bit distances, so larger ones are scaled down for it, but not for its score.
    whole = np.rint(costs * min(1.0, 65_535 / costs.max())).astype(np.int32)
    return lambda budget_s, _: fast_tsp.find_tour(whole, budget_s, max_threads=threads)


def _lkh(costs: np.ndarray, is_quick: bool) -> Run:
    from elkai import _elkai

    rows = "\n".join(" ".join(map(str, row)) for row in costs.astype(int).tolist())
    problem = (
        f"TYPE : {'TSP' if (costs == costs.T).all() else 'ATSP'}\nDIMENSION : {len(costs)}\n"
        "EDGE_WEIGHT_TYPE : EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\n"
        f"EDGE_WEIGHT_SECTION\n{rows}\n"
    )

    def run(budget_s: float, seed: int) -> list[int]:
        settings = {"PROBLEM_FILE": ":stdin:", "RUNS": 1, "MAX_TRIALS": 10**8, "SEED": seed + 1}
        settings["TIME_LIMIT"] = budget_s
        if is_quick:
            settings |= {
                "INITIAL_PERIOD": 10,
                "ASCENT_CANDIDATES": 10,
                "TIME_LIMIT": 0.8 * budget_s,
            }
        text = "".join(f"{name} = {value}\n" for name, value in settings.items())
        return [node - 1 for node in _elkai.solve_problem(text, problem)]

    return run


def _or_tools(costs: np.ndarray) -> Run:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    rows = costs.astype(int).tolist()

    def run(budget_s: float, _: int) -> list[int] | None:
        manager = pywrapcp.RoutingIndexManager(len(rows), 1, 0)
        model = pywrapcp.RoutingModel(manager)
        model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(rows))
        settings = pywrapcp.DefaultRoutingSearchParameters()
        guided = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
        settings.local_search_metaheuristic = guided
        settings.time_limit.FromMicroseconds(round(budget_s * 1e6))
        found = model.SolveWithParameters(settings)
        if found is None:
            return None
        order, index = [], model.Start(0)
        while not model.IsEnd(index):
            order.append(manager.IndexToNode(index))
            index = found.Value(model.NextVar(index))
        return order

    return run


def _pyvrp(costs: np.ndarray) -> Run:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    whole = costs.astype(np.int64)
    problem = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in whole],
        clients=[pyvrp.Client(node) for node in range(1, len(whole))],
        depots=[pyvrp.Depot(0)],
        vehicle_types=[pyvrp.VehicleType(1)],
        distance_matrices=[whole],
        duration_matrices=[np.zeros_like(whole)],
    )

    def run(budget_s: float, seed: int) -> list[int]:
        result = pyvrp.solve(problem, MaxRuntime(budget_s), seed, collect_stats=False)
        (route,) = result.best.routes()
        return [0, *(visit.idx + 1 for visit in route.schedule() if visit.is_client())]

    return run


SOLVERS: dict[str, Callable[[np.ndarray], Run]] = {
    "warmtour": partial(_warmtour, threads=2),
    "warmtour-1": partial(_warmtour, threads=1),
    "fast-tsp": partial(_fast_tsp, threads=1),
    "fast-tsp-2": partial(_fast_tsp, threads=2),
    "lkh": partial(_lkh, is_quick=False),
    "lkh-quick": partial(_lkh, is_quick=True),
    "or-tools": _or_tools,
    "pyvrp": _pyvrp,
}
