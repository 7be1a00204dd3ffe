"""Where a problem's steps and drones are, in a cost table that is up to date."""

import math
from collections import Counter
from itertools import chain

from msgspec.structs import replace

from mavlink_bridge.items import Command
from planner.costs.endpoints import Endpoint
from planner.costs.geometry.geodesy import Spot, distance_m
from planner.costs.legs.between import LegPlanner
from planner.costs.legs.itinerary import ItineraryBuilder
from planner.costs.legs.layers import LegShaper
from planner.costs.legs.terminals import is_indivisible
from planner.costs.table import CostTable
from planner.errors import InputError
from planner.mission.action_items import with_action_items
from planner.mission.commands import dwell_s
from planner.mission.conditions import Zone
from planner.mission.model import Stop
from planner.mission.state import transit_state
from planner.routing.instance.drones import KnownPlaces, PreparedDrone, lead_drone
from planner.routing.instance.elsewhere import end_elsewhere, place_of_the_end
from planner.routing.instance.parcels import Parcels
from planner.routing.instance.sorted_zones import sort_zones
from planner.routing.problem import Problem, check_size

_REPEATING = (Command.JUMP, Command.DO_JUMP_TAG, Command.LOITER_UNLIMITED)
# A larger circle is slow to draw, and the exact test still holds the range.
_FARTHEST_DETOUR_M = 50_000.0


class Setup:
    """What is known before any stop is skipped. `rows` has each of `stops`' row in the table.

    `missed_ends` says for each drone why it cannot land at the job's end, if that is so.
    The table has the steps' `places` at the heights of the `lead` drone.
    """

    def __init__(self, problem: Problem, table: CostTable) -> None:
        mission = problem.mission
        self.stops = stops = mission.stops
        check_size(len(stops), len(problem.drones))
        self.problem = problem
        self.table = table
        self.lead = lead_drone(problem)
        self.indivisible = is_indivisible(mission)
        self.may_repeat = mission.drawn and any(i.command in _REPEATING for i in mission.items)
        keeps_ends = self.indivisible or len(problem.drones) == 1 or not mission.steps
        known: KnownPlaces = {}
        self.fleet = [
            PreparedDrone(problem, drone, known, leads=keeps_ends and i == self.lead)
            for i, drone in enumerate(problem.drones)
        ]
        self.absent = [PreparedDrone(problem, d, known, leads=False) for d in problem.absent]
        self.places = self.fleet[self.lead].places
        if len(self.places) < len(mission.steps):
            ((twin, _),) = Counter(step.id for step in mission.steps).most_common(1)
            raise InputError(f"two stops have the id {twin!r}; give each its own")
        self.zones = zones = sort_zones(problem, [*self.fleet, *self.absent], self.lead)
        table.set_zones(
            (*zones.obstacles, *self._range_circles()), problem.margin_m, problem.objective
        )
        table.set_relief(self.fleet[self.lead].airspace.relief, zones.ceilings)
        table.set_endpoints({place: place for place in self._all_places()})
        self.builders = [self._builder(each) for each in self.fleet]
        self.rows = table.rows(self.places[stop.id][0] for stop in stops)
        self.parcels = Parcels(stops)
        self.has_windows = any(stop.earliest_s for stop in stops)
        self.has_deliveries = bool(self.has_windows or self.parcels.change_kg or self.parcels.pairs)
        self.has_actions = any(stop.actions for stop in stops)
        self.missed_ends = [end_elsewhere(problem, each, table) for each in self.fleet]

    def as_flown(self, stop: Stop, prepared: PreparedDrone, wait_s: float = 0.0) -> Stop:
        """The stop with its wait for a window, and the items of its actions on this drone."""
        if not (stop.actions or wait_s):
            return stop
        hovers = prepared.model.performance.hovers
        flown = with_action_items(stop, prepared.firmware, hovers=hovers, wait_s=wait_s)
        return flown if stop.items else replace(flown, state=transit_state(self.problem.mission))

    def stays_s(self, prepared: PreparedDrone) -> list[float]:
        """How long a drone stays at each of `stops`."""
        flown = (self.as_flown(stop, prepared) for stop in self.stops)
        return [dwell_s(stop) if stop.items else stop.hold_s for stop in flown]

    def _builder(self, prepared: PreparedDrone) -> ItineraryBuilder:
        problem, drone, aircraft = self.problem, prepared.drone, prepared.model.performance
        # A way round a hill is chosen as if in calm air, so it is not taken in a strong wind.
        is_calm = problem.wind.speed_m_s < aircraft.max_airspeed_m_s / 2
        layers = LegShaper(
            self.table,
            prepared.airspace,
            self.zones.bands[prepared],
            problem.margin_m,
            saves_time=is_calm and problem.objective.shares.keys() != {"distance"},
        )
        planner = LegPlanner(
            layers,
            prepared.model,
            drone.transit_alt_m,
            self.table.has_zones_near,
        )
        pairs = (zip(prepared.places[id_], each, strict=True) for id_, each in self.places.items())
        return ItineraryBuilder(
            self.table,
            problem.mission,
            prepared.places,
            prepared.home,
            prepared.model,
            planner,
            drone.airborne.state if drone.airborne else None,
            prepared.guesses_elevation,
            {} if prepared.places is self.places else dict(chain.from_iterable(pairs)),
        )

    def _range_circles(self) -> list[Zone]:
        """Fences that keep detours within range, where one suits the whole fleet.

        The table serves every drone, so a circle is left out if it would cut another drone off
        from its home or from a stop.
        """
        if not (self.problem.zones or self.problem.terrain):
            return []
        ranges = {(each.home, each.fence.max_distance_m or math.inf) for each in self.fleet}
        wanted: list[Spot] = [home for home, _ in ranges]
        if len(ranges) > 1:
            wanted += [s for s in self.stops if any(distance_m(h, s) <= m for h, m in ranges)]
        # The table keeps the margin from a fence, and the range needs none.
        spare_m = self.problem.margin_m
        return [
            Zone("round home", center=(home.lat, home.lon), radius_m=most_m + spare_m, keep_in=True)
            for home, most_m in sorted(ranges, key=repr)
            if most_m < _FARTHEST_DETOUR_M and all(distance_m(home, s) <= most_m for s in wanted)
        ]

    def _all_places(self) -> list[Endpoint]:
        drones = *self.fleet, *self.absent
        terminals = (end for f in drones for end in (f.start, f.restart, f.final, f.interim))
        steps = (place for places in self.places.values() for place in places)
        end = self.problem.end
        ends = (place_of_the_end(end, each) for each in self.fleet) if end else ()
        return [*steps, *(terminal.place for terminal in terminals), *ends]
