"""Turns the path of mission items into waypoints that the flight model can time."""

import math
from collections.abc import Callable, Sequence

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.path import Manoeuvre, PathPoint, names_a_position, resolve_path
from planner.costs.flight.model import Waypoint
from planner.costs.flight.performance import Performance
from planner.mission.model import Home


def on_the_ground(home: Home) -> Waypoint:
    return Waypoint(home.lat, home.lon, 0.0, ground=True)


def walk(
    path: list[Waypoint],
    items: Sequence[MissionItem],
    home: Home,
    aircraft: Performance,
    speed_m_s: float = 0.0,
    ground_m: Callable[[float, float], float] = lambda lat, lon: 0.0,
) -> list[Waypoint]:
    """Extend `path` by what the items fly from its end, with this speed in force or the cruise.

    Jumps are not followed, so each item counts once. `ground_m` is above home.
    """
    at = path[-1]
    manoeuvre = Manoeuvre.TOUCHDOWN if at.ground else Manoeuvre.LEG
    start = PathPoint(*at[:3], manoeuvre=manoeuvre, speed_m_s=speed_m_s)
    hovers, return_alt_m = aircraft.hovers, aircraft.return_alt_m
    for point in resolve_path(
        items,
        home,
        start,
        follow_jumps=False,
        hovers=hovers,
        return_alt_m=return_alt_m,
        ground_m=ground_m,
    ).points:
        at, ground = path[-1], point.manoeuvre is Manoeuvre.TOUCHDOWN
        speed = (
            aircraft.return_speed_m_s if point.manoeuvre is Manoeuvre.RETURN else point.speed_m_s
        )
        hold_s = point.hold_s + circling_s(items[point.item_index], aircraft, speed)
        if point[:3] == at[:3] and ground == at.ground:
            path[-1] = at._replace(hold_s=at.hold_s + hold_s)
        else:
            path.append(Waypoint(*point[:3], speed, hold_s, ground))
        item = items[point.item_index]
        # PX4 goes on to a take-off's position, and the longer reading is the safe one.
        if (
            point.manoeuvre is Manoeuvre.TAKEOFF
            and names_a_position(item)
            and (item.lat, item.lon) != point[:2]
        ):
            path.append(Waypoint(item.lat, item.lon, point.alt, speed))
    return path


def circling_s(item: MissionItem, aircraft: Performance, speed_m_s: float) -> float:
    """How long the turns of a LOITER_TURNS take, and 0 for any other item."""
    turns, _, radius_m, _ = item.params
    if item.command != Command.LOITER_TURNS or not 0 < turns < math.inf:
        return 0.0
    radius_m = abs(radius_m) if 0 < abs(radius_m) < math.inf else aircraft.turn_radius_m
    return turns * math.tau * radius_m / (speed_m_s or aircraft.speed_m_s)
