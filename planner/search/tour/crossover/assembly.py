"""Makes a child of edge assembly crossover (Nagata and Kobayashi, 2013).

The child is parent A with one AB-cycle's A-edges exchanged for its B-edges. That may leave several
loops, which are then joined, the smallest first, by the cheapest exchange of two edges.
"""

from typing import NamedTuple

import numpy as np

from planner.search.jit import helper, inlined
from planner.search.tour.ring import Graph, Ring, read, weight, wrapped


class Child(NamedTuple):
    """A tour being made out of parent A, in A's own `links`."""

    journal: np.ndarray  # (…, 3): a node, the neighbour that it lost, and the one that it got
    cuts: np.ndarray  # the places in A's order after which an edge was removed, rising
    counts: np.ndarray  # the lengths of `journal` and of `cuts`
    far_end: np.ndarray  # for a node that ends an uncut run of A, the run's other end
    loop: np.ndarray  # the nodes of the loop that is being joined
    marked: np.ndarray  # (size,) bool; all False between calls


_JOURNAL, _CUTS = 0, 1


def new_child(size: int) -> Child:
    return Child(
        journal=np.zeros((4 * size, 3), np.uint16),
        cuts=np.zeros(size, np.int64),
        counts=np.zeros(16, np.int64),
        far_end=np.zeros(size, np.uint16),
        loop=np.zeros(size, np.uint16),
        marked=np.zeros(size, np.bool_),
    )


@inlined
def relink(links: np.ndarray, node: int, lost: int, got: int) -> None:
    links[node, np.uint64(links[node, 0] != lost)] = got


@inlined
def onward(links: np.ndarray, before: int, node: int) -> int:
    """The neighbour of `node` that is not `before`."""
    return read(links[np.uint64(node)], 0) + read(links[np.uint64(node)], 1) - before


@inlined
def journal_length(child: Child) -> int:
    return child.counts[_JOURNAL]


@inlined
def _change(child: Child, links: np.ndarray, node: int, lost: int, got: int) -> None:
    relink(links, node, lost, got)
    entry = child.journal[child.counts[_JOURNAL]]
    entry[0], entry[1], entry[2] = node, lost, got
    child.counts[_JOURNAL] += 1


@inlined
def undo(child: Child, links: np.ndarray) -> None:
    """Make `links` parent A again."""
    for index in range(child.counts[_JOURNAL] - 1, -1, -1):
        entry = child.journal[index]
        relink(links, read(entry, 0), read(entry, 2), read(entry, 1))


@inlined
def _cut(child: Child, parent: Ring, a: int, b: int) -> None:
    """Note that the edge a-b is gone, if it is one of the parent's."""
    size = len(parent.order)
    place, other = read(parent.position, a), read(parent.position, b)
    if wrapped(other + 1, size) == place:
        place = other
    elif wrapped(place + 1, size) != other:
        return
    count = index = child.counts[_CUTS]
    while index > 0 and child.cuts[index - 1] > place:
        index -= 1
    if index == 0 or child.cuts[index - 1] != place:
        for later in range(count, index, -1):
            child.cuts[later] = child.cuts[later - 1]
        child.cuts[index] = place
        child.counts[_CUTS] += 1


@inlined
def _smallest_loop(child: Child, parent: Ring, links: np.ndarray) -> tuple[int, int]:
    """A node on the child's smallest loop, and that loop's size. It steps over whole runs."""
    order, position = parent
    size, cuts = len(order), child.cuts[: child.counts[_CUTS]]
    for index in range(len(cuts)):
        head, tail = order[wrapped(cuts[index - 1] + 1, size)], order[cuts[index]]
        child.far_end[head], child.far_end[tail] = tail, head
        child.marked[tail] = True  # The run is on no loop yet.
    smallest, fewest = 0, size + 1
    for cut in cuts:
        first = node = read(order, cut)
        if not child.marked[first]:
            continue
        before, count = read(links[node], 0), 0
        while count == 0 or node != first:
            end = read(child.far_end, node)
            inwards = 1 if child.marked[end] else -1
            child.marked[node] = child.marked[end] = False
            count += wrapped((read(position, end) - read(position, node)) * inwards, size) + 1
            if end != node:
                before = read(order, wrapped(read(position, end) - inwards, size))
            before, node = end, onward(links, before, end)
        if count < fewest:
            smallest, fewest = first, count
    return smallest, fewest


class _Join(NamedTuple):
    """Replace the edges a-b and c-d with a-c and b-d."""

    added: float
    a: int
    b: int
    c: int
    d: int


@inlined
def _better_join(graph: Graph, links: np.ndarray, a: int, c: int, best: _Join) -> _Join:
    for side in range(4):
        b, d = read(links[a], side >> 1), read(links[c], side & 1)
        added = (
            weight(graph, a, c) - weight(graph, a, b) + weight(graph, b, d) - weight(graph, c, d)
        )
        if added < best.added:
            best = _Join(added, a, b, c, d)
    return best


@inlined
def _cheapest_join(
    graph: Graph, child: Child, links: np.ndarray, node: int, count: int, gain: float
) -> _Join:
    """The best way to join the loop of `count` nodes through `node` to another loop."""
    before = read(links[node], 0)
    for index in range(count):
        child.loop[index] = node
        child.marked[node] = True
        before, node = node, onward(links, before, node)
    best, is_isolated = _Join(gain, node, node, node, node), True
    for place in range(count):
        a = read(child.loop, place)
        for index in range(graph.near.shape[1]):
            c = read(graph.near[a], index)
            if not child.marked[c]:
                best, is_isolated = _better_join(graph, links, a, c, best), False
    if is_isolated:  # No near edge leads out of the loop.
        for place in range(0, count, 1 + count // 2):
            a = read(child.loop, place)
            for c in range(len(links)):
                if not child.marked[c]:
                    best = _better_join(graph, links, a, c, best)
    for place in range(count):
        child.marked[child.loop[place]] = False
    return best


@helper
def assemble(
    graph: Graph, child: Child, parent: Ring, links: np.ndarray, cycle: np.ndarray, gain: float
) -> float:
    """Turn the parent's `links` into the child's, for a `cycle` that gains `gain`.

    Return the child's gain. If that is not positive, the child is unfinished: `undo` it.
    """
    child.counts[_JOURNAL] = child.counts[_CUTS] = 0
    length = len(cycle)
    for index in range(0, length, 2):
        a, b = read(cycle, index), read(cycle, index + 1)
        _change(child, links, a, b, read(cycle, wrapped(index - 1, length)))
        _change(child, links, b, a, read(cycle, wrapped(index + 2, length)))
        _cut(child, parent, a, b)
    while gain > 0:
        node, count = _smallest_loop(child, parent, links)
        if count == len(links):
            break
        added, a, b, c, d = _cheapest_join(graph, child, links, node, count, gain)
        gain -= added
        if gain > 0:
            for node, lost, got in ((a, b, c), (b, a, d), (c, d, a), (d, c, b)):
                _change(child, links, node, lost, got)
            _cut(child, parent, a, b)
            _cut(child, parent, c, d)
    return gain
