"""Chooses and orders the stops that give the most value within a limit on cost."""

import numbers
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planner.errors import InputError
from planner.search.checks import check_callback, checked_whole
from planner.search.routes.checks import MAX_COST, checked_legs, checked_per_node, checked_route
from planner.search.routes.engine import solve_routes
from planner.search.routes.model import TOLERANCE
from planner.search.routes.task import LegCosts, RouteSolution, RouteTask, RouteVehicle


@dataclass(frozen=True)
class OrienteeringSolution:
    """`order` begins at the start. `value` counts each node in it; `cost` includes the way back."""

    order: list[int]
    value: float
    cost: float


def solve_orienteering(
    costs: ArrayLike,
    values: ArrayLike,
    limit: float,
    budget: float = 1.0,
    *,
    start: int = 0,
    end: int | None = None,
    deadlines: ArrayLike | None = None,
    initial: Sequence[int] | None = None,
    threads: int | None = None,
    seed: int | None = 0,
    iterations: int | None = None,
    on_improved: Callable[[OrienteeringSolution], None] | None = None,
    cancel: threading.Event | None = None,
) -> OrienteeringSolution:
    """Find the route of most value that costs at most `limit`, and of those the cheapest.

    `end=None` closes the tour. A stop is visited only if the cost up to it is within its entry of
    `deadlines` (inf for none). `initial` is some earlier `order`, which is trimmed if it no longer
    fits. With `iterations`, the budget is ignored and the result is reproducible.
    """
    began = time.perf_counter()
    matrix = checked_legs(costs)
    count = len(matrix)
    worth = checked_per_node(values, "values", count, MAX_COST)
    due = None if deadlines is None else checked_per_node(deadlines, "deadlines", count, np.inf)
    if isinstance(limit, bool) or not isinstance(limit, numbers.Real) or not float(limit) >= 0:
        raise InputError(f"limit must be a number, 0 or more, not {limit!r}")
    start = checked_whole(start, "start", 0, count - 1)
    end = start if end is None else checked_whole(end, "end", 0, count - 1)
    check_callback(on_improved)
    warm = [] if initial is None else checked_route(initial, "initial", count, set())

    def convert(solution: RouteSolution) -> OrienteeringSolution:
        route = solution.routes[0][0]
        order = [start, *route.stops] + ([] if end == start else [end])
        return OrienteeringSolution(order, float(worth[order].sum()), route.cost)

    def fits(solution: RouteSolution) -> bool:
        return solution.cost < np.inf and solution.cost <= limit * (1 + 2 * TOLERANCE)

    def report(solution: RouteSolution) -> None:
        if on_improved and fits(solution):
            on_improved(convert(solution))

    vehicle = RouteVehicle(LegCosts(matrix), start, end, float(limit), optional=False)
    stops = [node for node in range(count) if node not in (start, end)]
    solution = solve_routes(
        RouteTask([vehicle], stops, worth, due, late_share=0.0),
        budget=budget,
        initial=[[warm]],
        seed=seed,
        threads=threads,
        iterations=iterations,
        cancel=cancel,
        on_improved=report if on_improved else None,
        spent_s=time.perf_counter() - began,
    )
    if not fits(solution):
        raise InputError(
            f"found no route from node {start} to node {end} within the limit of {limit:g} "
            f"(the direct leg costs {matrix[start, end]:g}): raise the limit"
        )
    return convert(solution)
