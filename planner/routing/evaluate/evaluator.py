"""The one exact evaluator: flies routes, tests them against every constraint, and scores them."""

from collections.abc import Sequence
from functools import cached_property

from planner.routing.constraints.base import Constraint
from planner.routing.constraints.fixed_start import FixedStart
from planner.routing.evaluate.evaluation import Evaluation, PlanScore
from planner.routing.evaluate.sortie import Sortie, SortieCache
from planner.routing.instance.instance import Instance, Routes


class Evaluator:
    """Holds an instance's `constraints`. `heads` has the visits that must open each route."""

    def __init__(self, instance: Instance, kinds: Sequence[type[Constraint]]) -> None:
        self.instance = instance
        self.sorties = SortieCache(instance, self.violation)
        self.constraints = [kind(instance, self.sorties) for kind in kinds]
        self.heads = next(each.heads for each in self.constraints if isinstance(each, FixedStart))

    @cached_property
    def present(self) -> Evaluation:
        """Of the routes that the drones hold."""
        return self.evaluate(tuple((tuple(route),) for route in self.instance.present.routes))

    def evaluate(self, routes: Routes) -> Evaluation:
        values, forward = self.instance.values, self.instance.forward
        served = {forward[index] for each in routes for route in each for index in route}
        unserved = tuple(index for index in range(len(values)) if index not in served)
        sorties = tuple(
            sortie
            for drone, each in enumerate(routes)
            for sortie in self.sorties.fly(drone, each, cut_short=bool(unserved))
        )
        finish_s = max((sortie.finish_s for sortie in sorties), default=0.0)
        # Figures are rounded, so that a route is never replaced for a gain that is only rounding.
        score = PlanScore(
            # A drone that serves nothing is coming home, which it must whatever that breaks.
            is_infeasible=any(sortie.route and self.violation(sortie) for sortie in sorties),
            delays_a_fixed_start=False,
            lost_value=round(sum(values[index] for index in unserved), 9),
            overdue=0,
            span=round(finish_s, 6)
            if len(routes) > 1
            else max([len(routes[0]), *(s.number + 1 for s in sorties)]),
            cost=round(self._cost(sorties), 6),
        )
        evaluation = Evaluation(routes, sorties, unserved, score)
        for constraint in self.constraints:
            evaluation = constraint.assess(evaluation)
        return evaluation

    def violation(self, sortie: Sortie) -> str | None:
        """Why a sortie may not be flown, if that is so."""
        return next(filter(None, (each.violation(sortie) for each in self.constraints)), None)

    def _cost(self, sorties: Sequence[Sortie]) -> float:
        if self.instance.problem.minimises_time:
            return sum(sortie.totals.duration_s for sortie in sorties)
        total = self.instance.estimates.total
        return sum(
            total("cost", s.drone, s.number, s.route, is_last=s.ends_elsewhere) for s in sorties
        )
