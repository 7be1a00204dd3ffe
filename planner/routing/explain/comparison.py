"""A plan on the ground, set beside the order as given and beside one drone doing it all."""

from bisect import bisect_left
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from planner.config import Effort
from planner.costs.on_demand import MOST_ROWS_IN_A_MATRIX
from planner.mission.plan import Comparison, Plan
from planner.routing.explain.bound import excess_share
from planner.routing.problem import Problem
from planner.routing.router import Router

# The share of the budget for the lower bound, or for planning a fleet's job for one drone.
_SIDE_SHARE = 0.15


def plan_and_compare(
    problem: Problem, effort: Effort, on_stage: Callable[[str], object] = str
) -> Plan:
    """A plan with its `comparison`, which covers the stops that the plan flies."""
    router = Router(patient=True, on_stage=on_stage)
    plan = router.plan(problem, _share(effort, 1 - _SIDE_SHARE))
    if not plan.flights:
        return plan
    on_stage("comparing it with the order given")
    flown = {id_ for flight in plan.flights for id_ in flight.owners}
    order = [stop.id for stop in problem.mission.stops if stop.id in flown]
    route = tuple(step.id for step in problem.mission.steps if step.id in flown)
    as_given = replace(problem, drones=(replace(problem.drones[0], route=route),), keep_order=True)
    if len(order) > MOST_ROWS_IN_A_MATRIX and not problem.keep_order:
        # To lay out a random order's long legs would take far longer than to plan the job.
        as_given = replace(as_given, zones=(), terrain=None)
    (given,) = router.forecast(as_given).flights
    solo_finish_s = excess = None
    if len(problem.drones) > 1:
        solo = router.plan(replace(problem, drones=problem.drones[:1]), _share(effort, _SIDE_SHARE))
        solo_finish_s = solo.finish_s if len(solo.skipped) == len(plan.skipped) else None
    elif len(plan.flights) == 1 and not problem.keep_order and len(order) <= MOST_ROWS_IN_A_MATRIX:
        excess = excess_share(
            router.instance(problem.during(plan.finish_s)),
            plan.flights[0],
            _share(effort, _SIDE_SHARE),
        )
    moved = moved_stops(order, [flight.stops for flight in plan.flights])
    return replace(plan, comparison=Comparison(given, moved, solo_finish_s, excess))


def _share(effort: Effort, share: float) -> Effort:
    """Iterations are no promise of time, so they need no sharing."""
    return replace(effort, budget_s=effort.budget_s * share)


def moved_stops(given: Sequence[str], flights: Sequence[Sequence[str]]) -> tuple[str, ...]:
    """The fewest stops without which each flight is in the order given."""
    place = {id_: index for index, id_ in enumerate(given)}
    kept = {at for stops in flights for at in _longest_rise([place[id_] for id_ in stops])}
    return tuple(id_ for index, id_ in enumerate(given) if index not in kept)


def _longest_rise(values: Sequence[int]) -> list[int]:
    """A longest increasing subsequence of distinct values, last first, by patience sorting."""
    tops: list[int] = []
    before: dict[int, int | None] = {}
    for value in values:
        pile = bisect_left(tops, value)
        tops[pile : pile + 1] = [value]
        before[value] = tops[pile - 1] if pile else None
    rise = tops[-1:]
    while rise and (earlier := before[rise[-1]]) is not None:
        rise.append(earlier)
    return rise
