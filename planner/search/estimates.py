"""Leg costs for a job that is too large for a matrix."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class LegEstimates:
    """Leg i to j costs |exits[i] - entries[j]| + leaving[i] + arriving[j], unless it is `known`.

    `exits` and `entries` have a row of two or three coordinates for each node, scaled so that a
    distance is a cost. Flight time in a steady wind has exactly this form. `known` has the legs
    that differ, such as detours round zones, with `inf` for one that does not exist.
    """

    exits: np.ndarray
    entries: np.ndarray
    leaving: np.ndarray | float = 0.0
    arriving: np.ndarray | float = 0.0
    known: Mapping[tuple[int, int], float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.exits)

    def __getitem__(self, ends: tuple[Any, Any]) -> Any:
        """`estimates[tails, heads]` reads legs as from a matrix, by nodes or arrays of nodes."""
        tails, heads = np.broadcast_arrays(*ends)
        costs = np.array(np.linalg.norm(self.exits[tails] - self.entries[heads], axis=-1))
        costs += np.broadcast_to(self.leaving, len(self))[tails]
        costs += np.broadcast_to(self.arriving, len(self))[heads]
        if self.known:
            legs = zip(tails.ravel().tolist(), heads.ravel().tolist(), strict=True)
            costs.flat[:] = list(map(self.known.get, legs, costs.ravel().tolist()))
        return np.where(tails == heads, 0.0, costs)[()]
