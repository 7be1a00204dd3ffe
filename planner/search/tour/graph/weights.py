"""The passes over a whole matrix that turn costs into a `Graph`'s weights.

Each takes every `stride`-th band of rows from band `first`, so that threads can share it, and
gives up when time is up.
"""

from typing import NamedTuple

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import inlined, kernel, lean_kernel
from planner.search.tour.ring import NO_MATE

BAND = 32

TOLERANCE = 5e-4
"""The share of a leg by which its two directions may differ, and still count as the same."""

# Weights are in typical legs. These bounds keep a sum's rounding error under LEAST_GAIN.
HEAVIEST = 1e8
_MISSING = 1e9
LEAST_GAIN = 2e-6


class Weighting(NamedTuple):
    """How costs become weights: (c(i, j) - leaving[i] - arriving[j]) * scale.

    Every tour leaves and reaches each node once, so this does not change which tour is best.
    """

    leaving: np.ndarray
    arriving: np.ndarray
    scale: float
    mate: np.ndarray  # as in `Graph`


@inlined
def _bounded(weight: float) -> np.float32:
    most = np.float32(_MISSING) if weight == np.inf else np.float32(HEAVIEST)
    short, least = np.float32(weight), np.float32(-HEAVIEST)
    short = short if short < most else most
    return short if short > least else least


@inlined
def _scrambled(value: int) -> np.uint32:
    mixed = np.uint32(np.uint32(value) * np.uint32(0x2C1B3C6D))
    return np.uint32(mixed ^ np.uint32(mixed >> np.uint32(15)))


@inlined
def _imbalance(bits: np.ndarray, marks: np.ndarray, node: int) -> int:
    """A checksum of one row, whose term for an edge cancels that in the edge's other row."""
    total, own = np.uint32(0), marks[node]
    for other in range(len(marks)):
        sense = np.uint32(own - marks[other])
        total = np.uint32(total + np.uint32(_scrambled(bits[other]) * sense))
    return int(np.int64(total))


@kernel
def weigh(
    costs: np.ndarray,
    weighting: Weighting,
    weights: np.ndarray,
    first: int,
    stride: int,
    limit: Limit,
) -> int:
    """Give each leg its weight, and return a checksum.

    The checksums of all bands add up to 0 modulo 2**32 if the weights are symmetric already, which
    spares `fold` its slow reading down the columns.
    """
    size, checksum = len(costs), 0
    leaving, arriving, scale, _ = weighting
    marks, bits = np.empty(size, np.uint32), weights.view(np.uint32)
    for node in range(size):
        marks[node] = _scrambled(node)
    for top in range(first * BAND, size, stride * BAND):
        if expired(limit):
            break
        for node in range(top, min(top + BAND, size)):
            source, target, own = costs[node], weights[node], leaving[node]
            for other in range(size):
                target[other] = _bounded((source[other] - own - arriving[other]) * scale)
            checksum += _imbalance(bits[node], marks, node)
    return checksum


@lean_kernel
def fold(mate: np.ndarray, weights: np.ndarray, first: int, stride: int, limit: Limit) -> int:
    """Give both directions their mean. Return how many pairs of unsplit nodes clearly differed."""
    size, misfits = len(mate), 0
    for top in range(first * BAND, size, stride * BAND):
        if expired(limit):
            break
        for column in range(top + 1, size):
            j = np.uint64(column)
            for i in range(np.uint64(top), np.uint64(min(top + BAND, column))):
                there, back = weights[i, j], weights[j, i]
                weights[i, j] = weights[j, i] = np.float32(0.5) * (there + back)
                if abs(there - back) > np.float32(TOLERANCE) * (np.float32(1) + abs(there)):
                    misfits += mate[i] == NO_MATE and mate[j] == NO_MATE
    return misfits


@lean_kernel
def split(
    costs: np.ndarray,
    weighting: Weighting,
    weights: np.ndarray,
    first: int,
    stride: int,
    limit: Limit,
) -> None:
    """Weigh the edges of the split nodes. A node keeps its number as an exit."""
    size = len(costs)
    leaving, arriving, scale, mate = weighting
    for top in range(size + first * BAND, len(weights), stride * BAND):
        if expired(limit):
            break
        entries = range(top, min(top + BAND, len(weights)))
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
