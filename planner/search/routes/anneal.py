"""The kernels that drive a chain: start it from given routes, and anneal it."""

import math
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from planner.search.clock import NEVER_NS, Limit, expired, now_ns
from planner.search.jit import helper, inlined, lean_kernel
from planner.search.rng import below, uniform
from planner.search.routes.chain import (
    NO_SLOT,
    UNSERVED,
    Chain,
    detour,
    head_of,
    remeasure,
    remove,
    reschedule,
    settle,
)
from planner.search.routes.model import RouteModel
from planner.search.routes.moves.exchange import exchange
from planner.search.routes.moves.recreate import recreate, sort_pool
from planner.search.routes.moves.ruin import ruin
from planner.search.routes.score import balance, is_best, is_feasible, record_best, score

# Steps between adjustments of the temperature and the prices.
BATCH = 16
REMEASURE_PERIOD = 64 * BATCH
# A reward that no saving outweighs.
PRICELESS = 1e100
# Beside the last finish, a fleet's total cost counts for little: more leaves drones idle.
FLEET_COST_WEIGHT = 0.045
# For a job far from base it counts for less still, so that a launch costs at most so many legs.
MAX_LAUNCH_LEGS = 3.0
# An idle drone is never the cheapest place for one stop, so in this share of steps it is free.
LAUNCH_RATE = 0.05
# The first insertions balance the fleet as strictly as at this heat, or few drones would take off.
START_HEAT = 0.08
# Shares of the steps: an exchange alone, and a dearer one that a ruin then mends.
EXCHANGE_RATE = 0.07
MENDED_EXCHANGE_RATE = 0.1
MAX_DARING = 8.0
# While choosing, the legs of room to keep at a heat of 1, and the reward's change in one batch.
ROOM_LEGS = 15.0
REWARD_STEP = 1.005


class Aim(IntEnum):
    """What the energy is set to favour."""

    SERVE = 0  # give up no value; finish early and fly little
    SQUEEZE = 1  # the same, and try to empty the smallest sortie
    CHOOSE = 2  # trade value against cost, to find the stops that are worth the limit
    TIDY = 3  # fly less, and finish no later than the best


@lean_kernel
def start(model: RouteModel, chain: Chain, order: NDArray[np.uint32]) -> None:
    """Begin from `chain.slots`: drop what breaks a rule, then insert unserved stops in `order`."""
    remeasure(model, chain)
    _mend(model, chain)
    for stop in order:
        if chain.slots[stop].route == UNSERVED:
            _set_prices(model, chain, np.int64(Aim.SERVE.value), START_HEAT)
            _insert_alone(model, chain, stop)
    settle(model, chain, np.bool_(True))
    _, lost, span, cost = score(model, chain)
    record_best(chain, lost, span, cost)


@lean_kernel
def anneal(
    model: RouteModel, chain: Chain, aim: int, heats: tuple[float, float], steps: int, limit: Limit
) -> int:
    """Cool geometrically between two heats, over `steps` or until `limit`, whichever is sooner.

    Heat is temperature in typical legs. Returns the steps taken.
    """
    state = chain.state[0]
    began_ns = now_ns()
    temperature = energy = lost = 0.0
    for step in range(steps):
        if step % BATCH == 0:
            if expired(limit):
                return step
            if step % REMEASURE_PERIOD == 0:
                remeasure(model, chain)
            progress = step / steps
            if limit.at_ns < NEVER_NS:
                progress = max(progress, (now_ns() - began_ns) / (limit.at_ns - began_ns))
            heat = heats[0] * (heats[1] / heats[0]) ** progress
            temperature = _set_prices(model, chain, aim, heat)
            energy, lost, _, _ = score(model, chain)
        allowance = -temperature * math.log(uniform(chain.rng))
        _propose(model, chain, aim, allowance)
        new_energy, new_lost, span, cost = score(model, chain)
        rise = new_energy - energy + state.reward * (new_lost - lost)
        accept, is_record = rise <= allowance, is_best(chain, new_lost, span, cost)
        if (accept or is_record) and not is_feasible(model, chain):
            accept = is_record = False
        if is_record:
            record_best(chain, new_lost, span, cost)
        settle(model, chain, accept)
        if accept:
            energy, lost = new_energy, new_lost
    return steps


