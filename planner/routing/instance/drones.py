"""A drone as the search sees it: its model, its energy, and how its flights begin and end."""

import math

from planner.costs.flight.model import flight_model
from planner.costs.legs.terminals import is_indivisible, make_terminals, with_elevation
from planner.errors import InputError
from planner.routing.problem import Drone, Problem


class PreparedDrone:
    """`start` begins sortie 0 and `restart` any other. `interim` ends all but the `final` one.

    `end` is the ending that the search plans for. `now_wh` and `full_wh` are what the profile may
    predict for sortie 0 and for a later one. `ready_s` is when the drone joins the plan.
    `nominal_wh` is `full_wh` with nothing learnt from the gauge.
    A limit on flight time counts as energy too; `limited_by` says which is the tighter.
    """

    def __init__(self, problem: Problem, drone: Drone, height_m: float, *, leads: bool) -> None:
        """`height_m` is a typical stop's. A drone that `leads` always keeps the mission's ends."""
        mission, air = problem.mission, drone.airborne
        self.drone, self.ready_s = drone, air.delay_s if air else 0.0
        self.model = flight_model(drone.aircraft, drone.autopilot, problem.wind)
        if drone.transit_alt_m is not None and not self.model.performance.hovers:
            raise InputError(
                "a transit altitude needs a multirotor, which can climb on the spot; "
                f"leave it out for a {drone.aircraft.kind}"
            )
        self.home = with_elevation(drone.home, mission)
        known = drone.home.elevation_m, mission.home and mission.home.elevation_m
        self.guesses_elevation = self.home.elevation_m not in known
        self.start, self.restart, self.final, self.interim = make_terminals(
            mission,
            self.home,
            self.model,
            drone.transit_alt_m or height_m,
            leads=leads,
            joins_at=air.position if air else None,
        )
        self.now_wh, self.full_wh = (
            self.model.performance.usable_wh(charge - drone.in_hand.errors) / drone.draw_factor
            for charge in (drone.charge, 1.0)
        )
        self.fence = problem.fence_of(drone)
        self.nominal_wh, self.limited_by = self.model.performance.usable_wh(), "battery"
        if (most_s := drone.limits.max_flight_s) is not None:
            # The draw is never below `level_w`, so a flight that keeps to this energy is in time.
            wh_s = self.model.performance.level_w / 3600
            left_s = max(0.0, most_s - (air.flown_s if air else 0.0))
            self.limited_by = "flight time" if most_s * wh_s < self.full_wh else "battery"
            self.now_wh = min(self.now_wh, left_s * wh_s)
            self.full_wh = min(self.full_wh, most_s * wh_s)
            self.nominal_wh = min(self.nominal_wh, most_s * wh_s)
        self.flies_once = bool(air) or (leads and mission.drawn and is_indivisible(mission))
        self.flies_again = not self.flies_once and self.full_wh < math.inf
        self.end = self.interim if self.flies_again else self.final


def lead_drone(problem: Problem) -> int:
    """The drone that flies the mission's barriers: the one that holds its earliest drawn step."""
    if len(problem.drones) == 1:
        return 0
    holders = {id_: index for index, drone in enumerate(problem.drones) for id_ in drone.route}
    return next((holders[s.id] for s in problem.mission.steps if s.items and s.id in holders), 0)
