"""Arrays that grow with a table, and the record of which of their rows are out of date."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner.costs.geodesy import Floats, Indices, blocks

_LEGS_AT_ONCE = 8192


def with_room(array: NDArray[Any], count: int, axes: int = 1) -> NDArray[Any]:
    """The array, or a copy padded with zeros, with at least `count` entries on its first axes."""
    if len(array) >= count:
        return array
    grown = np.zeros((count + max(16, count // 16),) * axes + array.shape[axes:], array.dtype)
    grown[tuple(slice(size) for size in array.shape)] = array
    return grown


class Freshness:
    """Each change to a row gets a new stamp, above 0. This remembers the stamps dealt with."""

    def __init__(self) -> None:
        self._seen = np.zeros(0, dtype=np.intp)

    def stale(self, stamps: Indices) -> Indices:
        self._seen = with_room(self._seen, len(stamps))
        return np.flatnonzero(self._seen[: len(stamps)] != stamps)

    def settle(self, stamps: Indices) -> None:
        self._seen[: len(stamps)] = stamps
        self._seen[len(stamps) :] = 0


class Matrix:
    """A square matrix that recomputes only the rows and columns of places that have changed."""

    def __init__(self) -> None:
        self._freshness = Freshness()
        self._cells = np.zeros((0, 0))

    def refreshed(self, stamps: Indices, costs: Callable[[Indices, Indices], Floats]) -> Floats:
        stale, count = self._freshness.stale(stamps), len(stamps)
        self._cells = with_room(self._cells, count, axes=2)
        cells = self._cells[:count, :count]
        every = np.arange(count)
        if 2 * len(stale) > count:
            for rows in blocks(count, count, _LEGS_AT_ONCE):
                cells[rows] = costs(every[rows, None], every[None, :])
            cells[every, every] = 0.0
        else:
            for run in blocks(len(stale), 2 * count, _LEGS_AT_ONCE):
                changed, others = np.repeat(stale[run], count), np.tile(every, len(stale[run]))
                a, b = np.concatenate([changed, others]), np.concatenate([others, changed])
                cells[a, b] = costs(a, b)
            cells[stale, stale] = 0.0
        self._freshness.settle(stamps)
        cells.flags.writeable = False
        return cells
