"""Chooses the few edges at each node that the search tries to add.

The nearest nodes alone never lead out of a cluster. So after the first few, a node is passed over
if it lies behind one that was chosen: nearer to that one than to the node itself. This gives the
half-space proximal graph (Chávez and others, 2005), which has an edge in every direction and holds
the minimum spanning tree, and it needs no coordinates.
"""

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import inlined, kernel
from planner.search.tour.graph.weights import BAND

# A key is a weight's leading bits and then a node's number, so the least key names the nearest
# node. Unlike a search for the least weight, that runs on the processor's vector units.
_NODE_BITS = 2**15 - 1
_WEIGHT_BITS = np.uint32(2**32 - 1 - _NODE_BITS)
_DROPPED = np.uint32(2**32 - 1)
_INFINITE = 0xFF000000  # This key and all above it are of edges that are never added.


@inlined
def _fill_keys(bits: np.ndarray, keys: np.ndarray) -> None:
    # numba widens each result to 64 bits, which is several times slower unless it is cut back.
    for node in range(len(keys)):
        sign = np.uint32(np.int32(bits[node] >> 31) | 0x80000000)
        # As unsigned numbers these rise with the weight, but for -inf, which wraps to the top.
        rising = np.uint32(np.uint32(np.uint32(bits[node]) ^ sign) - np.uint32(0x00800000))
        keys[node] = np.uint32(rising & _WEIGHT_BITS) | np.uint32(node)


@inlined
def _least(keys: np.ndarray) -> int:
    least = _DROPPED
    for node in range(len(keys)):
        least = min(least, keys[node])
    return int(np.int64(least))


@inlined
def _drop_behind(row: np.ndarray, chosen_row: np.ndarray, keys: np.ndarray) -> int:
    """Drop the nodes that lie behind a chosen one, and return the least key that is left."""
    least = _DROPPED
    for node in range(len(keys)):
        is_behind = (chosen_row[node] < row[node]) | (chosen_row[node] == np.float32(0))
        # A key has its node's bits already. Without them this compiles to a slow masked store.
        mask = np.uint32(np.uint32(-np.int32(is_behind)) | np.uint32(node))
        keys[node] = key = np.uint32(keys[node] | mask)
        least = min(least, key)
    return int(np.int64(least))


@inlined
def sort_near(row: np.ndarray, near: np.ndarray, near_weights: np.ndarray) -> None:
    """Put one node's list in the order of its `row` of weights, and note those weights."""
    for index in range(len(near)):
        other, place = near[index], index
        while place > 0 and near_weights[place - 1] > row[other]:
            near[place], near_weights[place] = near[place - 1], near_weights[place - 1]
            place -= 1
        near[place], near_weights[place] = other, row[other]


@kernel
def find_near(
    weights: np.ndarray,
    near: np.ndarray,
    near_weights: np.ndarray,
    nearest: int,
    first: int,
    stride: int,
    limit: Limit,
) -> None:
    """Fill the lists of every `stride`-th band of nodes, from band `first`.

    Each list has the `nearest` nodes, and then those that lie behind none of the others.
    """
    size = len(weights)
    keys, bits = np.empty(size, np.uint32), weights.view(np.int32)
    for top in range(first * BAND, size, stride * BAND):
        if expired(limit):
            break
        for node in range(top, min(top + BAND, size)):
            row = weights[node]
            _fill_keys(bits[node], keys)
            near[node, :] = node
            checked = 0
            for index in range(near.shape[1]):
                key = _least(keys) if index < nearest else 0
                while index >= nearest and checked < index and key < _INFINITE:
                    key = _drop_behind(row, weights[near[node, checked]], keys)
                    checked += 1
                if key >= _INFINITE:
                    break
                near[node, index] = other = key & _NODE_BITS
                keys[other] = _DROPPED
            sort_near(row, near[node], near_weights[node])
