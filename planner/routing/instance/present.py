"""The drones' present routes, what must keep its order, and the plain insertion of the rest."""

from collections.abc import Sequence

import numpy as np

from planner.costs.geometry.geodesy import Indices
from planner.mission.commands import falls_through
from planner.mission.model import Barrier
from planner.routing.instance.estimates import Network
from planner.routing.instance.setup import Setup

_BEFORE_ALL, _AFTER_ALL = -1, 1 << 40
# Stands in for a leg that cannot be flown, so that differences stay numbers.
_FORBIDDEN = 1e15


class Present:
    """`routes` has each drone's visits as it holds them, with the barriers in their places.

    `ranks` never fall along a route, and an odd one is never shared. `holder` is the drone that has
    a visit now, or -1. A `new` visit is a loose stop on no route: it gets its rank when inserted.
    """

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        problem, visits = setup.problem, setup.visits
        self.holder = [-1] * len(visits)
        self.routes = [self._claim(i, drone.route) for i, drone in enumerate(problem.drones)]
        self.is_cold = not any(self.routes)
        loose = {setup.visit_of[id_] for id_ in problem.loose if id_ in setup.visit_of}
        self._loose = {index for index in loose if not visits[index].stays_put}
        self.new = {index for index in self._loose if self.holder[index] < 0}
        self.ranks = [visit.section for visit in visits]
        self.has_fixed_visits = any(visit.stays_put for visit in visits)
        if self.has_fixed_visits:
            self._respect_barriers()
        if problem.keep_order:
            self._rank_in_order()
        self.allowed = self._allowed()

    def _claim(self, drone: int, ids: Sequence[str]) -> list[int]:
        route = []
        for index in map(self.setup.visit_of.get, ids):
            if index is not None and self.holder[index] < 0:
                self.holder[index] = drone
                route.append(index)
        return route

    def _respect_barriers(self) -> None:
        """A loose stop is in the section of the visit before it.

        The lead's route gets the barriers that it must pass. It holds a later one only by naming
        it, as the battery may have cut the mission short before there.
        """
        setup = self.setup
        for route in self.routes:
            section = 0
            for index in route:
                if index in self._loose:
                    self.ranks[index] = section + section % 2
                section = self.ranks[index]
        lead_route = self.routes[setup.lead]
        last_rank = max((self.ranks[index] for index in lead_route), default=_BEFORE_ALL)
        for index, visit in enumerate(setup.visits):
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

    def _allowed(self) -> np.ndarray:
        """By drone and visit. What is drawn between barriers never changes hands."""
        setup = self.setup
        allowed = np.ones((len(setup.flyers), len(setup.visits)), dtype=bool)
        if len(setup.flyers) == 1:
            return allowed
        owners = {}
        if setup.indivisible:
            drawn = (index for index in range(len(setup.visits)) if index not in self._loose)
            owners = {i: setup.lead if self.holder[i] < 0 else self.holder[i] for i in drawn}
        for drone, flyer in enumerate(setup.flyers):
            owners |= {
                setup.visit_of[id_]: drone for id_ in flyer.drone.bound if id_ in setup.visit_of
            }
        allowed[:, list(owners)] = False
        allowed[list(owners.values()), list(owners)] = True
        return allowed

    def completed(
        self, network: Network, routes: Sequence[Sequence[int]], heads: Sequence[Sequence[int]]
    ) -> list[list[int]]:
        """`routes` behind their `heads`, with each missing visit put where it costs least."""
        taken = {index for head in heads for index in head}
        tails = [[index for index in route if index not in taken] for route in routes]
        taken.update(*tails)
        missing = [index for index in range(len(self.holder)) if index not in taken]
        is_fleet = len(tails) > 1
        if not any(tails) or (self.setup.problem.keep_order and not is_fleet):
            lead = self.setup.lead
            placed = {i for i in missing if i not in self.new and self.allowed[lead, i]}
            tails[lead] = sorted([*tails[lead], *sorted(placed)], key=self.ranks.__getitem__)
            missing = [index for index in missing if index not in placed]
        if missing:
            chain = _Chain(network, tails, heads, self.ranks, len(missing))
            latest = self._latest_loose_rank()
            for index in sorted(missing, key=self.new.__contains__):
                low, high = (0, latest) if index in self.new else (self.ranks[index],) * 2
                self.ranks[index] = chain.insert(index, low, high, self.allowed[:, index])
            tails = chain.routes()
        return [[*head, *tail] for head, tail in zip(heads, tails, strict=True)]

    def _latest_loose_rank(self) -> int:
        """A loose stop goes neither behind a dead end nor between a landing and its approach."""
        ranked = [i for i in range(len(self.holder)) if i not in self._loose]
        for index in ranked if self.has_fixed_visits else ():
            visit = self.setup.visits[index]
            items = [item for step in visit.steps for item in step.items]
            if visit.stays_put and (index == ranked[-1] or not falls_through(items)):
                return self.ranks[index] - 1
        return _AFTER_ALL - 1


class _Chain:
    """All routes end to end in one array, so that every gap is priced in one step."""

    def __init__(
        self,
        network: Network,
        tails: Sequence[Sequence[int]],
        heads: Sequence[Sequence[int]],
        ranks: Sequence[int],
        room: int,
    ) -> None:
        columns = []
        for drone, (head, tail) in enumerate(zip(heads, tails, strict=True)):
            columns.append((head[-1] if head else network.start(drone), _BEFORE_ALL, drone))
            columns += [(index, ranks[index], drone) for index in tail]
            columns.append((network.end(drone), _AFTER_ALL, drone))
        self._size = len(columns)
        self._table: Indices = np.array(columns + [(0, 0, 0)] * room).T.copy()
        self._is_fleet = len(tails) > 1
        self._costs = network.matrix("duration_s" if self._is_fleet else "cost", 0)
        routes = enumerate(zip(heads, tails, strict=True)) if self._is_fleet else ()
        self._busy_s = np.array(
            [network.total("duration_s", d, 0, [*h, *t]) for d, (h, t) in routes]
        )
        self._busy_s = self._busy_s.clip(max=_FORBIDDEN)

    def insert(self, index: int, low: int, high: int, allowed: np.ndarray) -> int:
        """Put a visit in the best gap for a rank from `low` to `high`, and return its rank."""
        nodes, ranks, drones = self._table[:, : self._size]
        before, after, costs = nodes[:-1], nodes[1:], self._costs
        extra = np.minimum(costs[before, index] + costs[index, after], _FORBIDDEN)
        extra -= np.minimum(costs[before, after], _FORBIDDEN)
        open_gaps = (ranks[:-1] <= high) & (ranks[1:] >= low)
        price = extra
        if self._is_fleet:
            open_gaps &= allowed[drones[:-1]]
            price = np.maximum(self._busy_s[drones[:-1]] + extra, self._busy_s.max()) + extra / 100
        gap = int(np.where(open_gaps, price, np.inf).argmin())
        if self._is_fleet:
            self._busy_s[drones[gap]] += extra[gap]
        rank = low if low == high else int(ranks[gap] + ranks[gap] % 2)
        column = index, rank, drones[gap]
        self._table[:, gap + 2 : self._size + 1] = self._table[:, gap + 1 : self._size]
        self._table[:, gap + 1] = column
        self._size += 1
        return rank

    def routes(self) -> list[list[int]]:
        nodes, _, drones = self._table[:, : self._size]
        return [nodes[drones == drone][1:-1].tolist() for drone in range(drones[-1] + 1)]
