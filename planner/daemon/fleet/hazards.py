"""What is unsafe about the flight that a vehicle holds (safety rule 12)."""

from bisect import bisect_right
from collections.abc import Collection
from typing import NamedTuple

from planner.costs.geometry.geodesy import distance_m
from planner.costs.geometry.zones import describe
from planner.daemon.fleet.conditions import Conditions
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.held import HeldFlight
from planner.daemon.fleet.phase import Phase
from planner.mission.model import Position
from planner.routing.explain.terrain import shortfalls, soundings_of

KINDS = ("zone", "ground", "fence", "reserve", "flight_time", "wind", "endless")

_IMMINENT_S = 5.0
# A gauge reads in whole percents. Without this the alert would come and go with each reading.
_HALF_A_READING = 0.005
_ON_THE_LIMIT_M = 1.0
# How far a vehicle may be below its planned height on a slope.
_TRACKING_M = 5.0


class Hazard(NamedTuple):
    """`message` follows the vehicle's name, and `brief` fits a ground station's 50 characters.

    It is the same hazard for as long as it is `about` the same thing.
    """

    message: str
    brief: str
    about: str = ""
    imminent: bool = False


def find_hazards(
    drone: ManagedDrone, flight: HeldFlight, conditions: Conditions, standing: Collection[str]
) -> dict[str, Hazard]:
    """By kind. `standing` has the kinds that were found last time."""
    if not (flight.path and (drone.telemetry.armed or flight.arrivals_s)):
        return {}
    found = (
        _zone(drone, flight, conditions),
        _ground(drone, flight),
        _fence(drone, flight),
        _reserve(drone, flight, "reserve" in standing),
        _flight_time(drone, flight),
        _wind(flight),
        _endless(flight),
    )
    return {kind: hazard for kind, hazard in zip(KINDS, found, strict=True) if hazard}


def _zone(drone: ManagedDrone, flight: HeldFlight, conditions: Conditions) -> Hazard | None:
    if (zone := conditions.cut_by(flight.path, drone=drone)) is None:
        return None
    ahead = _first_seconds(flight, _IMMINENT_S) if drone.telemetry.armed else []
    soon = conditions.cut_by(ahead, drone=drone)
    zone = soon or zone
    verb = "leaves" if zone.keep_in else "crosses"
    route = "return" if drone.phase is Phase.RETURNING else "route"
    return Hazard(
        f"{'is flying' if drone.telemetry.in_air else 'holds'} a {route} that {verb} "
        f"{describe(zone)}",
        f"{route.capitalize()} {verb} {describe(zone)}",
        zone.id,
        soon is not None,
    )


def _ground(drone: ManagedDrone, flight: HeldFlight) -> Hazard | None:
    """Our own legs keep the clearance, so this finds a drawn leg or the autopilot's own return."""
    if (relief := drone.airspace.relief) is None:
        return None
    soundings = soundings_of(flight.path, drone.vehicle.held or (), relief)
    least_m = min(relief.clearance_m, drone.performance.return_alt_m) - _TRACKING_M
    if not (low := shortfalls(soundings, max(least_m, 0.0))):
        return None
    route = "return" if drone.phase is Phase.RETURNING else "route"
    return Hazard(
        f"{'is flying' if drone.telemetry.in_air else 'holds'} a {route} that passes "
        f"{low[0].describe(relief.clearance_m)}",
        f"{route.capitalize()} {'hits' if low[0].above_ground_m < 0 else 'is too near'} the ground",
        route,
    )


def _first_seconds(flight: HeldFlight, seconds: float) -> list[Position]:
    times_s, reached = flight.times_s, bisect_right(flight.times_s, seconds)
    path = [Position(*point[:3]) for point in flight.path[:reached]]
    if reached < len(times_s):
        share = (seconds - times_s[reached - 1]) / (times_s[reached] - times_s[reached - 1])
        ends = zip(flight.path[reached - 1][:3], flight.path[reached][:3], strict=True)
        path.append(Position(*(start + share * (end - start) for start, end in ends)))
    return path


def _fence(drone: ManagedDrone, flight: HeldFlight) -> Hazard | None:
    """Only the range and the ceiling: the fence's shapes are zones.

    The return is left out, as an autopilot keeps that inside its own fence.
    """
    assert drone.home is not None
    fence = drone.limits.fence
    if fence.max_distance_m is None and fence.max_height_m is None:
        return None
    points = flight.path[1 : flight.returns_at]
    farthest_m = max((distance_m(drone.home, point) for point in points), default=0.0)
    highest_m = max((point.alt for point in points), default=0.0)
    for name, reached_m, limit_m in (
        ("range", farthest_m, fence.max_distance_m),
        ("height", highest_m, fence.max_height_m),
    ):
        if limit_m is not None and reached_m > limit_m + _ON_THE_LIMIT_M:
            message = f"holds a route that passes its {name} fence"
            return Hazard(
                f"{message}: {reached_m:.0f} m, where {limit_m:.0f} m is allowed",
                f"Route passes the {name} fence",
                name,
            )
    return None


def _reserve(drone: ManagedDrone, flight: HeldFlight, was_found: bool) -> Hazard | None:
    least = drone.reserve + (_HALF_A_READING if was_found else -_HALF_A_READING)
    if (charge := flight.charge_at_landing) is None or charge >= least:
        return None
    outcome = f"land with {charge:.0%}" if charge > 0 else "run out of battery"
    return Hazard(
        f"would {outcome} on the route that it holds, and its reserve is {drone.reserve:.0%}",
        f"Route breaks the battery reserve: {max(charge, 0.0):.0%} at landing",
    )


def _flight_time(drone: ManagedDrone, flight: HeldFlight) -> Hazard | None:
    most_s = drone.limits.max_flight_s
    if most_s is None or flight.finish_s is None or drone.flown_s + flight.finish_s <= most_s:
        return None
    return Hazard(
        f"holds a route that outlasts its flight time limit of {most_s:.0f} s",
        "Route outlasts the flight time limit",
    )


def _wind(flight: HeldFlight) -> Hazard | None:
    if not flight.blown_back:
        return None
    return Hazard(
        "cannot fly the route that it holds in this wind", "Wind too strong for the route"
    )


def _endless(flight: HeldFlight) -> Hazard | None:
    if not flight.endless or flight.reserve_in_s is None:
        return None
    minutes = f"{flight.reserve_in_s // 60:.0f} min"
    return Hazard(
        f"holds a mission that never ends: it reaches its battery reserve in {minutes}",
        f"Mission never ends: reserve in {minutes}",
    )
