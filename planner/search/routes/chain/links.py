"""Routes as linked lists of slots, with their totals and an undo journal."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.search.jit import helper, inlined
from planner.search.routes.legs import Records, leg
from planner.search.routes.model import NO_SLOT, RouteModel, head_of

UNSERVED = 2**32 - 1

# A tail's `next` is the head of the vehicle's next sortie. One slot fills one cache line.
SLOT = np.dtype(
    [
        ("next", "u4"),
        ("prev", "u4"),
        ("route", "u4"),
        ("node", "u4"),
        ("cost", "f8"),  # of the leg to `next`, as are the next two
        ("time", "f8"),
        ("resource", "f8"),
        ("leave", "f8"),  # the earliest end of service; NaN until a new place has been timed
        ("latest", "f8"),  # the latest arrival that makes neither this stop nor a later one late
        ("lateness", "f8"),
    ]
)
TOTALS = np.dtype(
    [
        ("size", "i8"),
        ("value", "f8"),
        ("cost", "f8"),
        ("time", "f8"),  # with turnaround and service, without waiting
        ("resource", "f8"),
        ("delivery", "f8"),
        ("finish", "f8"),  # of the vehicle, kept with its first route
        ("late_loss", "f8"),
        ("warp", "f8"),  # the time by which its stops break their windows
        ("warp_count", "i8"),
        # The rest come from the profile.
        ("peak_load", "f8"),
        ("waiting", "f8"),  # that a later start cannot save
        ("load_resource", "f8"),
        ("extra_cost", "f8"),  # of loads, waiting and delays
        ("offender", "i8"),  # a stop that breaks the ranks or a pair, or NO_SLOT
    ]
)
# Running figures along a route. Elapsed time leaves out waiting, and the route is *ready* when
# the vehicle's last one has ended.
PROFILE = np.dtype(
    [
        ("elapsed", "f8"),  # from being ready to leaving this slot
        ("load", "f8"),  # on the leg that leaves it
        ("peak_before", "f8"),  # the most load up to that leg, and from it on
        ("peak_after", "f8"),
        ("ready_by", "f8"),  # being ready any later makes a stop up to here late
        ("ready_from", "f8"),  # being ready any sooner means waiting from here on
        ("delay_cost", "f8"),  # of the vehicle's stops from here on
        ("floor", "i4"),  # the vehicle's highest rank up to here, and its lowest from here on
        ("ceiling", "i4"),
        ("position", "i8"),
    ]
)
# Row i holds entry i of each working list, and the marks of slot i and of route i.
SCRATCH = np.dtype(
    [
        ("listed", "i8"),
        ("refused", "i8"),
        ("key", "f8"),
        ("touched", "u4"),
        ("touched_route", "u4"),
        ("unrecorded", "u4"),
        ("pool", "u4"),
        ("cut", "u4"),
        ("gap", "u4"),
        ("sequence", "u4"),
        ("is_touched", "?"),
        ("is_touched_route", "?"),
        ("is_unrecorded", "?"),
    ],
    align=True,
)
STATE = np.dtype(
    [
        ("touched_count", "i8"),
        ("touched_route_count", "i8"),
        ("unrecorded_count", "i8"),  # slots that may differ from the best routes'
        ("pool_count", "i8"),
        ("cut_count", "i8"),
        ("listing", "i8"),  # a slot whose `listed` equals this is in the list of gaps
        ("placing", "i8"),  # a route whose `refused` equals this has no room for the stop in hand
        ("empty_route", "i8"),  # where the look for an empty route begins
        ("reward", "f8"),  # cost worth paying for a unit of value
        ("cost_weight", "f8"),
        ("level", "f8"),  # finishing later than this costs `stiffness` × excess²
        ("stiffness", "f8"),
        ("opening", "f8"),  # the price of one more sortie
        ("squeezed", "i8"),  # a route whose cost counts double, to empty it
        ("warp_price", "f8"),
        ("overload_price", "f8"),
        ("best_lost", "f8"),
        ("best_span", "f8"),
        ("best_cost", "f8"),
        ("launching", "?"),  # insertion counts no cost for an idle vehicle
    ],
    align=True,
)


class RouteChain(NamedTuple):
    """`slots` and `totals` are the trial; the `kept_` ones are what it falls back to."""

    slots: Records
    totals: Records
    kept_slots: Records
    kept_totals: Records
    best_slots: Records
    profile: Records
    scratch: Records
    state: Records
    rng: NDArray[np.uint64]


def new_chain(model: RouteModel, rng: NDArray[np.uint64]) -> RouteChain:
    """A chain that holds nothing yet."""
    size = len(model.visits)
    return RouteChain(
        slots=_aligned(size, SLOT),
        totals=_aligned(len(model.routes), TOTALS),
        kept_slots=_aligned(size, SLOT),
        kept_totals=_aligned(len(model.routes), TOTALS),
        best_slots=_aligned(size, SLOT),
        profile=_aligned(size, PROFILE),
        scratch=_aligned(size + 1, SCRATCH),  # A list is written one row past its end.
        state=_aligned(1, STATE),
        rng=rng,
    )


def _aligned(count: int, dtype: np.dtype) -> Records:
    """Zeros that start a cache line, and share none with another thread's."""
    memory = np.zeros(count * dtype.itemsize + 256, np.uint8)
    start = -memory.ctypes.data % 128
    return memory[start : start + count * dtype.itemsize].view(dtype)


