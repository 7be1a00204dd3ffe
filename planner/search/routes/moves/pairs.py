"""Prices and inserts the stops that pairs link to a first one."""

import math

import numpy as np

from planner.search.jit import helper, inlined
from planner.search.rng import uniform
from planner.search.routes.chain.links import RouteChain, insert, route_leg
from planner.search.routes.chain.update import update
from planner.search.routes.model import NO_SLOT, RouteModel
from planner.search.routes.moves.insertion import RouteGap, gap_after, insertion_price


@inlined
def gap_beyond(model: RouteModel, chain: RouteChain, stop: int, node: int, gap: int) -> RouteGap:
    """The leg that would leave `stop` if it were put in `gap`."""
    slot, visit = chain.slots[gap], model.visits[stop]
    spec = model.routes[slot.route]
    into = route_leg(model, spec, slot.node, node)[1]
    cost, time, resource = route_leg(model, spec, node, chain.slots[slot.next].node)
    leave = max(slot.leave + into, visit.earliest) + visit.service
    return RouteGap(gap, node, cost, time, resource, leave, into + visit.service)


@helper
def cheapest_from(
    model: RouteModel,
    chain: RouteChain,
    stop: int,
    gap: RouteGap,
    carried: float,
    cost_weight: float,
    bound: float,
) -> tuple[float, int, int]:
    """The price, way and gap for `stop`, from `gap` to the end of its route, if below `bound`.

    `carried` is a load that is not in the profile yet, and stays on board up to the stop.
    """
    visit, spec = model.visits[stop], model.routes[chain.slots[gap.slot].route]
    best, best_node, best_gap = math.inf, np.uint32(stop), NO_SLOT
    while chain.profile[gap.slot].load + carried <= spec.capacity:
        node = np.uint32(stop)
        while True:
            price = insertion_price(model, chain, stop, node, gap, cost_weight, bound)
            if price < bound and uniform(chain.rng) >= model.blink_rate:
                bound, best, best_node, best_gap = price, price, node, gap.slot
            node = model.visits[node].other_way
            if node == stop:
                break
        index = chain.slots[gap.slot].next
        slot, passed = chain.slots[index], model.visits[index]
        leave = max(gap.leave + gap.time, passed.earliest) + passed.service
        if index >= model.node_count or (visit.is_strict and leave > visit.deadline):
            break
        delay = gap.delay + gap.time - chain.slots[gap.slot].time
        gap = RouteGap(index, slot.node, slot.cost, slot.time, slot.resource, leave, delay)
    return best, best_node, best_gap


@helper
def insert_followers(
    model: RouteModel, chain: RouteChain, leader: int, node: int, gap: int, cost_weight: float
) -> None:
    """Put the next linked stop in `gap`, and the rest where each is cheapest, while they fit."""
    stop = model.visits[leader].next_linked
    while gap != NO_SLOT:
        insert(model, chain, stop, node, gap)
        update(model, chain, gap)
        stop = model.visits[stop].next_linked
        if stop == leader:
            return
        first = gap_after(chain, np.uint32(model.visits[stop].after))
        _, node, gap = cheapest_from(model, chain, stop, first, -math.inf, cost_weight, math.inf)
