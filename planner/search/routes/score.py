"""How good a chain's routes are: the energy that annealing follows, and the rank that counts.

The longest route is a poor guide, as most moves leave it unchanged. The energy instead charges
each vehicle the square of its excess over a level just below the last finish.
"""

import numpy as np

from planner.search.jit import helper, inlined
from planner.search.routes.chain import NO_SLOT, UNSERVED, Chain, is_used
from planner.search.routes.model import TOLERANCE, RouteModel

# The mean excess at a heat of 1: this share of a vehicle's legs, up to a most.
EXCESS_SHARE = 0.2
MAX_EXCESS_LEGS = 12.0


@inlined
def finish_price(chain: Chain, finish: float) -> float:
    state = chain.state[0]
    excess = max(0.0, finish - state.level)
    return state.stiffness * excess * excess


@inlined
def route_weight(chain: Chain, route: int) -> float:
    return 2.0 if route == chain.state[0].squeezed else 1.0


@helper
def score(model: RouteModel, chain: Chain) -> tuple[float, float, float, float]:
    """The energy without the reward, then the rank: value lost, span and cost.

    The span is the last finish of several vehicles, or the sortie count of one.
    """
    state = chain.state[0]
    energy, lost, last_finish, sorties, cost = 0.0, model.total_value, 0.0, 0.0, 0.0
    for route in range(len(model.routes)):
        load = chain.loads[route]
        lost += load.late_loss - load.value
        last_finish = max(last_finish, load.finish)
        energy += finish_price(chain, load.finish)
        if is_used(model, chain, route):
            sorties += 1.0
            cost += load.cost
            energy += state.cost_weight * route_weight(chain, route) * load.cost + state.opening
    return energy, lost, last_finish if len(model.allowed) > 1 else sorties, cost


@inlined
def is_feasible(model: RouteModel, chain: Chain) -> bool:
    """Whether the trial keeps every rule. Even a removal can break one, if a detour was shorter."""
    for route in range(len(model.routes)):
        load = chain.loads[route]
        if load.offender != NO_SLOT or (load.size and load.resource > model.routes[route].limit):
            return False
    for index in range(chain.state[0].touched_count):
        slot = chain.slots[chain.scratch[index].touched]
        if (
            slot.route != UNSERVED
            and not model.allowed[model.routes[slot.route].vehicle, slot.node]
        ):
            return False
    return True


@inlined
def is_best(chain: Chain, lost: float, span: float, cost: float) -> bool:
    state = chain.state[0]
    return outranks((lost, span, cost), (state.best_lost, state.best_span, state.best_cost))


@helper
def record_best(chain: Chain, lost: float, span: float, cost: float) -> None:
    state = chain.state[0]
    state.best_lost, state.best_span, state.best_cost = lost, span, cost
    for slot in range(len(chain.slots)):
        chain.best_slots[slot] = chain.slots[slot]


@inlined
def outranks(rank: tuple[float, float, float], other: tuple[float, float, float]) -> bool:
    """Whether `rank` is better by more than rounding."""
    if rank[0] != other[0]:
        return rank[0] < other[0]
    if abs(rank[1] - other[1]) > TOLERANCE * rank[1]:
        return rank[1] < other[1]
    return rank[2] * (1.0 + TOLERANCE) < other[2]


@inlined
def balance(model: RouteModel, chain: Chain, heat: float) -> None:
    """Set the level so that the vehicles' mean excess over it is a few legs, shrinking with heat.

    A little more flying then costs, on average over the vehicles, what it would cost a lone one.
    """
    state = chain.state[0]
    legs = min(MAX_EXCESS_LEGS, EXCESS_SHARE * len(model.stops) / len(model.allowed))
    excess = heat * legs * model.typical_time
    state.stiffness = model.typical_cost / model.typical_time / (2.0 * excess)
    level = -np.inf
    while True:
        total, count = 0.0, 0
        for route in range(len(model.routes)):
            if model.routes[route].first == route and chain.loads[route].finish >= level:
                total += chain.loads[route].finish
                count += 1
        state.level = (total - excess * len(model.allowed)) / max(count, 1)
        if state.level <= level or count == 0:
            return
        level = state.level
