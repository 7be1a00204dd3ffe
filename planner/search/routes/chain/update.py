"""Brings a chain's figures up to date after a change, and keeps or undoes a trial."""

import math

import numpy as np

from planner.search.jit import helper, inlined
from planner.search.routes.chain.links import (
    UNSERVED,
    RouteChain,
    is_used,
    measure,
    remove,
    touch,
    touch_route,
)
from planner.search.routes.chain.profile import first_to_profile, profile_from
from planner.search.routes.chain.timing import retime
from planner.search.routes.model import RouteModel, head_of


@inlined
def update(model: RouteModel, chain: RouteChain, gap: int) -> None:
    """Call this after a change just after the slot `gap`."""
    if model.is_timed:
        _retime(model, chain, np.uint32(gap))
    route = chain.slots[gap].route
    if model.is_profiled:
        profile_from(model, chain, first_to_profile(model, route))
    if model.minds_finish:
        _update_finish(model, chain, np.int64(model.routes[route].first))


@helper
def _retime(model: RouteModel, chain: RouteChain, gap: int) -> None:
    retime(model, chain, gap)


@inlined
def _update_finish(model: RouteModel, chain: RouteChain, first: int) -> None:
    spec = model.routes[first]
    finish, moves = spec.start_time, False
    for route in range(first, spec.last + 1):
        finish += chain.totals[route].time
        moves |= is_used(model, chain.totals[route], route)
    if model.is_timed:
        finish = chain.slots[head_of(model, spec.last) + 1].leave
    touch_route(chain, first)
    chain.totals[first].finish = finish if moves else 0.0


@helper
def remove_linked(model: RouteModel, chain: RouteChain, stop: int) -> None:
    """Take out `stop` and every stop that pairs link to it, and update the chain."""
    member = np.uint32(stop)
    while True:
        if chain.slots[member].route != UNSERVED:
            remove(model, chain, member)
            update(model, chain, chain.slots[member].prev)
        member = model.visits[member].next_linked
        if member == stop:
            return


@helper
def settle(model: RouteModel, chain: RouteChain, accept: bool) -> None:
    """Keep the trial or undo it, and empty the journal."""
    state, scratch = chain.state[0], chain.scratch
    source, target = (chain.slots, chain.kept_slots) if accept else (chain.kept_slots, chain.slots)
    for index in range(state.touched_count):
        slot = scratch[index].touched
        target[slot] = source[slot]
        scratch[np.uint64(state.unrecorded_count)].unrecorded = slot
        state.unrecorded_count += not scratch[slot].is_unrecorded
        scratch[slot].is_touched, scratch[slot].is_unrecorded = False, True
    source, target = (
        (chain.totals, chain.kept_totals) if accept else (chain.kept_totals, chain.totals)
    )
    routes = state.touched_route_count
    for index in range(routes):
        route = scratch[index].touched_route
        target[route] = source[route]
    # Profiles are not journalled. Profiling touches each route that it passes, the first included.
    for index in range(routes if model.is_profiled and not accept else 0):
        route = scratch[index].touched_route
        if first_to_profile(model, route) == route:
            profile_from(model, chain, np.int64(route))
    for index in range(routes):
        scratch[scratch[index].touched_route].is_touched_route = False
    state.touched_count = state.touched_route_count = 0


@helper
def remeasure(model: RouteModel, chain: RouteChain) -> None:
    """Work everything out afresh, which also sheds the rounding of many small updates."""
    for slot in range(len(chain.slots)):
        touch(chain, slot)
    for route in range(len(model.routes)):
        spec = model.routes[route]
        head = chain.slots[head_of(model, route)]
        head.leave, head.lateness = spec.start_time if route == spec.first else math.nan, 0.0
        measure(model, chain, route)
    for route in range(len(model.routes)):
        if first_to_profile(model, route) == route:
            update(model, chain, head_of(model, route))
    settle(model, chain, np.bool_(True))
