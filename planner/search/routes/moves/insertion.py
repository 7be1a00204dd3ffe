"""What it costs to put a stop in a gap, and whether the rules allow it, in constant time."""

import math
from typing import Any, NamedTuple

from planner.search.jit import inlined
from planner.search.routes.chain.links import RouteChain, warps
from planner.search.routes.legs import leg
from planner.search.routes.model import RouteModel
from planner.search.routes.score import finish_price, overload, route_weight

# Lateness is priced at no more legs than this, or the detours of two late gaps would be lost in
# rounding.
MAX_LATE_PRICE_LEGS = 1e8


class RouteGap(NamedTuple):
    """A leg that a stop could be put in. While a pair is priced, it may not exist yet."""

    slot: int  # the slot of the route that it follows
    before: int  # the node that it leaves
    cost: float
    time: float
    resource: float
    leave: float
    delay: float  # added to the slot's elapsed time by a stop that is not in the route yet


@inlined
def gap_after(chain: RouteChain, index: int) -> RouteGap:
    slot = chain.slots[index]
    return RouteGap(index, slot.node, slot.cost, slot.time, slot.resource, slot.leave, 0.0)


@inlined
def insertion_price(
    model: RouteModel,
    chain: RouteChain,
    stop: int,
    node: int,
    gap: RouteGap,
    cost_weight: float,
    bound: float,
) -> float:
    """The rise in energy from flying `stop` as `node` in `gap`; inf if that breaks a rule.

    A price that is sure to reach `bound` may also be given as inf. The resource that waiting takes
    and the loads of pairs are left out, so a profiled route must be checked once the stop is in.
    """
    state, slot, visit = chain.state[0], chain.slots[gap.slot], model.visits[stop]
    route, following = slot.route, chain.slots[slot.next]
    spec, totals = model.routes[route], chain.totals[route]
    weight = cost_weight * route_weight(chain, route)
    if state.launching and chain.totals[spec.first].finish == 0.0:
        weight = 0.0
    into = leg(model.legs, spec.cost_layer, gap.before, node)
    out = leg(model.legs, spec.cost_layer, node, following.node)
    price = weight * (spec.cost_scale * (into + out) - gap.cost)
    if price - spec.cost_per_wait * totals.waiting >= bound:
        return math.inf
    price += _load_price(model, chain, visit, gap, spec, totals)
    if price == math.inf or not model.allowed[spec.allowed_row, stop]:
        return math.inf
    resource = into + out
    if spec.resource_layer != spec.cost_layer:
        resource = leg(model.legs, spec.resource_layer, gap.before, node)
        resource += leg(model.legs, spec.resource_layer, node, following.node)
    resource = spec.resource_scale * resource + visit.service_resource - gap.resource
    if spec.time_layer != spec.cost_layer:
        into = leg(model.legs, spec.time_layer, gap.before, node)
        out = leg(model.legs, spec.time_layer, node, following.node)
    into, out = spec.time_scale * into, spec.time_scale * out
    delay = into + visit.service + out - gap.time
    if model.is_timed:
        price += _window_price(model, chain, visit, gap, into, out)
    if model.is_profiled:
        if price == math.inf or not _keeps_ranks(chain, visit, gap):
            return math.inf
        load_time = _added_load_time(chain, visit, gap, spec, into, out)
        resource += spec.resource_per_load * load_time
        price += weight * spec.cost_per_load * load_time
        if model.is_timed:
            cost, delay = _waiting_and_delays(chain, visit, gap, spec, into, out)
            price += weight * cost
    is_over = totals.resource + totals.load_resource + resource > spec.limit
    if is_over and (resource > 0.0 or totals.size == 0):
        return math.inf
    if totals.size == 0 and spec.optional and gap.before == slot.node:
        price += state.opening
    if model.minds_finish:
        finish = chain.totals[spec.first].finish
        price += finish_price(chain, max(finish, spec.start_time) + delay)
        price -= finish_price(chain, finish)
    return price


