"""The path of a mission with jumps, as the autopilot will really run it."""

from mavlink_bridge.path import Manoeuvre, PathPoint, resolve_path
from planner.costs.flight.model import FlightModel, Track, Waypoint
from planner.costs.flight.performance import Performance
from planner.costs.legs.itinerary import Itinerary
from planner.costs.legs.walk import circling_s
from planner.mission.assemble import Assembly
from planner.mission.model import Home


def with_repeats(
    assembly: Assembly, once: Itinerary, home: Home, aircraft: Performance
) -> tuple[list[Waypoint], dict[str, int], int | None]:
    """The path, where each stop is first reached, and where an endless round begins.

    `once` has each item flown once. A stop that the jumps pass over counts as reached with the
    next one that they do not.
    """
    items, origin = assembly.items, once.path[0]
    manoeuvre = Manoeuvre.TOUCHDOWN if origin.ground else Manoeuvre.LEG
    start = PathPoint(*origin[:3], manoeuvre=manoeuvre, speed_m_s=once.path[:2][-1].speed_m_s)
    points, endless_from = resolve_path(
        items, home, start, hovers=aircraft.hovers, return_alt_m=aircraft.return_alt_m
    )
    path, firsts = [origin], dict[str | None, int]()
    for point in points:
        returns = point.manoeuvre is Manoeuvre.RETURN
        speed_m_s = aircraft.return_speed_m_s if returns else point.speed_m_s
        hold_s = point.hold_s + circling_s(items[point.item_index], aircraft, speed_m_s)
        firsts.setdefault(assembly.owners[point.item_index], len(path))
        path.append(Waypoint(*point[:3], speed_m_s, hold_s, point.manoeuvre is Manoeuvre.TOUCHDOWN))
    at = len(path) - 1
    backwards = {stop: (at := firsts.get(stop, at)) for stop in reversed(once.reached)}
    return path, dict(reversed(backwards.items())), endless_from


def lap_draw_wh_s(track: Track, first: int, model: FlightModel) -> float:
    """The mean draw of the round that repeats from point `first`, or else of a loiter."""
    first = min(first, len(track.energy_wh) - 1)
    lap_s = track.departure_s[-1] - track.departure_s[first]
    if lap_s > 0:
        return float((track.energy_wh[-1] - track.energy_wh[first]) / lap_s)
    return model.hold(3600.0).energy_wh / 3600
