"""How a drone's flights begin and end: by the mission's own items, or by ours."""

from typing import NamedTuple

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import LANDINGS, TAKEOFFS
from planner.costs.endpoints import Endpoint
from planner.costs.flight.model import FlightModel, Waypoint
from planner.costs.geometry.geodesy import distance_m
from planner.costs.legs.walk import on_the_ground, walk
from planner.mission import commands
from planner.mission.assemble import WAY_HOME
from planner.mission.model import Barrier, Home, Mission, Position, Stop
from planner.mission.plan import Totals
from planner.mission.state import speed_m_s, transit_state

# The height of the lowest stop above a home whose elevation is not known.
ASSUMED_HEIGHT_M = 30.0
# A drawn take-off or landing this near a drone's home serves for any of its sorties.
_AT_HOME_M = 200.0


class Terminal(NamedTuple):
    """Where the part of a flight that may be re-ordered begins or ends, and what is spent outside.

    An `own` terminal is the mission's prefix or suffix. An `open` ending goes nowhere: its place is
    home, for the reserve's sake. At a `level` one the drone keeps the height of its nearest stop.
    An ending that is not the mission's own is flown by `items`.
    """

    place: Endpoint
    totals: Totals
    own: bool = False
    open: bool = False
    level: bool = True
    items: tuple[MissionItem, ...] = WAY_HOME


class Terminals(NamedTuple):
    """`start` begins sortie 0 and `restart` any other. `interim` ends all but the last."""

    start: Terminal
    restart: Terminal
    final: Terminal
    interim: Terminal


def is_indivisible(mission: Mission) -> bool:
    """Whether the mission has logic of its own, which no second flight could take up."""
    ends = (*mission.prefix, *mission.suffix)
    return (
        any(isinstance(step, Barrier) for step in mission.steps)
        or commands.has_jumps(ends)
        or any(item.command == commands.UNEXPANDED for item in ends)
    )


def with_elevation(home: Home, mission: Mission) -> Home:
    """The home with an elevation, estimated if stops are above sea level and none is known."""
    if home.elevation_m is not None:
        return home
    if mission.home and mission.home.elevation_m is not None:
        return replace(home, elevation_m=mission.home.elevation_m)
    levels = [stop.alt for stop in mission.stops if stop.frame == Frame.SEA_LEVEL]
    return replace(home, elevation_m=min(levels) - ASSUMED_HEIGHT_M) if levels else home


def make_terminals(
    mission: Mission,
    home: Home,
    model: FlightModel,
    height_m: float,
    *,
    leads: bool,
    joins_at: Position | None = None,
) -> Terminals:
    """`height_m` is a typical stop's. A drone that `leads` always keeps the mission's ends.

    A drone in the air starts where it `joins_at`.
    """
    speed = speed_m_s(transit_state(mission)) or 0.0
    over_home = Endpoint(home.lat, home.lon, height_m, speed, is_fixed=True)
    start = restart = Terminal(over_home, model.takeoff(height_m))
    final = interim = Terminal(over_home, model.landing(height_m))
    if mission.drawn:
        own_start = _own_start(mission, home, model, restart)
        own_ending = _own_ending(mission, home, model, interim)
        if not is_indivisible(mission):
            restart = own_start if _takes_off_from(mission, home) else restart
            interim = own_ending if _lands_at(mission, home) else interim
        start, final = (own_start, own_ending) if leads else (restart, interim)
    if joins_at:
        joining = Endpoint(joins_at.lat, joins_at.lon, joins_at.alt, is_fixed=True)
        start = Terminal(joining, Totals(), level=False)
    return Terminals(start, restart, final, interim)


def _own_start(mission: Mission, home: Home, model: FlightModel, plain: Terminal) -> Terminal:
    path = walk([on_the_ground(home)], mission.prefix, home, model.performance)
    last = path[-1]
    if last.ground:
        return plain._replace(own=True, place=plain.place._replace(lat=last.lat, lon=last.lon))
    return Terminal(Endpoint(*last[:3], is_fixed=True), model.fly(path).totals, True, level=False)


def _own_ending(mission: Mission, home: Home, model: FlightModel, plain: Terminal) -> Terminal:
    speed = speed_m_s(mission.suffix_state) or 0.0
    plain = plain._replace(place=plain.place._replace(speed_m_s=speed), own=True)
    if not mission.suffix_path:
        return plain._replace(open=True)
    first = next(item for item in mission.suffix if commands.flown_path([item], home))
    if first.command == Command.RETURN_TO_LAUNCH:
        return plain
    level = first.command in LANDINGS
    entry = mission.suffix_path[0]
    place = Endpoint(entry.lat, entry.lon, plain.place.alt if level else entry.alt, speed, True)
    path = walk([Waypoint(*place[:3])], mission.suffix, home, model.performance, speed)
    if not path[-1].ground:
        path += model.return_path(path[-1], home)
    return Terminal(place, model.fly(path).totals, True, level=level)


def _takes_off_from(mission: Mission, home: Home) -> bool:
    takes_off = any(item.command in TAKEOFFS for item in mission.prefix)
    return takes_off and distance_m(mission.home or home, home) <= _AT_HOME_M


def _lands_at(mission: Mission, home: Home) -> bool:
    last = mission.steps[-1] if mission.steps else None
    needs_approach = isinstance(last, Stop) and last.pinned and "landing" in last.reason
    if any(item.command in LANDINGS for item in mission.suffix):
        return not needs_approach and distance_m(mission.suffix_path[-1], home) <= _AT_HOME_M
    return any(item.command == Command.RETURN_TO_LAUNCH for item in mission.suffix)
