"""Lists the gaps that are worth pricing for a stop, in the chain's scratch rows."""

import numpy as np

from planner.search.jit import inlined
from planner.search.routes.chain.links import UNSERVED, RouteChain
from planner.search.routes.model import RouteModel, head_of

NEIGHBOURS_TRIED = 6


@inlined
def list_near_gaps(model: RouteModel, chain: RouteChain, stop: int, with_ends: bool) -> int:
    """The gaps beside its nearest served stops, at the cuts, and perhaps at the routes' ends.

    Returns their count, or 0 if no stop near it is served.
    """
    slots, state = chain.slots, chain.state[0]
    state.listing += 1
    count = found = 0
    for index in range(model.near.shape[1]):
        other = model.near[stop, index]
        if slots[other].route != UNSERVED:
            count = _list_gap(chain, slots[other].prev, _list_gap(chain, other, count))
            found += 1
            if found == NEIGHBOURS_TRIED:
                break
    if found == 0:
        return 0
    for index in range(state.cut_count):
        cut = chain.scratch[index].cut
        if slots[cut].route != UNSERVED:
            count = _list_gap(chain, cut, count)
    for route in range(len(model.routes) if with_ends else 0):
        if _may_take(model, chain, route, stop):
            head = np.uint32(head_of(model, route))
            count = _list_gap(chain, slots[head + 1].prev, _list_gap(chain, head, count))
    if not (model.minds_finish or model.minds_sorties):
        count = _list_gap(chain, np.uint32(head_of(model, _empty_route(model, chain))), count)
    return count


@inlined
def list_all_gaps(model: RouteModel, chain: RouteChain, stop: int) -> int:
    """Every gap of every route that has room for the stop's delivery."""
    count = 0
    for route in range(len(model.routes)):
        if _may_take(model, chain, route, stop):
            gap = np.uint32(head_of(model, route))
            for _ in range(chain.totals[route].size + 1):
                chain.scratch[np.uint64(count)].gap = gap
                count, gap = count + 1, chain.slots[gap].next
    return count


@inlined
def _list_gap(chain: RouteChain, gap: int, count: int) -> int:
    """Append `gap` unless it is listed, without a branch to mispredict."""
    listing = chain.state[0].listing
    chain.scratch[np.uint64(count)].gap = gap
    count += chain.scratch[gap].listed != listing
    chain.scratch[gap].listed = listing
    return count


@inlined
def _may_take(model: RouteModel, chain: RouteChain, route: int, stop: int) -> bool:
    """Not if the route is full, or is empty and just like the empty one before it."""
    spec, totals = model.routes[route], chain.totals[route]
    if totals.delivery + model.visits[stop].delivery > spec.capacity:
        return False
    return not (spec.is_repeat and totals.size + chain.totals[route - 1].size == 0)


@inlined
def _empty_route(model: RouteModel, chain: RouteChain) -> int:
    """An empty route if there is one, or else any."""
    state = chain.state[0]
    for _ in range(len(model.routes)):
        if chain.totals[state.empty_route].size == 0:
            break
        state.empty_route += 1 if state.empty_route + 1 < len(model.routes) else -state.empty_route
    return state.empty_route
