"""Sets the weights of the energy, from the search's aim and the present routes."""

import math
from enum import IntEnum

from planner.search.jit import helper, inlined
from planner.search.routes.chain.links import RouteChain
from planner.search.routes.model import RouteModel
from planner.search.routes.score import ChainScore

# A reward that no saving outweighs.
PRICELESS = 1e100
# Beside the last finish, a fleet's total cost counts for little: more leaves drones idle.
FLEET_COST_WEIGHT = 0.045
# For a job far from base it counts for less still, so that a launch costs at most so many legs.
MAX_LAUNCH_LEGS = 3.0
# The mean excess over the level at a heat of 1: this share of a vehicle's legs, up to a most.
EXCESS_SHARE = 0.2
MAX_EXCESS_LEGS = 12.0
# While choosing, the legs of room to keep at a heat of 1, and the reward's change in one batch.
ROOM_LEGS = 15.0
REWARD_STEP = 1.005
# The first price in legs of a leg's lateness or a stop's overload, and its change in one batch.
FIRST_PENALTY = 0.4
PENALTY_STEP = 1.02


class Aim(IntEnum):
    """What the energy is set to favour."""

    SERVE = 0  # give up no value; finish early and fly little
    SQUEEZE = 1  # the same, and try to empty the smallest sortie
    CHOOSE = 2  # trade value against cost, to find the stops that are worth the limit
    TIDY = 3  # fly less, and finish no later than the best


@helper
def set_prices(model: RouteModel, chain: RouteChain, aim: int, heat: float) -> float:
    """Returns the temperature."""
    state = chain.state[0]
    state.cost_weight, state.stiffness, state.opening, state.squeezed = 1.0, 0.0, 0.0, -1
    if aim == Aim.CHOOSE.value:
        return heat * _steer_reward(model, chain, heat)
    state.reward = PRICELESS
    if model.minds_sorties:
        _price_sorties(model, chain, aim == Aim.SQUEEZE.value)
    elif model.minds_finish and aim == Aim.TIDY.value:
        state.level = state.best_span
        state.stiffness = 1e6 * model.typical_cost / model.typical_time**2
    elif model.minds_finish:
        state.cost_weight = min(FLEET_COST_WEIGHT, MAX_LAUNCH_LEGS / model.round_trip_legs)
        _balance(model, chain, heat)
    return heat * model.typical_cost


@inlined
def steer_penalties(model: RouteModel, chain: RouteChain, score: ChainScore) -> None:
    """Raise the price of a rule while it is broken and lower it while it is kept.

    The search then keeps crossing the edge of what is feasible, where the best routes are.
    """
    state = chain.state[0]
    time_unit = model.typical_cost / model.typical_time
    load_unit = model.typical_cost / (model.typical_load or 1.0)
    state.warp_price = _steered(state.warp_price, time_unit, score.warped > 0)
    state.overload_price = _steered(state.overload_price, load_unit, score.overloaded > 0)


@inlined
def _steered(price: float, unit: float, is_broken: bool) -> float:
    price = (price or FIRST_PENALTY * unit) * (PENALTY_STEP if is_broken else 1 / PENALTY_STEP)
    return min(max(price, 0.01 * unit), 1e4 * unit)


@inlined
def _price_sorties(model: RouteModel, chain: RouteChain, squeeze: bool) -> None:
    """Make a sortie worth more than the dearest one costs, and mark the smallest."""
    state = chain.state[0]
    smallest = math.inf
    for route in range(len(model.routes)):
        totals = chain.totals[route]
        state.opening = max(state.opening, 4.0 * (totals.cost + totals.extra_cost))
        if squeeze and totals.size and model.routes[route].optional and totals.resource < smallest:
            state.squeezed, smallest = route, totals.resource


@inlined
def _balance(model: RouteModel, chain: RouteChain, heat: float) -> None:
    """Set the level so that the vehicles' mean excess over it is a few legs, shrinking with heat.

    A little more flying then costs, on average over the vehicles, what it would cost a lone one.
    """
    state = chain.state[0]
    legs = min(MAX_EXCESS_LEGS, EXCESS_SHARE * len(model.stops) / model.vehicle_count)
    excess = heat * legs * model.typical_time
    state.stiffness = model.typical_cost / model.typical_time / (2.0 * excess)
    level = -math.inf
    while True:
        total, count = 0.0, 0
        for route in range(len(model.routes)):
            if model.routes[route].first == route and chain.totals[route].finish >= level:
                total += chain.totals[route].finish
                count += 1
        state.level = (total - excess * model.vehicle_count) / max(count, 1)
        if state.level <= level or count == 0:
            return
        level = state.level


@inlined
def _steer_reward(model: RouteModel, chain: RouteChain, heat: float) -> float:
    """Nudge the reward so that the fullest route stays a few legs short of its limit.

    With that room, a stop can be added here and another dropped there in separate steps. Returns
    the unit of temperature: about the reward of one stop.
    """
    state = chain.state[0]
    room, cost, value, size = math.inf, model.typical_cost, 1.0, 1
    for route in range(len(model.routes)):
        totals = chain.totals[route]
        own_cost, resource = totals.cost + totals.extra_cost, totals.resource + totals.load_resource
        cost, value, size = cost + own_cost, value + totals.value, size + totals.size
        if totals.size and resource > 0.0:
            room = min(room, (model.routes[route].limit / resource - 1.0) * own_cost)
    if state.reward == PRICELESS:
        state.reward = cost / value
    elif room > ROOM_LEGS * heat * model.typical_cost:
        state.reward = min(state.reward * REWARD_STEP, 1e3 * cost / value)
    else:
        state.reward = max(state.reward / REWARD_STEP, 0.4 * cost / value)
    return min(state.reward * value, 2.0 * cost) / size
