"""The kernel that starts a chain from given routes, and leaves them feasible."""

import math

import numpy as np
from numpy.typing import NDArray

from planner.search.clock import Limit, expired
from planner.search.jit import inlined, lean_kernel
from planner.search.routes.chain.links import UNSERVED, RouteChain
from planner.search.routes.chain.update import remeasure, remove_linked, settle
from planner.search.routes.legs import leg
from planner.search.routes.model import NO_SLOT, RouteModel, head_of
from planner.search.routes.moves.recreate import recreate
from planner.search.routes.prices import Aim, set_prices
from planner.search.routes.score import breaks_a_rule, full_score, overload, rank_of, record_best

# The first insertions balance the fleet as strictly as at this heat, or few drones would take off.
START_HEAT = 0.08


@lean_kernel
def start(model: RouteModel, chain: RouteChain, order: NDArray[np.uint32], limit: Limit) -> None:
    """Begin from `chain.slots`: drop what breaks a rule, then insert unserved stops in `order`."""
    state = chain.state[0]
    remeasure(model, chain)
    _make_feasible(model, chain)
    for stop in order:
        if chain.slots[stop].route == UNSERVED and model.visits[stop].leader == stop:
            if expired(limit):
                break
            set_prices(model, chain, np.int64(Aim.SERVE.value), START_HEAT)
            chain.scratch[0].pool, state.pool_count, state.cut_count = stop, 1, 0
            state.launching = model.minds_finish
            recreate(model, chain, 1.0, 1.0, math.inf)
    _make_feasible(model, chain)
    settle(model, chain, np.bool_(True))
    record_best(chain, rank_of(model, chain, full_score(model, chain)))


@inlined
def _make_feasible(model: RouteModel, chain: RouteChain) -> None:
    route = 0
    while route < len(model.routes):
        if breaks_a_rule(model, chain, route):
            remove_linked(model, chain, _next_to_drop(model, chain, route))
            route = 0  # Linked stops and later sorties change with it.
        else:
            route += 1


@inlined
def _next_to_drop(model: RouteModel, chain: RouteChain, route: int) -> int:
    """A stop that itself breaks a rule, or else the one that takes most room for its value."""
    slots, spec, totals = chain.slots, model.routes[route], chain.totals[route]
    if totals.offender != NO_SLOT:
        return totals.offender
    worst = stop = np.int64(slots[head_of(model, route)].next)
    highest = -math.inf
    while stop < model.node_count:
        slot, visit, before = slots[stop], model.visits[stop], slots[slots[stop].prev]
        if slot.lateness > 0.0 and visit.is_strict:
            return stop
        direct = leg(model.legs, spec.resource_layer, before.node, slots[slot.next].node)
        saving = before.resource + slot.resource - spec.resource_scale * direct
        saving += visit.service_resource
        if overload(spec, totals) > 0.0:
            saving = visit.delivery + visit.collection + visit.transfer
        if saving / (visit.value + 1.0) > highest:
            worst, highest = stop, saving / (visit.value + 1.0)
        stop = np.int64(slot.next)
    return worst
