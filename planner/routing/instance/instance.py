"""A problem as the search sees it: visits, the drones that may fly each, and estimates of legs."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from planner.mission.plan import Skipped
from planner.routing.instance.directions import with_directions
from planner.routing.instance.estimates import Estimates
from planner.routing.instance.present import PresentRoutes
from planner.routing.instance.setup import Setup
from planner.routing.instance.splitting import split_block
from planner.routing.instance.visits import make_visits

# For each drone its sorties, and for each sortie the indices of its visits.
Routes = tuple[tuple[tuple[int, ...], ...], ...]
# The steps that one drone can never serve, by id, each with the reason.
Refusals = Mapping[str, str]


class Instance:
    """A stop that every drone refuses is `skipped`, and the rest are `stops`, grouped in `visits`.

    `refusals` go with the fleet and then its absent drones.
    `allowed` is by drone and visit. `values` has what each visit is worth.

    Only the first `count` visits are to be served. Each later one is an earlier one flown from its
    other end: `reverse_of` leads there, and `forward` back.
    """

    def __init__(
        self, setup: Setup, refusals: Sequence[Refusals], *, splits_blocks: bool = True
    ) -> None:
        self.setup, self.problem, self.fleet = setup, setup.problem, setup.fleet
        self.refusals = refusals[: len(self.fleet)]
        refused = {s.id for s in setup.stops if s.id in refusals[0]}.intersection(*self.refusals)
        by_all = refused.intersection(*refusals)
        ids = [stop.id for stop in setup.stops] if refused else []
        self.skipped = tuple(Skipped(id_, refusals[0][id_]) for id_ in ids if id_ in by_all)
        self.for_absent_drones = [id_ for id_ in ids if id_ in refused and id_ not in by_all]
        self.stops = {stop.id: stop for stop in setup.stops if stop.id not in refused}
        self.visits = make_visits(self.problem.mission.steps, setup.places, refused)
        has_space = any(drone.items_a_sortie for drone in self.problem.drones)
        if splits_blocks and (self.has_batteries or has_space) and not setup.indivisible:
            parts = (split_block(visit, setup.fleet, setup.table) for visit in self.visits)
            self.visits = [visit for each in parts for visit in each]
        self.visit_of = {step.id: i for i, visit in enumerate(self.visits) for step in visit.steps}
        self.count = len(self.visits)
        self.visits, self.reverse_of = with_directions(self.visits, self.problem)
        self.forward = [*range(self.count), *self.reverse_of]
        self.estimates = Estimates(setup, self.visits)
        self.present = PresentRoutes(setup, self.visits[: self.count], self.visit_of)
        self.present.extend(self.reverse_of)
        self.allowed = self._allowed()[:, self.forward]
        self.values = self._values()

    @property
    def has_batteries(self) -> bool:
        return any(prepared.full_wh < math.inf for prepared in self.fleet)

    def with_its_pairs(self, index: int) -> list[int]:
        """The visit and those that `after` binds to it, in an order that may be flown."""
        linked = (
            id_ for stop in self.visits[index].stops for id_ in self.setup.parcels.linked(stop)
        )
        return [*dict.fromkeys(self.visit_of[i] for i in linked if i in self.visit_of)] or [index]

    def _allowed(self) -> np.ndarray:
        allowed = np.ones((len(self.fleet), len(self.visits)), dtype=bool)
        if owners := self.present.owners():
            allowed[:, list(owners)] = False
            allowed[list(owners.values()), list(owners)] = True
        for drone, refused in enumerate(self.refusals):
            allowed[drone, [self.visit_of[id_] for id_ in refused if id_ in self.visit_of]] = False
        for index, visit in enumerate(self.visits[: self.count]):
            if visit.is_half_a_line:
                flying = (prepared.drone.airborne is not None for prepared in self.fleet)
                routes = zip(flying, self.present.routes, strict=True)
                allowed[:, index] &= [is_up and route[:1] == [index] for is_up, route in routes]
        return allowed

    def _values(self) -> list[float]:
        values = [0.0] * self.count
        for stop in self.stops.values():
            values[self.visit_of[stop.id]] += stop.priority
        # Leaving out a barrier cuts the mission short there, so it outweighs all stops together.
        total = sum(values) + 1
        for index, visit in enumerate(self.visits[: self.count * self.setup.indivisible]):
            values[index] += total * visit.has_barrier
        return values
