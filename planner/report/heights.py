"""How high a plan's flights are above the ground, for the summary, the JSON and the picture."""

from collections.abc import Iterable, Iterator

import numpy as np

from planner.mission.plan import Flight, Plan
from planner.report.relief import FlightProfile
from planner.routing.explain.terrain import soundings_of
from planner.routing.problem import Problem


def profile_of(problem: Problem, flight: Flight) -> FlightProfile | None:
    relief = problem.airspace_of(problem.drones[flight.drone]).relief
    if relief is None:
        return None
    stops = np.searchsorted(flight.times_s, flight.arrivals_s, "right") - 1
    soundings = soundings_of(flight.path, flight.items, relief)
    return FlightProfile(flight.drone, relief, soundings, stops.tolist())


def profiles(problem: Problem, plan: Plan) -> list[FlightProfile]:
    return list(filter(None, (profile_of(problem, flight) for flight in plan.flights)))


def extremes(flights: Iterable[FlightProfile | None]) -> dict[str, float | None]:
    """The least and the most height over known ground, without take-offs and landings."""
    above_m = np.concatenate([[], *(f.soundings.above_ground_m for f in flights if f)])
    known_m = above_m[~np.isnan(above_m)].round(2).tolist()
    return {
        "min_clearance_m": min(known_m, default=None),
        "max_height_m": max(known_m, default=None),
    }


def height_lines(problem: Problem, plan: Plan) -> Iterator[str]:
    least_m, most_m = extremes(found := profiles(problem, plan)).values()
    if found and least_m is not None:
        yield f"home is {found[0].relief.home_m:,.0f} m above the sea"
        yield f"the route is from {least_m:,.0f} to {most_m:,.0f} m above the ground"
