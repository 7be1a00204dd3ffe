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
        if not _is_spare(model, chain, route):
            head = np.uint32(head_of(model, route))
            count = _list_gap(chain, slots[head + 1].prev, _list_gap(chain, head, count))
    if not (model.minds_finish or model.minds_sorties):
        count = _list_gap(chain, np.uint32(head_of(model, _empty_route(model, chain))), count)
    return count


@inlined
def list_all_gaps(model: RouteModel, chain: RouteChain) -> int:
    count = np.uint64(0)
    for stop in model.stops:
        chain.scratch[count].gap = stop
        count += np.uint64(chain.slots[stop].route != UNSERVED)
    for route in range(len(model.routes)):
        chain.scratch[count].gap = head_of(model, route)
        count += np.uint64(not _is_spare(model, chain, route))
    return np.int64(count)


@inlined
def _list_gap(chain: RouteChain, gap: int, count: int) -> int:
    """Append `gap` unless it is listed, without a branch to mispredict."""
    listing = chain.state[0].listing
    chain.scratch[np.uint64(count)].gap = gap
    count += chain.scratch[gap].listed != listing
    chain.scratch[gap].listed = listing
    return count


@inlined
def _is_spare(model: RouteModel, chain: RouteChain, route: int) -> bool:
    """Whether this is an empty route just like the one before it."""
    repeats = model.routes[route].is_repeat
    return repeats and chain.totals[route].size + chain.totals[route - 1].size == 0


@inlined
def _empty_route(model: RouteModel, chain: RouteChain) -> int:
    """An empty route if there is one, or else any."""
    state = chain.state[0]
    for _ in range(len(model.routes)):
        if chain.totals[state.empty_route].size == 0:
            break
        state.empty_route += 1 if state.empty_route + 1 < len(model.routes) else -state.empty_route
    return state.empty_route
