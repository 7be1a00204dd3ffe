"""What must change in a drawn mission before it is planned, for its airframe and its fence."""

from collections.abc import Sequence

import numpy as np
import shapely
from msgspec.structs import replace

from planner.costs.geometry.geodesy import Plane
from planner.mission.blocks import keep_approaches
from planner.mission.conditions import Zone
from planner.mission.model import Mission, Stop

_ON_THE_LINE_M = 1.0


def with_approaches_kept(mission: Mission) -> Mission:
    """Pin the stop drawn before each of a wing's landings, whatever has been added since."""
    drawn = replace(mission, steps=tuple(step for step in mission.steps if step.seq is not None))
    pinned = {step.id: step for step in keep_approaches(drawn).steps}
    return replace(mission, steps=tuple(pinned.get(step.id, step) for step in mission.steps))


def inside_the_fence(
    mission: Mission, zones: Sequence[Zone], margin_m: float
) -> tuple[Mission, tuple[str, ...]]:
    """Move the stops drawn on the very line of a fence inside its margin, with a warning.

    That is how a survey comes out when its own outline serves as the fence. The vehicle would
    breach the fence at each of them, and to skip them would leave nothing to fly.
    """
    warnings = []
    for zone in zones if mission.drawn else ():
        if zone.keep_in and zone.polygon and (moved := _moved_inside(mission, zone, margin_m)):
            mission = replace(mission, steps=tuple(moved.get(s.id, s) for s in mission.steps))
            warnings.append(
                f"stops drawn on the line of the fence {zone.id} are flown {margin_m:g} m inside "
                "it, or the vehicle would breach it; widen the fence to fly them as drawn"
            )
    return mission, tuple(warnings)


def _moved_inside(mission: Mission, zone: Zone, margin_m: float) -> dict[str, Stop]:
    stops = [stop for stop in mission.stops if stop.seq is not None]
    plane = Plane(*zone.polygon[0])
    outline = shapely.Polygon(plane.project(*zip(*zone.polygon, strict=True)))
    xy = plane.project([stop.lat for stop in stops], [stop.lon for stop in stops])
    points = np.asarray(shapely.points(xy))
    on_line = np.flatnonzero(shapely.distance(outline.exterior, points) < _ON_THE_LINE_M)
    if not len(on_line) or (room := outline.buffer(-margin_m - _ON_THE_LINE_M)).is_empty:
        return {}
    ways = shapely.shortest_line(points[on_line], room)
    places = plane.unproject(shapely.get_coordinates(ways)[1::2]).round(7).tolist()
    return {
        stops[index].id: replace(stops[index], lat=lat, lon=lon)
        for index, (lat, lon) in zip(on_line, places, strict=True)
    }
