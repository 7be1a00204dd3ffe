"""A drone as the search sees it: its model, its energy, and how its flights begin and end."""

import math
from collections.abc import Hashable

from mavlink_bridge.firmware import firmware
from planner.costs.flight.model import flight_model
from planner.costs.geometry.geodesy import Spot
from planner.costs.legs.places import EndpointsByStep, endpoints_of
from planner.costs.legs.terminals import (
    ASSUMED_HEIGHT_M,
    Terminal,
    is_indivisible,
    joining_at,
    make_terminals,
    over_the_ground,
    with_elevation,
)
from planner.costs.pricing import cost_per_second
from planner.costs.vertical.bands import VERTICAL_MARGIN_M
from planner.errors import InputError
from planner.mission.assemble import landing
from planner.routing.problem import Drone, Problem

# The drones of a fleet that fly the steps at the same heights share their places.
KnownPlaces = dict[Hashable, EndpointsByStep]


class PreparedDrone:
    """`start` begins sortie 0 and `restart` any other. `interim` ends all but the `final` one.

    `end` is the ending that the search plans for. `now_wh` and `full_wh` are what the profile may
    predict for sortie 0 and for a later one. `ready_s` is when the drone joins the plan.
    `nominal_wh` is `full_wh` with nothing learnt from the gauge.
    A limit on flight time counts as energy too; `limited_by` says which is the tighter.
    `places` has what each step flies through, at heights above this drone's home.
    A second of cruise takes `cruise_wh_s`, and adds `cost_per_s` to the objective.
    """

    def __init__(self, problem: Problem, drone: Drone, known: KnownPlaces, *, leads: bool) -> None:
        """A drone that `leads` always keeps the mission's ends."""
        mission, air = problem.mission, drone.airborne
        self.drone, self.ready_s = drone, air.delay_s if air else 0.0
        self.model = flight_model(drone.aircraft, drone.autopilot, problem.wind)
        if drone.transit_alt_m is not None and not self.model.performance.hovers:
            raise InputError(
                "a transit altitude needs a multirotor, which can climb on the spot; "
                f"leave it out for a {drone.aircraft.kind}"
            )
        self.home = with_elevation(drone.home, mission)
        elevations_m = drone.home.elevation_m, mission.home and mission.home.elevation_m
        self.guesses_elevation = self.home.elevation_m not in elevations_m
        self.fence, self.airspace = problem.fence_of(drone), problem.airspace_of(drone)
        hovers = self.model.performance.hovers
        if (key := (self.home.elevation_m, self.airspace, hovers)) not in known:
            known[key] = endpoints_of(mission, self.home, self.airspace, hovers=hovers)
        self.places = known[key]
        heights_m = sorted(self.places[stop.id][0].leg_alt_m for stop in mission.stops)
        height_m = heights_m[len(heights_m) // 2] if heights_m else ASSUMED_HEIGHT_M
        self.start, self.restart, self.final, self.interim = make_terminals(
            mission,
            self.home,
            self.model,
            self.airspace,
            self.airspace.within_fence_m(drone.transit_alt_m or height_m),
            leads=leads,
        )
        if air:
            self.start = joining_at(
                air.position, air.leg_alt_m, self.airspace, is_drawn=mission.drawn
            )
        self._land_at_home_if_a_return_is_unsafe(problem)
        self.now_wh, self.full_wh = (
            self.model.performance.usable_wh(charge - drone.in_hand.errors) / drone.draw_factor
            for charge in (drone.charge, 1.0)
        )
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
        self.flies_again = not self.flies_once and (
            self.full_wh < math.inf or _may_land(problem, drone)
        )
        self.firmware = firmware(drone.autopilot)
        aircraft = self.model.performance
        self.cruise_wh_s = aircraft.power_w(aircraft.speed_m_s) / 3600
        self.cost_per_s = cost_per_second(problem.objective, self.model)
        self.ends_elsewhere = False

    @property
    def end(self) -> Terminal:
        return self.interim if self.flies_again else self.final

    def landing_at(self, place: Spot) -> Terminal:
        """An ending of ours that lands there. A fixed wing can have none."""
        aircraft, over = self.model.performance, self.interim.place
        items = landing(place.lat, place.lon, vtol=aircraft.airframe.transitions)
        over = over_the_ground(over._replace(lat=place.lat, lon=place.lon), self.airspace)
        down_m = over.alt - self.airspace.ground_m(place.lat, place.lon)
        return Terminal(over, self.model.landing(down_m), items=items, least_m=self.interim.least_m)

    @property
    def lands_anywhere(self) -> bool:
        airframe = self.model.performance.airframe
        return airframe.hovers or airframe.transitions

    def _land_at_home_if_a_return_is_unsafe(self, problem: Problem) -> None:
        """A return may go to a rally point by a leg that nobody checked, or pass the ceiling."""
        floors_m = (
            z.floor_m - VERTICAL_MARGIN_M for z in problem.zones if z.floor_m and z.above != "sea"
        )
        most_m = min(self.airspace.ceiling_m, problem.max_height_m or math.inf, *floors_m)
        fits = self.model.performance.return_alt_m <= most_m
        if self.lands_anywhere and not (fits and self.drone.limits.may_end_with_return):
            safe = self.landing_at(self.home)
            self.final, self.interim = (e if e.own else safe for e in (self.final, self.interim))


def _may_land(problem: Problem, drone: Drone) -> bool:
    """Whether to reload, or to wait for a window, is a reason for another sortie."""
    has_capacity = drone.aircraft.capacity_kg is not None
    return any(
        stop.earliest_s or (has_capacity and (stop.deliver_kg or stop.collect_kg))
        for stop in problem.mission.stops
    )


def lead_drone(problem: Problem) -> int:
    """The drone that flies the mission's barriers: the one that holds its earliest drawn step."""
    if len(problem.drones) == 1:
        return 0
    holders = {id_: index for index, drone in enumerate(problem.drones) for id_ in drone.route}
    return next((holders[s.id] for s in problem.mission.steps if s.items and s.id in holders), 0)
