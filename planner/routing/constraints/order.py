"""No visit crosses a barrier, and with `keep_order` none passes another."""

import math
from dataclasses import replace

import numpy as np

from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.instance.instance import Routes
from planner.search.routes.task import RouteTask


class Order(Constraint):
    """Ranks are exact, so whatever the search proposes keeps the order."""

    def restrict(self, task: RouteTask) -> RouteTask:
        present = self.instance.present
        if not (present.has_fixed_visits or self.instance.problem.keep_order):
            return task
        ranks = np.full(len(self.instance.estimates), -1)
        ranks[: len(present.ranks)] = present.ranks
        if not present.has_fixed_visits:
            ranks[list(present.new)] = -1
        return replace(task, ranks=ranks)

    def decode(self, routes: Routes) -> Routes:
        """Nothing that was drawn behind a barrier is flown without that barrier."""
        instance, lead = self.instance, self.instance.setup.lead
        if not instance.setup.indivisible:
            return routes
        ranks = instance.present.ranks
        barriers = (i for i, visit in enumerate(instance.visits) if visit.has_barrier)
        served = {index for each in routes for route in each for index in route}
        cut = min((ranks[index] for index in barriers if index not in served), default=math.inf)
        kept = tuple(tuple(i for i in route if ranks[i] < cut) for route in routes[lead])
        return (*routes[:lead], kept, *routes[lead + 1 :])

    def assess(self, evaluation: Evaluation) -> Evaluation:
        if self.decode(evaluation.routes) == evaluation.routes:
            return evaluation
        return evaluation._replace(score=evaluation.score._replace(is_infeasible=True))

    def holds_back(self, index: int) -> str | None:
        instance, ranks = self.instance, self.instance.present.ranks
        for before in np.flatnonzero(~instance.allowed.any(axis=0)):
            if instance.visits[before].has_barrier and ranks[before] < ranks[index]:
                barrier = instance.visits[before].steps[-1].id
                return f"it was drawn behind {barrier}, which cannot be flown"
        return None
