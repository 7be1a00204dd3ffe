"""Builds a tour of a `Graph` from its lightest edges, with noise so that each tour is different.

This is the greedy edge, or multi-fragment, method. Its tours need far less repair than those of
nearest neighbour do.
"""

from typing import NamedTuple

import numpy as np

from planner.search.jit import inlined, lean_kernel
from planner.search.rng import below, uniform
from planner.search.tour.ring import NO_MATE, Graph, read, weight

_OPEN = -1
_HASTE = 3  # times the noise: the chance of taking an edge without looking for a lighter one


class Fragments(NamedTuple):
    """Paths that between them hold every node."""

    links: np.ndarray  # (size, 2) int32: each node's neighbours; the second is filled last
    far_end: np.ndarray  # for a node that ends a path, the path's other end
    ends: np.ndarray  # its first entries are the nodes that end a path
    slot: np.ndarray  # where each end is in `ends`
    sense: np.ndarray  # at an end: 1 if its path must be flown towards it, -1 if away, 0 if either


def new_fragments(size: int) -> Fragments:
    far_end, ends, slot = np.zeros((3, size), np.int32)
    links = np.zeros((size, 2), np.int32)
    return Fragments(links, far_end, ends, slot, np.zeros(size, np.int8))


@inlined
def _can_join(paths: Fragments, a: int, b: int) -> bool:
    return (
        (paths.links[b, 1] == _OPEN)
        & (paths.far_end[a] != b)
        & (a != b)
        & (paths.sense[a] * paths.sense[b] <= 0)
    )


@inlined
def _join(paths: Fragments, a: int, b: int) -> None:
    paths.links[a, np.int64(paths.links[a, 0] != _OPEN)] = b
    paths.links[b, np.int64(paths.links[b, 0] != _OPEN)] = a
    far_a, far_b = paths.far_end[a], paths.far_end[b]
    paths.far_end[far_a], paths.far_end[far_b] = far_b, far_a
    towards_b = np.sign(paths.sense[a] - paths.sense[b])
    paths.sense[far_a], paths.sense[far_b] = -towards_b, towards_b


@inlined
def _favourite(
    graph: Graph, paths: Fragments, node: int, ends: int, rng: np.ndarray, noise: float
) -> int:
    """The nearest end that `node` can be joined to, but now and then a later one."""
    choice = _OPEN
    for index in range(graph.near.shape[1]):
        other = read(graph.near[node], index)
        if _can_join(paths, node, other):
            choice = other
            if uniform(rng) > noise:
                break
    if choice == _OPEN:
        least = np.inf
        for index in range(ends):
            other = read(paths.ends, index)
            if weight(graph, node, other) < least and _can_join(paths, node, other):
                choice, least = other, weight(graph, node, other)
    return choice


@inlined
def _start_paths(graph: Graph, paths: Fragments) -> int:
    """Make a path of each node, or pair of mates. Return how many there are."""
    count = 0
    for node in range(len(graph.mate)):
        mate = graph.mate[node]
        paths.links[node, 0] = _OPEN if mate == NO_MATE else mate
        paths.links[node, 1] = _OPEN
        paths.far_end[node] = node if mate == NO_MATE else mate
        is_directed = mate != NO_MATE and len(graph.one_way) > 0
        paths.sense[node] = np.sign(mate - node) if is_directed else 0
        paths.ends[node] = paths.slot[node] = node
        count += mate < node
    return count


@lean_kernel
def fragment_tour(
    graph: Graph, paths: Fragments, rng: np.ndarray, noise: float, order: np.ndarray
) -> None:
    """Fill `order`. From a random end, follow ever lighter edges, and take the last of them.

    `noise` is the chance of passing over an edge.
    """
    ends = len(order)
    for _ in range(_start_paths(graph, paths) - 1):
        before = node = read(paths.ends, below(rng, ends))
        lightest = np.inf
        while True:
            other = _favourite(graph, paths, node, ends, rng, noise)
            if weight(graph, node, other) >= lightest:
                break
            before, node, lightest = node, other, weight(graph, node, other)
            if uniform(rng) < _HASTE * noise:
                break
        _join(paths, before, node)
        for end in (before, node):
            if paths.links[end, 1] != _OPEN:
                ends -= 1
                moved = paths.ends[ends]
                paths.ends[paths.slot[end]], paths.slot[moved] = moved, paths.slot[end]
    before, node = _OPEN, read(paths.ends, 0)
    for place in range(len(order)):
        order[place] = node
        before, node = node, paths.links[node, 0] + paths.links[node, 1] - before
