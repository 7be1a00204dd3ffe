"""How good a chain's routes are: the energy that annealing follows, and the rank that counts.

The longest route is a poor guide, as most moves leave it unchanged. The energy instead charges
each vehicle the square of its excess over a level just below the last finish.
"""

from typing import Any, NamedTuple

from planner.search.jit import helper, inlined
from planner.search.routes.chain.links import UNSERVED, RouteChain, is_used
from planner.search.routes.model import NO_SLOT, TOLERANCE, RouteModel

Rank = tuple[float, float, float]
"""The value lost, the span and the cost. The span is the last finish, the sortie count, or 0."""


class ChainScore(NamedTuple):
    """Sums over the routes."""

    energy: float  # without the reward for value
    lost: float
    unserved: int
    sorties: int
    cost: float
    warped: int  # stops that break their windows
    overloaded: int  # routes that break their capacities


@inlined
def finish_price(chain: RouteChain, finish: float) -> float:
    state = chain.state[0]
    excess = max(0.0, finish - state.level)
    return state.stiffness * excess * excess


@inlined
def route_weight(chain: RouteChain, route: int) -> float:
    return 2.0 if route == chain.state[0].squeezed else 1.0


@inlined
def overload(spec: Any, totals: Any) -> float:
    return max(0.0, max(totals.peak_load, totals.delivery) - spec.capacity)


@inlined
def used_resource(spec: Any, totals: Any) -> float:
    return totals.resource + totals.load_resource + spec.resource_per_wait * totals.waiting


@inlined
def _with_route(
    model: RouteModel, chain: RouteChain, score: ChainScore, route: int, totals: Any, sign: int
) -> ChainScore:
    state, excess = chain.state[0], overload(model.routes[route], totals)
    used = is_used(model, totals, route)
    cost = totals.cost + totals.extra_cost if used else 0.0
    energy = state.cost_weight * route_weight(chain, route) * cost + used * state.opening
    energy += state.warp_price * totals.warp + state.overload_price * excess
    return ChainScore(
        score.energy + sign * (energy + finish_price(chain, totals.finish)),
        score.lost + sign * (totals.late_loss - totals.value),
        score.unserved - sign * totals.size,
        score.sorties + sign * used,
        score.cost + sign * cost,
        score.warped + sign * totals.warp_count,
        score.overloaded + sign * (excess > 0.0),
    )


@helper
def full_score(model: RouteModel, chain: RouteChain) -> ChainScore:
    score = ChainScore(0.0, model.total_value, len(model.stops), 0, 0.0, 0, 0)
    for route in range(len(model.routes)):
        score = _with_route(model, chain, score, route, chain.totals[route], 1)
    return score


@inlined
def trial_score(model: RouteModel, chain: RouteChain, kept: ChainScore) -> ChainScore:
    """The trial's score, from that of the kept routes and the few routes that differ."""
    score = kept
    for index in range(chain.state[0].touched_route_count):
        route = chain.scratch[index].touched_route
        score = _with_route(model, chain, score, route, chain.kept_totals[route], -1)
        score = _with_route(model, chain, score, route, chain.totals[route], 1)
    return score


@inlined
def rank_of(model: RouteModel, chain: RouteChain, score: ChainScore) -> Rank:
    span = float(score.sorties * model.minds_sorties)
    for route in range(len(model.routes) if model.minds_finish else 0):
        span = max(span, chain.totals[route].finish)
    return score.lost, span, score.cost


@inlined
def breaks_a_rule(model: RouteModel, chain: RouteChain, route: int) -> bool:
    """Even a removal can make a route break one, if the detour was a short cut."""
    spec, totals = model.routes[route], chain.totals[route]
    if totals.offender != NO_SLOT or (totals.size > 0 and used_resource(spec, totals) > spec.limit):
        return True
    return not model.is_relaxed and (totals.warp_count > 0 or overload(spec, totals) > 0.0)


@inlined
def is_admissible(model: RouteModel, chain: RouteChain) -> bool:
    """Whether the trial keeps every rule that is not relaxed."""
    for index in range(chain.state[0].touched_route_count):
        if breaks_a_rule(model, chain, chain.scratch[index].touched_route):
            return False
    for index in range(chain.state[0].touched_count if len(model.allowed) > 1 else 0):
        stop = chain.scratch[index].touched
        route = chain.slots[stop].route
        is_served = stop < model.node_count and route != UNSERVED
        if is_served and not model.allowed[model.routes[route].allowed_row, stop]:
            return False
    return True


@inlined
def is_best(chain: RouteChain, rank: Rank) -> bool:
    state = chain.state[0]
    return outranks(rank, (state.best_lost, state.best_span, state.best_cost))


@helper
def record_best(chain: RouteChain, rank: Rank) -> None:
    """Copy only the slots that have changed since the last record, as a large job sets many."""
    state, scratch = chain.state[0], chain.scratch
    state.best_lost, state.best_span, state.best_cost = rank
    for index in range(state.unrecorded_count):
        slot = scratch[index].unrecorded
        chain.best_slots[slot], scratch[slot].is_unrecorded = chain.slots[slot], False
    state.unrecorded_count = 0
    for index in range(state.touched_count):
        chain.best_slots[scratch[index].touched] = chain.slots[scratch[index].touched]


@inlined
def outranks(rank: Rank, other: Rank) -> bool:
    """Whether `rank` is better by more than rounding."""
    if rank[0] != other[0]:
        return rank[0] < other[0]
    if abs(rank[1] - other[1]) > TOLERANCE * rank[1]:
        return rank[1] < other[1]
    return rank[2] + TOLERANCE * abs(rank[2]) < other[2]
