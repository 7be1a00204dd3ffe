"""Small missions, and vehicles that are already flying them."""

import math

from mavlink_bridge.items import Command, Frame, MissionItem
from sim import Setup, World
from sim.geography import LocalMap, Vector
from sim.setup import DEFAULT_HOME as HOME

AUTOPILOTS = ("ardupilot", "px4", "px4-1.15")
MAP = LocalMap(*HOME)
TAKEOFF = MissionItem(Command.TAKEOFF, Frame.HOME, lat=HOME[0], lon=HOME[1], alt=30.0)
RTL = MissionItem(Command.RETURN_TO_LAUNCH)


def waypoint(north_m, east_m, alt=30.0, hold_s=0.0):
    lat, lon = (round(value, 7) for value in MAP.lat_lon(Vector(north_m, east_m, 0)))
    return MissionItem(Command.WAYPOINT, Frame.HOME, (hold_s, 0.0, 0.0, 0.0), lat, lon, alt)


def mission(*places):
    return [TAKEOFF, *(waypoint(*place) for place in places), RTL]


def metres(place):
    """Where an item or a fix is, in metres north and east of home."""
    return MAP.point(place.lat, place.lon)[:2]


def places(items):
    """The waypoints among some items, in whole metres."""
    return [tuple(map(round, metres(item))) for item in items if item.command == Command.WAYPOINT]


def visited(vehicle):
    return places(visit.item for visit in vehicle.truth.visits)


def distance_m(fix, place):
    return math.dist(metres(fix), place)


def parked(autopilot, seed=0, **setup):
    world = World(seed)
    vehicle = world.add_vehicle(Setup(autopilot, **setup))
    return world, vehicle, world.add_pilot(vehicle)


def airborne(autopilot, items, seed=0, **setup):
    """A world, its vehicle and its pilot, as the leg to the first waypoint begins."""
    world, vehicle, pilot = parked(autopilot, seed, **setup)
    world.finish(pilot.upload(items))
    world.finish(pilot.start())
    first = next(at for at, item in enumerate(items) if item.command == Command.WAYPOINT)
    world.run_until(lambda: vehicle.current >= first)
    world.run(0.1)
    return world, vehicle, pilot


def land(world, vehicle):
    world.run_until(lambda: not vehicle.armed, timeout_s=3000)
