"""Makes a path with fixed ends a closed tour, so that methods need to know only closed tours."""

from typing import Any

import numpy as np

from planner.errors import InputError
from planner.search.checks import checked_whole, number_array


class Circuit:
    """The caller's problem as a closed tour.

    A path's end is dropped, and arriving at the start is given the cost of arriving at the end.
    """

    def __init__(self, size: int, start: Any, end: Any) -> None:
        self._size = size
        self._first = checked_whole(start, "start", 0, self._size - 1)
        self._last = self._first if end is None else checked_whole(end, "end", 0, self._size - 1)
        self._is_path = self._last != self._first
        self.start = self._first - (self._first > self._last)
        self.ends = self._first, self._last

    def closed_costs(self, costs: np.ndarray) -> np.ndarray:
        if not self._is_path:
            return costs
        end = self._last
        closed = np.empty((self._size - 1, self._size - 1))
        for rows, source in ((closed[:end], costs[:end]), (closed[end:], costs[end + 1 :])):
            rows[:, :end], rows[:, end:] = source[:, :end], source[:, end + 1 :]
            rows[:, self.start] = source[:, end]
        return closed

    def lone_cost(self, closed_costs: np.ndarray) -> float:
        """The cost when the tour has only its start."""
        return float(closed_costs[0, 0]) if self._is_path else 0.0

    def outer_order(self, order: np.ndarray) -> list[int]:
        """A tour from the start, in the caller's numbers."""
        if self._is_path:
            return [*(order + (order >= self._last)).tolist(), self._last]
        return order.tolist()

    def inner_nodes(self, nodes: Any, name: str) -> np.ndarray:
        """The caller's nodes in the tour's numbers."""
        return self._renumbered(self._checked_nodes(nodes, name))

    def complete_order(self, initial: Any) -> np.ndarray:
        nodes = self.checked_initial(initial)
        return self._renumbered(nodes[:-1] if self._is_path else nodes)

    def checked_initial(self, initial: Any) -> np.ndarray:
        """A complete order from the start, in the caller's numbers."""
        nodes = self._checked_order(initial, "initial")
        if len(nodes) < self._size:
            absent = np.setdiff1d(np.arange(self._size), nodes)[0]
            raise InputError(f"initial lacks node {absent}: it must list every node once")
        if self._is_path and (nodes[0] != self._first or nodes[-1] != self._last):
            raise InputError(
                f"initial runs from node {nodes[0]} to {nodes[-1]}: "
                f"it must run from start ({self._first}) to end ({self._last})"
            )
        return np.roll(nodes, -int((nodes == self._first).argmax()))

    def partial_order(self, previous: Any) -> np.ndarray:
        """A tour of some of the nodes, always with the start."""
        nodes = self._checked_order(previous, "previous")
        if self._is_path or self._first not in nodes:
            nodes = np.append(self._first, nodes[(nodes != self._first) & (nodes != self._last)])
        return self._renumbered(nodes)

    def inner_points(self, points: Any) -> np.ndarray:
        if points is None:
            return np.empty((0, 2))
        array = number_array(points, "points")
        if array.shape != (self._size, 2) or not np.isfinite(array).all():
            raise InputError(f"points must be {self._size} rows of two finite numbers, one a node")
        kept = np.delete(array, self._last, axis=0) if self._is_path else array
        return np.vstack((kept, array[self._last]))

    def _renumbered(self, nodes: np.ndarray) -> np.ndarray:
        if not self._is_path:
            return nodes
        return np.where(nodes == self._last, self.start, nodes - (nodes > self._last))

    def _checked_order(self, order: Any, name: str) -> np.ndarray:
        nodes = self._checked_nodes(order, name)
        if len(nodes) and (counts := np.bincount(nodes)).max() > 1:
            raise InputError(f"{name} repeats node {counts.argmax()}: list each node only once")
        return nodes

    def _checked_nodes(self, nodes: Any, name: str) -> np.ndarray:
        try:
            array = np.asarray(nodes if isinstance(nodes, np.ndarray) else list(nodes))
            if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
                raise TypeError
        except (TypeError, ValueError):
            raise InputError(f"{name} must be a flat list of whole node numbers") from None
        outside = (array < 0) | (array >= self._size)
        if outside.any():
            index = outside.argmax()
            raise InputError(f"{name}[{index}] is {array[index]}: nodes are 0 to {self._size - 1}")
        return array.astype(np.int64)
