"""Take strings of neighbouring stops out of their routes (Christiaens and Vanden Berghe, 2020)."""

import numpy as np

from planner.search.jit import helper, inlined
from planner.search.rng import below, uniform
from planner.search.routes.chain import UNSERVED, Chain, remove, reschedule
from planner.search.routes.model import RouteModel

MAX_STRING_LENGTH = 9
ONE_PER_ROUTE_RATE = 0.7
# Unserved stops are offered from around the ruin, and at this rate from somewhere else as well.
ELSEWHERE_RATE = 0.27
MAX_OFFERED_HERE = 6
MAX_OFFERED_ELSEWHERE = 16


@helper
def ruin(model: RouteModel, chain: Chain, seed: int, max_strings: int) -> None:
    """Fill the pool with a few strings around `seed`, and with some stops that were unserved."""
    state = chain.state[0]
    state.pool_count = state.cut_count = 0
    if _any_unserved(model, chain):
        _offer_unserved(model, chain, seed, below(chain.rng, MAX_OFFERED_HERE + 1))
        if uniform(chain.rng) < ELSEWHERE_RATE:
            count = 1 + below(chain.rng, MAX_OFFERED_ELSEWHERE)
            _offer_unserved(model, chain, _random_unserved(model, chain), count)
    strings = 1 + below(chain.rng, max_strings)
    one_per_route = len(model.routes) > 1 and uniform(chain.rng) < ONE_PER_ROUTE_RATE
    for index in range(-1, model.near.shape[1]):
        stop = seed if index < 0 else np.int64(model.near[seed, index])
        route = chain.slots[stop].route
        if route == UNSERVED or (one_per_route and _is_cut(chain, route)):
            continue
        _remove_string(model, chain, stop, 1 + below(chain.rng, MAX_STRING_LENGTH))
        reschedule(model, chain, route)
        if state.cut_count == strings:
            break


@inlined
def _remove_string(model: RouteModel, chain: Chain, through: int, length: int) -> None:
    state, slots = chain.state[0], chain.slots
    node_count = len(model.nodes)
    stop = through
    for _ in range(below(chain.rng, length)):
        if slots[stop].prev < node_count:
            stop = slots[stop].prev
    chain.scratch[state.cut_count].cut = slots[stop].prev
    state.cut_count += 1
    for _ in range(length):
        remove(model, chain, stop)
        _add_to_pool(chain, stop)
        stop = slots[stop].next
        if stop >= node_count:
            break


@inlined
def _is_cut(chain: Chain, route: int) -> bool:
    return chain.loads[route].size != chain.kept_loads[route].size


@inlined
def _add_to_pool(chain: Chain, stop: int) -> None:
    state = chain.state[0]
    chain.scratch[state.pool_count].pool = stop
    state.pool_count += 1


@inlined
def _any_unserved(model: RouteModel, chain: Chain) -> bool:
    served = 0
    for load in chain.loads:
        served += load.size
    return served < len(model.stops)


@inlined
def _random_unserved(model: RouteModel, chain: Chain) -> int:
    while True:
        stop = model.stops[below(chain.rng, len(model.stops))]
        if chain.slots[stop].route == UNSERVED:
            return stop


@inlined
def _offer_unserved(model: RouteModel, chain: Chain, seed: int, count: int) -> None:
    """Add up to `count` of the unserved stops nearest to `seed` to the pool."""
    for index in range(-1, min(model.near.shape[1], 3 * count)):
        stop = seed if index < 0 else np.int64(model.near[seed, index])
        if count > 0 and chain.slots[stop].route == UNSERVED and not _is_pooled(chain, stop):
            _add_to_pool(chain, stop)
            count -= 1


@inlined
def _is_pooled(chain: Chain, stop: int) -> bool:
    pooled = False
    for index in range(chain.state[0].pool_count):
        pooled |= chain.scratch[index].pool == stop
    return pooled
