"""No service starts before its window opens. `Sortie` does the waiting, and this prices it."""

from dataclasses import replace

import numpy as np

from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.sortie import SortieCache
from planner.routing.instance.instance import Instance
from planner.search.routes.task import RouteObjective, RouteTask, RouteVehicle


class Earliest(Constraint):
    """A lone drone flies for the least time, and not in the fewest sorties.

    So it lands and launches again, where that is cheaper than to hover until a window opens.
    """

    def __init__(self, instance: Instance, sorties: SortieCache) -> None:
        super().__init__(instance, sorties)
        self.adds_cost = self.may_fail = instance.setup.has_windows

    def restrict(self, task: RouteTask) -> RouteTask:
        if not self.adds_cost:
            return task
        earliest_s = np.zeros(len(self.instance.estimates))
        for index, visit in enumerate(self.instance.visits):
            earliest_s[index] = max((stop.earliest_s or 0.0 for stop in visit.stops), default=0.0)
        return replace(
            task,
            vehicles=[self._waiting(*each) for each in enumerate(task.vehicles)],
            earliest=earliest_s,
            objective=RouteObjective.COST if len(task.vehicles) == 1 else task.objective,
        )

    def assess(self, evaluation: Evaluation) -> Evaluation:
        if not self.adds_cost:
            return evaluation
        score, fleet = evaluation.score, self.instance.fleet
        if not self.instance.problem.minimises_time:
            price = sum(s.waited_s * fleet[s.drone].cost_per_s for s in evaluation.sorties)
            score = score._replace(cost=round(score.cost + price, 6))
        return evaluation._replace(score=score._replace(span=0) if len(fleet) == 1 else score)

    def _waiting(self, drone: int, vehicle: RouteVehicle) -> RouteVehicle:
        prepared = self.instance.fleet[drone]
        return replace(
            vehicle,
            airborne=prepared.drone.airborne is not None,
            cost_per_wait=prepared.cost_per_s,
            resource_per_wait=prepared.model.loiter_w / 3600,
        )
