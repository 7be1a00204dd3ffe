"""The route engine's entry point."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from planner.search.checks import checked_budget, checked_iterations, checked_seed, checked_threads
from planner.search.deadline import Deadline, visible_to_kernels
from planner.search.routes.building import build_model, with_sorties
from planner.search.routes.exact.enumeration import is_enumerable, solve_by_enumeration
from planner.search.routes.exact.subsets import solve_by_subsets, suits_subsets
from planner.search.routes.layout import Orders, assign, to_orders, to_slots, to_solution
from planner.search.routes.model import Records, RouteModel
from planner.search.routes.search import RouteSearch
from planner.search.routes.task import LegCosts, RouteSolution, RouteTask, RouteVehicle

# Kept back from the budget, to stop the threads and write out the solution.
FINISH_S = 0.001
FINISH_S_PER_STOP = 4e-6


def solve_routes(
    task: RouteTask,
    *,
    budget: float = 1.0,
    initial: Sequence[Orders] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    iterations: int | None = None,
    cancel: threading.Event | None = None,
    on_improved: Callable[[RouteSolution], None] | None = None,
    spent_s: float = 0.0,
) -> RouteSolution:
    """Share the stops among the vehicles, within `budget` seconds of which `spent_s` are gone.

    The best solution loses the least value; then has the fewest sorties, for one vehicle, or the
    earliest last finish, for several; then costs least. `initial[v]` lists vehicle v's sorties,
    and is repaired if it is partial or breaks a rule. With `iterations`, each thread takes at most
    that many steps, the budget is ignored, and the result is reproducible. `on_improved` runs on
    the calling thread.
    """
    budget, iterations = checked_budget(budget), checked_iterations(iterations)
    seed, threads = checked_seed(seed), checked_threads(threads)
    with visible_to_kernels(cancel) as flag:
        search_s = max(0.0, budget - spent_s - FINISH_S - FINISH_S_PER_STOP * len(task.stops))
        deadline = Deadline(search_s if iterations is None else None, flag)
        initial = initial or []
        sortie_count = max(map(len, initial), default=0) + 2
        model = build_model(task, sortie_count)
        if solution := _proven(task, model):
            if on_improved:
                on_improved(solution)
            return solution
        while True:
            slots = to_slots(model, assign(model, initial))
            search = RouteSearch(model, slots, deadline, seed, threads, iterations)
            if not search.needs_more_sorties:
                break
            sortie_count *= 2
            model = with_sorties(model, task, sortie_count)

        def report(slots: Records) -> None:
            if on_improved:
                on_improved(to_solution(model, to_orders(model, slots)))

        report(search.best.slots)
        search.run(report)
        return to_solution(model, to_orders(model, search.best.slots))


def _proven(task: RouteTask, model: RouteModel) -> RouteSolution | None:
    """The best solution, if the task is small enough to prove it."""
    stop_count = len(model.stops)
    route_count = sum(1 + stop_count * bool(vehicle.sorties) for vehicle in task.vehicles)
    if suits_subsets(model):
        return to_solution(model, solve_by_subsets(model))
    if is_enumerable(stop_count, route_count):
        model = with_sorties(model, task, stop_count)
        return to_solution(model, solve_by_enumeration(model))
    return None


def load_kernels() -> None:
    """Run each kernel once: by subsets, by enumeration and by annealing."""
    fleet = [RouteVehicle(LegCosts(np.ones((16, 16))), 0, 0)] * 2
    for task in (
        RouteTask(fleet, stops=[1, 2]),
        RouteTask(fleet, stops=[1, 2], ranks=np.zeros(16, dtype=np.int64)),
        RouteTask(fleet, stops=range(1, 16)),
    ):
        solve_routes(task, iterations=1, threads=1)
