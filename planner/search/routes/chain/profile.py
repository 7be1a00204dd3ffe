"""Works out the running figures that ranks, pairs, loads on each leg, waiting and delays need.

They take two passes over the route after each change, so only a task that needs them has them.
"""

import math

import numpy as np

from planner.search.jit import helper, inlined
from planner.search.routes.chain.links import RouteChain, touch_route
from planner.search.routes.model import NO_SLOT, RouteModel, head_of

TOP_RANK = 2**31 - 1


@inlined
def first_to_profile(model: RouteModel, route: int) -> int:
    """Where the profile must begin again after a change to `route`."""
    return np.int64(model.routes[route].first) if _links_sorties(model) else np.int64(route)


@inlined
def _links_sorties(model: RouteModel) -> bool:
    """Times and ranks carry over from one sortie to the next, but loads and pairs do not."""
    return model.is_timed or model.has_ranks


@helper
def profile_from(model: RouteModel, chain: RouteChain, first: int) -> None:
    """Profile route `first`, and the later sorties that depend on it."""
    last, floor = np.int64(model.routes[first].last) if _links_sorties(model) else first, 0
    for route in range(first, last + 1):
        touch_route(chain, route)
        floor = _forwards(model, chain, route, floor)
    ceiling, delay_cost = TOP_RANK, 0.0
    for route in range(last, first - 1, -1):
        ceiling, delay_cost = _backwards(model, chain, route, ceiling, delay_cost)


@inlined
def _forwards(model: RouteModel, chain: RouteChain, route: int, floor: int) -> int:
    spec, totals, index = model.routes[route], chain.totals[route], np.uint32(head_of(model, route))
    tail, slot = index + 1, chain.slots[index]
    load = peak = spec.start_load + spec.reloads * totals.delivery
    elapsed, load_time, delay_cost, position = spec.turnaround, 0.0, 0.0, 0
    ready_by = slot.leave if spec.airborne else math.inf
    totals.offender = NO_SLOT
    while True:
        here = chain.profile[index]
        here.elapsed, here.load, here.peak_before, here.ready_by = elapsed, load, peak, ready_by
        here.floor, here.position = floor, position
        if index == tail:
            break
        index, time = slot.next, slot.time
        slot, visit = chain.slots[index], model.visits[index]
        if slot.lateness == 0.0:
            ready_by = min(ready_by, visit.deadline - elapsed - time)
        elapsed += time + visit.service
        load_time += load * (time + visit.service)
        load += visit.collection + visit.transfer - visit.delivery
        if 0 <= visit.rank < floor:
            totals.offender = index
        if model.is_timed:
            delay_cost += visit.delay_cost * (slot.leave - visit.service)
        peak, floor, position = max(peak, load), max(floor, visit.rank), position + 1
    totals.peak_load, totals.waiting = peak, 0.0
    if model.is_timed and totals.size:
        totals.waiting = max(0.0, slot.leave - elapsed - ready_by)
    totals.load_resource = spec.resource_per_load * load_time
    waiting_cost = spec.cost_per_wait * totals.waiting
    totals.extra_cost = spec.cost_per_load * load_time + waiting_cost + delay_cost
    return floor


@inlined
def _backwards(
    model: RouteModel, chain: RouteChain, route: int, ceiling: int, delay_cost: float
) -> tuple[int, float]:
    head = head_of(model, route)
    index, peak, ready_from = np.uint32(head + 1), 0.0, -math.inf
    while True:
        here, visit = chain.profile[index], model.visits[index]
        peak, delay_cost = max(peak, here.load), delay_cost + visit.delay_cost
        ready_from = max(ready_from, visit.earliest + visit.service - here.elapsed)
        if visit.rank >= 0:
            ceiling = min(ceiling, visit.rank)
        here.peak_after, here.ready_from = peak, ready_from
        here.ceiling, here.delay_cost = ceiling, delay_cost
        is_split = chain.slots[visit.next_linked].route != route
        if is_split or (visit.after >= 0 and chain.profile[visit.after].position > here.position):
            chain.totals[route].offender = index
        if index == head:
            return ceiling, delay_cost
        index = chain.slots[index].prev
