"""Splits the difference between two tours into AB-cycles, whose edges are A's and B's by turns."""

from typing import NamedTuple

import numpy as np

from planner.search.jit import helper, inlined
from planner.search.rng import below
from planner.search.tour.ring import Graph, read, weight


class Cycles(NamedTuple):
    """Cycle i is `nodes[starts[i]:starts[i + 1]]`, and its first edge is one of A's."""

    nodes: np.ndarray
    starts: np.ndarray
    gains: np.ndarray  # the weight of each cycle's A-edges less that of its B-edges
    # Scratch. Index 0 or 1 after the node is the parent, A or B.
    unused: np.ndarray  # (size, 2, 2): the far ends of a node's edges that no cycle has yet
    unused_count: np.ndarray  # (size, 2)
    differing: np.ndarray  # the nodes whose edges differ
    path: np.ndarray  # the walk so far
    step_of: np.ndarray  # (size, 2): where on the path a node is left by that parent's edge, or -1


def new_cycles(size: int) -> Cycles:
    return Cycles(
        nodes=np.zeros(2 * size, np.uint16),
        starts=np.zeros(size + 1, np.int64),
        gains=np.zeros(size),
        unused=np.zeros((size, 2, 2), np.uint16),
        unused_count=np.zeros((size, 2), np.uint8),
        differing=np.zeros(size, np.uint16),
        path=np.zeros(2 * size + 1, np.uint16),
        step_of=np.full((size, 2), -1, np.int32),
    )


@inlined
def _list_differences(cycles: Cycles, a: np.ndarray, b: np.ndarray) -> int:
    count = 0
    for node in range(len(a)):
        cycles.differing[np.uint64(count)] = node
        a0, a1, b0, b1 = a[node, 0], a[node, 1], b[node, 0], b[node, 1]
        count += (a0 + a1 != b0 + b1) | ((a0 != b0) & (a0 != b1))
    for node in cycles.differing[:count]:
        in_a = in_b = 0
        for side in range(2):
            cycles.unused[node, 0, in_a] = a[node, side]
            in_a += (a[node, side] != b[node, 0]) & (a[node, side] != b[node, 1])
            cycles.unused[node, 1, in_b] = b[node, side]
            in_b += (b[node, side] != a[node, 0]) & (b[node, side] != a[node, 1])
        cycles.unused_count[node, 0] = cycles.unused_count[node, 1] = in_a
    return count


@inlined
def _use_up(cycles: Cycles, node: int, parent: int, other: int) -> None:
    cycles.unused_count[node, parent] -= 1
    if cycles.unused[node, parent, 0] == other:
        cycles.unused[node, parent, 0] = cycles.unused[node, parent, 1]


@inlined
def _record(graph: Graph, cycles: Cycles, index: int, first: int, last: int) -> None:
    """Keep the path from step `first` to step `last`, which are at the same node, as a cycle."""
    start, gain = cycles.starts[index], 0.0
    for step in range(first, last):
        node, following = read(cycles.path, step), read(cycles.path, step + 1)
        cycles.nodes[start + step - first] = following if first & 1 else node
        gain += weight(graph, node, following) * (1 - 2 * (step & 1))
        cycles.step_of[node, step & 1] = -1
    cycles.starts[index + 1] = start + last - first
    cycles.gains[index] = gain


@helper
def find_cycles(graph: Graph, cycles: Cycles, a: np.ndarray, b: np.ndarray, rng: np.ndarray) -> int:
    """Fill `cycles` by a random walk, and return how many there are.

    `a` and `b` are (size, 2): each node's two neighbours in that tour.
    """
    found = 0
    for index in range(_list_differences(cycles, a, b)):
        node, step = read(cycles.differing, index), 0
        while step > 0 or cycles.unused_count[node, 0] > 0:
            parent = step & 1
            cycles.path[step] = node
            cycles.step_of[node, parent] = step
            choice = below(rng, 2) if cycles.unused_count[node, parent] == 2 else 0
            other = read(cycles.unused[node, parent], choice)
            _use_up(cycles, node, parent, other)
            _use_up(cycles, other, parent, node)
            node, step = other, step + 1
            earlier = read(cycles.step_of[node], step & 1)
            if earlier >= 0:
                cycles.path[step] = node
                _record(graph, cycles, found, earlier, step)
                found, step = found + 1, earlier
    return found
