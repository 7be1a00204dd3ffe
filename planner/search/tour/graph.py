"""Builds the symmetric `Graph` for a cost matrix, and carries tours between the two."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.pool import run_on_threads
from planner.search.tour.assignment import assignment_prices
from planner.search.tour.asymmetry import Asymmetry
from planner.search.tour.ring import NO_MATE, Graph
from planner.search.tour.weights import LEAST_GAIN, Reading, find_near, fold, split

NEAR = 8
_NODES_FOR_EACH_THREAD = 250  # With fewer, waking a thread takes longer than its share of a pass.


@dataclass(frozen=True)
class Model:
    """A graph that stands for a cost matrix of `nodes` nodes."""

    graph: Graph
    nodes: int
    faithful: bool  # If not, the graph evens out some asymmetry, and its best tour may not be best.

    def ring_order(self, order: np.ndarray) -> np.ndarray:
        """A tour of the matrix as a tour of the graph."""
        steps = np.column_stack((self.graph.mate[order], order)).ravel()
        return steps[steps != NO_MATE].astype(np.uint16)

    def directions(self, ring_order: np.ndarray) -> list[np.ndarray]:
        """A tour of the graph as tours of the matrix: one for each way that it may be flown."""
        order = ring_order[ring_order < self.nodes].astype(np.int64)
        if len(order) == len(ring_order):
            return [order] if self.faithful else [order, order[::-1].copy()]
        entry = int(ring_order.argmax())
        backwards = ring_order[entry - 1] == self.graph.mate[ring_order[entry]]
        return [order[::-1].copy() if backwards else order]


def symmetric_model(
    costs: np.ndarray, asymmetry: Asymmetry, leg: float, threads: int, limit: Limit
) -> Model | None:
    """Take the potential out, and split only the one-way nodes. None if time runs out."""
    mate = _mates(len(costs), asymmetry.one_way)
    reading = Reading(-asymmetry.potential, asymmetry.potential, 1 / leg, mate)
    weights = np.empty((len(mate), len(mate)), np.float32)
    misfits = sum(_share_out(fold, (costs, reading, weights), threads, limit))
    if len(asymmetry.one_way):
        split(costs, reading, weights, 0, 1, limit)
    # A tour can always be flown so that one entry comes before its exit.
    checked = np.arange(len(costs), len(mate) if len(asymmetry.one_way) > 1 else 0)
    graph = _graph(weights, mate, checked, threads, limit)
    return graph and Model(graph, len(costs), faithful=not misfits)


def directed_model(
    costs: np.ndarray, leg: float, threads: int, pricing: Limit, limit: Limit
) -> Model | None:
    """Split every node (Jonker and Volgenant, 1983). None if time runs out."""
    mate = _mates(len(costs), np.arange(len(costs)))
    reading = Reading(*assignment_prices(costs, pricing), 1 / leg, mate)
    weights = np.empty((len(mate), len(mate)), np.float32)
    _share_out(split, (costs, reading, weights), threads, limit)
    # Entries and exits alternate in any tour of finite weight, so none needs checking.
    graph = _graph(weights, mate, np.arange(0), threads, limit)
    return graph and Model(graph, len(costs), faithful=True)


def _mates(nodes: int, exits: np.ndarray) -> np.ndarray:
    mate = np.full(nodes + len(exits), NO_MATE, np.int32)
    mate[nodes:] = exits
    mate[exits] = np.arange(nodes, len(mate))
    return mate


def _graph(
    weights: np.ndarray, mate: np.ndarray, checked: np.ndarray, threads: int, limit: Limit
) -> Graph | None:
    near = np.empty((len(weights), NEAR), np.uint16)
    near_weights = np.empty(near.shape, np.float32)
    _share_out(find_near, (weights, near, near_weights), threads, limit)
    if expired(limit):
        return None
    return Graph(weights, near, near_weights, mate, checked.astype(np.uint16), LEAST_GAIN)


def _share_out(work: Callable[..., Any], arguments: tuple, threads: int, limit: Limit) -> list[Any]:
    threads = max(1, min(threads, len(arguments[0]) // _NODES_FOR_EACH_THREAD))
    return run_on_threads(lambda thread: work(*arguments, thread, threads, limit), threads)