@inlined
def _propose(model: RouteModel, chain: Chain, aim: int, allowance: float) -> None:
    """Ruin and recreate, or exchange two legs, or do the one to mend the other."""
    seed = np.int64(model.stops[below(chain.rng, len(model.stops))])
    draw = uniform(chain.rng)
    if draw < EXCHANGE_RATE + MENDED_EXCHANGE_RATE:
        alone = draw < EXCHANGE_RATE
        threshold = allowance if alone else allowance + model.typical_cost
        slot = exchange(model, chain, threshold)
        if alone:
            return
        if 0 <= slot < len(model.nodes):
            seed = slot
    choosing = aim == Aim.CHOOSE.value
    ruin(model, chain, seed, 2 if choosing else 4)
    sort_pool(model, chain, seed)
    # Some insertions mind the detour more than the balance, which keeps routes compact.
    cost_weight = chain.state[0].cost_weight
    cost_weight += 0.3 * (1.0 - cost_weight) * uniform(chain.rng) ** 2
    daring = 1.0 + MAX_DARING * uniform(chain.rng) ** 3 if choosing else 1.0
    may_launch = len(model.allowed) > 1 and aim == Aim.SERVE.value
    chain.state[0].launching = may_launch and uniform(chain.rng) < LAUNCH_RATE
    recreate(model, chain, cost_weight, daring)


@inlined
def _insert_alone(model: RouteModel, chain: Chain, stop: int) -> None:
    state = chain.state[0]
    chain.scratch[0].pool, state.pool_count, state.cut_count = stop, 1, 0
    state.launching = len(model.allowed) > 1
    recreate(model, chain, 1.0, 1.0)


@inlined
def _mend(model: RouteModel, chain: Chain) -> None:
    for _ in range(len(model.stops)):
        stop = _next_to_drop(model, chain)
        if stop == NO_SLOT:
            return
        route = chain.slots[stop].route
        remove(model, chain, stop)
        reschedule(model, chain, route)


@inlined
def _next_to_drop(model: RouteModel, chain: Chain) -> int:
    """A stop without which the routes come closer to keeping the rules, or NO_SLOT if they do."""
    for route in range(len(model.routes)):
        load = chain.loads[route]
        if load.offender != NO_SLOT:
            return load.offender
        if load.size and load.resource > model.routes[route].limit:
            return _least_worthwhile(model, chain, route)
    return NO_SLOT


@inlined
def _least_worthwhile(model: RouteModel, chain: Chain, route: int) -> int:
    """The stop that takes the most resource for its value."""
    slots = chain.slots
    worst = stop = slots[head_of(model, route)].next
    highest = -math.inf
    while stop < len(model.nodes):
        before, after = slots[slots[stop].prev].node, slots[slots[stop].next].node
        saving = detour(model, model.routes[route].resource_layer, before, stop, after)
        ratio = saving / (model.nodes[stop].value + 1.0)
        if ratio > highest:
            worst, highest = stop, ratio
        stop = slots[stop].next
    return worst


@helper
def _set_prices(model: RouteModel, chain: Chain, aim: int, heat: float) -> float:
    """Set the energy's weights for `aim` from the present routes. Returns the temperature."""
    state = chain.state[0]
    state.cost_weight, state.stiffness, state.opening, state.squeezed = 1.0, 0.0, 0.0, -1
    if aim == Aim.CHOOSE.value:
        return heat * _steer_reward(model, chain, heat)
    state.reward = PRICELESS
    if len(model.allowed) == 1:
        _price_sorties(model, chain, aim == Aim.SQUEEZE.value)
    elif aim == Aim.TIDY.value:
        state.level = state.best_span
        state.stiffness = 1e6 * model.typical_cost / model.typical_time**2
    else:
        state.cost_weight = min(FLEET_COST_WEIGHT, MAX_LAUNCH_LEGS / model.round_trip_legs)
        balance(model, chain, heat)
    return heat * model.typical_cost


@inlined
def _price_sorties(model: RouteModel, chain: Chain, squeeze: bool) -> None:
    """Make a sortie worth more than the dearest one costs, and mark the smallest."""
    state = chain.state[0]
    smallest = math.inf
    for route in range(len(model.routes)):
        load = chain.loads[route]
        state.opening = max(state.opening, 4.0 * load.cost)
        if squeeze and load.size and model.routes[route].optional and load.resource < smallest:
            state.squeezed, smallest = route, load.resource


@inlined
def _steer_reward(model: RouteModel, chain: Chain, heat: float) -> float:
    """Nudge the reward so that the fullest route stays a few legs short of its limit.

    With that room, a stop can be added here and another dropped there in separate steps. Returns
    the unit of temperature: about the reward of one stop.
    """
    state = chain.state[0]
    room, cost, value, size = math.inf, model.typical_cost, 1.0, 1
    for route in range(len(model.routes)):
        load = chain.loads[route]
        cost, value, size = cost + load.cost, value + load.value, size + load.size
        if load.size and load.resource > 0.0:
            room = min(room, (model.routes[route].limit / load.resource - 1.0) * load.cost)
    if state.reward == PRICELESS:
        state.reward = cost / value
    elif room > ROOM_LEGS * heat * model.typical_cost:
        state.reward = min(state.reward * REWARD_STEP, 1e3 * cost / value)
    else:
        state.reward = max(state.reward / REWARD_STEP, 0.4 * cost / value)
    return min(state.reward * value, 2.0 * cost) / size
