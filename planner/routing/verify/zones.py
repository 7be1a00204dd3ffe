"""Checks that no leg enters a no-fly zone or leaves a fence."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from mavlink_bridge.items import Command, MissionItem
from planner.mission import commands
from planner.mission.conditions import Zone
from planner.mission.model import Barrier, Mission
from planner.mission.plan import Flight
from planner.routing.problem import Drone, Problem
from planner.routing.verify.airspace import is_in_force, passes_clear
from planner.routing.verify.error import CheckError
from planner.routing.verify.ground import Ground
from planner.routing.verify.track import track_as_listed
from planner.routing.verify.zone_geometry import Polyline

_Point = tuple[float, float]


def check_zones(problem: Problem, drone: Drone, flight: Flight) -> Iterator[str]:
    """Test the path that the items themselves describe, and then each jump's leg."""
    track, ground = track_as_listed(flight.items, problem.mission, drone), Ground(problem, drone)
    points = [point[:2] for point in track]
    if len(points) < 2:
        return
    line = Polyline(points)
    # A jump can pass over items, and an endless round never reaches those behind it.
    flies_all = not commands.has_jumps(flight.items) and all(
        item.command != Command.LOITER_UNLIMITED for item in flight.items
    )
    if flies_all and line.chords_m > flight.totals.distance_m * (1 + 1e-4) + 1:
        raise CheckError("a flight's items fly further than its totals say")
    zones = [zone for zone in problem.zones if zone.no_fly and is_in_force(zone, problem, flight)]
    trespasses = {
        zone: legs
        for zone in line.near(zones)
        if (legs := [k for k in line.trespasses(zone) if not passes_clear(zone, track, k, ground)])
    }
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
