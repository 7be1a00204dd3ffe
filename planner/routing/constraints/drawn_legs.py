"""A mission whose order is kept is shortened only at its end.

Its waypoints may be a path round something that we cannot see. To leave one out of the middle
would join its neighbours by a leg that nobody drew.
"""

from dataclasses import replace

import numpy as np

from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.sortie import SortieCache
from planner.routing.instance.instance import Instance, Routes
from planner.search.routes.task import RouteTask


class DrawnLegs(Constraint):
    """Binds a drone that has only one sortie. Any other flies the rest on its next battery."""

    def __init__(self, instance: Instance, sorties: SortieCache) -> None:
        super().__init__(instance, sorties)
        holds = instance.problem.keep_order and instance.has_batteries
        self._drawn = [
            index
            for index, visit in enumerate(instance.visits[: instance.count * holds])
            if visit.steps[0].seq is not None and not any(stop.urgent for stop in visit.stops)
        ]

    def restrict(self, task: RouteTask) -> RouteTask:
        """Offer each drone as much of its mission as fits, worth more than any added stop."""
        if not self._drawn or task.values is None:
            return task
        free = set(task.stops)
        values, size = task.values.copy(), (len(task.vehicles), len(task.values))
        allowed = np.ones(size, dtype=bool) if task.allowed is None else task.allowed.copy()
        for drone, vehicle in enumerate(task.vehicles):
            energies_wh = vehicle.legs.resource
            route = [index for index in self._sequence(drone) if index in free]
            if route and energies_wh is not None:
                out_wh = energies_wh[[vehicle.start, *route[:-1]], route].cumsum()
                needed_wh = (out_wh + energies_wh[route, vehicle.end]) * vehicle.resource_scale
                count = np.flatnonzero(needed_wh <= vehicle.limit).max(initial=-1) + 1
                allowed[drone, route[count:]] = False
                values[route] += task.values.sum()
        return replace(task, values=values, allowed=allowed)

    def decode(self, routes: Routes) -> Routes:
        """Whatever was drawn after the first visit that nobody flies is left out too."""
        served = {index for each in routes for route in each for index in route}
        cut: set[int] = set()
        for sequence in map(self._sequence, range(len(routes) if self._drawn else 0)):
            gaps = (place for place, index in enumerate(sequence) if index not in served)
            cut.update(sequence[next(gaps, len(sequence)) :])
        return tuple(
            tuple(tuple(i for i in route if i not in cut) for route in each) if cut else each
            for each in routes
        )

    def _sequence(self, drone: int) -> list[int]:
        instance, present = self.instance, self.instance.present
        if instance.fleet[drone].flies_again:
            return []
        holders = (drone, -1) if drone == instance.setup.lead else (drone,)
        own = (
            i for i in self._drawn if present.holder[i] in holders and instance.allowed[drone, i]
        )
        return sorted(own, key=present.ranks.__getitem__)
