"""The minimum spanning tree of a dense matrix (Prim, 1957)."""

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import lean_kernel


@lean_kernel
def grow_tree(
    weights: np.ndarray,
    penalties: np.ndarray,
    nodes: np.ndarray,
    parents: np.ndarray,
    reach: np.ndarray,
    limit: Limit,
) -> float:
    """Span `nodes` from the first. An edge costs its weight and the penalties of both its ends.

    `nodes` is left in the order of joining, with each one's parent and edge cost at the same place
    of `parents` and `reach`. Return the tree's cost, or -inf if time ran out. Even then the arrays
    hold a tree, in which each node still outside hangs from the nearest one inside.
    """
    for place in range(len(nodes)):
        parents[place], reach[place] = nodes[0], np.inf
    total = 0.0
    for joined in range(1, len(nodes)):
        if joined % 32 == 0 and expired(limit):
            return -np.inf
        newest = nodes[joined - 1]
        row, own = weights[newest], penalties[newest]
        best, least = joined, np.inf
        for place in range(joined, len(nodes)):
            cost = row[nodes[place]] + penalties[nodes[place]] + own
            if cost < reach[place]:
                reach[place], parents[place] = cost, newest
            if reach[place] < least:
                best, least = place, reach[place]
        nodes[joined], nodes[best] = nodes[best], nodes[joined]
        parents[joined], parents[best] = parents[best], parents[joined]
        reach[joined], reach[best] = reach[best], reach[joined]
        total += least
    return total
