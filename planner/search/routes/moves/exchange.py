"""Moves that ruin and recreate cannot make: reverse a long run, or trade two routes' ends."""

import numpy as np

from planner.search.jit import helper, inlined
from planner.search.rng import below
from planner.search.routes.chain.links import UNSERVED, RouteChain, measure
from planner.search.routes.chain.update import update
from planner.search.routes.legs import leg
from planner.search.routes.model import NO_SLOT, RouteModel, head_of

DRAWS = 15
NEIGHBOURS_DRAWN = 8


@helper
def exchange(model: RouteModel, chain: RouteChain, threshold: float) -> int:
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
        after, other_after = slots[gap].next, slots[other_gap].next
        if gap == other_gap or after == other_gap or other_after == gap:
            continue
        if _change(model, chain, gap, other_gap, crossing) < threshold:
            if _is_far_out_of_time(model, chain, gap, other_gap, crossing):
                continue
            route, other_route = slots[gap].route, slots[other_gap].route
            _reconnect(model, chain, gap, other_gap, crossing)
            update(model, chain, head_of(model, route))
            if other_route != route:
                update(model, chain, head_of(model, other_route))
            return gap if backwards else np.int64(after)
    return NO_SLOT


@inlined
def _draw_neighbours(model: RouteModel, chain: RouteChain) -> tuple[int, int]:
    """A stop and a near one, or now and then any route's head or tail."""
    stop = np.int64(model.stops[below(chain.rng, len(model.stops))])
    width = min(NEIGHBOURS_DRAWN, model.near.shape[1])
    index = below(chain.rng, width + 1)
    if index < width:
        return stop, np.int64(model.near[stop, index])
    return stop, model.node_count + below(chain.rng, 2 * len(model.routes))


@inlined
def _gap_beside(model: RouteModel, chain: RouteChain, slot: int, backwards: bool) -> int:
    if slot >= model.node_count:
        backwards = slot != head_of(model, chain.slots[slot].route)
    return np.int64(chain.slots[slot].prev) if backwards else slot


@inlined
def _change(model: RouteModel, chain: RouteChain, gap: int, other: int, crossing: bool) -> float:
    """An estimate of the cost that it adds to turn the legs a-b and c-d into two others."""
    slots = chain.slots
    a, b = slots[gap].node, slots[slots[gap].next].node
    c, d = slots[other].node, slots[slots[other].next].node
    change = -_both_ways(model, a, b) - _both_ways(model, c, d)
    if not crossing:
        c, d = model.visits[d].reverse, model.visits[c].reverse
    change += _both_ways(model, a, d) + _both_ways(model, c, b)
    return 0.5 * model.routes[0].cost_scale * change


@inlined
def _both_ways(model: RouteModel, tail: int, head: int) -> float:
    """A leg and its reverse, in whose sum wind and climb cancel."""
    back = leg(model.legs, 0, model.visits[head].reverse, model.visits[tail].reverse)
    return leg(model.legs, 0, tail, head) + back


@inlined
def _is_far_out_of_time(
    model: RouteModel, chain: RouteChain, gap: int, other: int, crossing: bool
) -> bool:
    """Whether the exchange would break a window even if its new legs took no time."""
    slots, visits = chain.slots, model.visits
    after, other_after = slots[gap].next, slots[other].next
    if not model.is_timed:
        return False
    if crossing:
        return (
            slots[gap].leave > slots[other_after].latest or slots[other].leave > slots[after].latest
        )
    if slots[gap].route != slots[other].route:
        return (
            visits[slots[other].prev].deadline < visits[other].earliest
            or visits[after].deadline < visits[slots[after].next].earliest
            or visits[slots[head_of(model, slots[other].route)].next].deadline
            < visits[other].earliest
        )
    return (
        visits[other].earliest > visits[after].deadline
        or visits[gap].earliest > visits[other_after].deadline
    )


@inlined
def _reconnect(
    model: RouteModel, chain: RouteChain, gap: int, other_gap: int, crossing: bool
) -> None:
    route, other = np.int64(chain.slots[gap].route), np.int64(chain.slots[other_gap].route)
    end, cut = _write_out(model, chain, route, gap, 0)
    if route == other:
        _, other_cut = _write_out(model, chain, route, other_gap, 0)
        _reverse(model, chain, min(cut, other_cut), max(cut, other_cut))
        _relink(model, chain, route, np.int64(0), end)
        return
    # The sequence is A B C D, for routes A B and C D. It becomes A D, C B or A C', B' D.
    other_end, other_cut = _write_out(model, chain, other, other_gap, end)
    if crossing:
        _reverse(model, chain, cut, other_end)
        split = cut + other_end - other_cut
        _reverse(model, chain, cut, split)
        _reverse(model, chain, split, split + other_cut - end)
        _reverse(model, chain, split + other_cut - end, other_end)
    else:
        _reverse(model, chain, cut, other_cut)
        split = cut + other_cut - end
    _relink(model, chain, route, np.int64(0), split)
    _relink(model, chain, other, split, other_end)


@inlined
def _write_out(
    model: RouteModel, chain: RouteChain, route: int, gap: int, start: int
) -> tuple[int, int]:
    """Copy a route into the sequence from `start`. Returns where it ends and `gap` falls."""
    end = cut = start
    stop = chain.slots[head_of(model, route)].next
    while stop < model.node_count:
        chain.scratch[end].sequence = chain.slots[stop].node
        end += 1
        if stop == gap:
            cut = end
        stop = chain.slots[stop].next
    return end, cut


@inlined
def _reverse(model: RouteModel, chain: RouteChain, start: int, end: int) -> None:
    visits = model.visits
    for offset in range((end - start + 1) // 2):
        low, high = chain.scratch[start + offset], chain.scratch[end - 1 - offset]
        low.sequence, high.sequence = visits[high.sequence].reverse, visits[low.sequence].reverse


@inlined
def _relink(model: RouteModel, chain: RouteChain, route: int, start: int, end: int) -> None:
    """Make part of the sequence the whole of `route`."""
    before = head = head_of(model, route)
    for index in range(start, end):
        node = chain.scratch[index].sequence
        stop = model.visits[node].stop
        chain.slots[before].next, chain.slots[stop].node = stop, node
        before = stop
    chain.slots[before].next = head + 1
    measure(model, chain, route)
