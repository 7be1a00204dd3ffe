"""Prices for leaving and reaching each node, under which the legs of good tours cost about zero.

They are the dual solution of the assignment problem, found by shortest augmenting paths (Jonker
and Volgenant, 1987). Asymmetric costs say little about which legs are near without them.
"""

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import inlined, kernel

_FREE = -1


@inlined
def _reduced(costs: np.ndarray, arriving: np.ndarray, row: int, column: int) -> float:
    return np.inf if row == column else costs[row, column] - arriving[column]


@kernel
def assignment_prices(costs: np.ndarray, limit: Limit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The prices for leaving and for arriving, and the node that each node is assigned to go to.

    If time runs out, the prices are rougher but usable, and some nodes are assigned to -1.
    """
    size = len(costs)
    leaving, arriving, distance = np.zeros(size), np.zeros(size), np.empty(size)
    row_of, column_of = np.full(size, _FREE), np.full(size, _FREE)
    reached_from, settled = np.full(size, _FREE), np.empty(size, np.bool_)
    for source in range(size):
        distance[:] = np.inf
        settled[:] = False
        row, column, radius = source, _FREE, 0.0
        while row != _FREE:
            if expired(limit):
                return leaving, arriving, column_of
            base, column, radius = radius - leaving[row], _FREE, np.inf
            for other in range(size):
                if settled[other]:
                    continue
                through = base + _reduced(costs, arriving, row, other)
                if through < distance[other]:
                    distance[other], reached_from[other] = through, row
                if distance[other] <= radius and (distance[other] < radius or row_of[other] < 0):
                    column, radius = other, distance[other]
            if radius == np.inf:  # Too many legs are missing for any tour.
                return leaving, arriving, column_of
            settled[column] = True
            row = row_of[column]
        leaving[source] += radius
        for other in range(size):
            if settled[other] and other != column:
                arriving[other] -= radius - distance[other]
                leaving[row_of[other]] += radius - distance[other]
        while column != _FREE:
            row = row_of[column] = reached_from[column]
            column, column_of[row] = column_of[row], column
    return leaving, arriving, column_of
