"""A stop that is `after` another follows it in the same sortie. A parcel is never left on board."""

import math
from collections import defaultdict
from dataclasses import replace

from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.sortie import Sortie, SortieCache
from planner.routing.instance.instance import Instance, Refusals
from planner.routing.instance.setup import Setup
from planner.search.routes.task import RouteTask


class Pairs(Constraint):
    def __init__(self, instance: Instance, sorties: SortieCache) -> None:
        super().__init__(instance, sorties)
        pairs, stops = instance.setup.parcels.pairs, instance.stops
        self._pairs = [(one, other) for one, other in pairs if {one.id, other.id} <= stops.keys()]
        self.may_fail = bool(self._pairs)

    @staticmethod
    def consequences(setup: Setup, refused: Refusals) -> Refusals:
        """Nothing comes after a stop that is not flown, and no parcel is collected in vain."""
        depends: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for first, second in setup.parcels.pairs:
            depends[first.id].append((second.id, f"it is after {first.id}"))
            if first.collect_kg:
                depends[second.id].append((first.id, f"its parcel is for {second.id}"))
        more: dict[str, str] = {}
        waiting = [stop for stop in depends if stop in refused]
        while waiting:
            for stop, why in depends.get(waiting.pop(), ()):
                if stop not in refused and stop not in more:
                    more[stop] = f"{why}, which cannot be flown"
                    waiting.append(stop)
        return more

    def restrict(self, task: RouteTask) -> RouteTask:
        visit_of = self.instance.visit_of
        pairs = {visit_of[b.id]: (visit_of[a.id], a.collect_kg) for a, b in self._pairs}
        apart = [(first, second, kg) for second, (first, kg) in pairs.items() if first != second]
        return replace(task, pairs=apart)

    def violation(self, sortie: Sortie) -> str | None:
        places = {stop: place for place, stop in enumerate(sortie.reached)} if self._pairs else {}
        for first, second in self._pairs:
            one, other = places.get(first.id, math.inf), places.get(second.id, math.inf)
            if other < one or (first.collect_kg and one < other == math.inf):
                return f"no sortie has room for both {first.id} and then {second.id}"
        return None

    def holds_back(self, index: int) -> str | None:
        instance = self.instance
        for other in instance.with_its_pairs(index) if self._pairs else ():
            if other != index and not instance.allowed[:, other].any():
                return f"it is flown with {instance.visits[other].steps[0].id}, which must wait"
        return None
