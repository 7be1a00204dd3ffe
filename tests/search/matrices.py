"""Cost matrices of every kind, and plain reference answers that share no code with the search."""

import itertools

import numpy as np

KINDS = ("plane", "wind", "blocks", "mild", "asymmetric", "sparse", "duplicates", "negative")


def plane(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


def random_costs(kind, size, seed):
    rng = np.random.default_rng(seed)
    entries = rng.random((size, 2))
    exits = entries + 0.3 * rng.random((size, 2)) * (np.arange(size) % 7 == 3)[:, None]
    height, noise = rng.random(size), rng.random((size, size))
    wind = height - height[:, None]
    return {
        "plane": plane(entries),
        "wind": plane(entries) + wind,
        "blocks": np.linalg.norm(exits[:, None] - entries, axis=2) + wind,
        "mild": plane(entries) * (1 + 0.05 * noise),
        "asymmetric": noise,
        "sparse": np.where(noise < 0.5, np.inf, plane(entries)),
        "duplicates": plane(np.round(2 * entries)),
        "negative": noise + noise.T - 1,
    }[kind]


def route_cost(costs, order, is_closed=True):
    stops = [*order, order[0]] if is_closed and len(order) > 1 else order
    return sum(costs[a][b] for a, b in itertools.pairwise(stops))


def brute_force(costs, start=0, end=None):
    middle = [node for node in range(len(costs)) if node not in (start, end)]
    ending = [] if end in (None, start) else [end]
    return min(
        route_cost(costs, [start, *order, *ending], is_closed=not ending)
        for order in itertools.permutations(middle)
    )


def subset_optimum(costs, start=0, end=None):
    """The optimum by dynamic programming in numpy, for sizes beyond brute force."""
    middle = [node for node in range(len(costs)) if node not in (start, end)]
    inner, bits = costs[np.ix_(middle, middle)], 1 << np.arange(len(middle))
    subsets = np.arange(2 ** len(middle))
    sizes = ((subsets[:, None] & bits) > 0).sum(axis=1)
    best = np.full((len(subsets), len(middle)), np.inf)
    best[bits, np.arange(len(middle))] = costs[start, middle]
    for size in range(2, len(middle) + 1):
        layer = subsets[sizes == size]
        for last, bit in enumerate(bits):
            having = layer[layer & bit > 0]
            best[having, last] = (best[having ^ bit] + inner[:, last]).min(axis=1)
    return (best[-1] + costs[middle, start if end is None else end]).min()
