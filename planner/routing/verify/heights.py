"""Checks the heights of the legs that the user did not draw (safety rule 11)."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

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
    ground = Ground(problem, drone)
    track = list(_over_the_terrain(track, flight, ground)) if problem.terrain else track
    legs = list(_invented_legs(problem, flight, track, fixed))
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
    steps = {step.id: step for step in problem.mission.steps}
    aircraft = performance(drone.aircraft, drone.autopilot)
    for leg in legs:
        if not (level := _travel(leg)) or not _has_one_datum(leg, flight, ground):
            continue
        wanted_m = []
        for end, near in ((leg[0], level[0]), (leg[-1], level[-1])):
            step = steps.get(flight.owners[end.item] or "") if end.item >= 0 else None
            flown_m = max(
                near.height_m, aircraft.return_alt_m * (end.move == "return") or -math.inf
            )
            least_m = _leg_height_m(problem, drone, step, end, end is leg[0])
            if ground.is_known_under([end]):
                wanted_m.append(min(near.height_m, end.height_m))
                continue
            if least_m is None or not aircraft.hovers:
                least_m = near.height_m
            elif flown_m < least_m - _SAME_HEIGHT_M:
                place = f"stop {step.id!r}" if step else f"{end.lat:.6f}, {end.lon:.6f}"
                raise CheckError(
                    f"the leg at {place} is flown at {flown_m:.0f} m, "
                    f"and must be at {least_m:.0f} m or more"
                )
            # These ends take their height from the leg, so they say nothing of it.
            if not (end.is_down or (end is leg[0] and not _is_up(end, drone))):
                wanted_m.append(least_m)
        _check_no_dip(level, min(wanted_m, default=-math.inf), problem, ground)


def _check_no_dip(level: InventedLeg, least_m: float, problem: Problem, ground: Ground) -> None:
    if any(zone.floor_m is not None for zone in problem.zones):
        least_m = min(least_m, problem.min_leg_alt_m)
    points = [(point.lat, point.lon, point.height_m) for point in level[1:]]
    if problem.terrain and not math.isnan(ground.home_m):
        at = ground.sample(list(pairwise(level)))
        unknown = np.isnan(ground.heights_m(at.lat, at.lon))
        points = list(zip(at.lat[unknown], at.lon[unknown], at.height_m[unknown], strict=True))
    for lat, lon, height_m in points:
        if height_m < least_m - _SAME_HEIGHT_M:
            raise CheckError(f"a leg dips to {height_m:.0f} m at {lat:.6f}, {lon:.6f}")


def _has_one_datum(leg: InventedLeg, flight: Flight, ground: Ground) -> bool:
    """Whether the leg's heights can be compared with each other."""
    on_ground = {
        p.item >= 0 and flight.items[p.item].frame == Frame.TERRAIN for p in leg if not p.is_down
    }
    is_mixed = len(on_ground) > 1 and not ground.is_known_under(leg)
    return not is_mixed and all(point.above_sea == leg[-1].above_sea for point in leg)


def _over_the_terrain(
    track: Sequence[TrackPoint], flight: Flight, ground: Ground
) -> Iterator[TrackPoint]:
    """The track with each height above known ground turned into one above home."""
    below_m = 0.0
    for point in track:
        item = flight.items[point.item] if point.item >= 0 and not point.is_down else None
        if item and item.alt:
            below_m = ground.height_m(point) if item.frame == Frame.TERRAIN else 0.0
        is_raised = below_m and not math.isnan(below_m)
        yield point._replace(height_m=point.height_m + below_m) if is_raised else point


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
    problem: Problem, drone: Drone, step: Step | None, at: TrackPoint, is_start: bool
) -> float | None:
    """The least height of a leg at one of its ends, if the problem states one."""
    mission, air = problem.mission, drone.airborne
    altitude: tuple[float, int] | None
    if isinstance(step, Stop):
        altitude = step.alt + step.leg_rise_m, step.frame
    elif at.item < 0:
        altitude = (max(at.height_m, air.leg_alt_m or -math.inf), Frame.HOME) if air else None
    elif is_start or at.is_down:
        ends = step or mission
        altitude = ends.departure if is_start else ends.arrival
        is_at_home = (
            mission.home is None or abs(_offset_m(at, mission.home.lat, mission.home.lon)) < 50
        )
        altitude = altitude if step or is_at_home else None
    else:
        altitude = None
    if altitude is None or (altitude[1] == Frame.TERRAIN and problem.terrain):
        return None
    height_m, elevation_m = altitude[0], home_elevation_m(mission, drone)
    if (altitude[1] == Frame.SEA_LEVEL) != at.above_sea:
        if elevation_m is None:
            return None
        height_m -= elevation_m
    is_bare = step.seq is None if step else not mission.drawn
    if is_bare and not at.above_sea:
        height_m = max(height_m, problem.min_leg_alt_m)
    if not isinstance(step, Stop) and any(zone.floor_m is not None for zone in problem.zones):
        height_m = min(height_m, problem.min_leg_alt_m)  # It may have to pass under that floor.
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
