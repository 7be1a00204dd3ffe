"""What a plan's reader should be told: what it could not do, and what it had to assume."""

import math
from collections.abc import Iterator

from mavlink_bridge.items import Command
from planner.costs.legs.terminals import ASSUMED_HEIGHT_M
from planner.mission.commands import UNEXPANDED
from planner.routing.evaluate import Outcome
from planner.routing.instance.setup import Setup
from planner.routing.sortie import Flown


def about(setup: Setup, outcome: Outcome) -> Iterator[str]:
    for flown in outcome.flown:
        name = f"drone {flown.drone}: " if len(setup.flyers) > 1 else ""
        yield from (name + caution for caution in _about_flight(setup, flown))
    problem = setup.problem
    behind_a_barrier = (stop for visit in setup.visits if visit.section > 1 for stop in visit.stops)
    for stop in behind_a_barrier:
        if stop.urgent and stop.id not in problem.loose:
            yield f"urgent stop {stop.id} is not flown next, as it was drawn behind a barrier"
    if setup.flyers[setup.lead].guesses_elevation:
        yield (
            "home's elevation is not known, so times assume that the lowest stop above sea level "
            f"is {ASSUMED_HEIGHT_M:g} m above home"
        )
    cut_m = max(each.model.performance.corner_cut_m for each in setup.flyers)
    if problem.margin_m < cut_m and any(zone.no_fly for zone in problem.zones):
        yield (
            f"the aircraft may cut a corner by {cut_m:.0f} m, which is more than the "
            f"{problem.margin_m:g} m margin round zones; raise the margin"
        )


def _about_flight(setup: Setup, flown: Flown) -> Iterator[str]:
    if flown.obstacle:
        yield f"the route cannot be flown: it is {flown.obstacle}"
    elif math.isinf(flown.needed_wh):
        yield "the wind is too strong for the aircraft to hold its course; times assume calm air"
    elif not flown.fits and not flown.route:
        left = max(0.0, flown.charge_at_landing or 0.0)
        if left < setup.flyers[flown.drone].model.performance.reserve:
            yield f"even the shortest way home breaks the reserve, landing with {left:.0%}"
    for barrier in flown.assembly.lost_jumps:
        yield f"the target of {barrier} is not flown, so it jumps to the next item that is"
    if setup.indivisible:
        commands = {item.command for item in flown.assembly.items}
        if commands & {Command.JUMP, Command.DO_JUMP_TAG}:
            yield "jumps are not followed: distance, time and battery count each item once"
        if UNEXPANDED in commands:
            yield "distance, time and battery leave out the patterns that store no waypoints"


def why_left_out(setup: Setup) -> str:
    """Why drones on the ground leave a stop that one of them could reach alone."""
    if setup.indivisible:
        return "the battery or the wind does not allow it, and a mission with barriers is not split"
    return "no sortie can take it within the battery and the wind"


def method_not_used(method: str) -> str:
    return (
        f"method {method} cannot plan this job's drones, batteries or deadlines, "
        "so the default search did that"
    )
