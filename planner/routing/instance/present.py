"""The routes that the drones hold now, and the order that their visits must keep."""

from collections.abc import Iterable, Mapping, Sequence

from planner.mission.commands import falls_through
from planner.mission.model import Barrier
from planner.routing.instance.setup import Setup
from planner.routing.instance.visits import Visit

BEFORE_ALL, AFTER_ALL = -1, 1 << 40


class PresentRoutes:
    """`routes` has each drone's visits as it holds them, with the barriers in their places.

    `ranks` never fall along a route, and an odd one is never shared. `holder` is the drone that has
    a visit now, or -1. A `new` visit is a loose stop on no route: it gets its rank when inserted.
    """

    def __init__(self, setup: Setup, visits: Sequence[Visit], visit_of: Mapping[str, int]) -> None:
        self._setup, self._visits, self._visit_of = setup, visits, visit_of
        problem = setup.problem
        self.holder = [-1] * len(visits)
        self.routes = [self._claim(i, drone.route) for i, drone in enumerate(problem.drones)]
        self.is_empty = not any(self.routes)
        loose = {visit_of[id_] for id_ in problem.loose if id_ in visit_of}
        self._loose = {index for index in loose if not visits[index].stays_put}
        self.new = {index for index in self._loose if self.holder[index] < 0}
        self.ranks = [visit.section for visit in visits]
        self.has_fixed_visits = any(visit.stays_put for visit in visits)
        if self.has_fixed_visits:
            self._respect_barriers()
        if problem.keep_order:
            self._rank_in_order()

    def extend(self, reversible: Iterable[int]) -> None:
        """Add the reverse of each of these visits, with the same holder and rank."""
        for index in reversible:
            self.holder.append(self.holder[index])
            self.ranks.append(self.ranks[index])

    def _claim(self, drone: int, ids: Sequence[str]) -> list[int]:
        route = []
        for index in map(self._visit_of.get, ids):
            if index is not None and self.holder[index] < 0:
                self.holder[index] = drone
                route.append(index)
        return route

    def _respect_barriers(self) -> None:
        """A loose stop is in the section of the visit before it.

        The lead's route gets the barriers that it must pass. It holds a later one only by naming
        it, as the battery may have cut the mission short before there.
        """
        setup = self._setup
        for route in self.routes:
            section = 0
            for index in route:
                if index in self._loose:
                    self.ranks[index] = section + section % 2
                section = self.ranks[index]
        lead_route = self.routes[setup.lead]
        last_rank = max((self.ranks[index] for index in lead_route), default=BEFORE_ALL)
        for index, visit in enumerate(self._visits):
            is_on_the_way = self.holder[index] < 0 and visit.section < last_rank
            if is_on_the_way and all(isinstance(step, Barrier) for step in visit.steps):
                self.holder[index] = setup.lead
                lead_route.append(index)
        for route in self.routes:
            route.sort(key=self.ranks.__getitem__)

    def _rank_in_order(self) -> None:
        """Number the routes' visits. Any other follows the one before it in the mission."""
        followers: dict[int, list[int]] = {}
        leader = -1
        for index, holder in enumerate(self.holder):
            if index not in self._loose:
                if holder < 0:
                    followers.setdefault(leader, []).append(index)
                else:
                    leader = index
        order = followers.get(-1, [])
        for route in self.routes:
            for index in route:
                order += [index, *followers.get(index, ())]
        for place, index in enumerate(sorted(order, key=self.ranks.__getitem__)):
            self.ranks[index] = 2 * place + 1

    def owners(self) -> dict[int, int]:
        """Visits that one drone must fly. What is drawn between barriers never changes hands."""
        setup, owners = self._setup, {}
        if len(setup.fleet) > 1 and setup.indivisible:
            drawn = (index for index in range(len(self._visits)) if index not in self._loose)
            owners = {i: setup.lead if self.holder[i] < 0 else self.holder[i] for i in drawn}
        for index, drone in enumerate(setup.problem.drones):
            owners |= {self._visit_of[i]: index for i in drone.bound if i in self._visit_of}
        return owners

    def latest_loose_rank(self) -> int:
        """A loose stop goes neither behind a dead end nor between a landing and its approach."""
        ranked = [i for i in range(len(self._visits)) if i not in self._loose]
        for index in ranked if self.has_fixed_visits else ():
            visit = self._visits[index]
            items = [item for step in visit.steps for item in step.items]
            if visit.stays_put and (index == ranked[-1] or not falls_through(items)):
                return self.ranks[index] - 1
        return AFTER_ALL - 1
