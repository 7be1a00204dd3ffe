"""The independent check, which every plan passes before it is written or uploaded.

It reads the problem and the finished flights, and shares nothing with the search or the detours.
What the user drew is theirs: a fault in it is a warning, and a fault of ours is an error.
"""

from planner.mission.plan import Plan
from planner.routing.problem import Problem
from planner.routing.verify.areas import check_camera
from planner.routing.verify.deliveries import check_deliveries
from planner.routing.verify.energy import check_energy
from planner.routing.verify.ground import Ground
from planner.routing.verify.heights import check_invented_legs
from planner.routing.verify.items import check_acceptance, check_ends
from planner.routing.verify.limits import check_limits
from planner.routing.verify.stops import (
    check_barriers,
    check_each_stop_once,
    check_heights,
    check_items_fly_stops,
    sections_of,
)
from planner.routing.verify.track import drawn_ends, track_as_listed
from planner.routing.verify.zones import check_zones


def check_plan(problem: Problem, plan: Plan, *, keeps_reserve: bool = True) -> list[str]:
    """Raise `CheckError`, or return the warnings.

    A forecast of routes that are already held need not keep the reserve or the other limits.
    """
    stops = {stop.id: stop for stop in problem.mission.stops}
    check_each_stop_once(stops, plan)
    sections = sections_of(problem)
    warnings: list[str] = []
    for flight in plan.flights:
        drone = problem.drones[flight.drone]
        check_items_fly_stops(stops, flight, Ground(problem, drone))
        check_barriers(sections, flight)
        if keeps_reserve:
            track = track_as_listed(flight.items, problem.mission, drone)
            check_energy(problem, drone, flight)
            fixed = drawn_ends(problem.mission, flight)
            warnings += check_limits(problem, drone, track, fixed)
            check_invented_legs(problem, drone, flight, track, fixed)
            if problem.areas:
                warnings += check_camera(problem, flight, track)
        if problem.zones:
            warnings += check_zones(problem, drone, flight)
        warnings += check_ends(problem.mission, drone, flight)
        warnings += check_acceptance(problem.mission, drone, flight.items)
    if keeps_reserve:
        check_deliveries(problem, plan, stops)
    if plan.flights:
        warnings += check_heights(problem.mission)
    return warnings
