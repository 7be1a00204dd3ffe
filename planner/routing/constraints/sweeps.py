"""Sweep lines and surveys may be flown from either end, and likely ground is searched first."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.sortie import SortieCache
from planner.routing.instance.instance import Instance
from planner.search.routes.task import RouteObjective, RouteTask

# One second less in the expected time to find is worth this many seconds of flight.
_FLIGHT_S_FOR_A_SECOND_SOONER = 10.0


class Sweeps(Constraint):
    """With weighted lines the plan minimises the expected time to find, and not its finish."""

    def __init__(self, instance: Instance, sorties: SortieCache) -> None:
        super().__init__(instance, sorties)
        ends = [stop for stop in instance.stops.values() if stop.sweep]
        is_weighted = any(stop.sweep and stop.sweep.is_weighted for stop in ends)
        total = sum(stop.priority for stop in ends) / _FLIGHT_S_FOR_A_SECOND_SOONER
        total /= len(instance.fleet) * instance.fleet[0].cost_per_s
        self._delay_costs = {s.id: s.priority / total for s in ends if is_weighted and total}
        self.adds_cost = bool(self._delay_costs or instance.reverse_of)
        # Drones finish together only once the estimates have learnt what each turn really costs.
        self.may_fail = bool(ends) and len(instance.fleet) > 1

    def restrict(self, task: RouteTask) -> RouteTask:
        instance = self.instance
        task = replace(task, ways={index: [other] for index, other in instance.reverse_of.items()})
        if not self._delay_costs:
            return task
        delay_costs = np.zeros(len(instance.estimates))
        for stop, cost in self._delay_costs.items():
            delay_costs[instance.visit_of[stop]] += cost
        return replace(task, delay_costs=delay_costs, objective=RouteObjective.COST)

    def assess(self, evaluation: Evaluation) -> Evaluation:
        if not self._delay_costs:
            return evaluation
        arrivals_s = (pair for sortie in evaluation.sorties for pair in sortie.arrivals_s.items())
        price = sum(self._delay_costs.get(stop, 0.0) * at_s for stop, at_s in arrivals_s)
        score = evaluation.score
        return evaluation._replace(score=score._replace(span=0, cost=round(score.cost + price, 6)))

    def remarks(self, evaluation: Evaluation) -> Iterator[str]:
        instance = self.instance
        for index in (index for sortie in evaluation.sorties for index in sortie.route):
            if index >= instance.count and not (stops := instance.visits[index].stops)[0].sweep:
                yield (
                    f"the survey from {stops[-1].id} to {stops[0].id} is flown from its other end, "
                    "which is quicker; it triggers the camera on the same legs"
                )
