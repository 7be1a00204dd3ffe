"""One annealing chain's routes, as linked lists with an undo journal.

A *slot* is a place in a list. Slot v below the node count is stop v; after those come a head and
a tail for each route. A *gap* is named by the slot before it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.search.jit import helper, inlined
from planner.search.routes.model import Records, RouteModel

UNSERVED = -1
NO_SLOT = -1
TOP_RANK = 2**31 - 1

SLOT = np.dtype([("next", "u4"), ("prev", "u4"), ("route", "i4"), ("node", "u4")])
# The last four fields are about the whole vehicle, and are kept with its first route.
LOAD = np.dtype(
    [
        ("size", "i8"),
        ("value", "f8"),
        ("cost", "f8"),
        ("time", "f8"),
        ("resource", "f8"),
        ("finish", "f8"),
        ("late_loss", "f8"),
        ("offender", "i8"),  # a stop that breaks the ranks or may not be late, or NO_SLOT
        ("is_stale", "?"),  # an undo has left its timing to be worked out again
    ],
    align=True,
)
# `slack` is the delay that this and later stops can take. `floor` is the highest rank up to
# here, and `ceiling` the lowest from here on.
TIMING = np.dtype([("arrival", "f8"), ("slack", "f8"), ("floor", "i4"), ("ceiling", "i4")])
# Row i holds entry i of each working list, and the two marks of slot i.
SCRATCH = np.dtype(
    [
        ("listed", "i8"),
        ("key", "f8"),
        ("touched", "u4"),
        ("pool", "u4"),
        ("cut", "u4"),
        ("gap", "u4"),
        ("sequence", "u4"),
        ("is_touched", "?"),
    ],
    align=True,
)
STATE = np.dtype(
    [
        ("touched_count", "i8"),
        ("pool_count", "i8"),
        ("cut_count", "i8"),
        ("listing", "i8"),
        ("reward", "f8"),  # cost worth paying for a unit of value
        ("cost_weight", "f8"),
        ("level", "f8"),  # finishing later than this costs `stiffness` × excess²
        ("stiffness", "f8"),
        ("opening", "f8"),  # the price of one more sortie
        ("squeezed", "i8"),  # a route whose cost counts double, to empty it
        ("best_lost", "f8"),
        ("best_span", "f8"),
        ("best_cost", "f8"),
        ("launching", "?"),  # insertion counts no cost for an idle vehicle
    ],
    align=True,
)


class Chain(NamedTuple):
    """`slots` and `loads` are the trial; the `kept_` ones are what it falls back to."""

    slots: Records
    loads: Records
    kept_slots: Records
    kept_loads: Records
    best_slots: Records
    timing: Records
    scratch: Records
    state: Records
    rng: NDArray[np.uint64]


def new_chain(model: RouteModel, rng: NDArray[np.uint64]) -> Chain:
    """A chain that holds nothing yet."""
    size = len(model.nodes) + 2 * len(model.routes)
    return Chain(
        slots=_padded(size, SLOT),
        loads=_padded(len(model.routes), LOAD),
        kept_slots=_padded(size, SLOT),
        kept_loads=_padded(len(model.routes), LOAD),
        best_slots=_padded(size, SLOT),
        timing=_padded(size, TIMING),
        scratch=_padded(size, SCRATCH),
        state=_padded(1, STATE),
        rng=rng,
    )


def _padded(count: int, dtype: np.dtype) -> Records:
    """Zeros that share no cache line with another thread's."""
    margin = math.ceil(128 / dtype.itemsize)
    return np.zeros(count + 2 * margin, dtype)[margin:-margin]


@inlined
def head_of(model: RouteModel, route: int) -> int:
    """The slot that starts `route`. The next number is the slot that ends it."""
    return len(model.nodes) + 2 * route


@inlined
def is_used(model: RouteModel, chain: Chain, route: int) -> bool:
    return (chain.loads[route].size > 0) | (not model.routes[route].optional)


@inlined
def detour(model: RouteModel, layer: int, before: int, node: int, after: int) -> float:
    legs = model.legs
    return legs[layer, before, node] + legs[layer, node, after] - legs[layer, before, after]


@inlined
def touch(chain: Chain, slot: int) -> None:
    """Journal `slot`, which is about to change."""
    if not chain.scratch[slot].is_touched:
        state = chain.state[0]
        chain.scratch[slot].is_touched = True
        chain.scratch[state.touched_count].touched = slot
        state.touched_count += 1


@inlined
def join(chain: Chain, before: int, after: int) -> None:
    touch(chain, before)
    touch(chain, after)
    chain.slots[before].next = after
    chain.slots[after].prev = before


@inlined
def _account(model: RouteModel, chain: Chain, stop: int, sign: int) -> None:
    """Add a linked stop's share to its route's load, or with a `sign` of -1 take it off."""
    slot = chain.slots[stop]
    spec, load = model.routes[slot.route], chain.loads[slot.route]
    before, after = chain.slots[slot.prev].node, chain.slots[slot.next].node
    load.size += sign
    load.value += sign * model.nodes[stop].value
    load.cost += sign * spec.cost_scale * detour(model, spec.cost_layer, before, stop, after)
    load.time += sign * spec.time_scale * detour(model, spec.time_layer, before, stop, after)
    extra = detour(model, spec.resource_layer, before, stop, after)
    load.resource += sign * spec.resource_scale * extra


