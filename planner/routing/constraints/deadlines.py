"""Deadlines. A late stop is still flown, and earns only a share of its priority."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.sortie import SortieCache
from planner.routing.instance.instance import Instance
from planner.search.routes.task import RouteTask

LATE_SHARE = 0.5
# A stop that cannot be on time is still wanted this little after its earliest arrival.
_GRACE_SHARE = 1.1
_GRACE_S = 10.0
# With fewer deadlines than this, the search meets them all without being made to.
_MANY = 30
_STRICT_SHARE = 0.7


class Deadlines(Constraint):
    """A stop that is late even if it is flown first has an impossible deadline.

    It gets a later time to meet, so that it is served soon and not last. That is a preference,
    which is given up if it costs another stop its place or its deadline.

    Lateness costs the same however great it is, so the search has no reason to bring a late stop
    forward. Among many deadlines it is therefore first asked to meet them all.
    """

    def __init__(self, instance: Instance, sorties: SortieCache) -> None:
        super().__init__(instance, sorties)
        stops = instance.stops.values()
        # A wait is in whole seconds, so no window is shorter than one.
        self._due_s = {
            stop.id: max(stop.deadline_s, stop.earliest_s + 1 if stop.earliest_s else 0.0)
            for stop in stops
            if stop.deadline_s is not None
        }
        self.may_fail = bool(self._due_s)
        self._offsets_s: dict[str, float] = {}
        self._impossible: dict[str, float] = {}
        for stop, due_s in self._due_s.items():
            direct_s, drone = fastest_drone(instance, instance.visit_of[stop])
            self._offsets_s[stop] = self._offset_s(stop, direct_s, drone)
            if due_s * _GRACE_SHARE < (soonest_s := direct_s + self._offsets_s[stop]):
                self._impossible[stop] = soonest_s * _GRACE_SHARE + _GRACE_S
        self._is_strict = len(self._due_s) >= _MANY
        self.has_preference = self._is_strict or bool(self._impossible)
        if self._is_strict and not self._impossible:
            self.preference_share = _STRICT_SHARE

    def restrict(self, task: RouteTask) -> RouteTask:
        if not self._due_s:
            return task
        return replace(
            task, deadlines=self._by_visit_s(), late_share=0.0 if self._is_strict else LATE_SHARE
        )

    def promising_order(self, tour: Sequence[int]) -> Sequence[int] | None:
        """The earliest deadline first. It is a longer way, which the search then shortens."""
        due_s = self._by_visit_s()
        return sorted(tour, key=due_s.__getitem__) if self._is_strict else None

    def assess(self, evaluation: Evaluation) -> Evaluation:
        if not self._due_s:
            return evaluation
        stops, visit_of, impossible = self.instance.stops, self.instance.visit_of, self._impossible
        arrivals_s = (pair for sortie in evaluation.sorties for pair in sortie.arrivals_s.items())
        late = {stop: at_s for stop, at_s in arrivals_s if at_s > self._due_s.get(stop, at_s)}
        missed = [stop for stop in late if stop not in impossible]
        # No route could earn an impossible deadline's share, so leaving its stop out loses less.
        left_out = [stop for stop in impossible if visit_of[stop] in evaluation.unserved]
        priority = sum(stops[s].priority for s in missed) - sum(stops[s].priority for s in left_out)
        score = evaluation.score._replace(
            lost_value=round(evaluation.score.lost_value + (1 - LATE_SHARE) * priority, 9),
            overdue=sum(at_s > impossible.get(stop, at_s) for stop, at_s in late.items()),
        )
        avoidable = frozenset(visit_of[stop] for stop in missed)
        return evaluation._replace(score=score, late=tuple(late), avoidably_late=avoidable)

    def relax(self, best: Evaluation) -> bool:
        self.has_preference = self._is_strict and bool(self._impossible)
        self._is_strict = False
        return best.score.gives_something_up

    def _by_visit_s(self) -> np.ndarray:
        deadlines_s = np.full(len(self.instance.estimates), math.inf)
        wanted_s = self._due_s | self._impossible if self.has_preference else self._due_s
        for stop, due_s in wanted_s.items():
            index = self.instance.visit_of[stop]
            deadlines_s[index] = min(deadlines_s[index], due_s - self._offsets_s[stop])
        return deadlines_s

    def _offset_s(self, stop: str, direct_s: float, drone: int) -> float:
        """How long after the arrival at its visit a stop is reached."""
        index = self.instance.visit_of[stop]
        if self.instance.visits[index].steps[0].id == stop:
            return 0.0
        return self.sorties.fly(drone, [(index,)])[0].arrivals_s[stop] - direct_s


def fastest_drone(instance: Instance, index: int) -> tuple[float, int]:
    """The soonest that a drone could be at a visit, by the estimates, and which drone that is."""
    matrix, start = instance.estimates.matrix, instance.estimates.start
    arrivals = (
        (instance.fleet[drone].ready_s + matrix("duration_s", drone)[start(drone), index], drone)
        for drone in np.flatnonzero(instance.allowed[:, index]).tolist()
    )
    return min(arrivals, default=(math.inf, 0))
