"""Checks that a flight keeps the battery's reserve."""

import math

from planner.costs.flight.performance import performance
from planner.mission.plan import Flight
from planner.routing.problem import Drone
from planner.routing.verify.error import CheckError

_ROUNDING = 1e-6


def check_reserve(drone: Drone, flight: Flight) -> None:
    """A drone in the air that serves no stop is only coming home, which it must in any case."""
    aircraft = performance(drone.aircraft, drone.autopilot)
    if math.isinf(aircraft.capacity_wh):
        return
    charge = 1.0 if flight.sortie else drone.charge
    left = charge - flight.totals.energy_wh * drone.draw_factor / aircraft.capacity_wh
    if (flight.stops or not drone.airborne) and not left >= aircraft.reserve - _ROUNDING:
        raise CheckError(f"drone {flight.drone} would land with {left:.1%}, below its reserve")
