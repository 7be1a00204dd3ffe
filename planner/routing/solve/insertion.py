"""Puts the visits that routes lack where they cost least, with no other change."""

from collections.abc import Sequence

import numpy as np

from planner.costs.geometry.geodesy import Indices
from planner.routing.instance.estimates import Estimates
from planner.routing.instance.instance import Instance, Routes
from planner.routing.instance.present import AFTER_ALL, BEFORE_ALL

# Stands in for a leg that cannot be flown, so that differences stay numbers.
_FORBIDDEN = 1e15
# Each insertion prices every gap. Beyond so many, the route search puts the rest in.
_MOST_IN_A_LARGE_JOB = 50


def with_every_visit(
    instance: Instance, routes: Sequence[Sequence[int]], heads: Sequence[Sequence[int]]
) -> Routes:
    """One sortie for each drone: its head, then its route. A new visit gets its rank here.

    In a large job that lacks many, the rest are left out, for the route search to put in.
    """
    present, allowed = instance.present, instance.allowed
    taken = {index for head in heads for index in head}
    forward = instance.forward
    tails = [[i for i in route if forward[i] not in taken] for route in routes]
    taken.update(forward[index] for tail in tails for index in tail)
    wanted = np.flatnonzero(allowed[:, : instance.count].any(axis=0)).tolist()
    missing = [index for index in wanted if index not in taken]
    is_unordered = not (instance.problem.keep_order or present.has_fixed_visits)
    is_hurried = instance.estimates.is_large and is_unordered
    if not any(tails) or (instance.problem.keep_order and len(tails) == 1):
        lead = instance.setup.lead
        placed = {i for i in missing if (is_hurried or i not in present.new) and allowed[lead, i]}
        tails[lead] = sorted([*tails[lead], *sorted(placed)], key=present.ranks.__getitem__)
        missing = [index for index in missing if index not in placed]
    if is_hurried and len(missing) > _MOST_IN_A_LARGE_JOB:
        missing = [index for index in missing if index in present.new][:_MOST_IN_A_LARGE_JOB]
    if missing:
        chain = _Chain(instance.estimates, tails, heads, present.ranks, len(missing))
        latest = present.latest_loose_rank()
        for index in sorted(missing, key=present.new.__contains__):
            low, high = (0, latest) if index in present.new else (present.ranks[index],) * 2
            present.ranks[index] = chain.insert(index, low, high, allowed[:, index])
        tails = chain.routes()
    return tuple(((*head, *tail),) for head, tail in zip(heads, tails, strict=True))


class _Chain:
    """All routes end to end in one array, so that every gap is priced in one step."""

    def __init__(
        self,
        estimates: Estimates,
        tails: Sequence[Sequence[int]],
        heads: Sequence[Sequence[int]],
        ranks: Sequence[int],
        room: int,
    ) -> None:
        columns = []
        for drone, (head, tail) in enumerate(zip(heads, tails, strict=True)):
            columns.append((head[-1] if head else estimates.start(drone), BEFORE_ALL, drone))
            columns += [(index, ranks[index], drone) for index in tail]
            columns.append((estimates.end(drone), AFTER_ALL, drone))
        self._size = len(columns)
        self._table: Indices = np.array(columns + [(0, 0, 0)] * room).T.copy()
        self._is_fleet = len(tails) > 1
        self._costs = estimates.matrix("duration_s" if self._is_fleet else "cost", 0)
        routes = enumerate(zip(heads, tails, strict=True)) if self._is_fleet else ()
        self._busy_s = np.array(
            [estimates.total("duration_s", d, 0, [*h, *t]) for d, (h, t) in routes]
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
