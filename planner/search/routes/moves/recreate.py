"""Put the pool's stops back greedily, with random blinks (Christiaens and Vanden Berghe, 2020)."""

import math
from typing import NamedTuple

import numpy as np

from planner.search.jit import helper, inlined
from planner.search.rng import below, uniform
from planner.search.routes.chain.links import UNSERVED, RouteChain, insert
from planner.search.routes.chain.update import remove_linked, update
from planner.search.routes.legs import leg
from planner.search.routes.model import NO_SLOT, RouteModel
from planner.search.routes.moves.gaps import list_all_gaps, list_near_gaps
from planner.search.routes.moves.insertion import MAX_LATE_PRICE_LEGS, gap_after, insertion_price
from planner.search.routes.moves.pairs import cheapest_from, gap_beyond, insert_followers
from planner.search.routes.score import breaks_a_rule

# The legs to and from base are long, so any stop may lie on them, but they seldom win.
ROUTE_ENDS_RATE = 0.1


class _Placement(NamedTuple):
    """Where a stop goes and how it is flown, and the same for the next stop linked to it."""

    price: float
    gap: int
    node: int
    next_gap: int
    next_node: int


@helper
def recreate(
    model: RouteModel, chain: RouteChain, cost_weight: float, daring: float, spare: float
) -> None:
    """Insert each pooled stop where it is cheapest, if that is below `daring` times its reward.

    Daring lets a far cluster in, whose first stop alone would not pay. Once the prices would add
    up to more than `spare`, the rest of the pool is left out.
    """
    state = chain.state[0]
    with_ends = state.cut_count == 0 or uniform(chain.rng) < ROUTE_ENDS_RATE
    for index in range(state.pool_count):
        stop = chain.scratch[index].pool
        bound = min(spare, daring * state.reward * _linked_value(model, stop))
        price = _place(model, chain, stop, cost_weight, bound, with_ends)
        if spare < math.inf:
            if price == math.inf:
                return
            spare -= price
    if daring > 1.0:
        _drop_unprofitable(model, chain)


@helper
def sort_pool(model: RouteModel, chain: RouteChain, seed: int) -> None:
    """Order the pool by one of several rules, picked at random."""
    scratch = chain.scratch
    rule = below(chain.rng, 12)
    for index in range(chain.state[0].pool_count):
        stop = scratch[index].pool
        visit = model.visits[stop]
        if rule < 4:
            key = uniform(chain.rng)
        elif rule < 7:
            key = -visit.value * (1.0 + uniform(chain.rng))
        elif rule < 9:
            key = -visit.remoteness
        elif rule < 10:
            key = visit.remoteness
        else:
            key = leg(model.legs, 0, seed, stop) * (1 if rule == 10 else -1)
        place = index
        while place > 0 and scratch[place - 1].key > key:
            scratch[place].key = scratch[place - 1].key
            scratch[place].pool = scratch[place - 1].pool
            place -= 1
        scratch[place].key, scratch[place].pool = key, stop


@inlined
def _linked_value(model: RouteModel, stop: int) -> float:
    value, member = model.visits[stop].value, model.visits[stop].next_linked
    while member != stop:
        value, member = value + model.visits[member].value, model.visits[member].next_linked
    return value


@inlined
def _place(
    model: RouteModel,
    chain: RouteChain,
    stop: int,
    cost_weight: float,
    bound: float,
    with_ends: bool,
) -> float:
    """Insert `stop` and those linked to it, and return the price; or inf if they fit nowhere."""
    state, is_linked = chain.state[0], model.visits[stop].next_linked != stop
    state.placing += 1
    looks_near = not model.visits[stop].needs_all_gaps
    # Windows and loads can rule out every near gap, and still leave room farther off.
    late_price = 0.5 * MAX_LATE_PRICE_LEGS * model.typical_cost
    may_look_far = bound > late_price and (model.is_timed or model.typical_load > 0.0)
    while True:
        count = list_near_gaps(model, chain, stop, with_ends) if looks_near else 0
        if count == 0:
            count, looks_near = list_all_gaps(model, chain, stop), False
        best = _cheapest(model, chain, stop, count, cost_weight, bound)
        if looks_near and may_look_far and best.price > late_price:
            looks_near = False
            continue
        if best.gap == NO_SLOT:
            return math.inf
        route = chain.slots[best.gap].route
        insert(model, chain, stop, best.node, best.gap)
        update(model, chain, best.gap)
        if is_linked:
            gap = stop if best.next_gap == best.gap else best.next_gap
            insert_followers(model, chain, stop, best.next_node, gap, cost_weight)
        if not (model.is_profiled and breaks_a_rule(model, chain, route)):
            return best.price
        remove_linked(model, chain, np.int64(stop))
        chain.scratch[route].refused = state.placing


@inlined
def _cheapest(
    model: RouteModel, chain: RouteChain, stop: int, count: int, cost_weight: float, bound: float
) -> _Placement:
    """The best of the first `count` listed gaps, in any way that the stop can be flown."""
    visit, node = model.visits[stop], stop
    best = _Placement(bound, np.int64(NO_SLOT), node, np.int64(NO_SLOT), node)
    while True:
        for index in range(count):
            gap = chain.scratch[index].gap
            here = gap_after(chain, gap)
            price = insertion_price(model, chain, stop, node, here, cost_weight, best.price)
            if not price < best.price or uniform(chain.rng) < model.blink_rate:
                continue
            if chain.scratch[chain.slots[gap].route].refused == chain.state[0].placing:
                continue
            extra, next_node, next_gap = 0.0, node, np.int64(NO_SLOT)
            if visit.next_linked != stop:
                beyond, room = gap_beyond(model, chain, stop, node, gap), best.price - price
                extra, next_node, next_gap = cheapest_from(
                    model, chain, visit.next_linked, beyond, visit.transfer, cost_weight, room
                )
            if extra < math.inf:
                best = _Placement(price + extra, np.int64(gap), node, next_gap, next_node)
        node = model.visits[node].other_way
        if node == stop:
            return best


@inlined
def _drop_unprofitable(model: RouteModel, chain: RouteChain) -> None:
    state, slots = chain.state[0], chain.slots
    for index in range(state.pool_count):
        stop = chain.scratch[index].pool
        slot = slots[stop]
        if slot.route == UNSERVED:
            continue
        spec, before = model.routes[slot.route], slots[slot.prev]
        direct = spec.cost_scale * leg(
            model.legs, spec.cost_layer, before.node, slots[slot.next].node
        )
        if before.cost + slot.cost - direct > state.reward * _linked_value(model, stop):
            remove_linked(model, chain, np.int64(stop))
