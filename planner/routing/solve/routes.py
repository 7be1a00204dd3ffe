"""The route search for one instance: its task, and what it learns from each evaluation."""

import math
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.evaluator import Evaluator
from planner.routing.evaluate.sortie import Sortie
from planner.routing.instance.instance import Routes
from planner.routing.instance.leg_matrix import LegMatrix, Measured
from planner.routing.solve.budget import Budget
from planner.search.routes.engine import solve_routes
from planner.search.routes.task import LaterSorties, LegCosts, RouteTask, RouteVehicle

# About how much of its estimate a route can save by gentle corners.
_CORNER_SHARE = 0.03


class RouteProposer:
    """Fleets, sorties, priorities and deadlines. `late` has the visits that it last expected so."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._instance, self._constraints = evaluator.instance, evaluator.constraints
        self._estimates = evaluator.instance.estimates
        self.late: frozenset[int] = frozenset()
        self._vehicles = self._task().vehicles

    def propose(self, start: Routes | None, budget: Budget, share: float) -> Routes:
        """Search from `start`, which need be neither whole nor feasible, or else from nothing."""
        task = self._task()
        solution = solve_routes(task, initial=start, **budget.take(share))
        self.late = frozenset(solution.late)
        routes = tuple(tuple(route.stops for route in each) for each in solution.routes)
        for constraint in reversed(self._constraints):
            routes = constraint.decode(routes)
        return routes

    def learn(self, evaluation: Evaluation) -> None:
        """Write the exact figures into the estimates."""
        lessons: dict[LegMatrix, list[Measured]] = {}
        for sortie in evaluation.sorties:
            if sortie.route and sortie.needed_wh < math.inf and self._is_as_searched(sortie):
                for matrix, measured in self._measured(sortie):
                    lessons.setdefault(matrix, []).append(measured)
            for constraint in self._constraints if evaluation.score.is_infeasible else ():
                if sortie.route and constraint.violation(sortie):
                    constraint.learn(sortie)
        for matrix, routes in lessons.items():
            matrix.learn(routes)

    def guess(self, margin: float, *, low: bool) -> None:
        """Price every leg `margin` higher, or those not yet evaluated as `low` as they may be."""
        drones = range(len(self._instance.fleet))
        for matrix in {each for drone in drones for each in self._matrices(drone)}:
            matrix.guess(_CORNER_SHARE * low, margin)

    def _matrices(self, drone: int) -> Iterator[LegMatrix]:
        yield self._estimates.legs("duration_s", drone)
        if self._instance.fleet[drone].full_wh < math.inf:
            yield self._estimates.legs("energy_wh", drone)

    def _is_as_searched(self, sortie: Sortie) -> bool:
        """The search knows neither repeats nor a turn for home in place of the job's end."""
        prepared = self._instance.fleet[sortie.drone]
        turns_home = prepared.ends_elsewhere and not (prepared.flies_again or sortie.ends_elsewhere)
        return not (sortie.repeats or turns_home)

    def _measured(self, sortie: Sortie) -> Iterator[tuple[LegMatrix, Measured]]:
        """Times are known at each visit that begins with a stop, and energy at the end.

        The search adds the waits and the load's energy by itself, so they are taken off.
        """
        drone, route = sortie.drone, sortie.route
        nodes = self._estimates.nodes(drone, sortie.number, route, is_last=sortie.ends_elsewhere)
        waited_s = accumulate(sortie.waits_s.get(stop, 0.0) for stop in sortie.arrivals_s)
        rows = zip(sortie.arrivals_s.items(), waited_s, strict=True)
        flown_s = {stop: at_s - sortie.start_s - waits_s for (stop, at_s), waits_s in rows}
        times_s = {
            leg: flown_s[visit.steps[0].id]
            for leg, visit in enumerate(map(self._instance.visits.__getitem__, route))
            if visit.steps[0].id in flown_s and not visit.rejoin
        } | {len(route): sortie.totals.duration_s - sortie.waited_s}
        vehicle = self._vehicles[drone]
        added_wh = vehicle.resource_per_wait * sortie.waited_s
        added_wh += vehicle.resource_per_load * sortie.loading.kg_s
        totals = times_s, {len(route): max(sortie.needed_wh - added_wh, 1e-3 * sortie.needed_wh)}
        for matrix, known in zip(self._matrices(sortie.drone), totals, strict=False):
            yield matrix, Measured(nodes, list(known), list(known.values()))

    def _task(self) -> RouteTask:
        instance = self._instance
        values = np.ones(len(self._estimates))
        values[: len(instance.values)] = np.maximum(instance.values, 1e-9)
        vehicles = [self._vehicle(drone) for drone in range(len(instance.fleet))]
        task = RouteTask(vehicles, range(instance.count), values)
        for constraint in self._constraints:
            task = constraint.restrict(task)
        return task

    def _vehicle(self, drone: int) -> RouteVehicle:
        instance, estimates = self._instance, self._estimates
        prepared, times = instance.fleet[drone], estimates.legs("duration_s", drone)
        costs = times.values if instance.problem.minimises_time else estimates.matrix("cost", drone)
        later = LaterSorties(estimates.restart(drone), math.inf, instance.problem.turnaround_s)
        return RouteVehicle(
            LegCosts(costs, times.values),
            start=estimates.start(drone),
            end=estimates.end(drone),
            start_time=prepared.ready_s,
            optional=not prepared.drone.airborne and len(instance.fleet) > 1,
            sorties=later if prepared.flies_again else None,
            time_scale=times.scale,
        )
