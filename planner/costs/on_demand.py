"""Stands in for a cost matrix that would be too large to hold."""

from collections.abc import Callable
from typing import Any

import numpy as np

from planner.costs.geometry.geodesy import Floats, Indices, chunks

# With more places than this, no matrix is kept. One of 2,000 rows takes 32 MB.
MOST_ROWS_IN_A_MATRIX = 2_000
_LEGS_AT_ONCE = 32_768


class LegsOnDemand:
    """`legs[a, b]` prices the legs from rows `a` to rows `b`, which broadcast together."""

    def __init__(self, costs: Callable[[Indices, Indices], Floats], layer: int | None) -> None:
        """If `costs` gives a row for each criterion, `layer` chooses one."""
        self._costs, self._layer = costs, layer

    def __getitem__(self, ends: tuple[Any, Any]) -> Any:
        tails, heads = np.broadcast_arrays(*ends)
        a, b, found = tails.ravel(), heads.ravel(), np.empty(tails.size)
        for run in chunks(len(a), 1, _LEGS_AT_ONCE):
            costs = self._costs(a[run], b[run])
            found[run] = costs if self._layer is None else costs[self._layer]
        found[a == b] = 0.0
        return found.reshape(tails.shape)[()]


Legs = Floats | LegsOnDemand
