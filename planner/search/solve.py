"""The best order through a cost matrix, or through points, that can be found by a deadline."""

import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from planner.search import checks
from planner.search.deadline import Deadline, visible_to_kernels
from planner.search.job import Job
from planner.search.methods import DEFAULT_METHOD, load_method
from planner.search.solution import Solution
from planner.search.tour.circuit import Circuit
from planner.search.tour.construction import insert_cheapest
from planner.search.tour.points.distances import MAX_POINTS, checked_points, distance_matrix
from planner.search.tour.points.solving import solve_points
from planner.search.tour.points.sweeps import PointSearch

DEFAULT_BUDGET_S = 0.1
MAX_POINTS_FOR_A_MATRIX = 1_200
_FINISH_S_PER_POINT = 2.5e-7  # to put the last region back, and write out the solution


@dataclass(frozen=True)
class _Patch:
    """What `resolve` has in place of a complete initial order."""

    previous: Iterable[int]
    changed: Iterable[int]


def solve(
    costs: ArrayLike | None = None,
    budget: float = DEFAULT_BUDGET_S,
    *,
    start: int = 0,
    end: int | None = None,
    initial: Iterable[int] | _Patch | None = None,
    points: ArrayLike | None = None,
    method: str = DEFAULT_METHOD,
    threads: int | None = None,
    seed: int | None = 0,
    iterations: int | None = None,
    on_improved: Callable[[Solution], object] | None = None,
    cancel: threading.Event | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Solution:
    """Find a cheap order in which to visit every node.

    Args:
        costs: A square matrix, symmetric or not, with `inf` for a leg that does not exist.
        budget: Seconds from this call. They cover everything but a kernel's first load or compile.
        start: The first node.
        end: The last node of a path. Without it, the tour closes at `start`.
        initial: A complete order to start from. The result is never worse.
        points: Each node's position on a plane, from which the stack sees where legs cross.
            Without `costs`, a leg costs the distance between its ends.
        method: A name from `planner.search.methods.METHODS`.
        threads: By default one for each core, up to four.
        seed: For the random choices.
        iterations: The work for each thread, in place of `budget`. The same seed, threads and
            iterations give the same result.
        on_improved: Called on this thread with the first tour and with better ones.
        cancel: Set it from another thread to get the best tour so far at once.
        parameters: The method's own settings, by name.

    Raises:
        InputError: An argument is not valid.
    """
    chosen = load_method(method)
    budget_s, iterations = checks.checked_budget(budget), checks.checked_iterations(iterations)
    checks.check_callback(on_improved)
    with visible_to_kernels(cancel) as switch:
        deadline = Deadline(budget_s if iterations is None else None, switch)
        settings = chosen.checked_parameters(parameters)
        threads, seed = checks.checked_threads(threads), checks.checked_seed(seed)
        if costs is None and not isinstance(initial, _Patch):
            needs_matrix = method != DEFAULT_METHOD
            plane = checked_points(points, checks.MAX_NODES if needs_matrix else MAX_POINTS)
            if len(plane) > MAX_POINTS_FOR_A_MATRIX and not needs_matrix:
                circuit = Circuit(len(plane), start, end)
                order = None if initial is None else circuit.checked_initial(initial)
                deadline.keep_back(_FINISH_S_PER_POINT * len(plane))
                search = PointSearch(deadline, iterations, threads, seed)
                return solve_points(plane, circuit.ends, order, search, on_improved)
            costs = distance_matrix(plane)
        matrix = checks.checked_costs(costs)
        circuit = Circuit(len(matrix), start, end)
        job = Job(
            circuit.closed_costs(matrix),
            deadline,
            start=circuit.start,
            points=circuit.inner_points(points),
            iterations=iterations,
            threads=threads,
            seed=seed,
        )
        if on_improved:
            job.on_improved = lambda: on_improved(_solution(circuit, job))
        try:
            if initial is not None:
                _offer_initial(circuit, job, initial)
            if len(job.costs) <= 2:
                _take_only_tour(circuit, job)
            elif budget_s > 0 or iterations is not None or not isinstance(initial, _Patch):
                chosen.search(job, settings)
        finally:
            job.on_improved = None  # It refers to the job, which would keep the matrix alive.
        return _solution(circuit, job)


def resolve(
    costs: ArrayLike,
    previous: Iterable[int],
    budget: float = DEFAULT_BUDGET_S,
    *,
    changed: Iterable[int] = (),
    **options: Any,
) -> Solution:
    """`solve` again after a change, from the `previous` order of the nodes that are still there.

    Other nodes are put where they cost least, which is all that happens with a budget of 0. The
    search looks first round them and round the `changed` nodes, such as the neighbours of a stop
    that was removed. `options` are those of `solve`, but for `initial`.
    """
    return solve(costs, budget, initial=_Patch(previous, changed), **options)


def _offer_initial(circuit: Circuit, job: Job, initial: Iterable[int] | _Patch) -> None:
    if isinstance(initial, _Patch):
        kept = circuit.partial_order(initial.previous)
        is_new = np.ones(len(job.costs), bool)
        is_new[kept] = False
        added = np.flatnonzero(is_new)
        job.changed = np.concatenate((added, circuit.inner_nodes(initial.changed, "changed")))
        order = np.concatenate((kept, added))
        insert_cheapest(job.costs, order, len(kept))
    else:
        order, job.changed = circuit.complete_order(initial), np.arange(0)
    if len(order) > 1:
        job.offer(order)


def _take_only_tour(circuit: Circuit, job: Job) -> None:
    job.optimal = True
    if len(job.costs) == 2:
        job.offer(np.arange(2))
        return
    job.order, job.cost = np.arange(1), circuit.lone_cost(job.costs)
    if job.on_improved:
        job.on_improved()


def _solution(circuit: Circuit, job: Job) -> Solution:
    return Solution(
        order=circuit.outer_order(job.order),
        cost=job.cost,
        protocol=tuple(job.protocol),
        optimal=job.optimal,
        stalled=job.stalled or job.optimal,
        elapsed_s=job.deadline.elapsed_s,
        moves=job.moves,
    )
