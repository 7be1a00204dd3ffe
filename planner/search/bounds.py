"""Lower bounds on the cost of a tour or path, which say how far from the best a route can be."""

import functools
import math
import threading
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from planner.search import checks
from planner.search.clock import Limit
from planner.search.deadline import Deadline, visible_to_kernels
from planner.search.tour.circuit import Circuit
from planner.search.tour.construction import nearest_neighbour, tour_cost
from planner.search.tour.graph.assignment import assignment_prices
from planner.search.tour.one_tree import one_tree_bound

DEFAULT_BUDGET_S = 0.05
_ONE_TREE_SHARE = 0.8


class Bound(NamedTuple):
    """No order costs less than `cost`. It is -inf if there was no time to learn anything."""

    cost: float
    kind: Literal["assignment", "1-tree", "exact"]

    def excess(self, cost: float) -> float | None:
        """The most by which `cost` is above the best, as a fraction, if the bound can tell."""
        if not 0 < self.cost < math.inf or cost == math.inf:
            return None
        return max(0.0, cost / self.cost - 1)


def lower_bound(
    costs: ArrayLike,
    budget: float = DEFAULT_BUDGET_S,
    *,
    start: int = 0,
    end: int | None = None,
    upper: float | None = None,
    iterations: int | None = None,
    cancel: threading.Event | None = None,
) -> Bound:
    """The better of the assignment bound and Held and Karp's 1-tree bound.

    The arguments are those of `solve`. `upper` is the cost of a known route: with it the bound
    rises sooner. `iterations` limits the number of 1-trees in place of `budget`, which makes the
    result reproducible.
    """
    budget_s, iterations = checks.checked_budget(budget), checks.checked_iterations(iterations)
    matrix = checks.checked_costs(costs)
    circuit = Circuit(len(matrix), start, end)
    matrix = circuit.closed_costs(matrix)
    if len(matrix) < 3:
        only = tour_cost(matrix, np.arange(2)) if len(matrix) == 2 else circuit.lone_cost(matrix)
        return Bound(only, "exact")
    load_kernels()
    with visible_to_kernels(cancel) as switch:
        deadline = Deadline(budget_s if iterations is None else None, switch)
        return _best_bound(matrix, circuit.start, upper, iterations, deadline)


@functools.cache
def load_kernels() -> None:
    _best_bound(np.ones((3, 3)), 0, None, 1, Deadline(None))


def _best_bound(
    costs: np.ndarray, start: int, upper: float | None, trees: int | None, deadline: Deadline
) -> Bound:
    if upper is None:
        upper = tour_cost(costs, nearest_neighbour(costs, start, deadline.limit))
    limit = deadline.share(_ONE_TREE_SHARE)
    by_trees = Bound(one_tree_bound(costs, start, float(upper), trees, limit), "1-tree")
    return max(by_trees, Bound(assignment_bound(costs, deadline.limit), "assignment"))


def assignment_bound(costs: np.ndarray, limit: Limit) -> float:
    """The least cost of leaving and reaching each node once, or less if time runs out."""
    arriving = assignment_prices(costs, limit)[1]
    # Any prices for arriving give a true bound, once each node leaves by its cheapest leg.
    total = arriving.sum()
    for node, row in enumerate(costs):
        reduced = row - arriving
        reduced[node] = np.inf
        total += reduced.min()
    return float(total)
