"""Planning a search on the ground: from a file's polygons to a plan that covers them."""

from collections.abc import Sequence

from msgspec.structs import replace

from planner.areas.finishing import trimmed_flights
from planner.areas.lines import Searchers, sweep_stops
from planner.areas.region import covered_percent
from planner.areas.trimming import COVERED_SHARE
from planner.costs.flight.model import flight_model
from planner.errors import InputError
from planner.mission.area import Area
from planner.mission.plan import Plan
from planner.routing.problem import Problem, check_size
from planner.routing.router import Router

# Detours are known only once the trimmed route is laid out, and may cost it this much cover.
_DETOURS_LOSE_PERCENT = 0.15


def with_areas(problem: Problem, areas: Sequence[Area]) -> Problem:
    """The problem, with the areas' sweep lines beside the stops that it has."""
    lines = sweep_stops(areas, searchers_of(problem))
    if not lines:
        raise InputError(
            "the zones and their margin leave nowhere in the areas to fly; "
            "a file of areas that is given to --zones too makes them no-fly zones"
        )
    mission = replace(problem.mission, steps=(*problem.mission.steps, *lines))
    check_size(len(mission.stops), len(problem.drones))
    return replace(problem, mission=mission, areas=tuple(areas))


def searchers_of(problem: Problem) -> Searchers:
    first = problem.drones[0]
    model = flight_model(first.aircraft, first.autopilot, problem.wind)
    return Searchers(model, len(problem.drones), problem.zones, problem.margin_m)


def plan_covered_percent(problem: Problem, plan: Plan) -> float:
    tracks = [[(point.lat, point.lon) for point in flight.path] for flight in plan.flights]
    return covered_percent(problem.areas, tracks)


def with_trimmed_lines(problem: Problem, plan: Plan) -> tuple[Problem, Plan]:
    """The same flights with shorter lines, if these cover enough and keep every constraint."""
    if not plan.flights or plan.skipped:
        return problem, plan
    flown = trimmed_flights(
        plan.flights, problem.mission.stops, problem.areas, searchers_of(problem)
    )
    sorties: list[list[list[str]]] = [[[]] for _ in problem.drones]
    for flight, stops in zip(plan.flights, flown, strict=True):
        own = sorties[flight.drone]
        own += [[] for _ in range(flight.sortie + 1 - len(own))]
        own[flight.sortie] = [stop.id for stop in stops]
    others = [step for step in problem.mission.stops if not step.sweep]
    lines = [stop for stops in flown for stop in stops if stop.sweep]
    shorter = replace(problem, mission=replace(problem.mission, steps=(*others, *lines)))
    followed = Router().follow(shorter, sorties)
    if followed is None or len(followed.late) > len(plan.late):
        return problem, plan
    enough = min(
        100 * COVERED_SHARE, plan_covered_percent(problem, plan) - 100 * (1 - COVERED_SHARE)
    )
    if plan_covered_percent(shorter, followed) < enough - _DETOURS_LOSE_PERCENT:
        return problem, plan
    comparison = plan.comparison and replace(plan.comparison, moved=())
    return shorter, replace(followed, comparison=comparison)
