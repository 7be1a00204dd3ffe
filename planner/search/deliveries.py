"""Routes vehicles from a depot with loads, pickups and drops, and time windows, at least cost."""

import math
import numbers
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from planner.errors import InputError
from planner.search.checks import check_callback, checked_whole, number_array
from planner.search.routes.checks import (
    DEPOT,
    MAX_COST,
    checked_legs,
    checked_list,
    checked_per_node,
    checked_routes,
)
from planner.search.routes.engine import solve_routes
from planner.search.routes.task import (
    LegCosts,
    RouteObjective,
    RouteSolution,
    RouteTask,
    RouteVehicle,
)


@dataclass(frozen=True)
class DeliverySolution:
    """A list of nodes for each vehicle that is used, without the depot, and the nodes left out."""

    routes: list[list[int]]
    cost: float
    unserved: list[int]


def solve_deliveries(
    costs: ArrayLike,
    demands: ArrayLike | None = None,
    capacity: float | None = None,
    windows: ArrayLike | None = None,
    service: ArrayLike | None = None,
    pairs: Iterable[tuple[int, int, float]] | None = None,
    vehicles: int | None = None,
    durations: ArrayLike | None = None,
    budget: float = 1.0,
    *,
    initial: Sequence[Sequence[int]] | None = None,
    threads: int | None = None,
    seed: int | None = 0,
    iterations: int | None = None,
    on_improved: Callable[[DeliverySolution], None] | None = None,
    cancel: threading.Event | None = None,
) -> DeliverySolution:
    """Serve as many nodes as possible from the depot, node 0, and then at the least total cost.

    Args:
        costs: A square matrix, symmetric or not, with `inf` for a leg that does not exist.
        demands: For each node, the load that is carried to it from the depot.
        capacity: The most that a vehicle carries on any leg.
        windows: For each node, the earliest and the latest start of service. A vehicle that is
            early waits. Row 0 bounds the whole route.
        service: For each node, the time spent there. The depot's is spent before leaving.
        pairs: (pickup, drop, load): one vehicle serves both, in that order, or none serves either.
        vehicles: The most routes. There is no limit by default.
        durations: The travel times, if they are not the costs.
        budget: Seconds from this call.
        initial: Some earlier `routes`, which are completed, and trimmed where they break a rule.
        threads, seed, iterations, on_improved, cancel: As in `solve`.

    Raises:
        InputError: An argument is not valid.
    """
    began = time.perf_counter()
    legs = _checked_legs(costs, durations)
    count = len(legs.cost)
    earliest, latest = _checked_windows(windows, count)
    loads = None if demands is None else checked_per_node(demands, "demands", count, MAX_COST)
    stays = None if service is None else checked_per_node(service, "service", count, MAX_COST)
    most = None if vehicles is None else checked_whole(vehicles, "vehicles", 1, 10**9)
    warm = [] if initial is None else checked_routes(initial, count, most, "vehicles")
    check_callback(on_improved)
    vehicle = RouteVehicle(
        legs,
        DEPOT,
        DEPOT,
        start_time=earliest[DEPOT] + (0.0 if stays is None else stays[DEPOT]),
        end_by=latest[DEPOT],
        capacity=math.inf if capacity is None else _checked_load(capacity, "capacity", math.inf),
        copies=max(0, min(most or count, count - 1) - 1),
    )
    task = RouteTask(
        [vehicle],
        stops=range(1, count),
        deadlines=latest,
        late_share=0.0,
        earliest=earliest,
        service=stays,
        deliveries=loads,
        pairs=[] if pairs is None else _checked_pairs(pairs, count),
        objective=RouteObjective.COST,
    )
    solution = solve_routes(
        task,
        budget=budget,
        initial=[[route for route in warm if route]],
        seed=seed,
        threads=threads,
        iterations=iterations,
        cancel=cancel,
        on_improved=(lambda found: on_improved(_to_deliveries(found))) if on_improved else None,
        spent_s=time.perf_counter() - began,
    )
    return _to_deliveries(solution)


def _to_deliveries(solution: RouteSolution) -> DeliverySolution:
    routes = [list(route.stops) for route in solution.routes[0] if route.stops]
    return DeliverySolution(routes, solution.cost, list(solution.unserved))


def _checked_legs(costs: Any, durations: Any) -> LegCosts:
    matrix = checked_legs(costs)
    if durations is None:
        return LegCosts(matrix)
    times = checked_legs(durations, "durations")
    if times.shape != matrix.shape:
        raise InputError(
            f"durations has {len(times)} nodes and costs {len(matrix)}: they must match"
        )
    if times.max() == math.inf:  # The search avoids a leg for its cost.
        matrix = np.where(times == math.inf, math.inf, matrix)
    return LegCosts(matrix, times)


def _checked_windows(windows: Any, count: int) -> tuple[np.ndarray, np.ndarray]:
    if windows is None:
        return np.zeros(count), np.full(count, math.inf)
    table = number_array(windows, "windows")
    if table.shape != (count, 2):
        raise InputError(
            f"windows must hold an earliest and a latest time for each of the {count} nodes, "
            f"not shape {table.shape}"
        )
    earliest, latest = table.T
    for node in np.flatnonzero(~(np.abs(earliest) <= MAX_COST) | ~(earliest <= latest)):
        fault = "ends before it starts" if earliest[node] > latest[node] else "is not two times"
        raise InputError(
            f"windows[{node}] is ({earliest[node]:g}, {latest[node]:g}), which {fault}: "
            "give the earliest time, and then the latest or inf"
        )
    return earliest, latest


def _checked_load(load: Any, name: str, highest: float) -> float:
    is_number = isinstance(load, numbers.Real) and not isinstance(load, bool)
    if not is_number or not 0 <= load <= highest:
        raise InputError(f"{name} must be a number, 0 or more, not {load!r}")
    return float(min(load, MAX_COST**2))


def _checked_pairs(pairs: Any, count: int) -> list[tuple[int, int, float]]:
    checked = []
    for index, pair in enumerate(checked_list(pairs, "pairs", "(pickup, drop, load)")):
        name = f"pairs[{index}]"
        if len(parts := checked_list(pair, name, "a pickup, a drop and a load")) != 3:
            raise InputError(f"{name} must be (pickup, drop, load), not {pair!r}")
        # An array with fractional loads holds its nodes as floats too.
        nodes = [int(n) if isinstance(n, float) and n.is_integer() else n for n in parts[:2]]
        pickup = checked_whole(nodes[0], f"the pickup of {name}", 1, count - 1)
        drop = checked_whole(nodes[1], f"the drop of {name}", 1, count - 1)
        if pickup == drop:
            raise InputError(f"{name} has node {drop} as both pickup and drop: give each its own")
        checked.append((pickup, drop, _checked_load(parts[2], f"the load of {name}", MAX_COST)))
    return checked
