"""Checks positions, and measures the straight legs between them."""

import math
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.search.checks import number_array
from planner.search.jit import lean_kernel

MAX_POINTS = 100_000
_MAX_COORDINATE = 1e100  # Squares must stay finite.


def checked_points(points: Any, most: int) -> np.ndarray:
    if points is None:
        raise InputError("give costs, a square matrix, or points, a row of x and y for each node")
    if hasattr(points, "__len__") and getattr(points, "ndim", None) != 0 and len(points) > most:
        advice = "split the job" if most == MAX_POINTS else "use the default method"
        raise InputError(f"points has {len(points)} nodes, and the limit is {most}: {advice}")
    if (shape := getattr(points, "shape", None)) is None or shape[1:] == (2,):
        points = number_array(points, "points")
    if points.shape[1:] != (2,) or not len(points):
        raise InputError(f"points must be one or more rows of x and y, not shape {points.shape}")
    for node in np.flatnonzero(~(np.abs(points) <= _MAX_COORDINATE).all(axis=1)):
        raise InputError(f"points[{node}] is {points[node].tolist()}: give two finite numbers")
    return points


def leg_lengths(path: np.ndarray) -> np.ndarray:
    """The legs between successive rows of positions."""
    steps = np.diff(path, axis=0)
    return np.sqrt(steps[:, 0] ** 2 + steps[:, 1] ** 2)


def distance_matrix(points: np.ndarray, kind: type = np.float64) -> np.ndarray:
    matrix: np.ndarray = np.empty((len(points), len(points)), kind)
    _fill_distances(points[:, 0].copy(), points[:, 1].copy(), matrix)
    return matrix


@lean_kernel
def _fill_distances(x: np.ndarray, y: np.ndarray, matrix: np.ndarray) -> None:
    for node in range(len(x)):
        row, own_x, own_y = matrix[node], x[node], y[node]
        for other in range(len(x)):
            row[other] = math.sqrt((x[other] - own_x) ** 2 + (y[other] - own_y) ** 2)
