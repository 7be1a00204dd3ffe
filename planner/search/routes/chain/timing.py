"""Keeps each slot's earliest and latest times, so that a gap is priced in constant time.

A vehicle that breaks a window is taken back in time to its end, and the *warp* is counted (Nagata,
Bräysy and Dullaert, 2010). One late stop then does not make all the later ones late.
"""

import math

import numpy as np

from planner.search.jit import inlined
from planner.search.routes.chain.links import RouteChain, set_lateness, touch, warps
from planner.search.routes.model import RouteModel, head_of


@inlined
def retime(model: RouteModel, chain: RouteChain, gap: int) -> None:
    """Carry a change just after `gap` along the vehicle's routes, as far as it alters a time."""
    spec = model.routes[chain.slots[gap].route]
    first, end = head_of(model, spec.first), head_of(model, spec.last) + 1
    last = _forwards(model, chain, gap, end)
    latest = math.inf if last == end else chain.slots[chain.slots[last].next].latest
    _backwards(model, chain, last, latest, gap, first)


@inlined
def _forwards(model: RouteModel, chain: RouteChain, gap: int, end: int) -> int:
    """Returns the last slot whose `latest` may have changed for a reason of its own."""
    index = last = np.uint32(gap)
    slot = chain.slots[index]
    clock = slot.leave
    while index != end:
        clock += slot.time
        index = slot.next
        slot, visit = chain.slots[index], model.visits[index]
        clock, lateness = max(clock, visit.earliest), 0.0
        # The end of an empty route is never late, as nothing could be done about it.
        if clock > visit.deadline and min(index, slot.prev) < model.node_count:
            lateness = clock - visit.deadline
            if warps(model, visit):
                clock = visit.deadline
        if lateness != slot.lateness:
            if min(lateness, slot.lateness) == 0.0 and not warps(model, visit):
                last = index
            set_lateness(model, chain, index, lateness)
        clock += visit.service
        if clock == slot.leave:
            break
        if math.isnan(slot.leave):
            last = index
        touch(chain, index)
        slot.leave = clock
    return last


@inlined
def _backwards(
    model: RouteModel, chain: RouteChain, last: int, latest: float, gap: int, first: int
) -> None:
    index, is_past_change = np.uint32(last), False
    while True:
        slot, visit = chain.slots[index], model.visits[index]
        latest -= slot.time + visit.service
        if slot.lateness == 0.0 or warps(model, visit):  # A stop that is late already can be later.
            latest = max(min(latest, visit.deadline), visit.earliest)
        is_past_change |= index == gap
        if is_past_change and latest == slot.latest:
            return
        touch(chain, index)
        slot.latest = latest
        if index == first:
            return
        index = slot.prev
