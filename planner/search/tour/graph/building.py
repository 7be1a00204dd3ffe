"""Builds the symmetric `Graph` for a cost matrix, and carries tours between the two."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.pool import run_on_threads
from planner.search.tour.graph.ascent import add_penalties, ascend
from planner.search.tour.graph.assignment import assignment_prices
from planner.search.tour.graph.asymmetry import Asymmetry
from planner.search.tour.graph.neighbours import find_near
from planner.search.tour.graph.weights import LEAST_GAIN, Weighting, fold, split, weigh
from planner.search.tour.ring import NO_MATE, Graph
from planner.search.tour.work_left import WorkLeft


class _Lists(NamedTuple):
    """How long the near lists are, and how many of their nodes are simply the nearest."""

    length: int
    nearest: int


_HURRIED, _THOROUGH, _DIRECTED = _Lists(7, 7), _Lists(8, 5), _Lists(8, 8)

# In multiples of the time that the weights took.
_SPARE_TIME_TO_BE_THOROUGH = 2.5
_SPARE_TIME_FOR_ASCENT = 10
_ASCENT_ROUNDS = 150
_ASCENT_SHARE = 0.12
_PRICING_SHARE = 0.25

_CELLS_IN_AN_ITERATION = 15_000
_NODES_IN_AN_ITERATION = 400
_NODES_FOR_EACH_THREAD = 250  # With fewer, waking a thread takes longer than its share of a pass.


@dataclass(frozen=True)
class GraphModel:
    """A graph that stands for a cost matrix of `nodes` nodes."""

    graph: Graph
    nodes: int
    is_exact: bool  # If not, the graph evens out some asymmetry, and its best tour may not be best.

    def ring_order(self, order: np.ndarray) -> np.ndarray:
        """A tour of the matrix as a tour of the graph."""
        if len(self.graph.mate) == self.nodes:
            return order.astype(np.uint16)
        steps = np.column_stack((self.graph.mate[order], order)).ravel()
        return steps[steps != NO_MATE].astype(np.uint16)

    def directions(self, ring_order: np.ndarray) -> list[np.ndarray]:
        """A tour of the graph as tours of the matrix: one for each way that it may be flown."""
        order = ring_order[ring_order < self.nodes].astype(np.int64)
        if len(order) == len(ring_order):
            return [order] if self.is_exact else [order, order[::-1].copy()]
        entry = int(ring_order.argmax())
        backwards = ring_order[entry - 1] == self.graph.mate[ring_order[entry]]
        return [order[::-1].copy() if backwards else order]


def symmetric_model(
    costs: np.ndarray, asymmetry: Asymmetry, leg: float, threads: int, work_left: WorkLeft
) -> GraphModel | None:
    """Take the potential out, and split only the one-way nodes. None if time runs out."""
    limit, before = work_left.limit, work_left.left
    mate = _mates(len(costs), asymmetry.one_way)
    weighting = Weighting(-asymmetry.potential, asymmetry.potential, 1 / leg, mate)
    weights = np.empty((len(mate), len(mate)), np.float32)
    misfits = 0
    if sum(_share_out(weigh, (costs, weighting, weights), threads, limit)) % 2**32:
        misfits = sum(_share_out(fold, (mate[: len(costs)], weights), threads, limit))
    if len(asymmetry.one_way):
        split(costs, weighting, weights, 0, 1, limit)
    # A tour can always be flown so that one entry comes before its exit.
    checked = np.arange(len(costs), len(mate) if len(asymmetry.one_way) > 1 else 0)
    graph = weighted_graph(weights, mate, checked, threads, work_left, before)
    return None if graph is None else GraphModel(graph, len(costs), is_exact=not misfits)


def weighted_graph(
    weights: np.ndarray,
    mate: np.ndarray,
    checked: np.ndarray,
    threads: int,
    work_left: WorkLeft,
    left_before: float,
) -> Graph | None:
    """Add the near lists to weights that were begun at `left_before`. None if time runs out."""
    limit = work_left.limit
    work_left.spend(weights.size / _CELLS_IN_AN_ITERATION)
    # How much more preparation is worth its time depends on how long this much of it took.
    spare_time = work_left.left / max(left_before - work_left.left, 1e-9)
    lists = _THOROUGH if spare_time > _SPARE_TIME_TO_BE_THOROUGH else _HURRIED
    graph = _graph(weights, mate, checked, lists)
    _find_near(graph, lists, threads, limit)
    if spare_time > _SPARE_TIME_FOR_ASCENT and not expired(limit):
        _penalise(graph, work_left)
        _find_near(graph, lists, threads, limit)  # Penalties change what is near.
    return None if expired(limit) else graph


def directed_model(
    costs: np.ndarray, leg: float, threads: int, work_left: WorkLeft
) -> GraphModel | None:
    """Split every node (Jonker and Volgenant, 1983). None if time runs out."""
    pricing = work_left.limit_after(_PRICING_SHARE * work_left.left)
    leaving, arriving, _ = assignment_prices(costs, pricing)
    mate = _mates(len(costs), np.arange(len(costs)))
    weights = np.empty((len(mate), len(mate)), np.float32)
    weighting = Weighting(leaving, arriving, 1 / leg, mate)
    _share_out(split, (costs, weighting, weights), threads, work_left.limit)
    # Entries and exits alternate in any tour of finite weight, so none needs checking.
    graph = _graph(weights, mate, np.arange(0), _DIRECTED)
    _find_near(graph, _DIRECTED, threads, work_left.limit)
    return None if expired(work_left.limit) else GraphModel(graph, len(costs), is_exact=True)


def _penalise(graph: Graph, work_left: WorkLeft) -> None:
    amount, rounds = _ASCENT_SHARE * work_left.left, _ASCENT_ROUNDS
    iterations_in_round = len(graph.mate) / _NODES_IN_AN_ITERATION
    if not work_left.is_timed:
        rounds = min(rounds, int(amount / iterations_in_round))
    penalty = ascend(graph, rounds, work_left.limit_after(amount))
    add_penalties(graph, penalty.astype(np.float32), work_left.limit)
    work_left.spend(rounds * iterations_in_round)


def _mates(nodes: int, exits: np.ndarray) -> np.ndarray:
    mate = np.full(nodes + len(exits), NO_MATE, np.int32)
    mate[nodes:] = exits
    mate[exits] = np.arange(nodes, len(mate))
    return mate


def _graph(weights: np.ndarray, mate: np.ndarray, checked: np.ndarray, lists: _Lists) -> Graph:
    near = np.empty((len(weights), lists.length), np.uint16)
    near_weights = np.empty(near.shape, np.float32)
    return Graph(weights, near, near_weights, mate, checked.astype(np.uint16), LEAST_GAIN)


def _find_near(graph: Graph, lists: _Lists, threads: int, limit: Limit) -> None:
    if not expired(limit):
        np.fill_diagonal(graph.weights, np.inf)
        _share_out(
            find_near,
            (graph.weights, graph.near, graph.near_weights, lists.nearest),
            threads,
            limit,
        )


def _share_out(work: Callable[..., Any], arguments: tuple, threads: int, limit: Limit) -> list[Any]:
    threads = max(1, min(threads, len(arguments[0]) // _NODES_FOR_EACH_THREAD))
    return run_on_threads(lambda thread: work(*arguments, thread, threads, limit), threads)
