"""A drone as the search sees it: its model, its energy, and how its flights begin and end."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import LANDINGS, TAKEOFFS
from planner.costs.endpoints import Place
from planner.costs.flight.model import FlightModel, Waypoint, flight_model
from planner.costs.geometry.geodesy import Spot, distance_m
from planner.errors import InputError
from planner.mission import commands
from planner.mission.model import Barrier, Home, Mission, Stop
from planner.mission.plan import Totals
from planner.mission.state import speed_m_s, transit_state
from planner.routing.problem import Drone, Problem
from planner.routing.walk import Walk, on_the_ground

# The height of the lowest stop above a home whose elevation is not known.
ASSUMED_HEIGHT_M = 30.0
# A drawn take-off or landing this near a drone's home serves for any of its sorties.
_AT_HOME_M = 200.0


class Terminal(NamedTuple):
    """Where a flight's free part begins or ends, and what is spent outside it.

    An `own` terminal is the mission's prefix or suffix. An `open` ending goes nowhere: its place is
    home, for the reserve's sake. At a `level` one the drone keeps the height of its nearest stop.
    """

    place: Place
    totals: Totals
    own: bool = False
    open: bool = False
    level: bool = True


@dataclass(frozen=True)
class Flyer:
    """`start` begins sortie 0 and `restart` any other. `interim` ends all but the last.

    `now_wh` and `full_wh` are what the profile may predict for sortie 0 and for a later one.
    """

    drone: Drone
    home: Home
    model: FlightModel
    start: Terminal
    restart: Terminal
    final: Terminal
    interim: Terminal
    now_wh: float
    full_wh: float
    flies_again: bool
    guesses_elevation: bool

    @property
    def end(self) -> Terminal:
        """The ending that the search plans for."""
        return self.interim if self.flies_again else self.final


def is_indivisible(mission: Mission) -> bool:
    """Whether the mission has logic of its own, which no second flight could take up."""
    ends = (*mission.prefix, *mission.suffix)
    return (
        any(isinstance(step, Barrier) for step in mission.steps)
        or commands.has_jumps(ends)
        or any(item.command == commands.UNEXPANDED for item in ends)
    )


def lead_drone(problem: Problem) -> int:
    """The drone that flies the mission's barriers: the one that holds its earliest drawn step."""
    if len(problem.drones) == 1:
        return 0
    holders = {id_: index for index, drone in enumerate(problem.drones) for id_ in drone.route}
    return next((holders[s.id] for s in problem.mission.steps if s.items and s.id in holders), 0)


def surveyed(home: Home, mission: Mission) -> Home:
    """The home with an elevation, estimated if stops are above sea level and none is known."""
    if home.elevation_m is not None:
        return home
    if mission.home and mission.home.elevation_m is not None:
        return replace(home, elevation_m=mission.home.elevation_m)
    levels = [stop.alt for stop in mission.stops if stop.frame == Frame.SEA_LEVEL]
    return replace(home, elevation_m=min(levels) - ASSUMED_HEIGHT_M) if levels else home


def make_flyer(problem: Problem, drone: Drone, height_m: float, *, leads: bool) -> Flyer:
    """`height_m` is a typical stop's. A drone that `leads` always keeps the mission's ends."""
    mission = problem.mission
    model = flight_model(drone.aircraft, drone.autopilot, problem.wind)
    if drone.transit_alt_m is not None and not model.performance.hovers:
        raise InputError(
            "a transit altitude needs a multirotor, which can climb on the spot; "
            f"leave it out for a {drone.aircraft.kind}"
        )
    home = surveyed(drone.home, mission)
    height_m = drone.transit_alt_m or height_m
    over_home = Place(
        home.lat, home.lon, height_m, speed_m_s(transit_state(mission)) or 0.0, is_fixed=True
    )
    start = restart = Terminal(over_home, model.takeoff(height_m))
    final = interim = Terminal(over_home, model.landing(height_m))
    indivisible = mission.drawn and is_indivisible(mission)
    if mission.drawn:
        own_start = _own_start(mission, home, model, restart)
        own_ending = _own_ending(mission, home, model, interim)
        if not indivisible and _takes_off_from(mission, home):
            restart = own_start
        if not indivisible and _lands_at(mission, home):
            interim = own_ending
        start, final = (own_start, own_ending) if leads else (restart, interim)
    if air := drone.airborne:
        joining = Place(air.position.lat, air.position.lon, air.position.alt, is_fixed=True)
        start = Terminal(joining, Totals(), level=False)
    now_wh, full_wh = (
        model.performance.usable_wh(charge - drone.in_hand.errors) / drone.draw_factor
        for charge in (drone.charge, 1.0)
    )
    flies_again = not drone.airborne and not (indivisible and leads) and full_wh < math.inf
    known = drone.home.elevation_m, mission.home and mission.home.elevation_m
    guesses = home.elevation_m not in known
    return Flyer(
        drone, home, model, start, restart, final, interim, now_wh, full_wh, flies_again, guesses
    )


def _own_start(mission: Mission, home: Home, model: FlightModel, plain: Terminal) -> Terminal:
    path = Walk(on_the_ground(home), home, model).follow(mission.prefix)
    last = path[-1]
    if last.ground:
        return plain._replace(own=True, place=plain.place._replace(lat=last.lat, lon=last.lon))
    totals = model.fly(path).totals
    return Terminal(Place(last.lat, last.lon, last.alt, is_fixed=True), totals, True, level=False)


def _own_ending(mission: Mission, home: Home, model: FlightModel, plain: Terminal) -> Terminal:
    speed = speed_m_s(mission.suffix_state) or 0.0
    plain = plain._replace(place=plain.place._replace(speed_m_s=speed))
    if not mission.suffix_path:
        return plain._replace(own=True, open=True)
    first = next(item for item in mission.suffix if _moves(item))
    if first.command == Command.RETURN_TO_LAUNCH:
        return plain._replace(own=True)
    level = first.command in LANDINGS
    entry = mission.suffix_path[0]
    alt = plain.place.alt if level else entry.alt
    path = Walk(Waypoint(entry.lat, entry.lon, alt), home, model).follow(mission.suffix, speed)
    if not path[-1].ground:
        path += model.return_path(path[-1], home)
    place = Place(entry.lat, entry.lon, alt, speed, is_fixed=True)
    return Terminal(place, model.fly(path).totals, True, level=level)


def _moves(item: MissionItem) -> bool:
    return bool(commands.flown_path([item], Home(0.0, 0.0)))


def _takes_off_from(mission: Mission, home: Home) -> bool:
    takes_off = any(item.command in TAKEOFFS for item in mission.prefix)
    return takes_off and _is_near(mission.home or home, home)


def _lands_at(mission: Mission, home: Home) -> bool:
    last = mission.steps[-1] if mission.steps else None
    needs_approach = isinstance(last, Stop) and last.pinned and "landing" in last.reason
    lands = any(item.command in LANDINGS for item in mission.suffix)
    if lands:
        return not needs_approach and _is_near(mission.suffix_path[-1], home)
    return any(item.command == Command.RETURN_TO_LAUNCH for item in mission.suffix)


def _is_near(spot: Spot, home: Home) -> bool:
    return distance_m(spot, home) <= _AT_HOME_M
