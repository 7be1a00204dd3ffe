"""Lin-Kernighan chains of sequential 3-opt moves, which include 2-opt and Or-opt.

The names t1 … t6 are those of Lin and Kernighan (1973): a move removes the edges t1-t2, t3-t4 and
t5-t6, and adds t2-t3, t4-t5 and t6-t1. If that gains nothing, the chain goes on with t6 as its t2.

Most chains fail, so a chain leaves the ring alone until it has a gain. It lists the reversals that
it would make, and looks at the ring through them. It sees the tour as a path on which t2 has rank
0, and t1 has the last rank.
"""

from typing import NamedTuple

import numpy as np

from planner.search.clock import Limit, expired
from planner.search.jit import helper, inlined
from planner.search.tour.ring import Graph, Ring, new_ring, read, reverse, weight, wrapped

MAX_MOVES_IN_CHAIN = 16

# How a move rearranges the path, which starts t2 … and ends … t1.
_NO_MOVE = 0
_ONE_REVERSAL = 1  # t4 … t2, t3 …
_TWO_REVERSALS = 2  # the same, and then once more from t4
_SWAP_RUNS = 3  # t6 … t3, t2 … t5, t4 …
_TURN_RUNS = 4  # t6 … t2, t3 … t5, t4 …


class Descent(NamedTuple):
    """What one thread needs to take a ring down to a local optimum."""

    ring: Ring
    settled: Ring  # An earlier local optimum. No chain starts by removing one of its edges.
    queue: np.ndarray  # (size,) uint16: a circular list of the nodes to start chains from
    queued: np.ndarray  # (size,) bool
    queue_span: np.ndarray  # where the queue starts, and its length
    reversals: np.ndarray  # (3 * moves, 2): the first and last rank of each reversal
    joined: np.ndarray  # (moves, 4): t2, t3, t4 and t5 of each of the chain's moves


class _View(NamedTuple):
    """The ring as a path from the place `origin`, after the chain's first `reversals`."""

    origin: int
    direction: int
    reversals: int


class _Move(NamedTuple):
    kind: int
    t3: int
    t4: int
    t5: int
    t6: int
    gain: float  # of the whole chain so far, before t6 is joined to t1


def new_descent(size: int) -> Descent:
    return Descent(
        ring=new_ring(size),
        settled=new_ring(size),
        queue=np.zeros(size, np.uint16),
        queued=np.zeros(size, np.bool_),
        queue_span=np.zeros(16, np.int64),
        reversals=np.zeros((3 * MAX_MOVES_IN_CHAIN, 2), np.int64),
        joined=np.zeros((MAX_MOVES_IN_CHAIN, 4), np.int64),
    )


@inlined
def enqueue(descent: Descent, node: int) -> None:
    if not descent.queued[node]:
        descent.queued[node] = True
        span = descent.queue_span
        descent.queue[wrapped(span[0] + span[1], len(descent.queue))] = node
        span[1] += 1


@inlined
def _dequeue(descent: Descent) -> int:
    span = descent.queue_span
    node = read(descent.queue, span[0])
    span[0] = wrapped(span[0] + 1, len(descent.queue))
    span[1] -= 1
    descent.queued[node] = False
    return node


@inlined
def _mirrored(descent: Descent, reversal: int, rank: int) -> int:
    first, last = descent.reversals[reversal, 0], descent.reversals[reversal, 1]
    return first + last - rank if np.uint64(rank - first) <= np.uint64(last - first) else rank


@inlined
def _rank_of(descent: Descent, view: _View, node: int) -> int:
    rank = (read(descent.ring.position, node) - view.origin) * view.direction
    rank += len(descent.ring.order) if rank < 0 else 0
    for reversal in range(view.reversals):
        rank = _mirrored(descent, reversal, rank)
    return rank


@inlined
def _node_at(descent: Descent, view: _View, rank: int) -> int:
    for step in range(view.reversals):
        rank = _mirrored(descent, view.reversals - 1 - step, rank)
    order = descent.ring.order
    return read(order, wrapped(view.origin + rank * view.direction, len(order)))


@inlined
def _was_joined(descent: Descent, moves: int, a: int, b: int) -> bool:
    """Whether the chain added the edge a-b. It never removes such an edge."""
    for move in range(moves):
        for end in range(4):
            if descent.joined[move, end] == a and descent.joined[move, end ^ 1] == b:
                return True
    return False


