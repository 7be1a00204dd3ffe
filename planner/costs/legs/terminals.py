"""How a drone's flights begin and end: by the mission's own items, or by ours."""

import math
from typing import NamedTuple

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import LANDINGS, TAKEOFFS
from planner.costs.endpoints import Endpoint
from planner.costs.flight.model import FlightModel, Waypoint
from planner.costs.geometry.geodesy import distance_m
from planner.costs.legs.places import height_of_m, raised_to
from planner.costs.legs.walk import on_the_ground, walk
from planner.costs.vertical.airspace import LegAirspace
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
    An ending that is not the mission's own is flown by `items`. A leg that we invent reaches a
    level ending no lower than `least_m`.
    """

    place: Endpoint
    totals: Totals
    own: bool = False
    open: bool = False
    level: bool = True
    items: tuple[MissionItem, ...] = WAY_HOME
    least_m: float = -math.inf

    @property
    def returns(self) -> bool:
        """Whether this ending is the autopilot's own return, which may climb first."""
        return self.items == WAY_HOME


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
    airspace: LegAirspace,
    height_m: float,
    *,
    leads: bool,
) -> Terminals:
    """`height_m` is a typical leg's. A drone that `leads` always keeps the mission's ends."""
    speed = speed_m_s(transit_state(mission)) or 0.0
    over_home = over_the_ground(Endpoint(home.lat, home.lon, height_m, speed, True), airspace)
    start = restart = Terminal(over_home, model.takeoff(over_home.alt))
    final = interim = Terminal(over_home, model.landing(over_home.alt))
    if mission.drawn:
        own_start = _own_start(mission, home, model, airspace, restart)
        own_ending = _own_ending(mission, home, model, airspace, interim)
        # If the user drew no way home, the way out tells how high to fly there.
        ends_here = not own_ending.open and distance_m(own_ending.place, home) <= _AT_HOME_M
        drawn = mission.arrival if ends_here and mission.arrival else mission.departure
        if distance_m(mission.home or home, home) <= _AT_HOME_M:
            interim = _no_lower_than(interim, height_of_m(drawn, over_home, home, airspace))
        if not is_indivisible(mission):
            restart = own_start if _takes_off_from(mission, home) else restart
            interim = own_ending if _lands_at(mission, home) else interim
        start, final = (own_start, own_ending) if leads else (restart, interim)
    return Terminals(start, restart, final, interim)


def over_the_ground(place: Endpoint, airspace: LegAirspace) -> Endpoint:
    """Where the ground is known, a take-off or a landing meets its leg as low as that may fly."""
    is_known = airspace.knows_the_ground(place)
    return place._replace(alt=airspace.least_m([place])[0]) if is_known else place


def joining_at(
    position: Position, leg_alt_m: float | None, airspace: LegAirspace, *, is_drawn: bool
) -> Terminal:
    """The start of a drone in the air, which climbs on the spot if it is lower than a leg."""
    place = Endpoint(position.lat, position.lon, position.alt, is_fixed=True)
    (least_m,) = airspace.least_m([place], are_drawn=is_drawn)
    least_m = least_m if leg_alt_m is None else max(least_m, airspace.within_fence_m(leg_alt_m))
    return Terminal(raised_to(place, least_m), Totals(), level=False)


def _no_lower_than(ending: Terminal, least_m: float) -> Terminal:
    return ending._replace(place=raised_to(ending.place, least_m), least_m=least_m)


def _own_start(
    mission: Mission, home: Home, model: FlightModel, airspace: LegAirspace, plain: Terminal
) -> Terminal:
    path = [on_the_ground(home)]
    last = walk(path, mission.prefix, home, model.performance, 0.0, airspace.ground_m)[-1]
    if last.ground:
        return plain._replace(own=True, place=plain.place._replace(lat=last.lat, lon=last.lon))
    place = Endpoint(*last[:3], is_fixed=True)
    if model.performance.hovers:
        least_m = height_of_m(mission.departure, place, home, airspace)
        place = raised_to(place, max(least_m, *airspace.least_m([place], are_drawn=True)))
    return Terminal(place, model.fly(path).totals, True, level=False)


def _own_ending(
    mission: Mission, home: Home, model: FlightModel, airspace: LegAirspace, plain: Terminal
) -> Terminal:
    speed = speed_m_s(mission.suffix_state) or 0.0
    ending = plain._replace(place=plain.place._replace(speed_m_s=speed), own=True)
    if not mission.suffix_path:
        return ending._replace(open=True)
    first = next(item for item in mission.suffix if commands.flown_path([item], home))
    if first.command != Command.RETURN_TO_LAUNCH:
        level = first.command in LANDINGS
        entry = mission.suffix_path[0]
        place = Endpoint(entry.lat, entry.lon, plain.place.alt if level else entry.alt, speed, True)
        place = over_the_ground(place, airspace) if level else place
        path = [Waypoint(*place[:3])]
        walk(path, mission.suffix, home, model.performance, speed, airspace.ground_m)
        if not path[-1].ground:
            path += model.return_path(path[-1], home)
        ending = Terminal(place, model.fly(path).totals, True, level=level, items=())
    return _no_lower_than(ending, height_of_m(mission.arrival, ending.place, home, airspace))


def _takes_off_from(mission: Mission, home: Home) -> bool:
    takes_off = any(item.command in TAKEOFFS for item in mission.prefix)
    return takes_off and distance_m(mission.home or home, home) <= _AT_HOME_M


def _lands_at(mission: Mission, home: Home) -> bool:
    last = mission.steps[-1] if mission.steps else None
    needs_approach = isinstance(last, Stop) and last.pinned and "landing" in last.reason
    if any(item.command in LANDINGS for item in mission.suffix):
        return not needs_approach and distance_m(mission.suffix_path[-1], home) <= _AT_HOME_M
    return any(item.command == Command.RETURN_TO_LAUNCH for item in mission.suffix)
