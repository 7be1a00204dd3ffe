"""The independent check, which every plan passes before it is written or uploaded.

It reads the problem and the finished flights, and shares nothing with the search or the detours.
What the user drew is theirs: a fault in it is a warning, and a fault of ours is an error.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from mavlink_bridge.acceptance import CAPACITY, Refusal, check_mission
from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import TAKEOFFS
from planner.errors import OperationError
from planner.mission import commands
from planner.mission.model import Barrier, Mission, Stop
from planner.mission.performance import performance
from planner.mission.plan import Flight, Plan
from planner.mission.sky import Zone
from planner.routing.problem import Drone, Problem
from planner.routing.verify.zone_geometry import Polyline

_Point = tuple[float, float]
_ROUNDING = 1e-6


class CheckError(OperationError):
    """A plan failed the check, and must not be flown."""

    def __init__(self, fault: str) -> None:
        super().__init__(f"the plan failed its safety check and was not used: {fault}")


def check_plan(problem: Problem, plan: Plan, *, keeps_reserve: bool = True) -> list[str]:
    """Raise `CheckError`, or return the warnings."""
    stops = {stop.id: stop for stop in problem.mission.stops}
    _check_each_stop_once(stops, plan)
    sections = _sections(problem)
    warnings: list[str] = []
    for flight in plan.flights:
        drone = problem.drones[flight.drone]
        _check_items_fly_stops(stops, flight)
        _check_barriers(sections, flight)
        if keeps_reserve:
            _check_reserve(drone, flight)
        if problem.zones:
            warnings += _check_zones(problem, drone, flight)
        warnings += _check_ends(problem.mission, drone, flight)
        warnings += _check_acceptance(problem.mission, drone, flight.items)
    if plan.flights:
        warnings += _check_heights(problem.mission)
    return warnings


def _check_each_stop_once(stops: dict[str, Stop], plan: Plan) -> None:
    listed = [id_ for flight in plan.flights for id_ in flight.stops]
    listed += [*plan.pending, *(skipped.id for skipped in plan.skipped)]
    if len(listed) != len(stops) or stops.keys() != set(listed):
        counts = Counter(listed)
        id_ = next(id_ for id_ in (*stops, *listed) if counts[id_] != (id_ in stops))
        raise CheckError(f"stop {id_!r} is listed {counts[id_]} times")


def _check_items_fly_stops(stops: dict[str, Stop], flight: Flight) -> None:
    firsts: dict[str | None, MissionItem] = {}
    for owner, item in zip(flight.owners, flight.items, strict=True):
        firsts.setdefault(owner, item)
    if tuple([owner for owner in firsts if owner in stops]) != flight.stops:
        raise CheckError("a flight's items do not fly its stops in their order")
    for id_ in flight.stops:
        stop, item = stops[id_], firsts[id_]
        keeps_height = item.alt == 0 and stop.items
        if (item.lat, item.lon) != (stop.lat, stop.lon) or not (
            keeps_height or (item.alt, item.frame) == (stop.alt, stop.frame)
        ):
            raise CheckError(f"the waypoint of stop {id_!r} is not where the stop is")


def _sections(problem: Problem) -> dict[str | None, int]:
    """For each step that has a place among the barriers, a number that may never fall."""
    sections: dict[str | None, int] = {}
    passed = 0
    for step in problem.mission.steps:
        stays_put = isinstance(step, Barrier) or step.pinned
        if stays_put or step.id not in problem.loose:
            sections[step.id] = passed + stays_put
        passed += 2 * stays_put
    return sections if passed else {}


def _check_barriers(sections: dict[str | None, int], flight: Flight) -> None:
    flown = [owner for owner in flight.owners if owner in sections]
    for one, other in pairwise(flown):
        if sections[one] > sections[other]:
            raise CheckError(f"{other!r} was moved across a barrier")


def _check_reserve(drone: Drone, flight: Flight) -> None:
    """A drone in the air that serves no stop is only coming home, which it must in any case."""
    aircraft = performance(drone.aircraft, drone.autopilot)
    if math.isinf(aircraft.capacity_wh):
        return
    charge = 1.0 if flight.sortie else drone.charge
    left = charge - flight.totals.energy_wh * drone.draw_factor / aircraft.capacity_wh
    if (flight.stops or not drone.airborne) and not left >= aircraft.reserve - _ROUNDING:
        raise CheckError(f"drone {flight.drone} would land with {left:.1%}, below its reserve")


def _check_zones(problem: Problem, drone: Drone, flight: Flight) -> Iterator[str]:
    """Test the path that the items themselves describe, and then each jump's leg."""
    start = drone.airborne.position if drone.airborne else drone.home
    points = [(start.lat, start.lon), *_points(flight.items, drone)]
    if len(points) < 2:
        return
    line = Polyline(points)
    if line.chords_m > flight.totals.distance_m * (1 + 1e-4) + 1:
        raise CheckError("a flight's items fly further than its totals say")
    zones = [zone for zone in problem.zones if zone.no_fly]
    trespasses = {zone: legs for zone in line.near(zones) if (legs := line.trespasses(zone))}
    if trespasses:
        yield from _excuse(problem.mission, drone, points, line, trespasses)
    jump_legs = _jump_legs(flight.items, drone, points[0]) if problem.mission.drawn else ()
    for jump in map(Polyline, jump_legs):
        for zone in filter(jump.trespasses, jump.near(zones)):
            yield f"a jump of the mission as drawn {_crosses(zone)}"


