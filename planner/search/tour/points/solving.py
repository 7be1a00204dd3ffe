"""`solve` for positions that get no matrix."""

from collections.abc import Callable

import numpy as np

from planner.search.solution import Solution
from planner.search.tour.points.distances import leg_lengths
from planner.search.tour.points.sweeps import PointSearch


def solve_points(
    points: np.ndarray,
    ends: tuple[int, int],
    initial: np.ndarray | None,
    search: PointSearch,
    on_improved: Callable[[Solution], object] | None,
) -> Solution:
    """A closed tour has one node as both its `ends`. `initial` begins with the first of them."""
    first, last = ends
    inner = np.arange(len(points)) if initial is None else initial
    nodes = np.concatenate(([first], inner[(inner != first) & (inner != last)], [last]))
    points = points[nodes]
    path = search.first_path(points) if initial is None else np.arange(len(nodes))
    reported = np.inf

    def solution(stalled: bool = False) -> Solution:
        order = nodes[path[:-1] if first == last else path].tolist()
        cost = float(leg_lengths(points[path]).sum())
        return Solution(order, cost, (), False, stalled, search.deadline.elapsed_s, search.moves)

    def report() -> None:
        nonlocal reported
        if on_improved and (found := solution()).cost < reported:
            reported = found.cost
            on_improved(found)

    report()
    return solution(search.improve(points, path, report))
