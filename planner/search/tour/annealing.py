"""One annealing chain: kick the tour, descend by Lin-Kernighan, and accept by Metropolis' rule."""

import math
from typing import NamedTuple

import numpy as np

from planner.search.clock import Limit, now_ns
from planner.search.jit import helper, inlined, lean_kernel
from planner.search.rng import below, uniform
from planner.search.tour.lin_kernighan import Descent, descend, enqueue, new_descent
from planner.search.tour.ring import (
    Graph,
    Ring,
    copy_values,
    read,
    reverse,
    set_order,
    tour_weight,
    weight,
    wrapped,
)

_CUTS = 4
_TRIES_FOR_A_KICK = 24
_SHORTEST_WALK = 4
_WALK_LENGTHS = 4  # Each is twice the last. Only a long walk gets out of a cluster.

UNTIL_LIMIT = -1


class TourChain(NamedTuple):
    descent: Descent
    cuts: np.ndarray  # The places after which a kick cuts the ring, in rising order.
    rng: np.ndarray


class Cooling(NamedTuple):
    """Geometric cooling over a number of kicks, or over the time if that is UNTIL_LIMIT."""

    kicks: int
    hot: float
    cold: float
    depth: int  # the most moves in a Lin-Kernighan chain


def new_chain(size: int, rng: np.ndarray) -> TourChain:
    return TourChain(new_descent(size), np.zeros(16, np.int64), rng)


@inlined
def _choose_cuts(graph: Graph, chain: TourChain, node: int) -> bool:
    """Pick four edges near `node`, by a random walk along near edges and the tour."""
    order, position = chain.descent.ring
    size, found = len(order), 0
    walk = _SHORTEST_WALK << below(chain.rng, _WALK_LENGTHS)
    for _ in range(_TRIES_FOR_A_KICK):
        place = wrapped(read(position, node) - below(chain.rng, 2), size)
        usable = graph.mate[order[place]] != order[wrapped(place + 1, size)]
        for index in range(found):
            usable &= chain.cuts[index] != place
        if usable:
            index = found
            while index > 0 and chain.cuts[index - 1] > place:
                chain.cuts[index] = chain.cuts[index - 1]
                index -= 1
            chain.cuts[index] = place
            found += 1
            if found == _CUTS:
                return True
        for _ in range(walk):
            node = read(graph.near[node], below(chain.rng, graph.near.shape[1]))
            node = read(order, wrapped(read(position, node) + below(chain.rng, 5) - 2, size))
    return False


@inlined
def _double_bridge(graph: Graph, chain: TourChain) -> float:
    """Turn the runs A B C D between the cuts into A D C B. Return the weight that this adds."""
    ring, cuts = chain.descent.ring, chain.cuts
    size = len(ring.order)
    added, longest, most = 0.0, 0, 0
    for index in range(_CUTS):
        tail = read(ring.order, cuts[index])
        head = read(ring.order, wrapped(cuts[index] + 1, size))
        new_head = read(ring.order, wrapped(cuts[index ^ 2] + 1, size))
        added += weight(graph, tail, new_head) - weight(graph, tail, head)
        enqueue(chain.descent, tail)
        enqueue(chain.descent, head)
        count = wrapped(cuts[(index + 1) % _CUTS] - cuts[index], size)
        if count > most:
            longest, most = index, count
    for index in range(longest + 1, longest + _CUTS):  # The longest run stays where it is.
        cut, next_cut = cuts[index % _CUTS], cuts[(index + 1) % _CUTS]
        reverse(ring, wrapped(cut + 1, size), wrapped(next_cut - cut, size))
    reverse(ring, wrapped(cuts[(longest + 1) % _CUTS] + 1, size), size - most)
    return added


@helper
def _copy_ring(source: Ring, target: Ring) -> None:
    copy_values(source.order, target.order)
    copy_values(source.position, target.position)


@lean_kernel
def anneal(
    graph: Graph,
    chain: TourChain,
    best: np.ndarray,
    unsettled: np.ndarray,
    focus: np.ndarray,
    schedule: Cooling,
    limit: Limit,
) -> tuple[float, int]:
    """Improve the tour `best` in place. Return its weight, and the number of kicks made.

    The first descent starts from the `unsettled` nodes, and kicks land round the `focus` nodes.
    """
    ring = chain.descent.ring
    set_order(ring, best)
    for index in range(len(unsettled)):
        enqueue(chain.descent, read(unsettled, index))
    descend(graph, chain.descent, schedule.depth, limit)
    _copy_ring(ring, chain.descent.settled)
    copy_values(ring.order, best)
    current = least = tour_weight(graph, best)
    started_ns, kicks = now_ns(), 0
    timed = schedule.kicks == UNTIL_LIMIT
    while timed or kicks < schedule.kicks:
        at_ns = now_ns()
        if at_ns >= limit.at_ns or limit.cancelled[0]:
            break
        done = (
            (at_ns - started_ns) / (limit.at_ns - started_ns) if timed else kicks / schedule.kicks
        )
        kicks += 1
        if not _choose_cuts(graph, chain, read(focus, below(chain.rng, len(focus)))):
            continue
        change = _double_bridge(graph, chain) - descend(graph, chain.descent, schedule.depth, limit)
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** done
        if change > graph.least_gain - temperature * math.log(uniform(chain.rng)):
            _copy_ring(chain.descent.settled, ring)
            continue
        _copy_ring(ring, chain.descent.settled)
        current += change
        if current < least - graph.least_gain:
            least = current
            copy_values(ring.order, best)
    return least, kicks
