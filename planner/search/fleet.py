"""Shares stops among identical drones so that the last one is home soonest."""

import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from planner.errors import InputError
from planner.search.checks import check_callback, checked_whole
from planner.search.fleet_methods import better_routes, check_fleet_method
from planner.search.methods import DEFAULT_METHOD
from planner.search.routes.checks import DEPOT, checked_legs, checked_routes
from planner.search.routes.engine import solve_routes
from planner.search.routes.task import LegCosts, RouteSolution, RouteTask, RouteVehicle

MAX_DRONES = 1_000


@dataclass(frozen=True)
class FleetSolution:
    """A list of nodes for each drone, without the depot, and what each route costs."""

    routes: list[list[int]]
    costs: list[float]

    @property
    def longest(self) -> float:
        return max(self.costs)

    @property
    def total(self) -> float:
        return sum(self.costs)


def solve_fleet(
    costs: ArrayLike,
    drones: int,
    budget: float = 1.0,
    *,
    initial: Sequence[Sequence[int]] | None = None,
    threads: int | None = None,
    seed: int | None = 0,
    iterations: int | None = None,
    on_improved: Callable[[FleetSolution], None] | None = None,
    cancel: threading.Event | None = None,
    method: str = DEFAULT_METHOD,
    parameters: Mapping[str, Any] | None = None,
) -> FleetSolution:
    """Visit every node once, from node 0 and back, minimising the longest route and then the total.

    A drone that would not help gets an empty route. `initial` is some earlier `routes`, which may
    leave nodes out. With `iterations`, the budget is ignored and the result is reproducible.
    `method` may also be "genetic", which has `parameters` and starts at random, on one thread.
    Raises InputError if no routes over the existing legs were found.
    """
    began = time.perf_counter()
    matrix = checked_legs(costs)
    drones = checked_whole(drones, "drones", 1, MAX_DRONES)
    check_callback(on_improved)
    check_fleet_method(method, parameters, is_warm=initial is not None)
    if method != DEFAULT_METHOD:
        effort: dict[str, Any] = {"budget": budget, "seed": seed, "iterations": iterations}
        found = better_routes(matrix, drones, method, parameters, cancel=cancel, **effort)
        return _last_whole(matrix, found, on_improved)
    warm = [] if initial is None else checked_routes(initial, len(matrix), drones, "drones")
    flying = min(drones, max(1, len(matrix) - 1, len(warm)))

    def report(solution: RouteSolution) -> None:
        if on_improved and not solution.unserved:
            on_improved(_to_fleet(solution, drones))

    solution = solve_routes(
        RouteTask(
            [RouteVehicle(LegCosts(matrix), DEPOT, DEPOT)] * flying, stops=range(1, len(matrix))
        ),
        budget=budget,
        initial=[[route] for route in warm],
        seed=seed,
        threads=threads,
        iterations=iterations,
        cancel=cancel,
        on_improved=report if on_improved else None,
        spent_s=time.perf_counter() - began,
    )
    if solution.unserved:
        raise InputError(
            f"found no routes that take in node {solution.unserved[0]} over the legs that exist: "
            "check the inf entries of costs, or allow more drones or a larger budget"
        )
    return _to_fleet(solution, drones)


def _last_whole(
    matrix: np.ndarray,
    found: Iterable[list[list[int]]],
    on_improved: Callable[[FleetSolution], None] | None,
) -> FleetSolution:
    """The last of these sets of routes that lacks no leg."""
    best = None
    for routes in found:
        costs = [float(matrix[[DEPOT, *r], [*r, DEPOT]].sum()) if r else 0.0 for r in routes]
        if max(costs) < np.inf:
            best = FleetSolution(routes, costs)
            if on_improved:
                on_improved(best)
    if best is None:
        raise InputError(
            "found no routes over the legs that exist: check the inf entries of costs, "
            "or allow a larger budget"
        )
    return best


def _to_fleet(solution: RouteSolution, drones: int) -> FleetSolution:
    routes = [route for (route,) in solution.routes]
    idle = range(drones - len(routes))
    return FleetSolution(
        routes=[list(route.stops) for route in routes] + [[] for _ in idle],
        costs=[route.cost for route in routes] + [0.0 for _ in idle],
    )