@inlined
def _load_price(
    model: RouteModel, chain: RouteChain, visit: Any, gap: RouteGap, spec: Any, totals: Any
) -> float:
    peak = totals.delivery + visit.delivery
    if model.is_profiled:
        here, taken_on = chain.profile[gap.slot], spec.reloads * visit.delivery
        peak = taken_on + max(here.peak_before, here.peak_after - visit.delivery + visit.collection)
    if peak <= spec.capacity:
        return 0.0
    if not model.is_relaxed or max(visit.delivery, visit.collection) > spec.capacity:
        return math.inf
    return chain.state[0].overload_price * (peak - spec.capacity - overload(spec, totals))


@inlined
def _window_price(
    model: RouteModel, chain: RouteChain, visit: Any, gap: RouteGap, into: float, out: float
) -> float:
    """A stop may itself be late, at a price, but may make no other late."""
    state, latest = chain.state[0], chain.slots[chain.slots[gap.slot].next].latest
    begin, price, warp = max(gap.leave + into, visit.earliest), 0.0, 0.0
    if begin > visit.deadline:
        if not warps(model, visit):
            price = min(state.reward * visit.late_loss, MAX_LATE_PRICE_LEGS * model.typical_cost)
        elif visit.is_hopeless:
            return math.inf
        else:
            begin, warp = visit.deadline, begin - visit.deadline
    warp += max(0.0, begin + visit.service + out - latest)
    if model.is_relaxed:
        return price + state.warp_price * (warp - max(0.0, gap.leave + gap.time - latest))
    return math.inf if warp > 0.0 else price


@inlined
def _keeps_ranks(chain: RouteChain, visit: Any, gap: RouteGap) -> bool:
    floor = chain.profile[gap.slot].floor
    return (
        visit.rank < 0 or floor <= visit.rank <= chain.profile[chain.slots[gap.slot].next].ceiling
    )


@inlined
def _added_load_time(
    chain: RouteChain, visit: Any, gap: RouteGap, spec: Any, into: float, out: float
) -> float:
    """The rise in the sum of load × time: for the detour, before the stop, and after it."""
    slot, here = chain.slots[gap.slot], chain.profile[gap.slot]
    taken_on = spec.reloads * visit.delivery
    before = here.elapsed + gap.delay - spec.turnaround + into + visit.service
    after = out + chain.totals[slot.route].time - here.elapsed - slot.time
    detour = into + visit.service + out - gap.time
    change = taken_on - visit.delivery + visit.collection
    return here.load * detour + taken_on * before + change * after


@inlined
def _waiting_and_delays(
    chain: RouteChain, visit: Any, gap: RouteGap, spec: Any, into: float, out: float
) -> tuple[float, float]:
    """The rise in the cost of waiting and of delays, and how much later the route ends."""
    slot, here = chain.slots[gap.slot], chain.profile[gap.slot]
    following, there = chain.slots[slot.next], chain.profile[slot.next]
    elapsed, detour = here.elapsed + gap.delay + into, into + visit.service + out - gap.time
    elapsed_next = elapsed + visit.service + out
    shift = elapsed_next - here.elapsed - slot.time
    begin = max(gap.leave + into, visit.earliest)
    ready = max(begin - elapsed, there.ready_from - shift)
    ready_before = max(gap.leave + into - elapsed, there.ready_from - shift + detour)
    ready_by = min(here.ready_by, following.latest - elapsed_next)
    if begin <= visit.deadline:
        ready_by = min(ready_by, visit.deadline - elapsed)
    cost = spec.cost_per_wait * (max(0.0, ready - ready_by) - chain.totals[slot.route].waiting)
    push = begin + visit.service + out - gap.leave - gap.time
    return cost + visit.delay_cost * begin + there.delay_cost * push, ready - ready_before + detour