@inlined
def insert(model: RouteModel, chain: Chain, stop: int, gap: int) -> None:
    after = chain.slots[gap].next
    join(chain, gap, stop)
    join(chain, stop, after)
    chain.slots[stop].route = chain.slots[gap].route
    _account(model, chain, stop, 1)


@inlined
def remove(model: RouteModel, chain: Chain, stop: int) -> None:
    _account(model, chain, stop, -1)
    touch(chain, stop)
    join(chain, chain.slots[stop].prev, chain.slots[stop].next)
    chain.slots[stop].route = UNSERVED


@helper
def measure(model: RouteModel, chain: Chain, route: int) -> None:
    """Sum a route's load afresh."""
    spec, load = model.routes[route], chain.loads[route]
    slot = head_of(model, route)
    tail = slot + 1
    size, value, cost, time, resource = -1, 0.0, 0.0, 0.0, 0.0
    while slot != tail:
        here = chain.slots[slot].node
        slot = chain.slots[slot].next
        there = chain.slots[slot].node
        size += 1
        value += model.nodes[there].value
        cost += model.legs[spec.cost_layer, here, there]
        time += model.legs[spec.time_layer, here, there]
        resource += model.legs[spec.resource_layer, here, there]
    load.size, load.value = size, value
    load.cost, load.time = cost * spec.cost_scale, time * spec.time_scale
    load.resource = resource * spec.resource_scale


@inlined
def reschedule(model: RouteModel, chain: Chain, route: int) -> None:
    """Update the finish, and any arrivals, of the vehicle that flies `route`."""
    spec = model.routes[route]
    finish, moves = spec.start_time, False
    for sortie in range(spec.first, spec.last + 1):
        if is_used(model, chain, sortie):
            finish += model.routes[sortie].turnaround + chain.loads[sortie].time
            moves = True
    chain.loads[spec.first].finish = finish if moves else 0.0
    if model.scheduled:
        _time_stops(model, chain, np.int64(spec.first))


@helper
def _time_stops(model: RouteModel, chain: Chain, first: int) -> None:
    _time_forwards(model, chain, first)
    _time_backwards(model, chain, first)


@inlined
def _time_forwards(model: RouteModel, chain: Chain, first: int) -> None:
    vehicle, totals = model.routes[first], chain.loads[first]
    totals.late_loss, totals.offender = 0.0, NO_SLOT
    ready, floor = vehicle.start_time, 0
    for route in range(first, vehicle.last + 1):
        clock = ready + model.routes[route].turnaround
        slot = head_of(model, route)
        tail = slot + 1
        while slot != tail:
            here = chain.slots[slot].node
            node = model.nodes[here]
            late = clock > node.deadline
            if late:
                totals.late_loss += node.late_loss
            if 0 <= node.rank < floor or (late and not model.may_be_late):
                totals.offender = slot
            floor = max(floor, node.rank)
            chain.timing[slot].arrival, chain.timing[slot].floor = clock, floor
            slot = chain.slots[slot].next
            leg = model.legs[vehicle.time_layer, here, chain.slots[slot].node]
            clock += vehicle.time_scale * leg
        chain.timing[tail].arrival = clock
        if is_used(model, chain, route):
            ready = clock


@inlined
def _time_backwards(model: RouteModel, chain: Chain, first: int) -> None:
    slack, ceiling = math.inf, TOP_RANK
    for route in range(model.routes[first].last, first - 1, -1):
        head = head_of(model, route)
        slot = head + 1
        while slot != head:
            node, timing = model.nodes[chain.slots[slot].node], chain.timing[slot]
            if timing.arrival <= node.deadline:
                slack = min(slack, node.deadline - timing.arrival)
            if node.rank >= 0:
                ceiling = min(ceiling, node.rank)
            timing.slack, timing.ceiling = slack, ceiling
            slot = chain.slots[slot].prev


@helper
def settle(model: RouteModel, chain: Chain, accept: bool) -> None:
    """Keep the trial or undo it, and empty the journal."""
    for route in range(len(model.routes)):
        trial, kept = chain.loads[route], chain.kept_loads[route]
        if accept:
            chain.kept_loads[route] = trial
        else:
            chain.loads[route] = kept
    source, target = (chain.slots, chain.kept_slots) if accept else (chain.kept_slots, chain.slots)
    state = chain.state[0]
    must_retime = model.scheduled and not accept
    for index in range(state.touched_count):
        slot = chain.scratch[index].touched
        chain.scratch[slot].is_touched = False
        target[slot] = source[slot]
        if must_retime and target[slot].route != UNSERVED:
            chain.loads[model.routes[target[slot].route].first].is_stale = True
    state.touched_count = 0
    for route in range(len(model.routes) if must_retime else 0):
        if chain.loads[route].is_stale:
            chain.loads[route].is_stale = False
            _time_stops(model, chain, route)


@helper
def remeasure(model: RouteModel, chain: Chain) -> None:
    """Sum everything afresh, which also sheds the rounding of many small updates."""
    for route in range(len(model.routes)):
        measure(model, chain, route)
        chain.loads[route].offender = NO_SLOT
        if route == model.routes[route].last:
            reschedule(model, chain, route)
    for slot in range(len(chain.slots)):
        chain.kept_slots[slot] = chain.slots[slot]
    settle(model, chain, np.bool_(True))
