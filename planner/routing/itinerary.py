"""One sortie's visits as legs, with the points to fly through on each: detours and transits."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from mavlink_bridge.items import MissionItem
from planner.costs.endpoints import Place
from planner.mission.assemble import WAY_HOME, take_off
from planner.mission.model import Barrier, Position, Step, Stop
from planner.routing.instance.drones import Flyer, Terminal
from planner.routing.instance.setup import Setup

LOWEST_TAKE_OFF_M = 2.0
# Begins the id of a waypoint that only leads back into a split block.
REJOIN = "\0rejoin "


class Leg(NamedTuple):
    """The way to a step, or with no step to the ending.

    A `transit` is no part of a block. For a barrier that goes nowhere, `end` is `start`.
    """

    step: Step | None
    start: Place
    end: Place
    transit: bool


class Itinerary(NamedTuple):
    """`detours` is by step id, with None for the ending. An end that is None is the mission's own.

    `obstacle` says why some leg has no way round the zones, if that is so.
    """

    prefix: tuple[MissionItem, ...] | None
    legs: list[Leg]
    detours: dict[str | None, list[Position]]
    suffix: tuple[MissionItem, ...] | None
    obstacle: str | None


def lay_out(
    setup: Setup, flyer: Flyer, route: Sequence[int], start: Terminal, ending: Terminal
) -> Itinerary:
    legs = _legs(setup, route, start, ending)
    prefix: tuple[MissionItem, ...] | None = () if flyer.drone.airborne else None
    if prefix is None and not start.own:
        height_m = max(flyer.drone.transit_alt_m or legs[0].end.alt, LOWEST_TAKE_OFF_M)
        prefix = take_off(flyer.home, height_m, vtol=flyer.drone.aircraft.kind == "vtol")
    has_detours = bool(setup.problem.zones) or flyer.drone.transit_alt_m is not None
    detours = _detours(setup, flyer, legs, start, ending) if has_detours else {}
    obstacle = _obstacle(setup, flyer, legs) if setup.problem.zones else None
    return Itinerary(prefix, legs, detours, None if ending.own else WAY_HOME, obstacle)


def _obstacle(setup: Setup, flyer: Flyer, legs: list[Leg]) -> str | None:
    """Stops that are cut off were skipped, but a barrier or an ending may be so too."""
    table = setup.table
    starts, ends = table.rows([leg.start for leg in legs]), table.rows([leg.end for leg in legs])
    costs = table.objective(flyer.model, setup.problem.objective)[starts, ends]
    if np.isfinite(costs).all():
        return None
    walled = np.flatnonzero(np.isinf(table.distance_m()[starts, ends]))
    causes = (table.why_not(legs[k].start, legs[k].end, flyer.model) for k in walled)
    return next(causes, None)


def _legs(setup: Setup, route: Sequence[int], start: Terminal, ending: Terminal) -> list[Leg]:
    legs: list[Leg] = []
    at = start.place
    for visit in map(setup.visits.__getitem__, route):
        before = visit.rejoin
        if before and not (legs and legs[-1].step is before):
            point = Stop(REJOIN + before.id, before.lat, before.lon, before.alt, before.frame)
            legs.append(Leg(point, at, at := visit.places[0], True))
        transit = before is None
        for step in visit.steps:
            places = setup.places[step.id] or (at,)
            legs.append(Leg(step, at, places[0], transit))
            at, transit = places[-1], False
    approaches = ending.own and bool(route) and setup.visits[route[-1]].stays_put
    legs.append(Leg(None, at, at if ending.open else ending.place, not approaches))
    return legs


def _detours(
    setup: Setup, flyer: Flyer, legs: list[Leg], start: Terminal, ending: Terminal
) -> dict[str | None, list[Position]]:
    if all(one.end is other.start for one, other in pairwise(legs)):
        found = setup.table.detours([legs[0].start, *[leg.end for leg in legs]])
    else:
        found = [setup.table.detour(leg.start, leg.end) for leg in legs]
    if start.level:
        found[0] = _level(found[0], legs[0].end.alt)
    if ending.level:
        found[-1] = _level(found[-1], max(legs[-1].start.alt, flyer.model.performance.return_alt_m))
    transit_m = flyer.drone.transit_alt_m
    detours = {}
    for leg, points in zip(legs, found, strict=True):
        if points and isinstance(leg.step, Barrier) and leg.end.alt == 0:
            points = _level(points, leg.start.alt)
        if transit_m is not None and leg.transit and leg.start[:2] != leg.end[:2]:
            sinks = leg.end.alt > 0 if leg.step else not ending.level
            points = _by_transit(leg, points, transit_m, sinks=sinks)
        if points and leg.start is not leg.end:
            detours[leg.step.id if leg.step else None] = points
    return detours


def _level(points: list[Position], alt_m: float) -> list[Position]:
    return [replace(point, alt=alt_m) for point in points]


def _by_transit(leg: Leg, points: list[Position], alt_m: float, *, sinks: bool) -> list[Position]:
    """Change height on the spot at both ends, and cross at the transit altitude."""
    up, down = (
        [Position(place.lat, place.lon, alt_m)] if abs(place.alt - alt_m) > 0.5 else []
        for place in (leg.start, leg.end)
    )
    return [*up, *_level(points, alt_m), *(down if sinks else [])]
