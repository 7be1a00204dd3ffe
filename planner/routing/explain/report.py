"""Turns evaluated routes into a plan, with what it leaves out and what it had to assume."""

from collections.abc import Iterator, Sequence

from mavlink_bridge.items import Command
from planner.costs.legs.terminals import ASSUMED_HEIGHT_M
from planner.mission.commands import UNEXPANDED
from planner.mission.model import Barrier
from planner.mission.plan import Late, Plan, Skipped
from planner.routing.constraints.deadlines import fastest_drone
from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.evaluator import Evaluator
from planner.routing.evaluate.sortie import Sortie
from planner.routing.explain.airspace import about_zones
from planner.routing.explain.approach import closest_approach
from planner.routing.explain.terrain import about_terrain
from planner.routing.instance.instance import Instance

_NOT_SPLIT = "the battery or the wind does not allow it, and a mission with barriers is not split"
_NO_SPACE = "the vehicle's mission space has no room for it"
_ABSENT = "only a drone that is not available now can fly it"
_NO_ROOM = "no sortie has room for it"


def report(
    evaluator: Evaluator,
    evaluation: Evaluation,
    beyond_the_space: Sequence[int] = (),
    *,
    is_forecast: bool = False,
) -> Plan:
    """A stop that is left out is pending while any drone is in the air, and otherwise skipped.

    The visits `beyond_the_space` were planned, but did not fit the vehicle's mission.
    """
    instance = evaluator.instance
    problem = instance.problem
    waits = is_forecast or problem.keeps_pending or any(d.airborne for d in problem.drones)
    reasons = dict.fromkeys(beyond_the_space, _NO_SPACE)
    for index in evaluation.unserved:
        if index not in reasons:
            reasons[index] = _why_left_out(evaluator, index, waits=waits)
    left = {s.id: why for index, why in reasons.items() for s in instance.visits[index].stops}
    pending = (left if waits else {}) | dict.fromkeys(instance.for_absent_drones, _ABSENT)
    flights = tuple(sortie.flight() for sortie in evaluation.sorties)
    return Plan(
        flights=flights,
        skipped=instance.skipped + (() if waits else tuple(map(Skipped, left, left.values()))),
        pending=tuple(pending),
        reasons={} if is_forecast else pending,
        late=tuple(_late(evaluator, evaluation, stop) for stop in evaluation.late),
        warnings=(
            *problem.warnings,
            *_warnings(evaluator, evaluation),
            *(() if is_forecast else _about_heights(instance, evaluation.sorties)),
        ),
        approach=closest_approach(flights, [prepared.home for prepared in instance.fleet]),
    )


def _alone(evaluator: Evaluator, index: int) -> Sortie:
    """The flight that serves nothing but one visit and its pairs."""
    instance = evaluator.instance
    route = tuple(instance.with_its_pairs(index))
    return evaluator.sorties.fly(fastest_drone(instance, index)[1], [route])[0]


def _why_left_out(evaluator: Evaluator, index: int, *, waits: bool) -> str:
    """In flight there is no time to fly each of these alone, so only what is known is said."""
    instance = evaluator.instance
    if known := next(
        filter(None, (each.holds_back(index) for each in evaluator.constraints)), None
    ):
        return known
    if instance.setup.indivisible:
        return _NOT_SPLIT
    if waits:
        return f"the {instance.fleet[0].limited_by} leaves no room for it on this flight"
    return evaluator.violation(_alone(evaluator, index)) or _NO_ROOM


def _late(evaluator: Evaluator, evaluation: Evaluation, stop: str) -> Late:
    sorties = _alone(evaluator, evaluator.instance.visit_of[stop]), *evaluation.sorties
    return Late(stop, min(each.arrivals_s[stop] for each in sorties if stop in each.arrivals_s))


def _warnings(evaluator: Evaluator, evaluation: Evaluation) -> Iterator[str]:
    instance = evaluator.instance
    for sortie in evaluation.sorties:
        name = f"drone {sortie.drone}: " if len(instance.fleet) > 1 else ""
        for constraint in evaluator.constraints:
            yield from (name + warning for warning in constraint.warnings(sortie))
        yield from (name + warning for warning in _about_items(instance, sortie))
    for constraint in evaluator.constraints:
        yield from constraint.remarks(evaluation)
    for index in evaluation.unserved:
        for step in instance.visits[index].steps if evaluation.sorties else ():
            if isinstance(step, Barrier):
                yield f"{step.id} is left out, and the mission ends before it"
    yield from _about_job(instance)


def _about_heights(instance: Instance, sorties: Sequence[Sortie]) -> Iterator[str]:
    yield from about_zones(instance, sorties)
    if instance.problem.terrain is None:
        return
    for drone, prepared in enumerate(instance.fleet):
        name = f"drone {drone}: " if len(instance.fleet) > 1 else ""
        path = [point for sortie in sorties if sortie.drone == drone for point in sortie.path]
        items = (i for sortie in sorties if sortie.drone == drone for i in sortie.assembly.items)
        aircraft, relief = prepared.model.performance, prepared.airspace.relief
        yield from (
            name + each for each in about_terrain(path, items, prepared.home, relief, aircraft)
        )


def _about_items(instance: Instance, sortie: Sortie) -> Iterator[str]:
    for barrier in sortie.assembly.lost_jumps:
        yield f"the target of {barrier} is not flown, so it jumps to the next item that is"
    returns = instance.problem.drones[sortie.drone].limits.returns
    if not returns.always_home and any(
        i.command == Command.RETURN_TO_LAUNCH for i in sortie.assembly.items
    ):
        yield "the mission's return may go to a rally point or elsewhere, by an unchecked leg"
    if instance.setup.indivisible and any(i.command == UNEXPANDED for i in sortie.assembly.items):
        yield "distance, time and battery leave out the patterns that store no waypoints"


def _about_job(instance: Instance) -> Iterator[str]:
    problem = instance.problem
    for stop in (stop for visit in instance.visits if visit.section > 1 for stop in visit.stops):
        if stop.urgent and stop.id not in problem.loose:
            yield f"urgent stop {stop.id} is not flown next, as it was drawn behind a barrier"
    if instance.fleet[instance.setup.lead].guesses_elevation:
        yield (
            "home's elevation is not known, so times assume that the lowest stop above sea level "
            f"is {ASSUMED_HEIGHT_M:g} m above home"
        )
    cut_m = max(prepared.model.performance.corner_cut_m for prepared in instance.fleet)
    if problem.margin_m < cut_m and any(zone.no_fly for zone in problem.zones):
        yield (
            f"the aircraft may cut a corner by {cut_m:.0f} m, which is more than the "
            f"{problem.margin_m:g} m margin round zones; raise the margin"
        )
