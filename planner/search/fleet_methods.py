"""Runs a fleet's search by a published method, in place of the route engine."""

import threading
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.search import checks
from planner.search.deadline import Deadline, visible_to_kernels
from planner.search.job import Job
from planner.search.methods import DEFAULT_METHOD, find_method, load_method

FLEET_METHODS = ("genetic",)
"""Those whose file has `search_fleet(job, drones, parameters)`."""


def check_fleet_method(method: str, parameters: Mapping[str, Any] | None, *, is_warm: bool) -> None:
    if find_method(method).name not in (DEFAULT_METHOD, *FLEET_METHODS):
        choices = " or ".join((DEFAULT_METHOD, *FLEET_METHODS))
        raise InputError(f"method {method} searches a single tour: for a fleet, choose {choices}")
    if method == DEFAULT_METHOD and parameters:
        raise InputError(f"for a fleet, method {method} takes no parameters: leave them out")
    if method != DEFAULT_METHOD and is_warm:
        raise InputError(f"method {method} starts at random: leave out initial")


def better_routes(
    costs: np.ndarray,
    drones: int,
    method: str,
    parameters: Mapping[str, Any] | None,
    *,
    budget: float,
    seed: int | None,
    iterations: int | None,
    cancel: threading.Event | None,
) -> Iterator[list[list[int]]]:
    """Yield each drone's stops, from node 0 and back, whenever the longest route is shorter."""
    chosen = load_method(method)
    settings = chosen.checked_parameters(parameters)
    budget_s, iterations = checks.checked_budget(budget), checks.checked_iterations(iterations)
    seed = checks.checked_seed(seed)
    if len(costs) == 1:
        yield [[] for _ in range(drones)]
        return
    with visible_to_kernels(cancel) as switch:
        deadline = Deadline(budget_s if iterations is None else None, switch)
        job = Job(costs, deadline, iterations=iterations, seed=seed)
        yield from import_module(chosen.search.__module__).search_fleet(job, drones, settings)