@inlined
def _best_move(
    graph: Graph, descent: Descent, view: _View, moves: int, t1: int, t2: int, gain: float
) -> _Move:
    """The first move that closes with a gain or, failing that, the most promising one."""
    last = len(descent.ring.order) - 1
    best = _Move(_NO_MOVE, t2, t2, t2, t2, 0.0)
    for i in range(graph.near.shape[1]):
        gain3 = gain - graph.near_weights[t2, i]
        if not gain3 > graph.least_gain:
            break
        t3 = read(graph.near[t2], i)
        rank3 = _rank_of(descent, view, t3)
        if rank3 == 1 or rank3 == last:
            continue
        for rank4 in range(rank3 - 1, rank3 + 2, 2):
            t4 = _node_at(descent, view, rank4)
            gain4 = gain3 + weight(graph, t3, t4)
            if rank4 < rank3 and gain4 - weight(graph, t1, t4) > graph.least_gain:
                return _Move(_ONE_REVERSAL, t3, t4, t4, t4, gain4)
            for j in range(graph.near.shape[1]):
                gain5 = gain4 - graph.near_weights[t4, j]
                if not gain5 > graph.least_gain:
                    break
                t5 = read(graph.near[t4], j)
                rank5 = _rank_of(descent, view, t5)
                if abs(rank5 - rank4) == 1 or rank5 == last:
                    continue
                if rank4 < rank3:
                    lowest = highest = rank5 + 1 if rank5 < rank4 else rank5 - 1
                elif rank5 < rank3:  # Only an edge between t2 and t3 opens the loop they form.
                    lowest, highest = abs(rank5 - 1), rank5 + 1
                else:
                    continue
                for rank6 in range(lowest, highest + 1, 2):
                    t6 = _node_at(descent, view, rank6)
                    gain6 = gain5 + weight(graph, t5, t6)
                    closes = gain6 - weight(graph, t1, t6) > graph.least_gain
                    if closes or (
                        gain6 > best.gain
                        and gain6 > graph.near_weights[t6, 0]
                        and not _was_joined(descent, moves, t5, t6)
                    ):
                        runs = _SWAP_RUNS if rank6 > rank5 else _TURN_RUNS
                        best = _Move(
                            _TWO_REVERSALS if rank4 < rank3 else runs, t3, t4, t5, t6, gain6
                        )
                        if closes:
                            return best
    return best


@inlined
def _with_reversal(descent: Descent, view: _View, first: int, last: int) -> _View:
    descent.reversals[view.reversals, 0] = first
    descent.reversals[view.reversals, 1] = last
    return _View(view.origin, view.direction, view.reversals + 1)


@inlined
def _with_move(descent: Descent, view: _View, move: _Move) -> _View:
    rank3 = _rank_of(descent, view, move.t3)
    if move.kind == _TURN_RUNS:
        view = _with_reversal(descent, view, _rank_of(descent, view, move.t5), rank3)
    elif move.kind == _SWAP_RUNS:
        rank5 = _rank_of(descent, view, move.t5)
        view = _with_reversal(descent, view, 0, rank5)
        view = _with_reversal(descent, view, rank5 + 1, rank3)
    elif move.kind == _TWO_REVERSALS:
        view = _with_reversal(descent, view, 0, rank3 - 1)
    return _with_reversal(descent, view, 0, _rank_of(descent, view, move.t6))


@inlined
def _keeps_directions(graph: Graph, descent: Descent, view: _View) -> bool:
    """Whether the chain's tour can be flown so that every entry comes before its exit."""
    forwards = 0
    for index in range(len(graph.one_way)):
        entry = read(graph.one_way, index)
        exit_rank = _rank_of(descent, view, read(graph.mate, entry))
        forwards += _rank_of(descent, view, entry) < exit_rank
    return forwards == 0 or forwards == len(graph.one_way)


@helper
def _commit(ring: Ring, reversals: np.ndarray, view: _View) -> None:
    size = len(ring.order)
    origin, direction = view.origin, view.direction
    for index in range(view.reversals):
        first, last = reversals[index, 0], reversals[index, 1]
        count = last - first + 1
        place = wrapped(origin + first if direction > 0 else origin - last, size)
        if 2 * count <= size:
            reverse(ring, place, count)
        else:  # Reversing all the rest is quicker, and gives the same tour in mirror image.
            reverse(ring, wrapped(place + count, size), size - count)
            origin = (origin + direction * (first + last)) % size
            direction = -direction


@inlined
def _try_chain(graph: Graph, descent: Descent, t1: int, direction: int, depth: int) -> float:
    """Look for a chain that starts by removing one of t1's edges. Make it, and return its gain."""
    ring = descent.ring
    view = _View(wrapped(read(ring.position, t1) + direction, len(ring.order)), direction, 0)
    t2 = read(ring.order, view.origin)
    if abs(read(descent.settled.position, t1) - read(descent.settled.position, t2)) == 1:
        return 0.0
    gain = weight(graph, t1, t2)
    for moves in range(depth):
        move = _best_move(graph, descent, view, moves, t1, t2, gain)
        if move.kind == _NO_MOVE:
            break
        view = _with_move(descent, view, move)
        joined = descent.joined[moves]
        joined[0], joined[1], joined[2], joined[3] = t2, move.t3, move.t4, move.t5
        t2, gain = move.t6, move.gain
        closed_gain = gain - weight(graph, t1, t2)
        if closed_gain > graph.least_gain and _keeps_directions(graph, descent, view):
            _commit(ring, descent.reversals, view)
            for touched in range(4 * (moves + 1)):
                enqueue(descent, descent.joined[touched >> 2, touched & 3])
            enqueue(descent, t2)
            enqueue(descent, t1)
            return closed_gain
    return 0.0


@helper
def descend(graph: Graph, descent: Descent, depth: int, limit: Limit) -> float:
    """Try chains from the queued nodes until none is left, or time is up. Return the gain.

    A chain has at most `depth` moves, which must not be over MAX_MOVES_IN_CHAIN.
    """
    total = 0.0
    tried = 0
    while descent.queue_span[1] > 0:
        tried += 1
        if tried % 32 == 0 and expired(limit):
            break
        t1 = _dequeue(descent)
        for direction in range(-1, 2, 2):
            gain = _try_chain(graph, descent, t1, direction, depth)
            if gain > 0:
                total += gain
                break
    return total
