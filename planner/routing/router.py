"""The one planning path, for `plan`, the daemon and the simulator alike."""

import threading
import time
from collections.abc import Callable, Sequence
from itertools import product

from msgspec.structs import replace

from planner.config import Effort
from planner.costs.table import CostTable
from planner.mission.plan import Plan
from planner.routing.constraints import CONSTRAINTS
from planner.routing.constraints.mission_space import cut_to_the_space
from planner.routing.constraints.reachable import Reachable
from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.evaluator import Evaluator
from planner.routing.explain.report import report
from planner.routing.instance.instance import Instance
from planner.routing.instance.setup import Setup
from planner.routing.problem import Problem
from planner.routing.solve.budget import Budget
from planner.routing.solve.loop import Solver
from planner.routing.solve.warm_start import WarmStart
from planner.routing.verify.check import check_plan
from planner.routing.verify.error import CheckError
from planner.routing.windows import with_windows
from planner.search.methods import DEFAULT_METHOD

# Assembling and checking a plan comes out of the budget. This is a first guess at its price.
_FINISHING_S_A_STEP = 4e-5
_STEPS_A_DRONE = 20


class Router:
    """Plans problem after problem, and keeps matrices and routes warm. Use it from one thread.

    A budget covers the whole call. For a `patient` router it covers only the search: for thousands
    of stops, the work before and after could use it all up. `on_stage` is told of each stage.
    """

    def __init__(self, *, patient: bool = False, on_stage: Callable[[str], object] = str) -> None:
        self._on_stage = on_stage
        self._patient = patient
        self._table = CostTable()
        self._warm_start = WarmStart()
        self._for_parts: Router | None = None
        self._finishing_s_a_step = _FINISHING_S_A_STEP

    def plan(self, problem: Problem, effort: Effort, cancel: threading.Event | None = None) -> Plan:
        """The best plan found within the effort, or by the time that `cancel` is set."""
        size = len(problem.mission.steps) + _STEPS_A_DRONE * len(problem.drones)
        in_force: Problem | None = problem.during(0.0)
        while in_force:
            budget = Budget(effort, cancel, self._patient)
            budget.hold_back(0.0 if self._patient else self._finishing_s_a_step * size)
            self._on_stage("working out which stops can be flown")
            instance = self.instance(in_force)
            self._on_stage("searching")
            evaluator = Evaluator(instance, CONSTRAINTS)
            solver = Solver(evaluator, self._warm_start.recall(instance), budget)
            best = solver.solve()
            in_force = _with_later_zones(problem, in_force, best)
        for sortie in best.sorties:
            if sortie.obstacle:
                raise CheckError(f"drone {sortie.drone} has no way home: it is {sortie.obstacle}")
        solved_at = time.perf_counter()
        self._on_stage("building the missions and checking them")
        self._warm_start.remember(instance, best.routes)
        routes, cut = cut_to_the_space(instance, evaluator.sorties, best.routes)
        plan = report(evaluator, best if routes == best.routes else evaluator.evaluate(routes), cut)
        plan = _with_search_results(plan, evaluator, solver, budget)
        plan = _verified(problem, plan, keeps_reserve=True)
        plan = with_windows(plan, problem, self._forecast_part)
        finishing_s = time.perf_counter() - solved_at
        self._finishing_s_a_step = (self._finishing_s_a_step + finishing_s / size) / 2
        return plan

    def follow(self, problem: Problem, sorties: Sequence[Sequence[Sequence[str]]]) -> Plan | None:
        """The plan in which each drone flies these sorties of stop ids, if it may do so."""
        evaluator = Evaluator(instance := self.instance(problem), CONSTRAINTS)
        if any(id_ not in instance.visit_of for each in sorties for ids in each for id_ in ids):
            return None
        routes = tuple(
            tuple(tuple(dict.fromkeys(instance.visit_of[id_] for id_ in ids)) for ids in each)
            for each in sorties
        )
        evaluation = evaluator.evaluate(routes)
        fits = cut_to_the_space(instance, evaluator.sorties, routes)[0] == routes
        if evaluation.score.is_infeasible or not fits:
            return None
        return _verified(problem, report(evaluator, evaluation), keeps_reserve=True)

    def forecast(self, problem: Problem) -> Plan:
        """What comes of the present routes, whatever the battery. Other stops are `pending`."""
        in_force: Problem | None = problem.during(0.0)
        while in_force:
            evaluator = Evaluator(self.instance(in_force, as_given=True), CONSTRAINTS)
            present = evaluator.present
            in_force = _with_later_zones(problem, in_force, present)
        plan = report(evaluator, present, is_forecast=True)
        plan = replace(plan, present_feasible=_is_feasible(evaluator, present))
        if any(sortie.obstacle for sortie in present.sorties):
            problem = replace(problem, zones=())  # The plan already says that it cannot be flown.
        return _verified(problem, plan, keeps_reserve=False)

    def _forecast_part(self, problem: Problem) -> Plan:
        """On a router of its own, as a part of the job would push the rest out of our table."""
        self._for_parts = self._for_parts or Router()
        return self._for_parts.forecast(problem)

    def instance(self, problem: Problem, *, as_given: bool = False) -> Instance:
        """With `as_given`, no block is split, and only a stop that has no way to it is skipped."""
        setup = Setup(problem, self._table)
        constraints = (Reachable,) if as_given else CONSTRAINTS
        refusals = [
            dict(pair for each in reversed(constraints) for pair in each.refusals(setup, p).items())
            for p in (*setup.fleet, *setup.absent)
        ]
        for refused, constraint in product(refusals, constraints):
            refused |= constraint.consequences(setup, refused)
        return Instance(setup, refusals, splits_blocks=not as_given)


