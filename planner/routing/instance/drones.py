"""A drone as the search sees it: its model, its energy, and how its flights begin and end."""

import math
from dataclasses import dataclass

from planner.costs.flight.model import FlightModel, flight_model
from planner.costs.legs.terminals import Terminal, is_indivisible, make_terminals, with_elevation
from planner.errors import InputError
from planner.mission.model import Home
from planner.routing.problem import Drone, Problem


@dataclass(frozen=True)
class PreparedDrone:
    """`start` begins sortie 0 and `restart` any other. `interim` ends all but the last.

    `now_wh` and `full_wh` are what the profile may predict for sortie 0 and for a later one.
    """

    drone: Drone
    home: Home
    model: FlightModel
    start: Terminal
    restart: Terminal
    final: Terminal
    interim: Terminal
    now_wh: float
    full_wh: float
    flies_again: bool
    guesses_elevation: bool

    @property
    def ready_s(self) -> float:
        """When it joins the plan."""
        return self.drone.airborne.delay_s if self.drone.airborne else 0.0

    @property
    def end(self) -> Terminal:
        """The ending that the search plans for."""
        return self.interim if self.flies_again else self.final


def lead_drone(problem: Problem) -> int:
    """The drone that flies the mission's barriers: the one that holds its earliest drawn step."""
    if len(problem.drones) == 1:
        return 0
    holders = {id_: index for index, drone in enumerate(problem.drones) for id_ in drone.route}
    return next((holders[s.id] for s in problem.mission.steps if s.items and s.id in holders), 0)


def prepare_drone(problem: Problem, drone: Drone, height_m: float, *, leads: bool) -> PreparedDrone:
    """`height_m` is a typical stop's. A drone that `leads` always keeps the mission's ends."""
    mission = problem.mission
    model = flight_model(drone.aircraft, drone.autopilot, problem.wind)
    if drone.transit_alt_m is not None and not model.performance.hovers:
        raise InputError(
            "a transit altitude needs a multirotor, which can climb on the spot; "
            f"leave it out for a {drone.aircraft.kind}"
        )
    home = with_elevation(drone.home, mission)
    joins_at = drone.airborne.position if drone.airborne else None
    height_m = drone.transit_alt_m or height_m
    start, restart, final, interim = make_terminals(
        mission, home, model, height_m, leads=leads, joins_at=joins_at
    )
    indivisible = mission.drawn and is_indivisible(mission)
    now_wh, full_wh = (
        model.performance.usable_wh(charge - drone.in_hand.errors) / drone.draw_factor
        for charge in (drone.charge, 1.0)
    )
    flies_again = not drone.airborne and not (indivisible and leads) and full_wh < math.inf
    known = drone.home.elevation_m, mission.home and mission.home.elevation_m
    guesses = home.elevation_m not in known
    return PreparedDrone(
        drone, home, model, start, restart, final, interim, now_wh, full_wh, flies_again, guesses
    )
