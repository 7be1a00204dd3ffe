"""The passes over a whole matrix that turn costs into a `Graph`'s weights and near lists.

Each takes every `stride`-th band of rows from band `first`, so that threads can share it, and
gives up when time is up.
"""

from typing import NamedTuple

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import inlined, lean_kernel
from planner.search.tour.ring import NO_MATE

_BAND = 16

TOLERANCE = 5e-4
"""The share of a leg by which its two directions may differ, and still count as the same."""

# Weights are in typical legs. These bounds keep a sum's rounding error under LEAST_GAIN.
_HEAVIEST = 1e8
_MISSING = 1e9
LEAST_GAIN = 2e-6


class Reading(NamedTuple):
    """How costs become weights: (c(i, j) - leaving[i] - arriving[j]) * scale.

    Every tour leaves and reaches each node once, so this does not change which tour is best.
    """

    leaving: np.ndarray
    arriving: np.ndarray
    scale: float
    mate: np.ndarray  # as in `Graph`


@inlined
def _bounded(weight: float) -> float:
    if abs(weight) < _HEAVIEST:
        return weight
    return _MISSING if weight == np.inf else np.sign(weight) * _HEAVIEST


@lean_kernel
def fold(
    costs: np.ndarray, reading: Reading, weights: np.ndarray, first: int, stride: int, limit: Limit
) -> int:
    """Weigh each pair of nodes by the mean of its two legs, with `arriving` as a potential.

    Return how many pairs of unsplit nodes have legs that differ by more than the potential.
    """
    size, potential, scale = len(costs), reading.arriving, reading.scale
    misfits = 0
    for top in range(first * _BAND, size, stride * _BAND):
        if expired(limit):
            break
        for column in range(top + 1, size):
            j = np.uint64(column)
            for row in range(top, min(top + _BAND, column)):
                i = np.uint64(row)
                there, back = costs[i, j], costs[j, i]
                mean = _bounded(0.5 * scale * (there + back))
                weights[i, j] = weights[j, i] = mean
                skew = scale * (there - back - 2 * (potential[j] - potential[i]))
                if abs(skew) > TOLERANCE * (1 + abs(mean)):  # Not if both legs are missing: NaN.
                    misfits += reading.mate[i] == NO_MATE and reading.mate[j] == NO_MATE
    return misfits


@lean_kernel
def split(
    costs: np.ndarray, reading: Reading, weights: np.ndarray, first: int, stride: int, limit: Limit
) -> None:
    """Weigh the edges of the split nodes. A node keeps its number as an exit."""
    size = len(costs)
    leaving, arriving, scale, mate = reading
    for top in range(size + first * _BAND, len(weights), stride * _BAND):
        if expired(limit):
            break
        entries = range(top, min(top + _BAND, len(weights)))
        for other in range(size):
            for entry in entries:
                node = mate[entry]
                into = _bounded((costs[other, node] - leaving[other] - arriving[node]) * scale)
                weights[other, entry] = weights[entry, other] = -np.inf if other == node else into
        for entry in entries:
            node = mate[entry]
            weights[entry, size:] = np.inf
            for other in range(size):
                if mate[other] == NO_MATE:
                    out = _bounded((costs[node, other] - leaving[node] - arriving[other]) * scale)
                    weights[node, other] = weights[other, node] = out
                else:
                    weights[node, other] = np.inf


@inlined
def _offer(nodes: np.ndarray, lightest: np.ndarray, node: int, weight: float) -> None:
    index = np.uint64(len(nodes) - 1)
    while index > 0 and lightest[index - np.uint64(1)] > weight:
        lower = index - np.uint64(1)
        nodes[index], lightest[index] = nodes[lower], lightest[lower]
        index = lower
    nodes[index], lightest[index] = node, weight


@lean_kernel
def find_near(
    weights: np.ndarray, near: np.ndarray, near_weights: np.ndarray, first: int, stride: int, limit: Limit
) -> None:
    """List each node's lightest edges of finite weight."""
    size, last = len(weights), near.shape[1] - 1
    chunks = (size + 31) // 32
    for top in range(first * _BAND, size, stride * _BAND):
        if expired(limit):
            break
        for node in range(top, min(top + _BAND, size)):
            weights[node, node] = np.inf
            nodes, lightest = near[node], near_weights[node]
            for index in range(len(nodes)):
                nodes[index], lightest[index] = node, np.inf
            # Near nodes often have near numbers, so look outwards from the node's own.
            for step in range(chunks):
                chunk = node // 32 + (-(step + 1) // 2 if step & 1 else step // 2)
                start = 32 * (chunk + (chunks if chunk < 0 else -chunks if chunk >= chunks else 0))
                values, bar = weights[node, start : start + 32], lightest[last]
                any_lighter = False
                for index in range(len(values)):
                    any_lighter |= values[index] < bar
                if any_lighter:
                    for index in range(len(values)):
                        if -np.inf < values[index] < lightest[last]:
                            _offer(nodes, lightest, start + index, values[index])
