"""Held and Karp's (1970) bound: the cheapest 1-tree, under penalties that even out its degrees.

A 1-tree spans every node but the start, and adds one leg out of the start and one into it. Every
tour is one. Its edges cost the cheaper of their two directions, so the bound holds for any matrix.
It is tight for symmetric costs, and for those that are symmetric but for a potential.
"""

import math

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import inlined, lean_kernel
from planner.search.tour.spanning import grow_tree

_POTENTIAL_SWEEPS = 30
_SETTLED = 1e-9
_MOMENTUM = 0.6
_PATIENCE = 10  # trees with no rise, before the step shrinks
_SHRINK = 0.6
_SMALLEST_STEP = 1e-4
_MOST_TREES = 3000


def one_tree_bound(
    costs: np.ndarray, start: int, upper: float, trees: int | None, limit: Limit
) -> float:
    """The best bound from subgradient ascent, aimed at `upper`, the cost of some tour."""
    size = len(costs)
    potential, weights = np.zeros(size), np.empty((size, size))
    for _ in range(_POTENTIAL_SWEEPS):
        if _fit_potential(costs, start, potential, limit) <= _SETTLED * np.abs(potential).max():
            break
    if not _make_symmetric(costs, potential, weights, limit):
        return -math.inf
    ends = costs[start] - potential, costs[:, start] + potential
    penalties, direction = np.zeros(size), np.zeros(size)
    best, step, idle = -math.inf, 1.0, 0
    for _ in range(_MOST_TREES if trees is None else min(trees, _MOST_TREES)):
        value, surplus = _one_tree(weights, start, ends, penalties, limit)
        best, idle = (value, 0) if value > best else (best, idle + 1)
        if idle == _PATIENCE:
            step, idle = step * _SHRINK, 0
        if not surplus.any() or best >= upper or step < _SMALLEST_STEP:
            break
        target = upper if upper < math.inf else best + abs(best) / 4
        direction = _MOMENTUM * direction + (1 - _MOMENTUM) * surplus
        penalties += step * (target - value) / (surplus @ surplus) * direction
    return best


def _one_tree(
    weights: np.ndarray,
    start: int,
    ends: tuple[np.ndarray, np.ndarray],
    penalties: np.ndarray,
    limit: Limit,
) -> tuple[float, np.ndarray]:
    """The bound under these penalties, and by how much each node's degree is above two."""
    size = len(weights)
    others = np.flatnonzero(np.arange(size) != start)
    parents = np.empty(size - 1, np.int64)
    value = grow_tree(weights, penalties, others, parents, np.empty(size - 1), limit)
    if not math.isfinite(value):
        return value, np.zeros(size)
    leaving, arriving = ((legs + penalties)[others] for legs in ends)
    pairs = [(a, b) for a in _two_least(leaving) for b in _two_least(arriving) if a != b]
    first, last = min(pairs, key=lambda pair: leaving[pair[0]] + arriving[pair[1]])
    surplus = np.bincount(parents[1:], minlength=size) - 1.0
    surplus[start] = 0
    surplus[others[0]] -= 1
    surplus[others[first]] += 1
    surplus[others[last]] += 1
    return float(value + leaving[first] + arriving[last] - 2 * penalties.sum()), surplus


def _two_least(values: np.ndarray) -> list[int]:
    return values.argpartition(1)[:2].tolist()


@lean_kernel
def _fit_potential(costs: np.ndarray, start: int, potential: np.ndarray, limit: Limit) -> float:
    """One Gauss-Seidel sweep of the least-squares fit. Return the largest change."""
    largest = 0.0
    for node in range(len(costs)):
        if node == start or expired(limit):
            continue
        total, count = 0.0, 0
        for other in range(len(costs)):
            skew = costs[other, node] - costs[node, other]
            if other != node and other != start and abs(skew) < np.inf:
                total, count = total + potential[other] + skew / 2, count + 1
        if count:
            largest = max(largest, abs(total / count - potential[node]))
            potential[node] = total / count
    return largest


@inlined
def _level_cost(costs: np.ndarray, potential: np.ndarray, tail: int, head: int) -> float:
    return costs[tail, head] + potential[tail] - potential[head]


@lean_kernel
def _make_symmetric(
    costs: np.ndarray, potential: np.ndarray, weights: np.ndarray, limit: Limit
) -> bool:
    for a in range(len(costs)):
        if expired(limit):
            return False
        for b in range(len(costs)):
            there, back = _level_cost(costs, potential, a, b), _level_cost(costs, potential, b, a)
            weights[a, b] = min(there, back)
    return True
