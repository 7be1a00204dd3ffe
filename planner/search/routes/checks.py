"""Checks the arguments that the fleet and orienteering solvers share."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.search.checks import checked_costs, checked_whole, number_array

DEPOT = 0
MAX_NODES = 5_000
# Sums of legs, and their squares, must stay finite.
MAX_COST = 1e100


def checked_legs(costs: Any, name: str = "costs") -> np.ndarray:
    """`costs` as a square array whose legs are from 0 to MAX_COST, or inf."""
    matrix = checked_costs(costs, MAX_NODES, name)
    if matrix.min() >= 0 and matrix.max() <= MAX_COST:
        return matrix
    faults = (matrix < 0) | ((matrix > MAX_COST) & (matrix < np.inf))
    np.fill_diagonal(faults, False)
    if faults.any():
        row, column = divmod(int(faults.argmax()), len(matrix))
        raise InputError(
            f"{name}[{row}][{column}] is {matrix[row, column]:g}: give a cost from 0 to "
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


def checked_routes(initial: Any, node_count: int, most: int | None, of: str) -> list[list[int]]:
    """A warm start's routes from the depot, for at most so many `of` "drones" or "vehicles"."""
    routes = checked_list(initial, "initial", "routes")
    if most is not None and len(routes) > most:
        raise InputError(
            f"initial has {len(routes)} routes for {most} {of}: "
            f"leave out the routes of the {of} that are gone"
        )
    seen: set[int] = set()
    checked = []
    for index, route in enumerate(routes):
        checked.append(checked_route(route, f"initial[{index}]", node_count, seen))
        if DEPOT in seen:
            raise InputError(f"initial[{index}] holds the depot, node 0: list only the stops")
    return checked


def checked_per_node(numbers_given: Any, name: str, count: int, highest: float) -> np.ndarray:
    array = number_array(numbers_given, name)
    if array.shape != (count,):
        raise InputError(
            f"{name} must hold one number for each of the {count} nodes, not shape {array.shape}"
        )
    for node in np.flatnonzero(~((array >= 0) & (array <= highest))):
        raise InputError(f"{name}[{node}] is {array[node]:g}: give a number from 0 to {highest:g}")
    return array
