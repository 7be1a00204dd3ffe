"""The route engine's entry point."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from planner.search.checks import checked_budget, checked_iterations, checked_seed, checked_threads
from planner.search.deadline import Deadline, visible_to_kernels
from planner.search.estimates import LegEstimates
from planner.search.routes.building import build_model, with_spare_routes
from planner.search.routes.exact.enumeration import is_enumerable, solve_by_enumeration
from planner.search.routes.exact.subsets import MAX_STOPS, solve_by_subsets, suits_subsets
from planner.search.routes.layout import Orders, assign, to_orders, to_slots, to_solution
from planner.search.routes.legs import Records
from planner.search.routes.model import RouteModel
from planner.search.routes.proposals.cut_tour import cut_tour_routes, suits_cut_tour
from planner.search.routes.proposals.savings import savings_routes, suits_savings
from planner.search.routes.search import RouteSearch
from planner.search.routes.task import (
    LaterSorties,
    LegCosts,
    RouteSolution,
    RouteTask,
    RouteVehicle,
)
from planner.search.tour.points.sweeps import PointSearch

# Kept back from the budget, to stop the threads and write out the solution.
FINISH_S = 0.0015
FINISH_S_PER_STOP = 4e-6
FINISH_S_PER_ROUTE = 25e-6
SPARE_ROUTES = 2  # empty later sorties or copies, which the search may open
TOUR_SHARE = 0.4  # of the budget, for the tour that a very large task's first routes are cut from
STEPS_IN_A_KICK = 6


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

    The best solution loses the least value, and then is best by the task's objective.
    `initial[v]` lists vehicle v's sorties, and is repaired if it is partial or breaks a rule. With
    `iterations`, each thread takes at most that many steps, the budget is ignored, and the result
    is reproducible. `on_improved` runs on the calling thread.
    """
    budget, iterations = checked_budget(budget), checked_iterations(iterations)
    seed, threads = checked_seed(seed), checked_threads(threads)
    with visible_to_kernels(cancel) as flag:
        search_s = max(0.0, budget - spent_s - FINISH_S - FINISH_S_PER_STOP * len(task.stops))
        deadline = Deadline(search_s if iterations is None else None, flag)
        model = build_model(task, SPARE_ROUTES)
        if solution := _proven(task, model):
            if on_improved:
                on_improved(solution)
            return solution
        is_warm = any(len(nodes) for sorties in initial or () for nodes in sorties)
        if not (initial and is_warm):
            initial = _proposal(model, deadline, iterations, threads, seed)
        needed = max(map(len, initial), default=_routes_for_loads(task))
        spare_routes = needed + needed // 20 + SPARE_ROUTES
        while True:
            model = with_spare_routes(model, task, spare_routes)
            slots = to_slots(model, assign(model, initial))
            search = RouteSearch(model, slots, is_warm, deadline, seed, threads, iterations)
            if not any(_has_run_out(task, model, slots) for slots in search.first_routes):
                break
            spare_routes *= 2
        deadline.keep_back(FINISH_S_PER_ROUTE * len(model.routes))
        return _run(model, search, on_improved)


def _run(
    model: RouteModel, search: RouteSearch, on_improved: Callable[[RouteSolution], None] | None
) -> RouteSolution:
    reported = None

    def report(slots: Records) -> None:
        nonlocal reported
        if on_improved:
            on_improved(reported := to_solution(model, to_orders(model, slots)))

    report(search.best.slots)
    search.run(report)
    return reported or to_solution(model, to_orders(model, search.best.slots))


def _proposal(
    model: RouteModel, deadline: Deadline, iterations: int | None, threads: int, seed: int
) -> Sequence[Orders]:
    """Routes to start from, or none if inserting the stops will do as well."""
    if suits_cut_tour(model):
        kicks = None if iterations is None else int(TOUR_SHARE * iterations / STEPS_IN_A_KICK)
        return cut_tour_routes(model, PointSearch(deadline.part(TOUR_SHARE), kicks, threads, seed))
    if suits_savings(model):
        # A first sortie may have little room, and the last of too many copies are left out.
        return [sorted(savings_routes(model), key=len, reverse=not model.minds_sorties)]
    return []


def _routes_for_loads(task: RouteTask) -> int:
    """A guess that spares the first routes from being built again and again with more room."""
    lead = task.vehicles[0]
    load = 0.0 if task.deliveries is None else np.minimum(task.deliveries, lead.capacity).sum()
    return max(int(1.05 * load / lead.capacity) if load else 0, min(lead.copies, 10))


def _has_run_out(task: RouteTask, model: RouteModel, slots: Records) -> bool:
    """Whether a vehicle that could have more routes has no empty later one left."""
    owners = model.routes["vehicle"]
    is_spare = slots["next"][model.node_count :: 2] >= model.node_count
    is_spare[0], is_spare[1:] = False, is_spare[1:] & (owners[1:] == owners[:-1])
    counts = zip(task.vehicles, np.bincount(owners), np.bincount(owners, is_spare), strict=True)
    return any(
        not spare and (each.sorties or each.copies >= count) for each, count, spare in counts
    )


def _proven(task: RouteTask, model: RouteModel) -> RouteSolution | None:
    """The best solution, if the task is small enough to prove it."""
    stops = len(model.stops)
    if stops > MAX_STOPS:
        return None
    model = with_spare_routes(model, task, stops)
    if suits_subsets(model):
        return to_solution(model, solve_by_subsets(model))
    if is_enumerable(stops, len(model.routes), [1 + len(each) for each in task.ways.values()]):
        return to_solution(model, solve_by_enumeration(model))
    return None


def load_kernels() -> None:
    """Run each kernel once: by subsets, by enumeration, and from savings with no matrix."""
    fleet = [RouteVehicle(LegCosts(np.ones((3, 3))), 0, 0)] * 2
    places = np.arange(32.0).reshape(16, 2)
    legs = LegCosts(LegEstimates(places, places))
    for task in (
        RouteTask(fleet, stops=[1, 2]),
        RouteTask(fleet, stops=[1, 2], ranks=np.zeros(3, dtype=np.int64)),
        RouteTask([RouteVehicle(legs, 0, 0, 99, sorties=LaterSorties(0, 99))], range(1, 16)),
    ):
        solve_routes(task, iterations=1, threads=1)