@inlined
def is_used(model: RouteModel, totals: Any, route: int) -> bool:
    return (totals.size > 0) | (not model.routes[route].optional)


@inlined
def touch(chain: RouteChain, slot: int) -> None:
    """Journal a slot that changes."""
    state, marks = chain.state[0], chain.scratch[np.uint32(slot)]
    chain.scratch[np.uint64(state.touched_count)].touched = slot
    state.touched_count += not marks.is_touched
    marks.is_touched = True


@inlined
def touch_route(chain: RouteChain, route: int) -> None:
    """Journal a route whose totals change."""
    state, marks = chain.state[0], chain.scratch[np.uint32(route)]
    if not marks.is_touched_route:
        marks.is_touched_route = True
        chain.scratch[state.touched_route_count].touched_route = route
        state.touched_route_count += 1


@inlined
def route_leg(model: RouteModel, spec: Any, tail: int, head: int) -> tuple[float, float, float]:
    """A leg's cost, time and resource on the route `spec`."""
    cost = time = resource = leg(model.legs, spec.cost_layer, tail, head)
    if spec.time_layer != spec.cost_layer:
        time = leg(model.legs, spec.time_layer, tail, head)
    if spec.resource_layer != spec.cost_layer:
        resource = leg(model.legs, spec.resource_layer, tail, head)
    return spec.cost_scale * cost, spec.time_scale * time, spec.resource_scale * resource


@inlined
def _set_leg(totals: Any, slot: Any, cost: float, time: float, resource: float) -> None:
    totals.cost += cost - slot.cost
    totals.time += time - slot.time
    totals.resource += resource - slot.resource
    slot.cost, slot.time, slot.resource = cost, time, resource


@inlined
def _join(model: RouteModel, chain: RouteChain, before: int, after: int) -> None:
    slot, following = chain.slots[before], chain.slots[after]
    touch(chain, before)
    touch(chain, after)
    slot.next, following.prev = after, before
    spec = model.routes[slot.route]
    cost, time, resource = route_leg(model, spec, slot.node, following.node)
    if min(before, after) >= model.node_count and spec.optional:
        cost, time, resource = 0.0, -spec.turnaround, 0.0  # A route that is not flown adds nothing.
    _set_leg(chain.totals[slot.route], slot, cost, time, resource)


@inlined
def _count(totals: Any, visit: Any, sign: int) -> None:
    totals.size += sign
    totals.value += sign * visit.value
    totals.delivery += sign * visit.delivery
    totals.time += sign * visit.service
    totals.resource += sign * visit.service_resource


@inlined
def _clear(slot: Any) -> None:
    slot.cost = slot.time = slot.resource = slot.lateness = 0.0
    slot.leave = math.nan


@inlined
def warps(model: RouteModel, visit: Any) -> bool:
    """Whether being late there breaks a rule, and does not merely lose value."""
    return visit.is_strict or (model.is_relaxed and not visit.is_hopeless)


@inlined
def set_lateness(model: RouteModel, chain: RouteChain, index: int, lateness: float) -> None:
    slot, visit = chain.slots[index], model.visits[index]
    totals, change = chain.totals[slot.route], int(lateness > 0.0) - int(slot.lateness > 0.0)
    touch(chain, index)
    touch_route(chain, slot.route)
    if warps(model, visit):
        totals.warp_count += change
        totals.warp = totals.warp + lateness - slot.lateness if totals.warp_count else 0.0
    else:
        totals.late_loss += change * visit.late_loss
    slot.lateness = lateness


@inlined
def insert(model: RouteModel, chain: RouteChain, stop: int, node: int, gap: int) -> None:
    """Put `stop`, flown as `node`, in `gap`. The caller then calls `update` for that gap."""
    index, before = np.uint32(stop), np.uint32(gap)
    slot, after = chain.slots[index], chain.slots[before].next
    slot.route, slot.node = chain.slots[before].route, node
    touch_route(chain, slot.route)
    _clear(slot)
    _join(model, chain, before, index)
    _join(model, chain, index, after)
    _count(chain.totals[slot.route], model.visits[index], 1)


@inlined
def remove(model: RouteModel, chain: RouteChain, stop: int) -> None:
    """Take `stop` out, but keep its `prev` and `next`. Then call `update` for `prev`."""
    index = np.uint32(stop)
    slot = chain.slots[index]
    touch(chain, index)
    touch_route(chain, slot.route)
    if slot.lateness > 0.0:
        set_lateness(model, chain, index, 0.0)
    _count(chain.totals[slot.route], model.visits[index], -1)
    _set_leg(chain.totals[slot.route], slot, 0.0, 0.0, 0.0)
    _join(model, chain, slot.prev, slot.next)
    slot.route = UNSERVED


@helper
def measure(model: RouteModel, chain: RouteChain, route: int) -> None:
    """Price and sum a route afresh, from its `next` links. The caller then calls `update`."""
    totals, index = chain.totals[route], np.uint32(head_of(model, route))
    touch_route(chain, route)
    totals.size, totals.warp_count, totals.offender = -1, 0, NO_SLOT
    totals.value = totals.cost = totals.resource = totals.delivery = 0.0
    totals.late_loss = totals.warp = 0.0
    totals.time = model.visits[index].service
    head = chain.slots[index]
    head.cost = head.time = head.resource = 0.0
    while index != head_of(model, route) + 1:
        before, index = index, chain.slots[index].next
        chain.slots[index].route = route
        _clear(chain.slots[index])
        _join(model, chain, before, index)
        _count(totals, model.visits[index], 1)
