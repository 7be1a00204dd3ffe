"""A stop is flown only if the zones and the wind leave a way there and a way back."""

import math
from collections.abc import Iterator

import numpy as np

from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.sortie import Sortie
from planner.routing.instance.drones import PreparedDrone
from planner.routing.instance.instance import Refusals
from planner.routing.instance.setup import Setup


class Reachable(Constraint):
    """The search needs no arrays from it, as a leg with no way is infinite in every matrix."""

    @staticmethod
    def refusals(setup: Setup, prepared: PreparedDrone) -> Refusals:
        table, rows, model = setup.table, setup.rows, prepared.model
        start, end = prepared.start.place, prepared.end.place
        costs = table.objective(model, setup.problem.objective)
        first, last = table.rows([start, end])
        reasons = {}
        for index in np.flatnonzero(np.isinf(costs[first, rows] + costs[rows, last])):
            stop = setup.stops[index]
            place = setup.places[stop.id][0]
            causes = (table.why_not(a, b, model) for a, b in ((start, place), (place, end)))
            reasons[stop.id] = next(filter(None, causes))
        return reasons

    def violation(self, sortie: Sortie) -> str | None:
        if sortie.obstacle:
            return f"the route cannot be flown: it is {sortie.obstacle}"
        if math.isinf(sortie.needed_wh):
            return "the wind is too strong for the aircraft to hold its course"
        return None

    def warnings(self, sortie: Sortie) -> Iterator[str]:
        if violation := self.violation(sortie):
            yield violation if sortie.obstacle else f"{violation}; times assume calm air"
