"""Moves that ruin and recreate cannot make: reverse a long run, or trade two routes' ends."""

import numpy as np

from planner.search.jit import helper, inlined
from planner.search.rng import below
from planner.search.routes.chain import (
    NO_SLOT,
    UNSERVED,
    Chain,
    head_of,
    join,
    measure,
    reschedule,
)
from planner.search.routes.model import RouteModel

DRAWS = 15
NEIGHBOURS_TRIED = 8


@helper
def exchange(model: RouteModel, chain: Chain, threshold: float) -> int:
    """Swap two legs for two that are at most `threshold` dearer, if a few draws find such a pair.

    One new leg joins neighbours. Returns a slot on the other, or NO_SLOT if nothing changed.
    """
    slots = chain.slots
    for _ in range(DRAWS):
        one, other = _draw_neighbours(model, chain)
        if slots[one].route == UNSERVED or slots[other].route == UNSERVED:
            continue
        crossing = slots[one].route != slots[other].route and below(chain.rng, 2) == 0
        backwards = below(chain.rng, 2) == 0
        gap = _gap_beside(model, chain, one, backwards)
        other_gap = _gap_beside(model, chain, other, backwards != crossing)
        after, other_after = np.int64(slots[gap].next), np.int64(slots[other_gap].next)
        if gap == other_gap or after == other_gap or other_after == gap:
            continue
        partner, last = (other_after, other_gap) if crossing else (other_gap, other_after)
        change = _both_ways(model, chain, gap, partner) + _both_ways(model, chain, after, last)
        change -= _both_ways(model, chain, gap, after)
        change -= _both_ways(model, chain, other_gap, other_after)
        if change < 2.0 * threshold:
            route, other_route = slots[gap].route, slots[other_gap].route
            _reconnect(model, chain, gap, other_gap, crossing)
            reschedule(model, chain, route)
            reschedule(model, chain, other_route)
            return gap if backwards else after
    return NO_SLOT


@inlined
def _draw_neighbours(model: RouteModel, chain: Chain) -> tuple[int, int]:
    """A stop and a near one, or now and then any route's head or tail."""
    stop = np.int64(model.stops[below(chain.rng, len(model.stops))])
    width = min(NEIGHBOURS_TRIED, model.near.shape[1])
    index = below(chain.rng, width + 1)
    if index < width:
        return stop, np.int64(model.near[stop, index])
    return stop, head_of(model, 0) + below(chain.rng, 2 * len(model.routes))


@inlined
def _gap_beside(model: RouteModel, chain: Chain, slot: int, backwards: bool) -> int:
    if slot >= len(model.nodes):
        backwards = slot != head_of(model, chain.slots[slot].route)
    return np.int64(chain.slots[slot].prev) if backwards else slot


@inlined
def _both_ways(model: RouteModel, chain: Chain, slot: int, other_slot: int) -> float:
    one, other = chain.slots[slot].node, chain.slots[other_slot].node
    return model.routes[0].cost_scale * (model.legs[0, one, other] + model.legs[0, other, one])


@inlined
def _reconnect(model: RouteModel, chain: Chain, gap: int, other_gap: int, crossing: bool) -> None:
    route, other = np.int64(chain.slots[gap].route), np.int64(chain.slots[other_gap].route)
    end, cut = _write_out(model, chain, route, gap, 0)
    if route == other:
        _, other_cut = _write_out(model, chain, route, other_gap, 0)
        _reverse(chain, min(cut, other_cut), max(cut, other_cut))
        _relink(model, chain, route, np.int64(0), end)
        return
    # The sequence is A B C D, for routes A B and C D. It becomes A D, C B or A C', B' D.
    other_end, other_cut = _write_out(model, chain, other, other_gap, end)
    if crossing:
        _reverse(chain, cut, other_end)
        split = cut + other_end - other_cut
        _reverse(chain, cut, split)
        _reverse(chain, split, split + other_cut - end)
        _reverse(chain, split + other_cut - end, other_end)
    else:
        _reverse(chain, cut, other_cut)
        split = cut + other_cut - end
    _relink(model, chain, route, np.int64(0), split)
    _relink(model, chain, other, split, other_end)


@inlined
def _write_out(
    model: RouteModel, chain: Chain, route: int, gap: int, start: int
) -> tuple[int, int]:
    """Copy a route into the sequence from `start`. Returns where it ends and `gap` falls."""
    end = cut = start
    stop = chain.slots[head_of(model, route)].next
    while stop < len(model.nodes):
        chain.scratch[end].sequence = stop
        end += 1
        if stop == gap:
            cut = end
        stop = chain.slots[stop].next
    return end, cut


@inlined
def _reverse(chain: Chain, start: int, end: int) -> None:
    for offset in range((end - start) // 2):
        low, high = chain.scratch[start + offset], chain.scratch[end - 1 - offset]
        low.sequence, high.sequence = high.sequence, low.sequence


@helper
def _relink(model: RouteModel, chain: Chain, route: int, start: int, end: int) -> None:
    """Make part of the sequence the whole of `route`."""
    before = head = head_of(model, route)
    for index in range(start, end):
        stop = chain.scratch[index].sequence
        join(chain, before, stop)
        chain.slots[stop].route = route
        before = stop
    join(chain, before, head + 1)
    measure(model, chain, route)
