"""The symmetric graph that the fast search works on, and a tour round it."""

from typing import NamedTuple

import numpy as np

from planner.search.jit import helper, inlined

NO_MATE = -1


class Graph(NamedTuple):
    """Costs in symmetric form.

    A node whose costs depend on direction is split in two *mates*, an entry and an exit. The edge
    between them weighs -inf, so no move ever gains by removing it. An edge that would join two
    entries or two exits weighs +inf, so no move ever adds it.
    """

    weights: np.ndarray  # (size, size) float32
    near: np.ndarray  # (size, k) uint16: the nodes worth joining each node to, lightest edge first
    near_weights: np.ndarray  # (size, k) float32; +inf pads a short list
    mate: np.ndarray  # (size,) int32
    one_way: np.ndarray  # uint16: entries that a tour must be checked to pass in the same sense
    least_gain: float  # A smaller gain is rounding error.


class Ring(NamedTuple):
    """A closed tour of a `Graph`, with no first node and no direction."""

    order: np.ndarray  # (size,) uint16
    position: np.ndarray  # (size,) uint16: where each node is in `order`


def new_ring(size: int) -> Ring:
    return Ring(np.zeros(size, np.uint16), np.zeros(size, np.uint16))


@inlined
def read(values: np.ndarray, index: int) -> int:
    """An unsigned array's entry as a signed number, as numba makes floats of mixed arithmetic."""
    return int(np.int64(values[np.uint64(index)]))


@inlined
def weight(graph: Graph, a: int, b: int) -> float:
    return np.float64(graph.weights[np.uint64(a), np.uint64(b)])


@inlined
def wrapped(place: int, size: int) -> int:
    """`place` modulo `size`, for a place less than one lap out."""
    place += size if place < 0 else 0
    return place - (size if place >= size else 0)


@helper
def copy_values(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@helper
def set_order(ring: Ring, order: np.ndarray) -> None:
    for place in range(len(order)):
        ring.order[place] = order[place]
        ring.position[order[place]] = place


@helper
def reverse(ring: Ring, first: int, count: int) -> None:
    """Reverse the `count` nodes from place `first` on, round the end of the array if need be."""
    order, position = ring
    size = len(order)
    low, high = first, wrapped(first + count - 1, size)
    swaps = count // 2
    while swaps > 0:
        run = min(swaps, size - low, high + 1)
        for step in range(run):
            left, right = np.uint64(low + step), np.uint64(high - step)
            a, b = order[left], order[right]
            order[left], order[right] = b, a
            position[a], position[b] = right, left
        low, high = wrapped(low + run, size), wrapped(high - run, size)
        swaps -= run


@helper
def tour_weight(graph: Graph, order: np.ndarray) -> float:
    total = 0.0
    before = read(order, len(order) - 1)
    for place in range(len(order)):
        node = read(order, place)
        if graph.mate[node] != before:
            total += weight(graph, before, node)
        before = node
    return total
