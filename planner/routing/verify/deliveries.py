"""Checks loads, pairs, time windows and actions against the order of a flight's items."""

import math
from collections.abc import Mapping, Sequence

from mavlink_bridge.items import MissionItem
from planner.actions import Action
from planner.costs.flight.performance import Performance, performance
from planner.mission.model import Stop
from planner.mission.plan import Flight, Plan
from planner.routing.problem import Drone, Problem
from planner.routing.verify.energy import least_arrivals_s
from planner.routing.verify.error import CheckError
from planner.routing.verify.track import track_as_run

_ROUNDING = 1e-4
# A wait is in whole seconds, so a service may start this long after its window opens.
_WHOLE_SECOND_S = 1.0
# For each action its MAV_CMD, and the numbers from 0 of the parameters that say what to do.
_COMMANDS = {
    "release": (211, (1,)),
    "grab": (211, (1,)),
    "winch": (42600, (1, 2)),
    "servo": (183, (0, 1)),
    "photo": (2000, (2,)),
}
_WAYPOINT, _TURN, _TILT = 16, 115, 205


def check_deliveries(problem: Problem, plan: Plan, stops: Mapping[str, Stop]) -> None:
    """`Flight.stops` is known by now to be the order of the items."""
    drops = {stop.after: stop.id for stop in stops.values() if stop.after}
    holders = {id_: n for n, drone in enumerate(problem.drones) for id_ in drone.on_board}
    late = {each.id for each in plan.late}
    for flight in plan.flights:
        drone, route = problem.drones[flight.drone], [stops[id_] for id_ in flight.stops]
        for stop in route:
            if holders.get(stop.id, flight.drone) != flight.drone:
                raise CheckError(f"the parcel for {stop.id!r} is on board another drone")
        _check_pairs(route, drops)
        _check_load(drone, flight, route, stops)
        _check_actions(flight, route)
        if any(stop.earliest_s or stop.deadline_s is not None for stop in route):
            _check_windows(problem, flight, route, late)


def _check_pairs(route: Sequence[Stop], drops: Mapping[str, str]) -> None:
    flown, in_route = set[str](), {stop.id for stop in route}
    for stop in route:
        if stop.after is not None and stop.after not in flown:
            raise CheckError(f"{stop.id!r} is not flown after {stop.after!r}, in the same sortie")
        if stop.collect_kg and drops.get(stop.id, stop.id) not in in_route:
            raise CheckError(f"the parcel from {stop.id!r} is not taken to {drops[stop.id]!r}")
        flown.add(stop.id)


def _check_load(
    drone: Drone, flight: Flight, route: Sequence[Stop], stops: Mapping[str, Stop]
) -> None:
    to_load = {stop.id: stop.deliver_kg for stop in route if stop.deliver_kg}
    if drone.airborne and (lacking := to_load.keys() - drone.on_board):
        raise CheckError(f"the parcel for {min(lacking)!r} is not on board")
    if flight.parcels_kg != to_load:
        raise CheckError("a flight's list of parcels is not what its stops need")
    capacity_kg = math.inf if drone.aircraft.capacity_kg is None else drone.aircraft.capacity_kg
    loads_kg = [drone.load_kg if drone.airborne else sum(to_load.values())]
    for stop in route:
        brought_kg = stops[stop.after].collect_kg if stop.after else 0.0
        loads_kg.append(loads_kg[-1] + stop.collect_kg - stop.deliver_kg - brought_kg)
    if max(loads_kg) > max(capacity_kg, drone.load_kg) + _ROUNDING:
        raise CheckError(
            f"drone {flight.drone} would carry {max(loads_kg):g} kg, over its capacity"
        )


def _check_windows(problem: Problem, flight: Flight, route: Sequence[Stop], late: set[str]) -> None:
    """The items bound each arrival from both sides, and hold every wait that the plan counts on."""
    drone = problem.drones[flight.drone]
    aircraft = performance(drone.aircraft, drone.autopilot)
    track = track_as_run(flight.items, problem.mission, drone)
    least_s = least_arrivals_s(track, aircraft, problem.wind)
    firsts: dict[str | None, int] = {}
    for number, point in enumerate(track[1:], 1):
        firsts.setdefault(flight.owners[point.item], number)
    for stop, start_s in zip(route, flight.arrivals_s, strict=True):
        opens_s, wait_s = stop.earliest_s or 0.0, flight.waits_s.get(stop.id, 0.0)
        closes_s = math.inf if stop.deadline_s is None else stop.deadline_s
        if start_s > max(closes_s, opens_s + _WHOLE_SECOND_S) and stop.id not in late:
            raise CheckError(f"{stop.id!r} misses its deadline, and the plan does not say so")
        if (at := firsts.get(stop.id)) is None:
            continue  # A jump passes over it.
        if start_s + _ROUNDING < flight.launch_s + least_s[at] + wait_s:
            raise CheckError(f"the items cannot reach {stop.id!r} as soon as the plan says")
        most_s = flight.launch_s + _most_s(least_s[at], at, aircraft) + wait_s
        if min(start_s, most_s) + _ROUNDING < opens_s:
            raise CheckError(f"{stop.id!r} would be served before its window opens")
        if track[at].wait_s + _ROUNDING < wait_s + stop.hold_s * bool(wait_s):
            raise CheckError(f"the items do not wait for the window of {stop.id!r}")


def _most_s(least_s: float, points: int, aircraft: Performance) -> float:
    """A generous bound, with a stop and a start, or a wing's full circle, at every point."""
    ramp_s = aircraft.speed_m_s / aircraft.acceleration_m_s2
    ramp_s += aircraft.acceleration_m_s2 / aircraft.jerk_m_s3
    circle_s = math.tau * aircraft.turn_radius_m / aircraft.speed_m_s
    return 1.5 * least_s + aircraft.takeoff_s + points * (2 * ramp_s + circle_s)


def _check_actions(flight: Flight, route: Sequence[Stop]) -> None:
    acting = {stop.id: stop for stop in route if stop.actions and not stop.items}
    owned: dict[str, list[MissionItem]] = {id_: [] for id_ in acting}
    for owner, item in zip(flight.owners, flight.items, strict=True) if acting else ():
        if owner in owned:
            owned[owner].append(item)
    for id_, stop in acting.items():
        to_do, heading_deg, pitch_deg = list(stop.actions or ()), None, None
        for item in owned[id_]:
            if item.command in (_WAYPOINT, _TURN):
                heading_deg = item.params[0 if item.command == _TURN else 3]
            pitch_deg = item.params[0] if item.command == _TILT else pitch_deg
            if to_do and _does(item, to_do[0], heading_deg, pitch_deg):
                to_do.pop(0)
        if to_do:
            raise CheckError(f"the items of {id_!r} do not carry out its {to_do[0].do}")
        if (
            sum(item.params[2] for item in owned[id_] if item.command == _COMMANDS["winch"][0])
            > 0.01
        ):
            raise CheckError(f"the drone would leave {id_!r} with its winch's line out")


def _does(
    item: MissionItem, action: Action, heading_deg: float | None, pitch_deg: float | None
) -> bool:
    command, places = _COMMANDS[action.do]
    wanted = {
        "release": (0,),
        "winch": (1, action.length_m),
        "servo": (action.channel, action.pwm),
    }.get(action.do, (1,))
    is_aimed = action.pitch_deg in (None, pitch_deg) and (
        action.heading_deg is None or action.heading_deg % 360 == heading_deg
    )
    return (item.command, *(item.params[at] for at in places)) == (command, *wanted) and is_aimed
