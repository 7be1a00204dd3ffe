"""Arrays that grow with a table, and the record of which of their rows are out of date."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from planner.costs.geometry.geodesy import Flags, Floats, Indices, chunks
from planner.costs.on_demand import Legs

_LEGS_AT_ONCE = 32_768
_NO_LEGS = np.zeros((0, 0), dtype=bool)


def with_room(array: NDArray[Any], count: int, axes: int = 1) -> NDArray[Any]:
    """The array, or a copy padded with zeros, with at least `count` entries on its first axes."""
    if len(array) >= count:
        return array
    grown = np.zeros((count + max(16, count // 16),) * axes + array.shape[axes:], array.dtype)
    grown[tuple(slice(size) for size in array.shape)] = array
    return grown


def submatrix(matrix: Legs, rows: Indices, columns: Indices) -> Floats:
    """`matrix[np.ix_(rows, columns)]`, but quicker, and with no whole copy on the way."""
    if not isinstance(matrix, np.ndarray):
        return matrix[rows[:, None], columns]
    chosen = np.empty((len(rows), len(columns)))
    for run in chunks(len(rows), len(matrix), _LEGS_AT_ONCE):
        # In its default mode, `take` would write to a buffer first.
        matrix[rows[run]].take(columns, axis=1, out=chosen[run], mode="clip")
    return chosen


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


class Matrices:
    """A stack of square matrices that recomputes only the legs that have changed."""

    def __init__(self, depth: int) -> None:
        self._freshness = Freshness()
        self._cells = [np.zeros((0, 0)) for _ in range(depth)]
        self._spoiled = _NO_LEGS
        self._shown_for: Indices | None = None
        self._views: list[Floats] = []

    def spoil(self, legs: Flags) -> None:
        """Mark legs as changed although their ends have not."""
        self._spoiled = with_room(self._spoiled, len(legs), axes=2)
        self._spoiled[: len(legs), : len(legs)] |= legs

    def refreshed(
        self, stamps: Indices, costs: Callable[[Indices, Indices], Floats]
    ) -> list[Floats]:
        """`costs` gives, for rows from and rows to, the cells of each matrix in turn.

        The caller passes a new `stamps` array whenever a place has changed.
        """
        if stamps is self._shown_for and not self._spoiled.size:
            return self._views
        stale, count = self._freshness.stale(stamps), len(stamps)
        self._cells = [with_room(cells, count, axes=2) for cells in self._cells]
        views = [cells[:count, :count] for cells in self._cells]
        for where, a, b in self._work(stale, count):
            values = costs(a, b)
            for view, cells in zip(views, values if len(views) > 1 else [values], strict=True):
                view[where] = cells
        # A leg from a place to itself is free, but `costs` may not know that.
        rewritten = np.arange(count) if 2 * len(stale) > count else stale
        for view in views:
            view[rewritten, rewritten] = 0.0
            view.flags.writeable = False
        self._freshness.settle(stamps)
        self._spoiled, self._shown_for, self._views = _NO_LEGS, stamps, views
        return views

    def _work(self, stale: Indices, count: int) -> Iterator[tuple[Any, Indices, Indices]]:
        """The cells to compute, a cacheful at a time, with the rows that they lead from and to."""
        every = np.arange(count)
        if 2 * len(stale) > count:
            for rows in chunks(count, count, _LEGS_AT_ONCE):
                yield rows, every[rows, None], every[None, :]
            return
        for run in chunks(len(stale), 2 * count, _LEGS_AT_ONCE):
            ends = np.empty((2, run.stop - run.start, count), dtype=np.intp)
            ends[0], ends[1] = stale[run, None], every
            a, b = ends.ravel(), ends[::-1].ravel()
            yield (a, b), a, b
        if self._spoiled.size:
            a, b = np.nonzero(self._spoiled[:count, :count])
            for run in chunks(len(a), 1, _LEGS_AT_ONCE):
                yield (a[run], b[run]), a[run], b[run]
