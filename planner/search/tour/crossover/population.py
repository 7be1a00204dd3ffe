"""Breeds a population of tours, so that each takes the best parts of the others.

A child replaces its first parent. Of the cheaper children, the one is taken that gains most for
the variety that it costs the population, measured as the entropy of its edges.
"""

import math
from typing import NamedTuple

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import helper, inlined, lean_kernel
from planner.search.rng import shuffle
from planner.search.tour.crossover.ab_cycles import Cycles, find_cycles, new_cycles
from planner.search.tour.crossover.assembly import (
    Child,
    assemble,
    journal_length,
    new_child,
    onward,
    undo,
)
from planner.search.tour.ring import Graph, Ring, read, tour_weight, wrapped

_SLOTS_FOR_EACH_NODE = 16
_CHILDREN = 15
_ALWAYS_INDEXED = 4

# What an edge that this many tours have adds to the entropy, but for terms that cancel.
_ENTROPY = np.array([0.0, *(-count * math.log(count) for count in range(1, 2048))])


class Population(NamedTuple):
    """Tours that threads share. Each thread changes only those that it is given."""

    orders: np.ndarray  # (tours, size) uint16
    positions: np.ndarray  # (tours, size) uint16
    links: np.ndarray  # (tours, size, 2) uint16: each node's two neighbours
    weights: np.ndarray  # (tours,)


class Breeder(NamedTuple):
    """One thread's own state."""

    edge_counts: np.ndarray  # how many tours have an edge, by a hash of it; collisions do no harm
    cycles: Cycles
    child: Child
    picks: np.ndarray  # scratch: the cycles that are worth a child
    rng: np.ndarray


def new_population(orders: np.ndarray) -> Population:
    """A population that owns `orders`. Call `index_population` on it before `breed`."""
    links = np.empty((*orders.shape, 2), np.uint16)
    return Population(orders, np.empty_like(orders), links, np.full(len(orders), np.inf))


def new_breeder(size: int, rng: np.ndarray) -> Breeder:
    edge_counts = np.zeros(1 << (_SLOTS_FOR_EACH_NODE * size).bit_length(), np.uint16)
    return Breeder(edge_counts, new_cycles(size), new_child(size), np.empty(size, np.int64), rng)


@inlined
def _count_edge(counts: np.ndarray, a: int, b: int, step: int) -> float:
    """Count the edge a-b `step` times more, and return the change in entropy."""
    mixed = np.uint64(a * 65537 + b) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)
    slot = mixed & np.uint64(len(counts) - 1)
    old = int(np.int64(counts[slot]))
    counts[slot] = old + step
    most = len(_ENTROPY) - 1
    return _ENTROPY[min(old + step, most)] - _ENTROPY[min(old, most)]


@inlined
def _count_child(breeder: Breeder, step: int) -> float:
    """Count the child's edges in place of its parent's or, with a `step` of -1, the reverse."""
    journal, change = breeder.child.journal[: journal_length(breeder.child)], 0.0
    for index in range(len(journal)):
        entry = journal[index if step > 0 else len(journal) - 1 - index]
        node, lost, got = read(entry, 0), read(entry, 1), read(entry, 2)
        if node < lost:
            change += _count_edge(breeder.edge_counts, node, lost, -step)
        if node < got:
            change += _count_edge(breeder.edge_counts, node, got, step)
    return change


@lean_kernel
def index_population(
    graph: Graph, population: Population, edge_counts: np.ndarray, limit: Limit
) -> None:
    """Work out the rest of the population, and the counts of its edges, from its `orders`."""
    edge_counts[:] = 0
    for tour in range(len(population.orders)):
        if tour >= _ALWAYS_INDEXED and expired(limit):
            return
        order, links = population.orders[tour], population.links[tour]
        for place in range(len(order)):
            node, after = read(order, place), read(order, wrapped(place + 1, len(order)))
            population.positions[tour, node] = place
            links[node, 1], links[after, 0] = after, node
            _count_edge(edge_counts, min(node, after), max(node, after), 1)
        population.weights[tour] = tour_weight(graph, order)


