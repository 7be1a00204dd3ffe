"""Checks that a search triggers the camera only over its areas."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from mavlink_bridge.items import Command
from planner.mission.area import Area
from planner.mission.conditions import Zone
from planner.mission.plan import Flight
from planner.routing.problem import Problem
from planner.routing.verify.track import TrackPoint
from planner.routing.verify.zone_geometry import Polyline


def check_camera(problem: Problem, flight: Flight, track: Sequence[TrackPoint]) -> Iterator[str]:
    """A warning and no error, as a detour round a new zone must go out whatever it photographs."""
    drawn = {stop.id for stop in problem.mission.stops if stop.items}
    is_on, legs = False, []
    for start, end in pairwise(track):
        for item in flight.items[start.item + 1 : end.item]:
            if item.command == Command.SET_TRIGGER_DISTANCE:
                is_on = item.params[0] > 0
        if is_on and flight.owners[end.item] not in drawn:
            legs += [start[:2], end[:2]]
    astray = set(range(0, len(legs), 2))
    for area in problem.areas if legs else ():
        astray &= _leaving(Polyline(legs), area)
    if astray:
        lat, lon = legs[min(astray)]
        yield f"the camera triggers outside the areas on the leg from {lat:.6f}, {lon:.6f}"


def _leaving(line: Polyline, area: Area) -> set[int]:
    bounds = [Zone(area.id, area.polygon, keep_in=True), *(Zone(area.id, h) for h in area.holes)]
    return {leg for zone in bounds for leg in line.trespasses(zone)}
