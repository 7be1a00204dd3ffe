"""A job that ends somewhere else. Every sortie but a drone's last comes home to reload."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.sortie import SortieCache
from planner.routing.instance.instance import Instance, Routes
from planner.search.routes.task import RouteTask


class EndElsewhere(Constraint):
    """The search knows one end for all of a drone's sorties, so the other is shown it as a stop.

    That stop is ranked last, and no leg leaves it but a free one to the end.
    """

    def __init__(self, instance: Instance, sorties: SortieCache) -> None:
        super().__init__(instance, sorties)
        self._nodes = {
            drone: instance.estimates.last_end(drone)
            for drone in range(len(instance.fleet))
            if instance.estimates.last_end(drone) != instance.estimates.end(drone)
        }
        self.adds_cost = bool(self._nodes)

    def restrict(self, task: RouteTask) -> RouteTask:
        if not self._nodes or task.values is None:
            return task
        nodes, size = list(self._nodes.values()), len(task.values)
        ranks = np.zeros(size, dtype=int) if task.ranks is None else np.array(task.ranks)
        ranks[nodes] = ranks.max() + 1
        shape = len(task.vehicles), size
        allowed = np.ones(shape, dtype=bool) if task.allowed is None else task.allowed.copy()
        allowed[:, nodes] = False
        allowed[list(self._nodes), nodes] = True
        values = task.values.copy()
        values[nodes] = task.values.max()
        return replace(
            task, stops=[*task.stops, *nodes], values=values, ranks=ranks, allowed=allowed
        )

    def decode(self, routes: Routes) -> Routes:
        """`SortieCache` adds a flight from home to the end, if the last sortie cannot go there."""
        count = len(self.instance.visits)
        stripped = ([tuple(i for i in route if i < count) for route in each] for each in routes)
        return tuple((first, *filter(None, later)) for first, *later in stripped)

    def remarks(self, evaluation: Evaluation) -> Iterator[str]:
        lasts = {sortie.drone: sortie for sortie in evaluation.sorties}
        for drone, sortie in lasts.items():
            why = self.instance.setup.missed_ends[drone]
            if self.instance.fleet[drone].ends_elsewhere and not sortie.ends_elsewhere:
                why = (
                    "stops are left for a later sortie"
                    if evaluation.unserved
                    else "the battery does not reach it"
                )
            if why:
                name = f"drone {drone}" if len(self.instance.fleet) > 1 else "the route"
                yield f"{name} does not land at the job's end, as {why}"
