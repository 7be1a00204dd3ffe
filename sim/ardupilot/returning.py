"""Where ArduCopter's RTL goes, and how high."""

import math

from sim.autopilot.vehicle import SimVehicle
from sim.geography import Vector

PARAMETERS = {"RTL_ALT": 1500, "RTL_CONE_SLOPE": 3.0, "RALLY_LIMIT_KM": 0.3, "RALLY_INCL_HOME": 1}
PARAMETERS |= {"RALLY_TOTAL": 0}


def return_point(vehicle: SimVehicle, ceiling_m: float) -> Vector:
    """The point above the landing place: home, or the nearest rally point if it is near enough."""
    parameters, here, home = vehicle.parameters, vehicle.airframe.point, vehicle.airframe.home

    def distance_m(point: Vector) -> float:
        return point.plus(here, -1).level_length

    limit_m = parameters["RALLY_LIMIT_KM"] * 1000 or math.inf
    places = [point for point in vehicle.rally_points() if distance_m(point) <= limit_m]
    if parameters["RALLY_INCL_HOME"] or not places:
        places.insert(0, home)
    place = min(places, key=distance_m)
    height_m = max(place.up - home.up, min(3000.0, parameters["RTL_ALT"] / 100))
    if parameters["RTL_CONE_SLOPE"] >= 0.5:
        height_m = min(height_m, distance_m(place) * parameters["RTL_CONE_SLOPE"])
    return place.at_height(max(here.up, home.up + min(height_m, ceiling_m)))
