"""Checks that each stop is accounted for, flown at its place, and kept between its barriers."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from mavlink_bridge.items import Frame, MissionItem
from planner.mission.model import Barrier, Mission, Stop
from planner.mission.plan import Flight, Plan
from planner.routing.problem import Problem
from planner.routing.verify.error import CheckError
from planner.routing.verify.ground import Ground

_ROUNDING_M = 0.11


def check_each_stop_once(stops: dict[str, Stop], plan: Plan) -> None:
    listed = [id_ for flight in plan.flights for id_ in flight.stops]
    listed += [*plan.pending, *(skipped.id for skipped in plan.skipped)]
    if len(listed) != len(stops) or stops.keys() != set(listed):
        counts = Counter(listed)
        id_ = next(id_ for id_ in (*stops, *listed) if counts[id_] != (id_ in stops))
        raise CheckError(f"stop {id_!r} is listed {counts[id_]} times")


def check_items_fly_stops(stops: dict[str, Stop], flight: Flight, ground: Ground) -> None:
    firsts: dict[str | None, MissionItem] = {}
    for owner, item in zip(flight.owners, flight.items, strict=True):
        firsts.setdefault(owner, item)
    if tuple([owner for owner in firsts if owner in stops]) != flight.stops:
        raise CheckError("a flight's items do not fly its stops in their order")
    for id_ in flight.stops:
        stop, item = stops[id_], firsts[id_]
        keeps_height = item.alt == 0 and stop.items
        is_same = keeps_height or (item.alt, item.frame) == (stop.alt, stop.frame)
        if (item.lat, item.lon) != (stop.lat, stop.lon) or not (
            is_same or _is_written_above_home(stop, item, ground)
        ):
            raise CheckError(f"the waypoint of stop {id_!r} is not where the stop is")


def _is_written_above_home(stop: Stop, item: MissionItem, ground: Ground) -> bool:
    """With terrain, a point whose height is above the ground or the sea is given one above home."""
    datum_m = {"ground": ground.height_m(stop), "sea": -ground.home_m}.get(stop.above, 0.0)
    return item.frame == Frame.HOME and abs(item.alt - stop.alt - datum_m) <= _ROUNDING_M


def sections_of(problem: Problem) -> dict[str | None, int]:
    """For each step that has a place among the barriers, a number that may never fall."""
    sections: dict[str | None, int] = {}
    passed = 0
    for step in problem.mission.steps:
        stays_put = isinstance(step, Barrier) or step.pinned
        if stays_put or step.id not in problem.loose:
            sections[step.id] = passed + stays_put
        passed += 2 * stays_put
    return sections if passed else {}


def check_barriers(sections: dict[str | None, int], flight: Flight) -> None:
    flown = [owner for owner in flight.owners if owner in sections]
    for one, other in pairwise(flown):
        if sections[one] > sections[other]:
            raise CheckError(f"{other!r} was moved across a barrier")


def check_heights(mission: Mission) -> Iterator[str]:
    low = [s.id for s in mission.stops if s.alt <= 0 and s.frame != Frame.SEA_LEVEL]
    if low:
        yield f"{len(low)} of the stops are not above home's height, the first being {low[0]}"
