"""Checks the heights of the legs that the user did not draw (safety rule 11)."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from mavlink_bridge.items import Frame
from planner.costs.flight.performance import performance
from planner.mission.model import Step, Stop
from planner.mission.plan import Flight
from planner.routing.problem import Drone, Problem
from planner.routing.verify.error import CheckError
from planner.routing.verify.ground import Ground, check_clearance
from planner.routing.verify.track import TrackPoint, home_elevation_m

# A smaller change of height gets no waypoint.
_SAME_HEIGHT_M = 0.55
# The planner's one metre, and a little for the difference between two ways to measure it.
_SAME_PLACE_M = 1.05
# A drone this near to a drawn leg is flying that leg.
_ON_THE_LEG_M = 8.5
_DEGREE_M = 111_195.0

InventedLeg = Sequence[TrackPoint]


def check_invented_legs(
    problem: Problem, drone: Drone, flight: Flight, track: Sequence[TrackPoint], fixed: set[int]
) -> None:
    """`fixed` numbers the items of the user's own take-off and ending."""
    legs, ground = list(_invented_legs(problem, flight, track, fixed)), Ground(problem, drone)
    _check_heights(problem, drone, flight, legs, ground)
    check_clearance(problem, drone, legs, ground)


def _invented_legs(
    problem: Problem, flight: Flight, track: Sequence[TrackPoint], fixed: set[int]
) -> Iterator[InventedLeg]:
    """Each run of the track from one of the user's points to the next, unless the user drew it."""
    steps = {step.id: step for step in problem.mission.steps}
    owners = [flight.owners[point.item] if point.item >= 0 else None for point in track]
    given = [at for at, p in enumerate(track) if owners[at] is not None or p.item in fixed]
    for first, last in pairwise(sorted({0, *given, len(track) - 1})):
        ends = steps.get(owners[first] or ""), steps.get(owners[last] or "")
        is_direct = last == first + 1 and (ends[1] is not None or track[last].item in fixed)
        if not (is_direct and _was_drawn(problem, track[first], track[last], *ends)):
            yield track[first : last + 1]


def _check_heights(
    problem: Problem, drone: Drone, flight: Flight, legs: Sequence[InventedLeg], ground: Ground
) -> None:
    """Over unknown ground a leg is no lower at each end than the user flew there, and never dips.

    A wing cannot climb on the spot, so it flies from the height of one stop to that of the next.
    """
    stops = {stop.id: stop for stop in problem.mission.stops}
    hovers = performance(drone.aircraft, drone.autopilot).hovers
    may_duck = any(zone.floor_m is not None for zone in problem.zones)
    for leg in legs:
        if any(p.above_sea != leg[-1].above_sea for p in leg) or not (level := _travel(leg)):
            continue
        if ground.is_known_under(level):
            continue
        wanted_m = []
        for end, near in ((leg[0], level[0]), (leg[-1], level[-1])):
            stop = stops.get(flight.owners[end.item] or "") if end.item >= 0 else None
            least_m = near.height_m if end.is_down or not _is_up(end, drone) else end.height_m
            if stop and hovers and not ground.is_known_under([end]):
                least_m = _leg_height_m(problem, drone, stop, end, ground)
                if near.height_m < least_m - _SAME_HEIGHT_M:
                    raise CheckError(
                        f"the leg at stop {stop.id!r} is flown at {near.height_m:.0f} m, "
                        f"and must be at {least_m:.0f} m or more"
                    )
            elif may_duck and not stop:
                least_m = min(least_m, problem.min_leg_alt_m)
            wanted_m.append(min(least_m, _highest_m(problem, drone, end)))
        lowest = min(level, key=lambda point: point.height_m)
        if lowest.height_m < min(wanted_m) - _SAME_HEIGHT_M:
            raise CheckError(
                f"a leg dips to {lowest.height_m:.0f} m at {lowest.lat:.6f}, {lowest.lon:.6f}"
            )


def _apart_m(one: TrackPoint, other: TrackPoint) -> float:
    return abs(_offset_m(one, other.lat, other.lon))


def _travel(leg: InventedLeg) -> InventedLeg:
    """The leg without the climb and the descent on the spot at its ends. Empty if that is all."""
    away = [at for at, point in enumerate(leg) if _apart_m(leg[0], point) > _SAME_PLACE_M]
    short = [at for at, point in enumerate(leg) if _apart_m(leg[-1], point) > _SAME_PLACE_M]
    return leg[away[0] - 1 : short[-1] + 2] if away and short else ()


def _is_up(point: TrackPoint, drone: Drone) -> bool:
    return point.move != "start" or drone.airborne is not None


def _leg_height_m(
    problem: Problem, drone: Drone, stop: Stop, at: TrackPoint, ground: Ground
) -> float:
    height_m = stop.alt + stop.leg_rise_m
    if stop.frame == Frame.SEA_LEVEL and not at.above_sea:
        height_m -= home_elevation_m(problem.mission, drone) or ground.home_m
    if stop.seq is None and not at.above_sea:
        height_m = max(height_m, problem.min_leg_alt_m)
    return min(height_m, _highest_m(problem, drone, at))


def _highest_m(problem: Problem, drone: Drone, at: TrackPoint) -> float:
    """A ceiling, or a transit altitude that the user chose, may hold a leg lower."""
    limits = problem.fence_of(drone).max_height_m, drone.transit_alt_m
    lowest_m = min((limit for limit in limits if limit is not None), default=math.inf)
    return -math.inf if at.above_sea and lowest_m < math.inf else lowest_m


def _was_drawn(
    problem: Problem, start: TrackPoint, end: TrackPoint, before: Step | None, step: Step | None
) -> bool:
    """With no step, an end belongs to the user's take-off or ending."""
    mission = problem.mission
    if before is step and (step or start.move != "start"):
        return True
    if start.move == "start" and start.height_m:
        source = step.drawn_from if isinstance(step, Stop) else mission.suffix_from
        if source is None or (step and not isinstance(step, Stop)):
            return step is None or not isinstance(step, Stop)
        here, span = _offset_m(end, start.lat, start.lon), _offset_m(end, source.lat, source.lon)
        share = min(max((here * span.conjugate()).real / max(abs(span) ** 2, 1e-9), 0.0), 1.0)
        return abs(here - share * span) <= _ON_THE_LEG_M
    if before is step:
        return True
    if before and before.seq is None:
        return False
    after_seq = (before.seq or 0) + len(before.items) if before else len(mission.prefix)
    seq = step.seq if step else mission.suffix_seq
    # Items that go nowhere, such as a jump, may lie between two steps that were drawn in a row.
    between = (s for s in mission.steps if seq is not None and after_seq <= (s.seq or -1) < seq)
    return seq is not None and (
        seq == after_seq
        or seq - after_seq == sum(len(s.items) for s in between if not isinstance(s, Stop))
    )


def _offset_m(origin: TrackPoint, lat: float, lon: float) -> complex:
    """Metres east + north·i, on a sphere. It is used only for short distances."""
    east_deg = (lon - origin.lon + 180) % 360 - 180
    return complex(east_deg * math.cos(math.radians(origin.lat)), lat - origin.lat) * _DEGREE_M
