"""The route engine's entry point."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from planner.search.checks import checked_budget, checked_iterations, checked_seed, checked_threads
from planner.search.deadline import Deadline, visible_to_kernels
from planner.search.routes.exact import is_small, solve_exactly
from planner.search.routes.layout import Orders, assign, to_orders, to_slots, to_solution
from planner.search.routes.model import Model, Records, build_model, with_sorties
from planner.search.routes.search import Search
from planner.search.routes.task import Legs, Solution, Task, Vehicle


def solve_routes(
    task: Task,
    *,
    budget: float = 1.0,
    initial: Sequence[Orders] | None = None,
    seed: int | None = None,
    threads: int | None = None,
    iterations: int | None = None,
    cancel: threading.Event | None = None,
    on_improved: Callable[[Solution], None] | None = None,
    spent_s: float = 0.0,
) -> Solution:
    """Share the stops among the vehicles, within `budget` seconds of which `spent_s` are gone.

    The best solution loses the least value; then has the fewest sorties, for one vehicle, or the
    earliest last finish, for several; then costs least. `initial[v]` lists vehicle v's sorties,
    and is mended if it is partial or breaks a rule. With `iterations`, each thread takes at most
    that many steps, the budget is ignored, and the result is reproducible. `on_improved` runs on
    the calling thread.
    """
    budget, iterations = checked_budget(budget), checked_iterations(iterations)
    seed, threads = checked_seed(seed), checked_threads(threads)
    with visible_to_kernels(cancel) as flag:
        deadline = Deadline(max(0.0, budget - spent_s) if iterations is None else None, flag)
        initial = initial or []
        sortie_count = max(map(len, initial), default=0) + 2
        model = build_model(task, sortie_count)
        if not len(model.stops) or is_small(model):
            orders = solve_exactly(model) if len(model.stops) else assign(model, [])
            solution = to_solution(model, orders)
            if on_improved:
                on_improved(solution)
            return solution
        while True:
            slots = to_slots(model, assign(model, initial))
            search = Search(model, slots, deadline, seed, threads, iterations)
            if not _needs_more_sorties(model, search.best.slots):
                break
            sortie_count *= 2
            model = with_sorties(model, task, sortie_count)

        def report(slots: Records) -> None:
            if on_improved:
                on_improved(to_solution(model, to_orders(model, slots)))

        report(search.best.slots)
        search.run(report)
        return to_solution(model, to_orders(model, search.best.slots))


def _needs_more_sorties(model: Model, slots: Records) -> bool:
    """Whether a vehicle that can fly again has no empty sortie left."""
    routes = model.routes
    is_empty = slots["next"][len(model.nodes) :: 2] >= len(model.nodes)
    is_later = routes["first"] != np.arange(len(routes))
    return bool(set(routes["vehicle"][is_later]) - set(routes["vehicle"][is_later & is_empty]))


def load_kernels() -> None:
    """Run each kernel once: one task is small enough to be exact, and the other is not."""
    legs = Legs(np.ones((3, 3)))
    for ranks in (None, np.zeros(3, dtype=np.int64)):
        task = Task([Vehicle(legs, 0, 0)] * 2, stops=[1, 2], ranks=ranks)
        solve_routes(task, iterations=1, threads=1)