def _excuse(
    mission: Mission,
    drone: Drone,
    points: list[_Point],
    line: Polyline,
    trespasses: dict[Zone, list[int]],
) -> Iterator[str]:
    """A leg may trespass only if the user drew it, or to leave or reach a fixed point in a zone."""
    home = drone.home.lat, drone.home.lon
    paths = [step.path for step in mission.steps if isinstance(step, Barrier)]
    drawn = [[(p.lat, p.lon) for p in path] for path in (mission.suffix_path, *paths)]
    drawn.append([home, *((p.lat, p.lon) for p in mission.prefix_path)])
    drawn_legs = {leg for path in drawn for leg in pairwise(path)}
    # A drawn return goes to the drone's home, which need not be the mission's.
    drawn_legs |= {(point, home) for path in drawn for point in path[:-1]}
    names = {point: "a fixed point of the mission" for path in drawn for point in path}
    names |= {points[0]: "the drone"} | {home: "home"}
    covered = {int(k): zone for zone in trespasses for k in line.forbidden_at(zone).nonzero()[0]}
    for zone, legs in trespasses.items():
        for leg in legs:
            ends = [end for end in (leg, leg + 1) if end in covered]
            if ends and all(points[end] in names for end in ends):
                name, side = names[points[ends[0]]], _wrong_side(covered[ends[0]])
                yield f"{name} is {side}; the route crosses over by the shortest way"
            elif (points[leg], points[leg + 1]) in drawn_legs:
                yield f"a take-off, landing or barrier of the mission as drawn {_crosses(zone)}"
            else:
                lat, lon = points[leg]
                raise CheckError(f"the leg from {lat:.6f}, {lon:.6f} {_crosses(zone)}")


def _wrong_side(zone: Zone) -> str:
    return f"outside the fence {zone.id}" if zone.keep_in else f"inside no-fly zone {zone.id}"


def _crosses(zone: Zone) -> str:
    return f"leaves the fence {zone.id}" if zone.keep_in else f"crosses no-fly zone {zone.id}"


def _points(items: Sequence[MissionItem], drone: Drone) -> list[_Point]:
    home = drone.home.lat, drone.home.lon
    points = []
    for item in items:
        if commands.has_position(item):
            points.append((item.lat, item.lon))
        elif item.command == Command.RETURN_TO_LAUNCH:
            points.append(home)
    return points


def _jump_legs(items: Sequence[MissionItem], drone: Drone, start: _Point) -> Iterator[list[_Point]]:
    for index, item in enumerate(items):
        if (target := commands.jump_target(item)) is not None:
            before = [start, *_points(items[:index], drone)]
            if after := _points(items[max(target, 0) :], drone):
                yield [before[-1], after[0]]


def _check_ends(mission: Mission, drone: Drone, flight: Flight) -> Iterator[str]:
    takes_off = drone.airborne or any(item.command in TAKEOFFS for item in flight.items)
    comes_down = not commands.falls_through(reversed(flight.items[-len(mission.suffix) - 1 :]))
    if not mission.drawn and not (takes_off and comes_down):
        raise CheckError("a mission that we built has no take-off or no way home")
    if not takes_off:
        yield "the mission has no take-off, and none was added"
    if not comes_down and not mission.suffix_path:
        yield "the mission ends in the air with no return or landing, and none was added"


def _check_heights(mission: Mission) -> Iterator[str]:
    low = [s.id for s in mission.stops if s.alt <= 0 and s.frame != Frame.SEA_LEVEL]
    if low:
        yield f"{len(low)} of the stops are not above home's height, the first being {low[0]}"


def _check_acceptance(
    mission: Mission, drone: Drone, items: Sequence[MissionItem]
) -> Iterator[str]:
    """How many items fit depends on the board, so that is for whoever uploads them to refuse."""
    capacity = CAPACITY[drone.autopilot] if drone.autopilot else max(CAPACITY.values())
    if len(items) > capacity:
        yield f"a flight has more than the {capacity} items that most autopilots hold"
    has_pattern = mission.drawn and any(item.command == commands.UNEXPANDED for item in items)
    if has_pattern or (mission.drawn and drone.autopilot is None):
        return
    try:
        check_mission(drone.autopilot or "ardupilot", items, capacity=len(items))
    except Refusal as refusal:
        if not mission.drawn:
            raise CheckError(str(refusal)) from None
        yield str(refusal)
