"""The fixed start of each route: urgent stops, then the rest of a block that is being flown."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.sortie import Sortie
from planner.routing.instance.instance import Instance, Routes
from planner.search.routes.task import RouteTask, RouteVehicle

# An urgent stop leaves the drone that has it only for one that is there this much sooner.
_SOONER_S = 10.0

_Sorties = tuple[tuple[int, ...], ...]


class FixedStart(Constraint):
    """`heads` has the visits that open each drone's route. The search starts where they end."""

    @cached_property
    def heads(self) -> list[tuple[int, ...]]:
        heads = _urgent_heads(self.instance)
        for drone, head in enumerate(heads):
            head += _begun_block(self.instance, drone, heads)
            # The search cannot change a head, so it must pass the exact tests.
            while head and not self.sorties.allows(drone, [tuple(head)]):
                dropped = self.instance.with_its_pairs(head[-1])
                head[:] = [index for index in head[:-1] if index not in dropped]
        # A line that a drone has left is not taken up again at its far end.
        for drone, route in enumerate(self.instance.present.routes):
            for index in route[:1]:
                if self.instance.visits[index].is_half_a_line and heads[drone][:1] != [index]:
                    heads[drone] = [other for other in heads[drone] if other != index]
                    self.instance.allowed[drone, index] = False
        return [tuple(head) for head in heads]

    def restrict(self, task: RouteTask) -> RouteTask:
        taken = {index for head in self.heads for index in head}
        if taken and self.instance.setup.has_deliveries:
            return self._ranked_first(task)
        vehicles = [self._after_head(*each) for each in enumerate(task.vehicles)]
        return replace(task, vehicles=vehicles, stops=[i for i in task.stops if i not in taken])

    def decode(self, routes: Routes) -> Routes:
        pairs = zip(self.heads, routes, strict=True)
        if self.instance.setup.has_deliveries:
            return tuple(self._opened_by(drone, *pair) for drone, pair in enumerate(pairs))
        return tuple((head + first, *later) for head, (first, *later) in pairs)

    def _opened_by(self, drone: int, head: tuple[int, ...], sorties: _Sorties) -> _Sorties:
        """If the search has not kept to the head, that becomes a sortie of its own where it can."""
        if sorties[0][: len(head)] == head:
            return sorties
        rest = [tuple(index for index in route if index not in head) for route in sorties]
        if self.instance.fleet[drone].flies_again:
            return (head, *filter(None, rest))
        return (head + rest[0],)

    def _ranked_first(self, task: RouteTask) -> RouteTask:
        """A head shares its sortie's load and launch time, so it stays in the search's sight.

        Its deadline keeps the search from putting that sortie off for another stop's window.
        """
        assert task.values is not None
        size, values = len(task.values), task.values.copy()
        ranks = np.full(size, max(map(len, self.heads)))
        if task.ranks is not None:
            ranks[: len(self.instance.visits)] += self.instance.present.ranks
        shape = len(self.heads), size
        allowed = np.ones(shape, dtype=bool) if task.allowed is None else task.allowed.copy()
        deadlines_s = np.full(size, math.inf) if task.deadlines is None else task.deadlines.copy()
        for drone, head in enumerate(map(list, self.heads)):
            for alone in self.sorties.fly(drone, [tuple(head)])[:1] if head else ():
                deadlines_s[head] = max(alone.arrivals_s.values(), default=math.inf) + _SOONER_S
            ranks[head], allowed[:, head] = range(len(head)), False
            allowed[drone, head] = True
            values[head] += task.values.sum()
        return replace(task, ranks=ranks, allowed=allowed, values=values, deadlines=deadlines_s)

    def assess(self, evaluation: Evaluation) -> Evaluation:
        pairs = zip(self.heads, evaluation.routes, strict=True)
        delays = any(routes[0][: len(head)] != head for head, routes in pairs)
        if self.instance.setup.has_windows:
            delays |= any(self._is_put_off(sortie) for sortie in evaluation.sorties)
        return evaluation._replace(score=evaluation.score._replace(delays_a_fixed_start=delays))

    def _is_put_off(self, sortie: Sortie) -> bool:
        """Whether a head's launch waits for the window of a stop behind it."""
        if sortie.number or not (head := self.heads[sortie.drone]):
            return False
        return sortie.start_s > self.sorties.fly(sortie.drone, [head])[0].start_s + _SOONER_S

    def _after_head(self, drone: int, vehicle: RouteVehicle) -> RouteVehicle:
        if not (head := self.heads[drone]):
            return vehicle
        legs, costs = ((vehicle.start, *head[:-1]), head), vehicle.legs
        used_wh = 0.0 if costs.resource is None else float(costs.resource[legs].sum())
        time_s = float(self.instance.estimates.matrix("duration_s", drone)[legs].sum())
        return replace(
            vehicle,
            start=head[-1],
            limit=max(0.0, vehicle.limit - vehicle.resource_scale * used_wh),
            start_time=vehicle.start_time + vehicle.time_scale * time_s,
            optional=False,
        )


