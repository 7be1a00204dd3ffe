"""The best tour of a few nodes, by dynamic programming over subsets (Held and Karp, 1962)."""

import numpy as np

from planner.search.jit import kernel

MAX_EXACT_NODES = 13


@kernel
def best_tour(costs: np.ndarray) -> np.ndarray:
    """The cheapest closed tour or, if every tour lacks a leg, any tour."""
    others = len(costs) - 1  # The tour starts at the last node, which needs no bit.
    everyone = (1 << others) - 1
    # cheapest[visited, last]: the best path from the start through `visited` that ends at `last`.
    cheapest = np.empty((everyone + 1, others))
    members = np.empty(others, np.uint8)
    for visited in range(1, everyone + 1):
        count = 0
        for node in range(others):
            members[count] = node
            count += visited >> node & 1
        for last in members[:count]:
            earlier = visited ^ (1 << last)
            least = np.inf if earlier else costs[others, last]
            for before in members[:count]:
                if before != last:
                    least = min(least, cheapest[earlier, before] + costs[before, last])
            cheapest[visited, last] = least

    order = np.empty(others + 1, np.int64)
    order[0] = after = others
    visited = everyone
    for place in range(others, 0, -1):
        choice, least = -1, np.inf
        for node in range(others):
            if visited >> node & 1:
                cost = cheapest[visited, node] + costs[node, after]
                if choice < 0 or cost < least:
                    choice, least = node, cost
        order[place] = after = choice
        visited ^= 1 << choice
    return order
