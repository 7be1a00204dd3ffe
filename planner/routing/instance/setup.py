"""A problem set up for the search: its flyers and visits, and what is skipped outright."""

import math
from collections import Counter

from planner.costs.endpoints import Endpoint
from planner.costs.legs.itinerary import ItineraryBuilder, endpoints_of
from planner.costs.legs.terminals import ASSUMED_HEIGHT_M, is_indivisible, with_elevation
from planner.costs.table import CostTable
from planner.errors import InputError
from planner.mission.plan import Skipped
from planner.routing.instance import splitting as reach
from planner.routing.instance.drones import (
    lead_drone,
    make_flyer,
)
from planner.routing.instance.visits import make_visits
from planner.routing.problem import Problem, check_size

# For each drone its sorties, and for each sortie the indices of its visits.
Routes = tuple[tuple[tuple[int, ...], ...], ...]


class Setup:
    """Brings the table up to date. Only to `mind_batteries` does it drop or split for range."""

    def __init__(self, problem: Problem, table: CostTable, *, mind_batteries: bool = True) -> None:
        mission = problem.mission
        stops = mission.stops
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
        self.flyers = [
            make_flyer(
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
            for each in self.flyers
        ]
        table.set_zones(problem.zones, problem.margin_m, problem.objective)
        table.set_endpoints({place: place for place in self._all_places()})
        reasons = reach.cut_off(problem, self.places, self.flyers, table)
        if mind_batteries:
            clear = [stop for stop in stops if stop.id not in reasons]
            reasons |= reach.out_of_range(clear, self.places, self.flyers, table)
        self.skipped = tuple(Skipped(s.id, reasons[s.id]) for s in stops if s.id in reasons)
        self.visits = make_visits(mission.steps, self.places, reasons)
        if mind_batteries and self.has_batteries and not self.indivisible:
            self._split_blocks()
        self.visit_of = {step.id: i for i, visit in enumerate(self.visits) for step in visit.steps}
        self.stops = {stop.id: stop for stop in stops if stop.id not in reasons}

    @property
    def has_batteries(self) -> bool:
        return any(flyer.full_wh < math.inf for flyer in self.flyers)

    def _all_places(self) -> list[Endpoint]:
        terminals = (end for f in self.flyers for end in (f.start, f.restart, f.final, f.interim))
        steps = (place for places in self.places.values() for place in places)
        return [*steps, *(terminal.place for terminal in terminals)]

    def _split_blocks(self) -> None:
        whole, self.visits = self.visits, []
        for visit in whole:
            if len(visit.steps) > 1:
                self.visits += reach.split_block(visit, self.flyers, self.table)
            else:
                self.visits.append(visit)
