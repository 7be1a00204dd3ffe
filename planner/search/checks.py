"""Checks the arguments that every solver takes, and gives arrays the one layout kernels know."""

import math
import numbers
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.search.pool import MAX_THREADS, default_threads

MAX_NODES = 10_000


def checked_costs(costs: Any, max_nodes: int = MAX_NODES, name: str = "costs") -> np.ndarray:
    """`costs` as a square, C-ordered float64 array. It may be the caller's own: never write to it.

    The diagonal may hold anything, so kernels must not rely on it.
    """
    if hasattr(costs, "__len__") and getattr(costs, "ndim", None) != 0 and len(costs) > max_nodes:
        raise InputError(
            f"{name} has {len(costs)} nodes, and the limit is {max_nodes}: split the job"
        )
    matrix = number_array(costs, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} must be a square matrix of one node or more, not {matrix.shape}")
    if not matrix.min() > -math.inf:  # One pass finds both NaN and -inf.
        faults = ~(matrix > -math.inf)
        np.fill_diagonal(faults, False)
        if faults.any():
            row, column = divmod(int(faults.argmax()), len(matrix))
            raise InputError(
                f"{name}[{row}][{column}] is {'NaN' if np.isnan(matrix[row, column]) else '-inf'}: "
                "give a number, or inf for a leg that does not exist"
            )
    return matrix


def number_array(values: Any, name: str) -> np.ndarray:
    """`values` as a C-ordered, writable float64 array: any other kind would compile again."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "biufO":
            raise TypeError
        return np.require(array, np.float64, ["C", "A", "W", "E"])
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be an array of numbers, in rows of equal length") from None


def checked_whole(value: Any, name: str, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if not low <= int(value) <= high:
        raise InputError(f"{name} must be from {low} to {high}, not {value}")
    return int(value)


def checked_budget(budget: Any) -> float:
    is_number = isinstance(budget, numbers.Real) and not isinstance(budget, bool)
    if not is_number or not 0 <= budget < math.inf:
        raise InputError(f"budget must be a finite number of seconds, 0 or more, not {budget!r}")
    return float(budget)


def checked_threads(threads: Any) -> int:
    if threads is None:
        return default_threads()
    return checked_whole(threads, "threads", 1, MAX_THREADS)


def checked_iterations(iterations: Any) -> int | None:
    return None if iterations is None else checked_whole(iterations, "iterations", 0, 10**12)


def checked_seed(seed: Any) -> int:
    return 0 if seed is None else checked_whole(seed, "seed", -(2**63), 2**64 - 1)


def check_callback(on_improved: Any) -> None:
    if on_improved is not None and not callable(on_improved):
        raise InputError(f"on_improved must be a function, not {on_improved!r}")
