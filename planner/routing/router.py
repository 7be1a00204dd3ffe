"""The one planning path, for `plan`, the daemon and the simulator alike."""

import threading
import time
from typing import NamedTuple

from msgspec.structs import replace

from planner.config import Effort
from planner.costs.table import CostTable
from planner.mission.plan import Flight, Late, Plan, Skipped
from planner.routing.constraints.deadlines import fastest_drone
from planner.routing.evaluate import Outcome
from planner.routing.explain import warnings as cautions
from planner.routing.explain.approach import closest_approach
from planner.routing.explain.bound import excess_share
from planner.routing.instance.setup import Routes, Setup
from planner.routing.problem import Problem
from planner.routing.solve.budget import Allowance
from planner.routing.solve.loop import Planning
from planner.routing.verify.check import check_plan
from planner.routing.verify.error import CheckError
from planner.search.methods import DEFAULT_METHOD

_Ids = tuple[str, ...]
# Assembling and checking a plan comes out of the budget. This is a first guess at its price.
_FINISHING_S_A_STEP = 4e-5
_STEPS_A_DRONE = 20


class _Memory(NamedTuple):
    """The routes that the drones had at the last call, and the sorties that were found then."""

    had: tuple[_Ids, ...]
    found: tuple[tuple[_Ids, ...], ...]


class Router:
    """Plans problem after problem, and keeps matrices and routes warm. Use it from one thread.

    A budget covers the whole call. For a `patient` router it covers only the search: for thousands
    of stops, the work before and after could use it all up.
    """

    def __init__(self, *, patient: bool = False) -> None:
        self._patient = patient
        self._table = CostTable()
        self._memory: _Memory | None = None
        self._finishing_s_a_step = _FINISHING_S_A_STEP

    def plan(self, problem: Problem, effort: Effort, cancel: threading.Event | None = None) -> Plan:
        """The best plan found within the effort, or by the time that `cancel` is set."""
        allowance = Allowance(effort, cancel, self._patient)
        size = len(problem.mission.steps) + _STEPS_A_DRONE * len(problem.drones)
        allowance.hold_back(0.0 if self._patient else self._finishing_s_a_step * size)
        planning = Planning(Setup(problem, self._table))
        best, inserted = planning.search(self._recall(planning.setup), allowance)
        for flown in best.flown:
            if flown.obstacle:
                raise CheckError(f"drone {flown.drone} has no way home: it is {flown.obstacle}")
        searched_at = time.perf_counter()
        self._remember(planning.setup, best.routes)
        serves_all_now = not best.unserved and all(len(sorties) == 1 for sorties in best.routes)
        baseline = inserted if serves_all_now else planning.held
        # Routes that are sound with more stops in them are sound without.
        held = inserted if inserted.is_flawless and not inserted.late else planning.held
        plan = replace(
            _report(planning, best),
            gain_s=baseline.finish_s - best.finish_s if baseline.flown else 0.0,
            present_feasible=all(each.fits for each in held.flown)
            and set(held.late) <= set(best.late),
            stalled=planning.stalled and not (planning.has_shared and allowance.was_hurried),
            protocol=planning.protocol,
        )
        if planning.has_shared and effort.method != DEFAULT_METHOD:
            plan = replace(plan, warnings=(*plan.warnings, cautions.method_not_used(effort.method)))
        plan = _checked(problem, plan, keeps_reserve=True)
        self._finishing_s_a_step += (
            (time.perf_counter() - searched_at) / size - self._finishing_s_a_step
        ) / 2
        return plan

    def forecast(self, problem: Problem) -> Plan:
        """What comes of the present routes, whatever the battery. Other stops are `pending`."""
        planning = Planning(Setup(problem, self._table, mind_batteries=False))
        held = planning.held
        feasible = all(flown.fits for flown in held.flown)
        plan = replace(_report(planning, held, is_forecast=True), present_feasible=feasible)
        if any(flown.obstacle for flown in held.flown):
            problem = replace(problem, zones=())  # The plan already says that it cannot be flown.
        return _checked(problem, plan, keeps_reserve=False)

    def excess(self, problem: Problem, flight: Flight, effort: Effort) -> float | None:
        """The most by which a lone flight's legs cost more than those of the best order."""
        return excess_share(Setup(problem, self._table), flight, effort)

    def _remember(self, setup: Setup, routes: Routes) -> None:
        def ids(route: tuple[int, ...]) -> _Ids:
            return tuple([setup.visits[index].steps[0].id for index in route])

        had = tuple(drone.route for drone in setup.problem.drones)
        self._memory = _Memory(had, tuple(tuple(map(ids, sorties)) for sorties in routes))

    def _recall(self, setup: Setup) -> Routes | None:
        """The last result, if the drones fly on as they did then, or as it told them to."""
        memory, drones = self._memory, setup.problem.drones
        if memory is None or len(memory.had) != len(drones) or setup.problem.keep_order:
            return None

        def visits(ids: _Ids) -> tuple[int, ...]:
            return tuple(dict.fromkeys(setup.visit_of[id_] for id_ in ids if id_ in setup.visit_of))

        seen: set[int] = set()
        routes = []
        for flyer, had, found in zip(setup.flyers, memory.had, memory.found, strict=True):
            if visits(flyer.drone.route) not in (visits(had), visits(found[0])):
                return None
            sorties = []
            for ids in found if flyer.flies_again else found[:1]:
                sorties.append(tuple(index for index in visits(ids) if index not in seen))
                seen.update(sorties[-1])
            routes.append((sorties[0], *filter(None, sorties[1:])))
        return tuple(routes) if seen else None


def _report(planning: Planning, outcome: Outcome, *, is_forecast: bool = False) -> Plan:
    setup = planning.setup
    left = [stop.id for index in outcome.unserved for stop in setup.visits[index].stops]
    waits = is_forecast or any(flyer.drone.airborne for flyer in setup.flyers)
    skipped = () if waits else tuple(Skipped(id_, cautions.why_left_out(setup)) for id_ in left)
    flights = tuple(flown.flight() for flown in outcome.flown)
    return Plan(
        flights=flights,
        skipped=setup.skipped + skipped,
        pending=tuple(left) if waits else (),
        late=tuple(_late(planning, outcome, stop) for stop in outcome.late),
        warnings=tuple(cautions.about(setup, outcome)),
        approach=closest_approach(flights, [flyer.home for flyer in setup.flyers]),
    )


def _late(planning: Planning, outcome: Outcome, stop: str) -> Late:
    index = planning.setup.visit_of[stop]
    drone = fastest_drone(planning.network, planning.present.allowed, index)
    flights = planning.judge.alone(drone, index), *outcome.flown
    return Late(stop, min(each.arrivals_s[stop] for each in flights if stop in each.arrivals_s))


def _checked(problem: Problem, plan: Plan, *, keeps_reserve: bool) -> Plan:
    doubts = check_plan(problem, plan, keeps_reserve=keeps_reserve)
    return replace(plan, warnings=tuple(dict.fromkeys([*plan.warnings, *doubts])))
