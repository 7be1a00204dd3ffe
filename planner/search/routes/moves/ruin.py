"""Take strings of neighbouring stops out of their routes (Christiaens and Vanden Berghe, 2020).

Of the stops that pairs link, all are taken out together, and the pool holds only the first.
"""

import numpy as np

from planner.search.jit import helper, inlined
from planner.search.rng import below, uniform
from planner.search.routes.chain.links import UNSERVED, RouteChain, remove
from planner.search.routes.chain.update import remove_linked, update
from planner.search.routes.model import RouteModel

MAX_STRING_LENGTH = 7
ONE_PER_ROUTE_RATE = 0.7
# Unserved stops are offered from around the ruin, and at this rate from somewhere else as well.
ELSEWHERE_RATE = 0.27
MAX_OFFERED_HERE = 6
MAX_OFFERED_ELSEWHERE = 16


@helper
def ruin(model: RouteModel, chain: RouteChain, seed: int, strings: int, offer: bool) -> None:
    """Fill the pool with so many strings around `seed` and, if `offer`, some unserved stops."""
    state = chain.state[0]
    state.pool_count = state.cut_count = 0
    if offer:
        _offer_unserved(model, chain, seed, below(chain.rng, MAX_OFFERED_HERE + 1))
        if uniform(chain.rng) < ELSEWHERE_RATE:
            count = 1 + below(chain.rng, MAX_OFFERED_ELSEWHERE)
            _offer_unserved(model, chain, _random_unserved(model, chain), count)
    one_per_route = len(model.routes) > 1 and uniform(chain.rng) < ONE_PER_ROUTE_RATE
    for index in range(-1, model.near.shape[1]):
        stop = np.uint32(seed) if index < 0 else model.near[seed, index]
        route = chain.slots[stop].route
        if route == UNSERVED or (one_per_route and _is_cut(chain, route)):
            continue
        _remove_string(model, chain, stop, 1 + below(chain.rng, MAX_STRING_LENGTH))
        if state.cut_count >= strings:
            break


@inlined
def _remove_string(model: RouteModel, chain: RouteChain, through: int, length: int) -> None:
    state, slots = chain.state[0], chain.slots
    stop = through
    for _ in range(below(chain.rng, length)):
        if slots[stop].prev < model.node_count:
            stop = slots[stop].prev
    gap = chain.scratch[state.cut_count].cut = slots[stop].prev
    state.cut_count += 1
    first = state.pool_count
    for _ in range(length):
        remove(model, chain, stop)
        if not (model.has_pairs and _is_pooled(chain, model.visits[stop].leader)):
            _add_to_pool(chain, model.visits[stop].leader)
        stop = slots[stop].next
        if stop >= model.node_count:
            break
    update(model, chain, gap)
    for index in range(first, state.pool_count if model.has_pairs else first):
        remove_linked(model, chain, np.int64(chain.scratch[index].pool))


@inlined
def _is_cut(chain: RouteChain, route: int) -> bool:
    return chain.totals[route].size != chain.kept_totals[route].size


@inlined
def _add_to_pool(chain: RouteChain, stop: int) -> None:
    state = chain.state[0]
    chain.scratch[np.uint64(state.pool_count)].pool = stop
    state.pool_count += 1


@inlined
def _random_unserved(model: RouteModel, chain: RouteChain) -> int:
    while True:
        stop = model.stops[below(chain.rng, len(model.stops))]
        if chain.slots[stop].route == UNSERVED:
            return np.int64(stop)


@inlined
def _offer_unserved(model: RouteModel, chain: RouteChain, seed: int, count: int) -> None:
    """Add up to `count` of the unserved stops nearest to `seed` to the pool."""
    for index in range(-1, min(model.near.shape[1], 3 * count)):
        stop = model.visits[seed if index < 0 else np.int64(model.near[seed, index])].leader
        if count > 0 and chain.slots[stop].route == UNSERVED and not _is_pooled(chain, stop):
            _add_to_pool(chain, stop)
            count -= 1


@inlined
def _is_pooled(chain: RouteChain, stop: int) -> bool:
    pooled = False
    for index in range(chain.state[0].pool_count):
        pooled |= chain.scratch[index].pool == stop
    return pooled
