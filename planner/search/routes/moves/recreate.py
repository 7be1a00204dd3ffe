"""Put the pool's stops back greedily, with random blinks (Christiaens and Vanden Berghe, 2020)."""

import math

from planner.search.jit import helper, inlined
from planner.search.rng import below, uniform
from planner.search.routes.chain import (
    NO_SLOT,
    UNSERVED,
    Chain,
    detour,
    head_of,
    insert,
    is_used,
    remove,
    reschedule,
)
from planner.search.routes.model import RouteModel
from planner.search.routes.score import finish_price, route_weight

NEIGHBOURS_TRIED = 6
# The legs to and from base are long, so any stop may lie on them, but they seldom win.
ROUTE_ENDS_RATE = 0.2


@helper
def recreate(model: RouteModel, chain: Chain, cost_weight: float, daring: float) -> None:
    """Insert each pooled stop where it is cheapest, if that is below `daring` times its reward.

    Daring lets a far cluster in, whose first stop alone would not pay.
    """
    state = chain.state[0]
    with_ends = model.scheduled or state.cut_count == 0 or uniform(chain.rng) < ROUTE_ENDS_RATE
    for index in range(state.pool_count):
        stop = chain.scratch[index].pool
        bound = daring * state.reward * model.nodes[stop].value
        gap = _cheapest_gap(model, chain, stop, cost_weight, bound, with_ends)
        if gap != NO_SLOT:
            insert(model, chain, stop, gap)
            reschedule(model, chain, chain.slots[stop].route)
    if daring > 1.0:
        _drop_unprofitable(model, chain)


@helper
def sort_pool(model: RouteModel, chain: Chain, seed: int) -> None:
    """Order the pool by one of several rules, picked at random."""
    scratch = chain.scratch
    rule = below(chain.rng, 12)
    for index in range(chain.state[0].pool_count):
        stop = scratch[index].pool
        node = model.nodes[stop]
        if rule < 4:
            key = uniform(chain.rng)
        elif rule < 7:
            key = -node.value * (1.0 + uniform(chain.rng))
        elif rule < 9:
            key = -node.remoteness
        elif rule < 10:
            key = node.remoteness
        elif rule < 11:
            key = model.legs[0, seed, stop]
        else:
            key = -model.legs[0, seed, stop]
        place = index
        while place > 0 and scratch[place - 1].key > key:
            scratch[place].key, scratch[place].pool = (
                scratch[place - 1].key,
                scratch[place - 1].pool,
            )
            place -= 1
        scratch[place].key, scratch[place].pool = key, stop


@inlined
def _cheapest_gap(
    model: RouteModel, chain: Chain, stop: int, cost_weight: float, bound: float, with_ends: bool
) -> int:
    count = 0
    if not model.nodes[stop].is_picky:
        count = _list_near_gaps(model, chain, stop, with_ends)
    if count == 0:
        count = _list_all_gaps(model, chain)
    best = NO_SLOT
    for index in range(count):
        gap = chain.scratch[index].gap
        price = _insertion_price(model, chain, stop, gap, cost_weight, bound)
        if price < bound and uniform(chain.rng) >= model.blink_rate:
            best, bound = gap, price
    return best


@inlined
def _list_near_gaps(model: RouteModel, chain: Chain, stop: int, with_ends: bool) -> int:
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
        if slots[chain.scratch[index].cut].route != UNSERVED:
            count = _list_gap(chain, chain.scratch[index].cut, count)
    for route in range(len(model.routes) if with_ends else 0):
        if not _is_spare(model, chain, route):
            head = head_of(model, route)
            count = _list_gap(chain, slots[head + 1].prev, _list_gap(chain, head, count))
    return count


@inlined
def _list_gap(chain: Chain, gap: int, count: int) -> int:
    """Append `gap` unless it is listed, without a branch to mispredict."""
    listing = chain.state[0].listing
    chain.scratch[count].gap = gap
    count += chain.scratch[gap].listed != listing
    chain.scratch[gap].listed = listing
    return count


@inlined
def _list_all_gaps(model: RouteModel, chain: Chain) -> int:
    count = 0
    for stop in model.stops:
        chain.scratch[count].gap = stop
        count += chain.slots[stop].route != UNSERVED
    for route in range(len(model.routes)):
        chain.scratch[count].gap = head_of(model, route)
        count += not _is_spare(model, chain, route)
    return count


@inlined
def _is_spare(model: RouteModel, chain: Chain, route: int) -> bool:
    """Whether this is an empty sortie just like the one before it."""
    repeats = route > model.routes[route].first + 1
    return repeats and chain.loads[route].size + chain.loads[route - 1].size == 0


@inlined
def _insertion_price(
    model: RouteModel, chain: Chain, stop: int, gap: int, cost_weight: float, bound: float
) -> float:
    """The rise in energy from putting `stop` in `gap`; inf if it breaks a rule or tops `bound`."""
    slot, state = chain.slots[gap], chain.state[0]
    route = slot.route
    spec, load = model.routes[route], chain.loads[route]
    before, after = slot.node, chain.slots[slot.next].node
    weight = cost_weight * route_weight(chain, route)
    if state.launching and chain.loads[spec.first].finish == 0.0:
        weight = 0.0
    extra = delay = added = detour(model, spec.cost_layer, before, stop, after)
    price = weight * spec.cost_scale * added
    if price >= bound or not model.allowed[spec.vehicle, stop]:
        return math.inf
    if spec.resource_layer != spec.cost_layer:
        extra = detour(model, spec.resource_layer, before, stop, after)
    if load.resource + spec.resource_scale * extra > spec.limit and (extra > 0.0 or load.size == 0):
        return math.inf
    if spec.time_layer != spec.cost_layer:
        delay = detour(model, spec.time_layer, before, stop, after)
    delay *= spec.time_scale
    if not is_used(model, chain, route):
        price += weight * load.cost + state.opening
        delay += spec.turnaround + load.time
    finish = chain.loads[spec.first].finish
    price += finish_price(chain, max(finish, spec.start_time) + delay) - finish_price(chain, finish)
    if model.scheduled:
        price += _schedule_price(model, chain, stop, gap, delay)
    return price


@inlined
def _schedule_price(model: RouteModel, chain: Chain, stop: int, gap: int, delay: float) -> float:
    """A stop may itself be late, at a price, but may make no other late."""
    slot, node = chain.slots[gap], model.nodes[stop]
    before, after = chain.timing[gap], chain.timing[slot.next]
    if delay > after.slack or (node.rank >= 0 and not before.floor <= node.rank <= after.ceiling):
        return math.inf
    spec = model.routes[slot.route]
    leg = spec.time_scale * model.legs[spec.time_layer, slot.node, stop]
    if before.arrival + leg <= node.deadline:
        return 0.0
    if not model.may_be_late:
        return math.inf
    # Capped, or the detours of two late gaps would be lost in rounding.
    return min(chain.state[0].reward * node.late_loss, 1e8 * model.typical_cost)


@inlined
def _drop_unprofitable(model: RouteModel, chain: Chain) -> None:
    state, slots = chain.state[0], chain.slots
    for index in range(state.pool_count):
        stop = chain.scratch[index].pool
        slot = slots[stop]
        route = slot.route
        if route == UNSERVED:
            continue
        spec = model.routes[route]
        saving = detour(model, spec.cost_layer, slots[slot.prev].node, stop, slots[slot.next].node)
        if spec.cost_scale * saving > state.reward * model.nodes[stop].value:
            remove(model, chain, stop)
            reschedule(model, chain, route)
