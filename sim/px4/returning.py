"""Where PX4's Return mode goes, and how high."""

from sim.autopilot import program
from sim.autopilot.vehicle import SimVehicle
from sim.geography import Vector

PARAMETERS = {"RTL_TYPE": 0, "RTL_RETURN_ALT": 30.0, "RTL_CONE_ANG": 45, "RTL_MIN_DIST": 10.0}
_PREFER_OTHERS, _NEAREST_OF_ALL, _RALLY_ONLY = 1, 3, 5  # RTL_TYPE; 0 is home or a rally point


def return_point(vehicle: SimVehicle) -> Vector:
    """The point above the landing place. The types that retrace the mission are flown as 0."""
    airframe, parameters = vehicle.airframe, vehicle.parameters
    here, kind = airframe.point, parameters["RTL_TYPE"]
    places = vehicle.rally_points()
    if kind in (_PREFER_OTHERS, _NEAREST_OF_ALL):
        landings = [item for item in vehicle.mission if item.command in program.LANDINGS][:1]
        places += [airframe.map.point(item.lat, item.lon, airframe.home.up) for item in landings]
    if kind == _RALLY_ONLY:
        places = places or [here]
    elif kind != _PREFER_OTHERS or not places:
        places.insert(0, airframe.home)
    place = min(places, key=lambda each: each.plus(here, -1).level_length)
    height_m, distance_m = parameters["RTL_RETURN_ALT"], place.plus(here, -1).level_length
    if parameters["RTL_CONE_ANG"]:  # close by, it climbs less; the cone is taken as 45 degrees
        radius_m = parameters["NAV_ACC_RAD"]
        if distance_m <= radius_m:
            height_m = min(height_m, 2 * distance_m)
        elif distance_m <= parameters["RTL_MIN_DIST"]:
            height_m = min(height_m, max(distance_m, 2 * radius_m))
    return place.at_height(max(here.up, place.up + min(3000.0, height_m)))
