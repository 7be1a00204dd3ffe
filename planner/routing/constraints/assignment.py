"""Which drone may fly a visit, and the price of taking one from the drone that holds it."""

from dataclasses import replace

import numpy as np

from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.sortie import Sortie, SortieCache
from planner.routing.instance.instance import Instance
from planner.search.routes.task import RouteTask

# A hand-over takes two uploads, so the fleet must then finish sooner by both of these.
HANDOVER_GAIN_S = 10.0
HANDOVER_GAIN_SHARE = 0.02
# With the order kept, no saving of time is worth a hand-over.
_NEVER_S = 1e7


class Assignment(Constraint):
    """The search first leaves each visit with its holder, and then is free to move it."""

    def __init__(self, instance: Instance, sorties: SortieCache) -> None:
        super().__init__(instance, sorties)
        allowed, holders = instance.allowed, np.array(instance.present.holder)
        kept = allowed & (holders == np.arange(len(allowed))[:, None])
        # An urgent stop goes to whoever is there first, so its hand-over has no price.
        kept[:, [instance.visit_of[s.id] for s in instance.stops.values() if s.urgent]] = False
        self._without_handover = np.where(kept.any(axis=0), kept, allowed)
        self.has_preference = not np.array_equal(self._without_handover, allowed)

    def restrict(self, task: RouteTask) -> RouteTask:
        allowed = self.instance.allowed & (self._without_handover if self.has_preference else True)
        if allowed.all():
            return task
        terminals = len(self.instance.estimates) - allowed.shape[1]
        return replace(task, allowed=np.pad(allowed, ((0, 0), (0, terminals))))

    def violation(self, sortie: Sortie) -> str | None:
        if self.instance.allowed[sortie.drone, list(sortie.route)].all():
            return None
        refused = self.instance.refusals[sortie.drone]
        reasons = (refused[stop] for stop in sortie.arrivals_s if stop in refused)
        return next(reasons, "another drone must fly it")

    def assess(self, evaluation: Evaluation) -> Evaluation:
        free, score = self._without_handover, evaluation.score
        if all(free[sortie.drone, list(sortie.route)].all() for sortie in evaluation.sorties):
            return evaluation
        price_s = max(HANDOVER_GAIN_S, HANDOVER_GAIN_SHARE * score.span)
        span_s = score.span + (_NEVER_S if self.instance.problem.keep_order else price_s)
        return evaluation._replace(score=score._replace(span=span_s))

    def holds_back(self, index: int) -> str | None:
        if self.instance.allowed[:, index].any():
            return None
        steps, refusals = self.instance.visits[index].steps, self.instance.refusals
        return next((each[s.id] for each in refusals for s in steps if s.id in each), None)

    def relax(self, best: Evaluation) -> bool:
        is_worth_it = not (self.instance.problem.keep_order and best.score.is_flawless)
        self.has_preference = False
        return is_worth_it
