"""The checks that PX4 makes on a mission, after it has accepted it."""

from sim.autopilot import program
from sim.autopilot.vehicle import SimVehicle
from sim.px4.geofence import Geofence


def is_feasible(vehicle: SimVehicle, geofence: Geofence) -> bool:
    items = vehicle.navigator.items
    places = [item for item in items if item.command in program.PLACES]
    points = [vehicle.airframe.place(item) for item in places]
    if not items or any(item.command in program.TAKEOFFS for item in places[1:]):
        return False
    if any(map(geofence.broken_by, points)):
        return False
    if points and not vehicle.setup.is_px4_main:
        first_m = points[0].plus(vehicle.airframe.point, -1).level_length
        if 0 < vehicle.parameters["MIS_DIST_1WP"] < first_m:
            return False
    takes_off = any(item.command in program.TAKEOFFS for item in places)
    lands = any(item.command in program.LANDINGS for item in places)
    demands = {1: takes_off, 2: lands, 3: takes_off and lands, 4: takes_off == lands}
    return demands.get(int(vehicle.parameters["MIS_TKO_LAND_REQ"]), True)