def _with_later_zones(problem: Problem, planned: Problem, result: Evaluation) -> Problem | None:
    """The problem to plan again, if the flight turns out to last until another zone starts."""
    longer = problem.during(result.finish_s)
    return longer if len(longer.zones) > len(planned.zones) else None


def _with_search_results(plan: Plan, evaluator: Evaluator, solver: Solver, budget: Budget) -> Plan:
    """Add what the daemon needs to decide on an upload: how the plan compares with the present."""
    best, inserted, method = solver.best, solver.inserted, budget.effort.method
    serves_all_now = not best.unserved and all(len(sorties) == 1 for sorties in best.routes)
    # A route cut to the mission space cannot be compared with the present one by its finish.
    is_whole = [len(f.stops) for f in plan.flights] == [len(s.reached) for s in best.sorties]
    baseline = inserted if serves_all_now else evaluator.present
    # If the present routes are feasible with more stops in them, they need no evaluation.
    present = inserted if inserted.score.is_flawless and not inserted.late else evaluator.present
    warnings = plan.warnings
    if solver.used_route_search and method != DEFAULT_METHOD:
        warnings += (
            f"method {method} cannot plan this job's drones, batteries or deadlines, "
            "so the default search did that",
        )
    return replace(
        plan,
        warnings=warnings,
        gain_s=baseline.finish_s - best.finish_s if baseline.sorties and is_whole else 0.0,
        present_feasible=_is_feasible(evaluator, present) and set(present.late) <= set(best.late),
        stalled=solver.stalled and not (solver.used_route_search and budget.was_hurried),
        protocol=solver.protocol,
    )


def _is_feasible(evaluator: Evaluator, evaluation: Evaluation) -> bool:
    """Unlike in a score, a bare way home counts here too."""
    return not any(map(evaluator.violation, evaluation.sorties))


def _verified(problem: Problem, plan: Plan, *, keeps_reserve: bool) -> Plan:
    warnings = check_plan(problem, plan, keeps_reserve=keeps_reserve)
    return replace(plan, warnings=tuple(dict.fromkeys([*plan.warnings, *warnings])))