def _urgent_heads(instance: Instance) -> list[list[int]]:
    """Each urgent visit goes to the drone that is there soonest."""
    heads: list[list[int]] = [[] for _ in instance.fleet]
    marked = (instance.visit_of[stop.id] for stop in instance.stops.values() if stop.urgent)
    waiting = {index: _urgency(instance, index) for index in marked if _may_lead(instance, index)}
    clocks = [_Clock(instance, drone) for drone in range(len(heads))] if waiting else []
    holder = instance.present.holder
    # An urgent parcel is collected and dropped before anything else is done.
    runs = {index: instance.with_its_pairs(index) for index in waiting}
    while offers := [
        (urgency, arrival_s - _SOONER_S * (holder[index] == drone), index, drone)
        for drone, clock in enumerate(clocks)
        for index, urgency in waiting.items()
        if instance.allowed[drone, runs[index]].all()
        and (arrival_s := clock.arrival_s(runs[index][0])) < math.inf
        and (instance.visits[index].stops[0].earliest_s or 0.0) <= arrival_s
    ]:
        _, _, urgent, drone = min(offers)
        for index in runs[urgent]:
            clocks[drone].visit(index)
            heads[drone].append(index)
            waiting.pop(index, None)
    return heads


def _may_lead(instance: Instance, index: int) -> bool:
    """Even an urgent stop crosses no barrier, unless it was never drawn behind one."""
    visit = instance.visits[index]
    return visit.section == 0 or visit.steps[0].id in instance.problem.loose


def _urgency(instance: Instance, index: int) -> tuple[float, float]:
    """Among urgent stops the higher priority goes first, and then the earlier deadline."""
    stops = [stop for stop in instance.visits[index].stops if stop.urgent]
    deadlines_s = (stop.deadline_s for stop in stops if stop.deadline_s is not None)
    return -max(stop.priority for stop in stops), min(deadlines_s, default=math.inf)


def _begun_block(instance: Instance, drone: int, heads: list[list[int]]) -> list[int]:
    """The block that opens a flying drone's route, unless something else must come before it."""
    present = instance.present
    taken = {index for head in heads for index in head}
    unplaced = {n for n, holder in enumerate(present.holder) if holder < 0} - present.new - taken
    return [
        index
        for index in [index for index in present.routes[drone] if index not in taken][:1]
        if instance.problem.drones[drone].airborne and instance.allowed[drone, index]
        if any(stop.block for stop in instance.visits[index].stops[:1])
        if index not in instance.reverse_of
        if all(present.ranks[other] >= present.ranks[index] for other in unplaced)
    ]


class _Clock:
    """A drone's estimated time and energy along the start of its route."""

    def __init__(self, instance: Instance, drone: int) -> None:
        prepared, estimates = instance.fleet[drone], instance.estimates
        self._times_s = estimates.matrix("duration_s", drone)
        self._energies_wh = estimates.matrix("energy_wh", drone)
        self._at, self._end = estimates.start(drone), estimates.end(drone)
        self._now_s, self._left_wh = prepared.ready_s, prepared.now_wh

    def arrival_s(self, index: int) -> float:
        """Infinite if the drone could not come home from there."""
        needed_wh = self._energies_wh[self._at, index] + self._energies_wh[index, self._end]
        if needed_wh > self._left_wh or math.isinf(needed_wh):
            return math.inf
        return self._now_s + float(self._times_s[self._at, index])

    def visit(self, index: int) -> None:
        self._now_s += float(self._times_s[self._at, index])
        self._left_wh -= float(self._energies_wh[self._at, index])
        self._at = index
