"""Finds node penalties that make the minimum spanning tree nearly a tour (Held and Karp, 1971).

Adding a node's penalty to all its edges changes no tour's rank, but it makes the edges of good
tours the lightest ones. Chains then look in fewer and better places. The trees are found on the
near edges alone, by Borůvka's method.
"""

from typing import NamedTuple

import numpy as np

from planner.search.clock import NEVER_NS, Limit, expired, now_ns
from planner.search.jit import helper, inlined, kernel, lean_kernel
from planner.search.tour.graph.neighbours import sort_near
from planner.search.tour.ring import Graph, read

# A key is an edge's weight in whole steps and then its number, so that no two edges tie.
_EDGE_BITS = 20
_STEPS_IN_A_LEG = 4096.0
_NO_EDGE = 2**63 - 1
_MATES_WEIGHT = -1.5e9

_FIRST_STEP = 0.15  # in typical legs
_LAST_STEP = 0.01
_MOMENTUM = 0.3
_FASTEST_PACE = 10.0


class _Forest(NamedTuple):
    ends: np.ndarray  # (edges, 2) uint16
    weights: np.ndarray  # (edges,)
    # The edges that still join two trees, and those trees.
    keys: np.ndarray
    trees: np.ndarray  # (edges, 2) uint16
    lightest: np.ndarray  # the least key at each tree
    merged_into: np.ndarray
    degree: np.ndarray


@inlined
def _list_edges(graph: Graph, ends: np.ndarray, weights: np.ndarray) -> int:
    count = 0
    for node in range(len(graph.mate)):
        if graph.mate[node] > node:
            ends[count, 0], ends[count, 1], weights[count] = node, graph.mate[node], _MATES_WEIGHT
            count += 1
        for index in range(graph.near.shape[1]):
            other = read(graph.near[node], index)
            listed = other == node
            for back in range(graph.near.shape[1]):
                listed |= (other < node) & (graph.near[other, back] == node)
            ends[count, 0], ends[count, 1] = node, other
            weights[count] = graph.near_weights[node, index]
            count += not listed
    return count


@inlined
def _root(merged_into: np.ndarray, tree: int) -> int:
    while merged_into[np.uint64(tree)] != tree:
        tree = read(merged_into, tree)
    return tree


@helper
def _count_degrees(forest: _Forest, penalty: np.ndarray) -> None:
    """Find the minimum spanning tree, and keep only how many of its edges meet at each node."""
    ends, weights, keys, trees, lightest, merged_into, degree = forest
    for node in range(len(degree)):
        degree[node], lightest[node], merged_into[node] = 0, _NO_EDGE, node
    for edge in range(len(ends)):
        a, b = ends[edge, 0], ends[edge, 1]
        steps = np.int64((weights[edge] + penalty[a] + penalty[b]) * _STEPS_IN_A_LEG)
        key = keys[edge] = steps << _EDGE_BITS | edge
        trees[edge, 0], trees[edge, 1] = a, b
        lightest[a], lightest[b] = min(lightest[a], key), min(lightest[b], key)
    live = len(ends)
    while live:
        for tree in range(len(degree)):
            if lightest[tree] != _NO_EDGE:
                edge = lightest[tree] & (1 << _EDGE_BITS) - 1
                lightest[tree] = _NO_EDGE
                one, other = read(ends[edge], 0), read(ends[edge], 1)
                root_a, root_b = _root(merged_into, one), _root(merged_into, other)
                merged_into[max(root_a, root_b)] = min(root_a, root_b)
                degree[one] += root_a != root_b
                degree[other] += root_a != root_b
        for node in range(len(degree)):
            merged_into[node] = merged_into[merged_into[node]]
        kept = np.uint64(0)
        for edge in range(live):
            a, b = merged_into[trees[edge, 0]], merged_into[trees[edge, 1]]
            keys[kept], trees[kept, 0], trees[kept, 1] = keys[edge], a, b
            kept += np.uint64(a != b)
        live = int(np.int64(kept))
        for edge in range(live):
            a, b = trees[edge, 0], trees[edge, 1]
            lightest[a], lightest[b] = min(lightest[a], keys[edge]), min(lightest[b], keys[edge])


@kernel
def ascend(graph: Graph, rounds: int, limit: Limit) -> np.ndarray:
    """Raise the penalty where the tree branches, and lower it at leaves, in ever smaller steps.

    The steps shrink sooner if the limit would come before the last of the `rounds`.
    """
    size = len(graph.mate)
    room = size * (graph.near.shape[1] + 1)
    ends, weights = np.empty((room, 2), np.uint16), np.empty(room)
    edges = _list_edges(graph, ends, weights)
    forest = _Forest(
        ends[:edges],
        weights[:edges],
        np.empty(edges, np.int64),
        np.empty((edges, 2), np.uint16),
        np.empty(size, np.int64),
        np.empty(size, np.uint16),
        np.empty(size, np.int64),
    )
    penalty, trend, pace = np.zeros(size), np.zeros(size), np.zeros(size)
    started_ns = now_ns()
    for finished in range(rounds):
        done = finished / rounds
        if limit.at_ns != NEVER_NS:
            done = max(done, (now_ns() - started_ns) / (limit.at_ns - started_ns))
        if expired(limit):
            break
        _count_degrees(forest, penalty)
        step = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** done
        for node in range(size):
            excess = forest.degree[node] - 2
            # A remote node needs a penalty of many legs, so it speeds up while it errs one way.
            if excess * trend[node] > 0:
                pace[node] = min(pace[node] + 1, _FASTEST_PACE)
            elif excess * trend[node] < 0:
                pace[node] *= 0.5
            trend[node] += (1 - _MOMENTUM) * (excess - trend[node])
            penalty[node] += step * (1 + pace[node]) * trend[node]
    return penalty


@lean_kernel
def add_penalties(graph: Graph, penalty: np.ndarray, limit: Limit) -> None:
    """Change the graph's weights in place, and sort its near lists again. `penalty` is float32."""
    for node in range(len(penalty)):
        if node % 32 == 0 and expired(limit):
            return
        row, own = graph.weights[node], penalty[node]
        for other in range(len(penalty)):
            row[other] += own + penalty[other]
        sort_near(row, graph.near[node], graph.near_weights[node])
