"""Checks the arguments that the fleet and orienteering solvers share."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.search.checks import checked_costs, checked_whole

MAX_NODES = 5_000
# Sums of legs, and their squares, must stay finite.
MAX_COST = 1e100


def checked_legs(costs: Any) -> np.ndarray:
    """`costs` as a square array whose legs are from 0 to MAX_COST, or inf."""
    matrix = checked_costs(costs, MAX_NODES)
    if matrix.min() >= 0 and matrix.max() <= MAX_COST:
        return matrix
    faults = (matrix < 0) | ((matrix > MAX_COST) & (matrix < np.inf))
    np.fill_diagonal(faults, False)
    if faults.any():
        row, column = divmod(int(faults.argmax()), len(matrix))
        raise InputError(
            f"costs[{row}][{column}] is {matrix[row, column]:g}: give a cost from 0 to "
            f"{MAX_COST:g}, or inf for a leg that does not exist"
        )
    return matrix


def checked_list(items: Any, name: str, of: str) -> list[Any]:
    if not isinstance(items, Iterable) or isinstance(items, str | bytes | dict):
        raise InputError(f"{name} must be a list of {of}, not {items!r}")
    return list(items)


def checked_route(nodes: Any, name: str, node_count: int, seen: set[int]) -> list[int]:
    """The nodes of a warm start's route. None may be in `seen`, which gains them."""
    route = []
    for index, item in enumerate(checked_list(nodes, name, "nodes")):
        node = checked_whole(item, f"{name}[{index}]", 0, node_count - 1)
        if node in seen:
            raise InputError(f"{name}[{index}] repeats node {node}: list each node at most once")
        seen.add(node)
        route.append(node)
    return route