@helper
def _keeps_directions(graph: Graph, links: np.ndarray) -> bool:
    if not len(graph.one_way):
        return True
    before = read(graph.one_way, 0)
    node = read(graph.mate, before)
    for _ in range(len(links) - 1):
        if graph.mate[before] == node and before < node:  # An exit came before its entry.
            return False
        before, node = node, onward(links, before, node)
    return True


@helper
def _follow_links(ring: Ring, links: np.ndarray) -> None:
    before, node = read(links[0], 0), 0
    for place in range(len(links)):
        ring.order[place], ring.position[node] = node, place
        before, node = node, onward(links, before, node)


@inlined
def _cross(graph: Graph, population: Population, breeder: Breeder, a: int, b: int) -> bool:
    """Replace tour `a` with its best child by tour `b`, if any is cheaper."""
    _, cycles, child, picks, rng = breeder
    links = population.links[a]
    parent = Ring(population.orders[a], population.positions[a])
    count = 0
    for index in range(find_cycles(graph, cycles, links, population.links[b], rng)):
        picks[count] = index
        count += cycles.gains[index] > graph.least_gain
    shuffle(rng, picks, count)
    count = min(count, _CHILDREN)
    best, best_score = -1, 0.0
    for index in range(count + 1):  # The last turn makes the best child again, to keep it.
        pick = picks[index] if index < count else best
        if pick < 0:
            break
        cycle = cycles.nodes[cycles.starts[pick] : cycles.starts[pick + 1]]
        gain = assemble(graph, child, parent, links, cycle, cycles.gains[pick])
        if gain > graph.least_gain:
            lost_entropy = -_count_child(breeder, 1)
            if index == count:
                population.weights[a] -= gain
                _follow_links(parent, links)
                return True
            _count_child(breeder, -1)
            score = gain / max(lost_entropy, 1e-9)
            if score > best_score and _keeps_directions(graph, links):
                best, best_score = pick, score
        undo(child, links)
    return False


@inlined
def _still_applies(links: np.ndarray, cycle: np.ndarray) -> bool:
    """Whether the tour has each edge that the cycle removes, and none that it adds."""
    for index in range(len(cycle)):
        node, other = cycle[index - 1], cycle[index]
        if ((links[node, 0] == other) | (links[node, 1] == other)) != (index & 1 == 1):
            return False
    return True


@lean_kernel
def absorb(
    graph: Graph, population: Population, breeder: Breeder, a: int, b: int, limit: Limit
) -> None:
    """Give tour `a` every part of tour `b` that shortens it.

    This is for two or three tours, which have no variety to keep. Like partition crossover
    (Whitley, Hains and Howe, 2009), it takes many parts for one comparison of the tours.
    """
    _, cycles, child, _, rng = breeder
    links, parent = population.links[a], Ring(population.orders[a], population.positions[a])
    before = np.inf
    while population.weights[a] < before and not expired(limit):
        before = population.weights[a]
        for pick in range(find_cycles(graph, cycles, links, population.links[b], rng)):
            cycle = cycles.nodes[cycles.starts[pick] : cycles.starts[pick + 1]]
            if cycles.gains[pick] > graph.least_gain and _still_applies(links, cycle):
                gain = assemble(graph, child, parent, links, cycle, cycles.gains[pick])
                if gain > graph.least_gain and _keeps_directions(graph, links):
                    population.weights[a] -= gain
                    _follow_links(parent, links)
                else:
                    undo(child, links)


@lean_kernel
def breed(
    graph: Graph,
    population: Population,
    breeder: Breeder,
    tours: np.ndarray,
    generations: int,
    limit: Limit,
) -> tuple[int, int]:
    """Cross each of `tours` with another of them, once a generation.

    Return the number of crossings, and how many of them gave a cheaper tour.
    """
    crossings = improved = 0
    for _ in range(generations):
        shuffle(breeder.rng, tours, len(tours))
        for index in range(len(tours)):
            if expired(limit):
                return crossings, improved
            crossings += 1
            improved += _cross(graph, population, breeder, tours[index - 1], tours[index])
    return crossings, improved
