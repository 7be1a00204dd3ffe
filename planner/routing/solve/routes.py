"""Fleets, sorties, priorities and deadlines: the route engine, corrected by the flight model."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from planner.costs.geometry.geodesy import Floats
from planner.routing.evaluate import LATE_SHARE, Judge, Outcome
from planner.routing.instance.estimates import Network
from planner.routing.instance.present import Present
from planner.routing.instance.setup import Routes
from planner.routing.instance.wind_shift import minds_a_shift
from planner.routing.solve.budget import Allowance
from planner.routing.solve.first_routes import start_now
from planner.routing.sortie import Flown
from planner.search.routes.engine import solve_routes
from planner.search.routes.task import (
    LaterSorties,
    LegCosts,
    RouteSolution,
    RouteTask,
    RouteVehicle,
)

# The search's share of what is left in each round. The later ones mend what the first got wrong.
_ROUND_SHARES = (0.15, 0.85, 0.5, 0.5)
_MOST_ROUNDS = 12
_CLOSE_ENOUGH = 0.01
# Deadlines slow the engine down, so a larger job minds a wind shift only at its last stop.
_MOST_STOPS_FOR_TURNING_BACK = 100


class Sharing:
    """Matrices err, so each drone's are scaled to what the flight model says of its routes."""

    def __init__(
        self,
        network: Network,
        present: Present,
        heads: Sequence[Sequence[int]],
        judge: Judge,
    ) -> None:
        self._network = network
        self._present = present
        self._heads = [tuple(head) for head in heads]
        self._judge = judge
        self._deadlines = judge.deadlines
        setup = self._setup = network.setup
        self.energy_scales = [1.0] * len(setup.flyers)
        self._time_scales = [1.0] * len(setup.flyers)
        taken = {index for head in heads for index in head}
        self._stops = [index for index in range(len(setup.visits)) if index not in taken]
        self._turns_back_anywhere = (
            len(setup.flyers) == 1
            and minds_a_shift(setup.flyers[0])
            and not (setup.flyers[0].flies_again or self._deadlines.of_stop)
            and len(self._stops) <= _MOST_STOPS_FOR_TURNING_BACK
        )

    def calibrate(self, outcome: Outcome) -> bool:
        """Fit the scales to these flights. Return whether any has moved much."""
        energies: dict[int, list[tuple[float, float]]] = {}
        times: dict[int, list[tuple[float, float]]] = {}
        for flown in outcome.flown:
            drone, sortie = flown.drone, flown.sortie
            route = flown.route
            if route and flown.needed_wh < math.inf:
                time_s = self._network.total("duration_s", drone, sortie, route)
                times.setdefault(drone, []).append((flown.totals.duration_s, time_s))
                if flown.usable_wh < math.inf:
                    energies.setdefault(drone, []).append((flown.needed_wh, self._energy_wh(flown)))
        before = [*self.energy_scales]
        for scales, pairs in (self.energy_scales, energies), (self._time_scales, times):
            for drone, measured in pairs.items():
                most = max(true for true, _ in measured)
                ratios = [a / b for a, b in measured if a > 0.8 * most and 0 < b < math.inf]
                scales[drone] = max(ratios, default=scales[drone])
        return not np.allclose(before, self.energy_scales, rtol=_CLOSE_ENOUGH)

    def search(
        self, seed: Routes | None, allowed: np.ndarray, due_s: Floats, allowance: Allowance
    ) -> list[Outcome]:
        """Search until the flight model agrees with the engine. Return each round's result."""
        is_exact = not self._setup.has_batteries and not np.isfinite(due_s).any()
        shares = (1.0,) if is_exact else _ROUND_SHARES[seed is not None :]
        due_s = due_s.copy()
        outcomes = []
        for attempt in range(_MOST_ROUNDS):
            share = shares[attempt] if attempt < len(shares) else 0.0
            task = self._task(allowed, due_s)
            solution = solve_routes(task, initial=self._tails(seed), **allowance.take(share))
            seed = self._routes(solution)
            outcomes.append(outcome := self._judge(seed))
            agrees = not self._advance_deadlines(due_s, solution, outcome)
            if outcome.score.breaks_a_limit:
                self._tighten(outcome, 1.002 + 0.002 * 2**attempt * (attempt > 0))
            elif is_exact or allowance.is_spent or attempt >= len(shares) - 1:
                if agrees or attempt >= len(shares):
                    break
            elif not self.calibrate(outcome) and agrees and share > _ROUND_SHARES[0]:
                break
        return outcomes

    def _energy_wh(self, flown: Flown) -> float:
        """What the engine, before scaling, takes a flight to need."""
        route = flown.route
        ends = range(1, len(route) + 1) if self._turns_back_anywhere and route else [len(route)]
        total = self._network.total
        return max(total("energy_wh", flown.drone, flown.sortie, route[:end]) for end in ends)

    def _tighten(self, outcome: Outcome, factor: float) -> None:
        """Raise the scale of each drone whose flight did not fit, until the engine sees that."""
        scales = [*self.energy_scales]
        for flown in outcome.overruns:
            drone = flown.drone
            ratio = min(2 * scales[drone], flown.needed_wh / self._energy_wh(flown))
            self.energy_scales[drone] = max(self.energy_scales[drone], ratio * factor)

    def _advance_deadlines(self, due_s: Floats, solution: RouteSolution, outcome: Outcome) -> bool:
        """Ask earlier for each stop that the engine wrongly took to be on time, if there is any."""
        if not outcome.late:
            return False
        setup = self._setup
        routes = (route for sorties in solution.routes for route in sorties)
        expected_s = {n: at for r in routes for n, at in zip(r.stops, r.arrivals, strict=True)}
        errs = False
        arrivals_s = {stop: at for f in outcome.flown for stop, at in f.arrivals_s.items()}
        for stop in outcome.late:
            node = setup.visit_of[stop]
            if (
                stop not in self._deadlines.hopeless
                and expected_s.get(node, math.inf) <= due_s[node]
            ):
                overrun_s = arrivals_s[stop] - self._deadlines.of_stop[stop]
                due_s[node] = expected_s[node] - overrun_s - 0.01
                errs = True
        return errs

    def _task(self, allowed: np.ndarray, due_s: Floats) -> RouteTask:
        present, size = self._present, len(self._network)
        count = len(self._setup.visits)
        values = np.ones(size)
        values[:count] = np.maximum(self._judge.values, 1e-9)
        ranks = None
        if present.has_fixed_visits or self._setup.problem.keep_order:
            ranks = np.full(size, -1)
            ranks[:count] = present.ranks
            if not present.has_fixed_visits:
                ranks[list(present.new)] = -1
        padded = None if allowed.all() else np.pad(allowed, ((0, 0), (0, size - count)))
        vehicles = [self._vehicle(drone) for drone in range(len(self._heads))]
        deadlines = due_s if np.isfinite(due_s).any() else None
        task = RouteTask(vehicles, self._stops, values, deadlines, padded, ranks, LATE_SHARE)
        return _turning_back_anywhere(task) if self._turns_back_anywhere else task

    def _vehicle(self, drone: int) -> RouteVehicle:
        network, flyer, head = self._network, self._setup.flyers[drone], self._heads[drone]
        air = flyer.drone.airborne
        times_s = network.matrix("duration_s", drone)
        energies_wh = network.matrix("energy_wh", drone) if flyer.full_wh < math.inf else times_s
        costs = times_s if self._judge.times_alone else network.matrix("cost", drone)
        time_scale, energy_scale = self._time_scales[drone], self.energy_scales[drone]
        opening = [network.start(drone), *head]
        legs = opening[:-1], opening[1:]
        limit_wh = self._judge.limits_wh[drone] * (1 + 1e-9)
        later = LaterSorties(
            network.restart(drone), flyer.full_wh, self._setup.problem.turnaround_s
        )
        return RouteVehicle(
            LegCosts(costs, times_s, energies_wh),
            start=opening[-1],
            end=network.end(drone),
            limit=max(0.0, limit_wh - energy_scale * float(energies_wh[legs].sum())),
            start_time=(air.delay_s if air else 0.0) + time_scale * float(times_s[legs].sum()),
            optional=not air and not head and len(self._heads) > 1,
            sorties=later if flyer.flies_again else None,
            time_scale=time_scale,
            resource_scale=energy_scale,
        )

    def _tails(self, routes: Routes | None) -> list[list[list[int]]] | None:
        if routes is None:
            return None
        free = set(self._stops)
        return [[[node for node in route if node in free] for route in each] for each in routes]

    def _routes(self, solution: RouteSolution) -> Routes:
        """Put the heads back in front. Nothing that was drawn behind a barrier flies without it."""
        ranks, visits = self._present.ranks, self._setup.visits
        cut = min((ranks[n] for n in solution.unserved if visits[n].has_barrier), default=math.inf)
        routes = []
        for drone, (head, sorties) in enumerate(zip(self._heads, solution.routes, strict=True)):
            last = cut if drone == self._setup.lead else math.inf
            first, *later = (tuple(n for n in each.stops if ranks[n] < last) for each in sorties)
            scale = self.energy_scales[drone]
            routes.append(start_now(self._network, drone, (head + first, *later), scale))
        return tuple(routes)


def _turning_back_anywhere(task: RouteTask) -> RouteTask:
    """Make energy a lone vehicle's clock, so that a stop is due while home is still in reach."""
    (vehicle,) = task.vehicles
    energies_wh, scale = vehicle.legs.resource, vehicle.resource_scale
    assert energies_wh is not None
    legs = LegCosts(vehicle.legs.cost, energies_wh, energies_wh)
    vehicle = dataclasses.replace(vehicle, legs=legs, start_time=0.0, time_scale=scale)
    due_wh = vehicle.limit - scale * energies_wh[:, vehicle.end]
    return dataclasses.replace(task, vehicles=[vehicle], deadlines=due_wh, late_share=0.0)
