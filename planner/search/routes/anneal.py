"""The kernel that anneals a chain."""

import math

import numpy as np

from planner.search.clock import NEVER_NS, Limit, expired, now_ns
from planner.search.jit import inlined, lean_kernel
from planner.search.rng import below, uniform
from planner.search.routes.chain.links import RouteChain
from planner.search.routes.chain.update import remeasure, settle
from planner.search.routes.model import RouteModel
from planner.search.routes.moves.exchange import exchange
from planner.search.routes.moves.recreate import recreate, sort_pool
from planner.search.routes.moves.ruin import ruin
from planner.search.routes.prices import Aim, set_prices, steer_penalties
from planner.search.routes.score import (
    ChainScore,
    full_score,
    is_admissible,
    is_best,
    rank_of,
    record_best,
    trial_score,
)

# Steps between adjustments of the temperature and the prices.
BATCH = 16
# An idle drone is never the cheapest place for one stop, so in this share of steps it is free.
LAUNCH_RATE = 0.05
# Shares of the steps: an exchange alone, and a dearer one that a ruin then repairs.
EXCHANGE_RATE = 0.25
REPAIRED_EXCHANGE_RATE = 0.06
MAX_DARING = 8.0


@lean_kernel
def anneal(
    model: RouteModel,
    chain: RouteChain,
    aim: int,
    heats: tuple[float, float],
    steps: int,
    limit: Limit,
) -> int:
    """Cool geometrically between two heats, over `steps` or until `limit`, whichever is sooner.

    Heat is temperature in typical legs. Returns the steps taken.
    """
    began_ns, remeasure_period = now_ns(), BATCH * max(64, len(model.stops) // 4)
    temperature, kept = 0.0, ChainScore(0.0, 0.0, 0, 0, 0.0, 0, 0)
    for step in range(steps):
        if step % BATCH == 0:
            if expired(limit):
                return step
            if step % remeasure_period == 0:
                remeasure(model, chain)
            progress = step / steps
            if limit.at_ns < NEVER_NS:
                progress = max(progress, (now_ns() - began_ns) / (limit.at_ns - began_ns))
            heat = heats[0] * (heats[1] / heats[0]) ** progress
            temperature = set_prices(model, chain, aim, heat)
            if model.is_relaxed:
                steer_penalties(model, chain, kept)
            kept = full_score(model, chain)
        allowance = -temperature * math.log(uniform(chain.rng))
        _propose(model, chain, aim, allowance, kept)
        trial = trial_score(model, chain, kept)
        rank = rank_of(model, chain, trial)
        rise = trial.energy - kept.energy + chain.state[0].reward * (trial.lost - kept.lost)
        accept = rise <= allowance
        is_record = trial.warped + trial.overloaded == 0 and is_best(chain, rank)
        if (accept or is_record) and not is_admissible(model, chain):
            accept = is_record = False
        if is_record:
            record_best(chain, rank)
        settle(model, chain, accept)
        if accept:
            kept = trial
    return steps


@inlined
def _propose(
    model: RouteModel, chain: RouteChain, aim: int, allowance: float, kept: ChainScore
) -> None:
    """Ruin and recreate, or exchange two legs, or do the one to repair the other."""
    state, seed = chain.state[0], np.int64(model.stops[below(chain.rng, len(model.stops))])
    draw = uniform(chain.rng)
    if draw < EXCHANGE_RATE + REPAIRED_EXCHANGE_RATE:
        alone = draw < EXCHANGE_RATE
        slot = exchange(model, chain, allowance if alone else allowance + model.typical_cost)
        if alone:
            return
        if 0 <= slot < model.node_count:
            seed = slot
    choosing = aim == Aim.CHOOSE.value
    strings = 1 + below(chain.rng, 2) if choosing else 2 + below(chain.rng, 3)
    ruin(model, chain, seed, strings, kept.unserved > 0)
    sort_pool(model, chain, seed)
    # Some insertions mind the detour more than the balance, which keeps routes compact.
    cost_weight = state.cost_weight + 0.3 * (1.0 - state.cost_weight) * uniform(chain.rng) ** 2
    daring = 1.0 + MAX_DARING * uniform(chain.rng) ** 3 if choosing else 1.0
    may_launch = model.minds_finish and aim == Aim.SERVE.value
    state.launching = may_launch and uniform(chain.rng) < LAUNCH_RATE
    # With no value to win back, a trial can be given up once it costs more than would be accepted.
    spare = math.inf
    if not (kept.lost or kept.unserved or choosing or model.minds_finish):
        spare = allowance + kept.energy - trial_score(model, chain, kept).energy
    recreate(model, chain, cost_weight, daring, spare)
