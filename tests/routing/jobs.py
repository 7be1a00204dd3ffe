"""Small jobs laid out in metres east and north of one home, and ways to read their plans."""

import random

from pyproj import Proj

from mavlink_bridge.items import Command, Frame, MissionItem
from planner.config import Effort
from planner.mission.aircraft import Aircraft
from planner.mission.conditions import Zone
from planner.mission.model import Home, Mission, Position, Stop
from planner.mission.parse import parse_items
from planner.routing.problem import Airborne, Drone, Problem
from planner.routing.router import Router

HOME = Home(47.4, 8.5, 400.0)
EFFORT = Effort(iterations=2000, seed=1, threads=1)
_PLANE = Proj(proj="aeqd", lat_0=HOME.lat, lon_0=HOME.lon, ellps="WGS84")


def at(east, north):
    lon, lat = _PLANE(east, north, inverse=True)
    return lat, lon


def xy(spot):
    return _PLANE(spot.lon, spot.lat)


def stop(id_, east, north, alt=30.0, **more):
    return Stop(id_, *at(east, north), alt, **more)


def scattered(count, seed=0, size_m=500):
    rng = random.Random(seed)
    spots = [(rng.uniform(-size_m, size_m), rng.uniform(-size_m, size_m)) for _ in range(count)]
    return [stop(f"s{index}", *spot) for index, spot in enumerate(spots)]


def circle(id_, east, north, radius_m, **more):
    return Zone(id_, center=at(east, north), radius_m=radius_m, **more)


def polygon(id_, *corners, **more):
    return Zone(id_, polygon=tuple(at(*corner) for corner in corners), **more)


def drone(minutes=None, flying=None, route=(), home=HOME, **more):
    """A drone on the ground, or one that is `flying` at (east, north)."""
    more.setdefault("aircraft", Aircraft(endurance_min=minutes))
    if flying is not None:
        more["airborne"] = Airborne(Position(*at(*flying), 30.0), state=more.pop("state", ()))
    return Drone(home, route=tuple(route), **more)


def problem(job, *drones, **more):
    mission = job if isinstance(job, Mission) else Mission(tuple(job), HOME)
    return Problem(mission, drones or (drone(),), **more)


def plan(job, *drones, **more):
    return Router().plan(problem(job, *drones, **more), EFFORT)


def order(found):
    return [id_ for flight in found.flights for id_ in flight.stops]


def ids(stops):
    return [each.id for each in stops]


def waypoint(east, north, alt=30.0, frame=Frame.HOME, command=Command.WAYPOINT):
    return MissionItem(command, frame, (0.0, 0.0, 0.0, 0.0), *at(east, north), alt)


def do(command, *params):
    return MissionItem(command, params=(*map(float, params), 0.0, 0.0, 0.0, 0.0)[:4])


TAKE_OFF = waypoint(0, 0, command=Command.TAKEOFF)
RETURN = do(Command.RETURN_TO_LAUNCH)


def drawn(*items, home=HOME):
    return parse_items(items, home)


def survey(rows, length_m=400, east=100):
    """Transects 30 m apart with the camera triggering all along."""
    ends = [(0, length_m), (length_m, 0)]
    points = [waypoint(east + 30 * row, north) for row in range(rows) for north in ends[row % 2]]
    on, off = do(Command.SET_TRIGGER_DISTANCE, 20), do(Command.SET_TRIGGER_DISTANCE, 0)
    return [points[0], on, *points[1:], off]
