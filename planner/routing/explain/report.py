"""Turns evaluated routes into a plan, with what it leaves out and what it had to assume."""

from collections.abc import Iterator

from mavlink_bridge.items import Command
from planner.costs.legs.terminals import ASSUMED_HEIGHT_M
from planner.mission.commands import UNEXPANDED
from planner.mission.plan import Late, Plan, Skipped
from planner.routing.constraints.deadlines import fastest_drone
from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.evaluator import Evaluator
from planner.routing.evaluate.sortie import Sortie
from planner.routing.explain.approach import closest_approach
from planner.routing.instance.instance import Instance

_NOT_SPLIT = "the battery or the wind does not allow it, and a mission with barriers is not split"
_NO_ROOM = "no sortie has room for it"


def report(evaluator: Evaluator, evaluation: Evaluation, *, is_forecast: bool = False) -> Plan:
    """A stop that is left out is pending while any drone is in the air, and otherwise skipped."""
    instance = evaluator.instance
    left = [(stop.id, i) for i in evaluation.unserved for stop in instance.visits[i].stops]
    waits = is_forecast or any(drone.airborne for drone in instance.problem.drones)
    skipped = () if waits else tuple(Skipped(id_, _why_left_out(evaluator, i)) for id_, i in left)
    flights = tuple(sortie.flight() for sortie in evaluation.sorties)
    return Plan(
        flights=flights,
        skipped=instance.skipped + skipped,
        pending=tuple(id_ for id_, _ in left) if waits else (),
        late=tuple(_late(evaluator, evaluation, stop) for stop in evaluation.late),
        warnings=tuple(_warnings(evaluator, evaluation)),
        approach=closest_approach(flights, [prepared.home for prepared in instance.fleet]),
    )


def _alone(evaluator: Evaluator, index: int) -> Sortie:
    """The flight that goes straight to one visit."""
    return evaluator.sorties.fly(fastest_drone(evaluator.instance, index)[1], [(index,)])[0]


def _why_left_out(evaluator: Evaluator, index: int) -> str:
    if evaluator.instance.setup.indivisible:
        return _NOT_SPLIT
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
    yield from _about_job(instance)


def _about_items(instance: Instance, sortie: Sortie) -> Iterator[str]:
    for barrier in sortie.assembly.lost_jumps:
        yield f"the target of {barrier} is not flown, so it jumps to the next item that is"
    if instance.setup.indivisible:
        commands = {item.command for item in sortie.assembly.items}
        if commands & {Command.JUMP, Command.DO_JUMP_TAG}:
            yield "jumps are not followed: distance, time and battery count each item once"
        if UNEXPANDED in commands:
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
