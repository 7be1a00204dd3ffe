"""Where a problem's steps and drones are, in a cost table that is up to date."""

from collections import Counter
from functools import cached_property

from planner.costs.endpoints import Endpoint
from planner.costs.legs.itinerary import ItineraryBuilder, endpoints_of
from planner.costs.legs.terminals import ASSUMED_HEIGHT_M, is_indivisible, with_elevation
from planner.costs.table import CostTable
from planner.errors import InputError
from planner.mission.commands import dwell_s
from planner.routing.instance.drones import PreparedDrone, lead_drone
from planner.routing.problem import Problem, check_size


class Setup:
    """What is known before any stop is skipped. `rows` has each of `stops`' row in the table."""

    def __init__(self, problem: Problem, table: CostTable) -> None:
        mission = problem.mission
        self.stops = stops = mission.stops
        check_size(len(stops), len(problem.drones))
        self.problem = problem
        self.table = table
        self.lead = lead_drone(problem)
        self.indivisible = is_indivisible(mission)
        self.places = endpoints_of(mission, with_elevation(problem.drones[self.lead].home, mission))
        if len(self.places) < len(mission.steps):
            ((twin, _),) = Counter(step.id for step in mission.steps).most_common(1)
            raise InputError(f"two stops have the id {twin!r}; give each its own")
        heights_m = sorted(self.places[stop.id][0].alt for stop in stops) or [ASSUMED_HEIGHT_M]
        keeps_ends = self.indivisible or len(problem.drones) == 1 or not mission.steps
        self.fleet = [
            PreparedDrone(
                problem, drone, heights_m[len(stops) // 2], leads=keeps_ends and i == self.lead
            )
            for i, drone in enumerate(problem.drones)
        ]
        self.builders = [
            ItineraryBuilder(
                table,
                mission,
                self.places,
                each.home,
                each.model,
                each.drone.transit_alt_m,
                each.drone.airborne.state if each.drone.airborne else None,
                each.guesses_elevation,
            )
            for each in self.fleet
        ]
        table.set_zones(problem.zones, problem.margin_m, problem.objective)
        table.set_endpoints({place: place for place in self._all_places()})
        self.rows = table.rows(self.places[stop.id][0] for stop in stops)

    @cached_property
    def waits_s(self) -> list[float]:
        """How long a drone stays at each of `stops`."""
        return [dwell_s(stop) if stop.items else stop.hold_s for stop in self.stops]

    def _all_places(self) -> list[Endpoint]:
        terminals = (end for f in self.fleet for end in (f.start, f.restart, f.final, f.interim))
        steps = (place for places in self.places.values() for place in places)
        return [*steps, *(terminal.place for terminal in terminals)]
