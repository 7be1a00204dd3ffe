"""One sortie's visits to a Flight: detours, mission items, and then the flight model over those."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from mavlink_bridge.items import Frame, MissionItem
from planner.costs.flight import FlightModel, Track, Waypoint, flight_model
from planner.costs.table import Place
from planner.mission.assemble import WAY_HOME, Assembly, assemble, take_off
from planner.mission.model import Barrier, Position, Step, Stop
from planner.mission.plan import Flight
from planner.routing.flyers import Flyer, Terminal
from planner.routing.job import Job
from planner.routing.walk import Walk, on_the_ground

LOWEST_TAKE_OFF_M = 2.0
_REJOIN = "\0rejoin "


class Flown(NamedTuple):
    """A flight, and the energy that it needs: infinite if the wind forbids one of its legs."""

    flight: Flight
    needed_wh: float
    usable_wh: float
    lost_jumps: tuple[str, ...]

    @property
    def fits(self) -> bool:
        return self.needed_wh <= self.usable_wh and self.needed_wh < math.inf


class _Leg(NamedTuple):
    """The way to a step, or with no step to the ending. A `transit` is no part of a block."""

    step: Step | None
    start: Place
    end: Place
    transit: bool


def fly(
    job: Job, drone: int, sortie: int, route: Sequence[int], ending: Terminal, start_s: float
) -> Flown:
    flyer = job.flyers[drone]
    air = flyer.drone.airborne
    start = flyer.restart if sortie else flyer.start
    steps, legs = _legs(job, route, start, ending)
    assembly = _assemble(job, flyer, steps, legs, start, ending)
    origin = Waypoint(*start.place[:3]) if air else on_the_ground(flyer.home)
    walk = Walk(assembly.items, origin, flyer.home, flyer.model, air.state if air else ())
    entry = (air.speed_m_s, air.course_deg) if air else (0.0, 0.0)
    track = flyer.model.fly(walk.path, *entry)
    needed_wh = float(track.energy_wh[-1]) + _homing_wh(flyer.model, walk.path[-1], flyer)
    if not math.isfinite(track.departure_s[-1]):
        track = flight_model(flyer.drone.aircraft, flyer.drone.autopilot).fly(walk.path, *entry)
    owners = tuple(None if owner and owner[0] == "\0" else owner for owner in assembly.owners)
    stops = tuple([step.id for step in steps if step.id in job.stops])
    times_s = _times_s(track, start_s)
    first_points = dict(zip(owners[::-1], walk.reached[::-1], strict=True))
    flight = Flight(
        drone=drone,
        sortie=sortie,
        stops=stops,
        arrivals_s=tuple([times_s[first_points[stop]] for stop in stops]),
        items=assembly.items,
        owners=owners,
        path=tuple([Position(point.lat, point.lon, point.alt) for point in walk.path]),
        totals=track.totals,
        charge_at_landing=_charge_left(flyer, 1.0 if sortie else flyer.drone.charge, needed_wh),
        times_s=times_s,
    )
    return Flown(flight, needed_wh, flyer.full_wh if sortie else flyer.now_wh, assembly.lost_jumps)


def _legs(
    job: Job, route: Sequence[int], start: Terminal, ending: Terminal
) -> tuple[list[Step], list[_Leg]]:
    steps: list[Step] = []
    legs: list[_Leg] = []
    at = start.place
    for visit in map(job.visits.__getitem__, route):
        transit = True
        if before := visit.rejoin:
            transit = False
            if not steps or steps[-1] is not before:
                point = Stop(_REJOIN + before.id, before.lat, before.lon, before.alt, before.frame)
                steps.append(point)
                legs.append(_Leg(point, at, at := visit.places[0], True))
        for step in visit.steps:
            steps.append(step)
            if places := job.places[step.id]:
                legs.append(_Leg(step, at, places[0], transit))
                at, transit = places[-1], False
    if not ending.open:
        approaches = ending.own and bool(route) and job.visits[route[-1]].stays_put
        legs.append(_Leg(None, at, ending.place, not approaches))
    return steps, legs


def _assemble(
    job: Job, flyer: Flyer, steps: list[Step], legs: list[_Leg], start: Terminal, ending: Terminal
) -> Assembly:
    mission, air = job.problem.mission, flyer.drone.airborne
    home = flyer.home
    if flyer.drone.home.elevation_m is None:
        home = replace(home, elevation_m=mission.home.elevation_m if mission.home else None)
    prefix: tuple[MissionItem, ...] | None = () if air else None
    if not air and not start.own:
        height_m = flyer.drone.transit_alt_m or (legs[0].end if legs else start.place).alt
        vtol = flyer.drone.aircraft.kind == "vtol"
        prefix = take_off(home, max(height_m, LOWEST_TAKE_OFF_M), vtol=vtol)
    detours = _detours(job, flyer, legs, start, ending)
    if home.elevation_m is None and flyer.home.elevation_m is not None:
        _lift_to_sea_level(detours, legs, flyer.home.elevation_m)
    return assemble(
        replace(mission, home=home),
        steps,
        prefix=prefix,
        suffix=None if ending.own else WAY_HOME,
        state=air.state if air else (),
        detours=detours,
        cruise_m_s=flyer.model.performance.speed_m_s,
    )


def _detours(
    job: Job, flyer: Flyer, legs: list[_Leg], start: Terminal, ending: Terminal
) -> dict[str | None, list[Position]]:
    """The points to fly through before each step, and under None before the ending."""
    transit_m = flyer.drone.transit_alt_m
    if not legs or (not job.problem.zones and transit_m is None):
        return {}
    if all(one.end is other.start for one, other in pairwise(legs)):
        found = job.table.detours([legs[0].start, *(leg.end for leg in legs)])
    else:
        found = [job.table.detour(leg.start, leg.end) for leg in legs]
    if start.level:
        found[0] = _level(found[0], legs[0].end.alt)
    if ending.level and not ending.open:
        lowest_m = flyer.model.performance.return_alt_m
        found[-1] = _level(found[-1], max(legs[-1].start.alt, lowest_m))
    detours = {}
    for leg, points in zip(legs, found, strict=True):
        if isinstance(leg.step, Barrier) and leg.end.alt == 0:
            points = _level(points, leg.start.alt)
        if transit_m is not None and leg.transit and leg.start[:2] != leg.end[:2]:
            points = _by_transit(leg, points, transit_m, sinks=bool(leg.step) or not ending.level)
        if points:
            detours[leg.step.id if leg.step else None] = points
    return detours


def _level(points: list[Position], alt_m: float) -> list[Position]:
    return [replace(point, alt=alt_m) for point in points]


def _by_transit(leg: _Leg, points: list[Position], alt_m: float, *, sinks: bool) -> list[Position]:
    """Change height on the spot at both ends, and cross at the transit altitude."""
    up, down = (
        [Position(place.lat, place.lon, alt_m)] if abs(place.alt - alt_m) > 0.5 else []
        for place in (leg.start, leg.end)
    )
    return [*up, *_level(points, alt_m), *(down if sinks else [])]


def _lift_to_sea_level(
    detours: dict[str | None, list[Position]], legs: list[_Leg], elevation_m: float
) -> None:
    """Take an estimated elevation out again: the items must not depend on a guess."""
    frame: int = Frame.HOME
    for leg in legs:
        frame = leg.step.frame if isinstance(leg.step, Stop) else frame
        key = leg.step.id if leg.step else None
        if frame == Frame.SEA_LEVEL and key in detours:
            detours[key] = [replace(point, alt=point.alt + elevation_m) for point in detours[key]]


def _homing_wh(model: FlightModel, last: Waypoint, flyer: Flyer) -> float:
    """A mission that ends in the air must still leave the energy to come home."""
    if last.ground or math.isinf(flyer.full_wh):
        return 0.0
    last = last._replace(hold_s=0.0)
    return model.fly([last, *model.return_path(last, flyer.home)]).totals.energy_wh


def _times_s(track: Track, start_s: float) -> tuple[float, ...]:
    return tuple((track.arrival_s + start_s).tolist())


def _charge_left(flyer: Flyer, charge: float, needed_wh: float) -> float | None:
    capacity_wh = flyer.model.performance.capacity_wh
    if math.isinf(capacity_wh):
        return None
    if math.isinf(needed_wh):
        return 0.0
    return charge - needed_wh * flyer.drone.draw_factor / capacity_wh
