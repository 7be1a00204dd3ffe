"""What a plan made on the ground assumed, in words, with the flag that changes each."""

import math
from collections.abc import Iterator

from mavlink_bridge.firmware import firmware
from planner.costs.flight.load import unloaded_mass_kg
from planner.costs.flight.performance import performance
from planner.mission.plan import Plan
from planner.routing.problem import Problem


def assumptions(problem: Problem, plan: Plan) -> Iterator[str]:
    wind = problem.wind
    air = f"{wind.speed_m_s:g} m/s of wind from {wind.from_deg:g}°" if wind.speed_m_s else "no wind"
    for known in dict.fromkeys(performance(d.aircraft, d.autopilot) for d in problem.drones):
        cruise_w = known.power_w(known.speed_m_s)
        yield f"a {known.kind} at {known.speed_m_s:g} m/s and {cruise_w:.0f} W, in {air} (--config)"
        if math.isinf(known.capacity_wh):
            yield "range is unlimited, as no battery is known; give --endurance MINUTES"
        else:
            minutes = 60 * known.capacity_wh / cruise_w
            yield (
                f"a battery of {known.capacity_wh:,.1f} Wh, or {minutes:,.1f} min, "
                f"of which {known.reserve:.0%} is kept in reserve"
            )
    yield from _delivery_assumptions(problem)
    yield from _height_assumptions(problem)
    if problem.mission.base is not None and not problem.mission.steps:
        yield "the only point serves as home, so there is nothing to fly; give --home LAT,LON"
    if any(flight.sortie for flight in plan.flights):
        yield f"{problem.turnaround_s:g} s on the ground between sorties (--turnaround)"
    space = problem.drones[0].items_a_sortie
    if space and any(len(flight.items) > 0.9 * space for flight in plan.flights[:-1]):
        yield f"at most {space:,} items in a flight, beside the home row (--mission-items)"
    if count := len(problem.zones):
        zones = f"{count:,} zone{'s' * (count > 1)}"
        yield f"a margin of {problem.margin_m:g} m round {zones} (--margin)"


def _height_assumptions(problem: Problem) -> Iterator[str]:
    datums = dict.fromkeys(stop.above for stop in problem.mission.stops)
    if problem.terrain is None:
        if "ground" in datums:
            yield "with no --terrain, the autopilot must know the ground; times take it as level"
        return
    names = {"home": "home", "ground": "the ground", "sea": "the sea"}
    yield (
        f"the stops' heights are above {' or '.join(names[each] for each in datums or ['home'])} "
        "(--above), and the terrain's are above sea level, not the ellipsoid"
    )
    limit = f", and at most {problem.max_height_m:g} m above it" if problem.max_height_m else ""
    yield (
        f"our own legs stay {problem.clearance_m:g} m above all ground within "
        f"{problem.margin_m:g} m of their track{limit} (--clearance, --max-height)"
    )
    if problem.drones[0].autopilot is None and performance(problem.drones[0].aircraft).hovers:
        yield "heights suit both autopilots; --autopilot ardupilot needs fewer waypoints"


def _delivery_assumptions(problem: Problem) -> Iterator[str]:
    stops = problem.mission.stops
    if any(stop.deliver_kg or stop.collect_kg for stop in stops):
        for aircraft in dict.fromkeys(drone.aircraft for drone in problem.drones):
            if aircraft.capacity_kg is None:
                yield "parcels of any weight can be carried (--capacity)"
            elif aircraft.mass_kg is None and (mass_kg := unloaded_mass_kg(aircraft)):
                yield f"an unloaded mass of {mass_kg:g} kg, guessed from the capacity (--config)"
    if any(stop.actions for stop in stops) and problem.drones[0].autopilot is None:
        yield f"the actions' items are for {firmware(None).title} (--autopilot)"
