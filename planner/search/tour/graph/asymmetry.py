"""Finds how much of a matrix's asymmetry is a potential, such as that of wind or of climbing.

With c(i, j) = s(i, j) + h(j) - h(i) and s symmetric, h cancels over any tour. Then every triangle
costs the same both ways round, and the nodes that do not fit show in the triangles that differ.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from planner.search.tour.graph.weights import TOLERANCE

_SAMPLE = 7
_REFERENCES = 3
_STANDS_OUT = 10  # times the usual misfit
_TRIANGLES = np.array(list(combinations(range(_SAMPLE), 3)))


class Asymmetry(NamedTuple):
    potential: np.ndarray
    one_way: np.ndarray  # the nodes that clearly do not fit it
    residue: float  # the share of an ordinary leg that it leaves unexplained


def measure_asymmetry(costs: np.ndarray, order: np.ndarray, typical_leg: float) -> Asymmetry:
    """An estimate from a few rows and columns, and from the legs of the tour `order`."""
    tails, heads = order[:-1], order[1:]
    if _same_both_ways(costs, tails, heads) and _same_both_ways(costs, order[-1], tails):
        return Asymmetry(np.zeros(len(costs)), order[:0], 0.0)
    with np.errstate(invalid="ignore", over="ignore"):
        references = _ordinary_nodes(costs, order)
        skews = _skew(costs[references], costs[:, references].T)
        skews[np.arange(_REFERENCES), references] = 0
        potential = np.where(np.isfinite(skews[0]), skews[0] / 2, 0)
        misfit = np.abs(skews - 2 * (potential - potential[references, None])).max(axis=0)
        usual = np.partition(misfit, len(misfit) // 2)[len(misfit) // 2]
        is_one_way = misfit > max(TOLERANCE * typical_leg, _STANDS_OUT * usual)

        left = _skew(costs[tails, heads], costs[heads, tails])
        left -= 2 * (potential[heads] - potential[tails])
        residue = np.abs(left[~(is_one_way[tails] | is_one_way[heads])]).sum() / len(order)
    return Asymmetry(potential, np.flatnonzero(is_one_way), residue / typical_leg)


def _same_both_ways(costs: np.ndarray, tails: np.ndarray, heads: np.ndarray) -> bool:
    return bool((costs[tails, heads] == costs[heads, tails]).all())


def _skew(there: np.ndarray, back: np.ndarray) -> np.ndarray:
    return np.where(there == back, 0, there - back)


def _ordinary_nodes(costs: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Of a sample along the tour, the nodes whose triangles differ least."""
    sample = order[(2 * np.arange(_SAMPLE) + 1) * len(order) // (2 * _SAMPLE)]
    legs = costs[sample[:, None], sample]
    skews = _skew(legs, legs.T)
    a, b, c = _TRIANGLES.T
    misfit = np.abs(skews[a, b] + skews[b, c] + skews[c, a])
    blame = np.bincount(_TRIANGLES.ravel(), np.repeat(misfit, 3))
    return sample[blame.argsort(kind="stable")[:_REFERENCES]]
