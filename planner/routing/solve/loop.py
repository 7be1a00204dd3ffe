"""The one loop: search on estimates, evaluate exactly, correct the estimates, and search again.

It holds an evaluated, feasible plan from its first moment, and gives that up only for a better one.
"""

import time

from planner.mission.plan import Passes
from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.evaluator import Evaluator
from planner.routing.instance.instance import Routes
from planner.routing.solve.budget import Budget
from planner.routing.solve.first_routes import deal_out
from planner.routing.solve.fleet_method import share_by_method
from planner.routing.solve.insertion import with_every_visit
from planner.routing.solve.routes import RouteProposer
from planner.routing.solve.tour import improve_tour

# Shares of what is left of the budget: for a round whose result is likely to be only a start, and
# for any other round that may have to be corrected.
_TRIAL_SHARE = 0.25
_MAIN_SHARE = 0.85
_MARGIN_STEP = 0.002
_MOST_ROUNDS = 24
# From this many visits on, a fleet's search does better from a tour than from nothing.
_LARGE_JOB = 500


class Solver:
    """One planning call. `inserted` is the present routes with every other visit put in.

    `earlier` is the last call's result, to go on from. After `solve`, `stalled` says that more
    search is unlikely to help, and `used_route_search` that a tour was not enough.
    """

    def __init__(self, evaluator: Evaluator, earlier: Routes | None, budget: Budget) -> None:
        self._evaluator, self._earlier, self._budget = evaluator, earlier, budget
        instance = self._instance = evaluator.instance
        routes = with_every_visit(instance, instance.present.routes, evaluator.heads)
        self._has_deadlines = any(stop.deadline_s is not None for stop in instance.stops.values())
        is_free = instance.present.is_empty and not instance.problem.keep_order
        self._has_toured = instance.estimates.is_large and is_free
        if self._has_toured:
            # The order given may be random, and its long legs are slow to lay out round zones.
            share = _TRIAL_SHARE if self._has_deadlines else _MAIN_SHARE
            fixed = len(evaluator.heads[0])
            tour = improve_tour(instance, routes[0][0], fixed, budget, share, is_warm=False)
            routes = ((tour.route,), *routes[1:])
        started = time.perf_counter()
        self.best = self.inserted = evaluator.evaluate(routes)
        self._evaluating_s = time.perf_counter() - started
        if not self.inserted.score.is_flawless:
            # The first of equals wins, so a present route is kept unless it is beaten. The fixed
            # starts alone are always feasible.
            self.best = evaluator.present
            self._evaluate(routes)
            self._evaluate(tuple((head,) for head in evaluator.heads))
        self._is_cold = instance.present.is_empty and earlier is None
        self._adds_cost = any(each.adds_cost for each in evaluator.constraints)
        self.stalled, self.used_route_search = not self._has_toured, False
        self.protocol: Passes = ()

    def solve(self) -> Evaluation:
        instance, budget = self._instance, self._budget
        budget.hold_back(self._evaluating_s)
        if shared := share_by_method(instance, budget):
            self._evaluate(shared)
            self.stalled = False
        elif instance.visits:
            whole = self._search_tour() if self._suits_a_tour() else self.inserted
            if self._needs_route_search(whole):
                self._search_routes(whole)
        return self.best

    def _evaluate(self, routes: Routes) -> Evaluation:
        evaluation = self._evaluator.evaluate(routes)
        self.best = min(self.best, evaluation, key=lambda each: each.score)
        return evaluation

    def _suits_a_tour(self) -> bool:
        """Whether one flight may serve everything, or one tour is a start for a large fleet job."""
        instance, present = self._instance, self._instance.present
        # A tour cannot reverse a visit, so it is no use where most have a reverse.
        if instance.problem.keep_order or 2 * len(instance.reverse_of) > instance.count:
            return False
        if len(instance.fleet) > 1:
            return self._is_cold and len(self.inserted.routes[0][0]) >= _LARGE_JOB
        held_all = len(present.routes[0]) + len(present.new) == instance.count
        return self._is_cold or held_all or self.inserted.score.is_flawless

    def _search_tour(self) -> Evaluation:
        """The tour search is far quicker than the route search, and knows no limits."""
        instance, heads = self._instance, self._evaluator.heads
        (route,), *others = self.inserted.routes
        if self._earlier and not instance.present.has_fixed_visits:
            ((other,),) = with_every_visit(instance, self._earlier[0][:1], heads)
            route = min(route, other, key=lambda each: instance.estimates.total("cost", 0, 0, each))
        is_safe = self.inserted.score.is_flawless and not (
            self._has_deadlines or self._instance.setup.has_deliveries or self._adds_cost or others
        )
        for number, share in enumerate([1.0] if is_safe else [_TRIAL_SHARE, 1.0]):
            is_warm = number > 0 or not self._is_cold
            tour = improve_tour(
                instance, route, len(heads[0]), self._budget, share, is_warm=is_warm
            )
            self.stalled, self.protocol = tour.stalled, self.protocol or tour.protocol
            whole = self._evaluate(((route := tour.route,), *others))
            if tour.stalled or others or self._adds_cost or not whole.score.is_flawless:
                break
        return whole

    def _needs_route_search(self, whole: Evaluation) -> bool:
        instance = self._instance
        if self._adds_cost or not whole.score.is_flawless:
            return True
        if len(instance.fleet) > 1:
            self.stalled = False
            return instance.present.is_empty or not self._budget.is_spent
        # With the order kept, new stops might do better if they are put in in another sequence.
        return instance.problem.keep_order and len(instance.present.new) > 1

    def _first_routes(self, whole: Evaluation) -> Routes | None:
        """Where the route search starts if no earlier call has left it a result."""
        instance, route = self._instance, whole.routes[0][0]
        if instance.setup.has_deliveries and self._is_cold and not whole.score.is_flawless:
            return None
        if len(instance.fleet) == 1:
            starts_over = self._is_cold or instance.fleet[0].flies_again
            return deal_out(instance, route) if starts_over else self.best.routes
        if not self._is_cold:
            return whole.routes
        return deal_out(instance, route) if len(route) >= _LARGE_JOB else None

    def _promising_start(self, whole: Evaluation) -> Evaluation | None:
        """A constraint's own order for a lone drone, if no route is held that beats it."""
        instance, (head, *others) = self._instance, self._evaluator.heads
        is_ordered = instance.problem.keep_order or instance.present.has_fixed_visits
        if others or is_ordered or self.best.score.is_flawless:
            return None
        rest = whole.routes[0][0][len(head) :]
        orders = (each.promising_order(rest) for each in self._evaluator.constraints)
        if not (order := next(filter(None, orders), None)):
            return None
        tried = self._evaluate(deal_out(instance, [*head, *order]))
        return tried if self._is_cold or tried is self.best else None

    def _search_routes(self, whole: Evaluation) -> None:
        search, budget = RouteProposer(self._evaluator), self._budget
        self.used_route_search = True
        budget.hold_back(self._evaluating_s)
        search.learn(whole)
        start = first = self._earlier or self._first_routes(whole)
        search.learn(self._evaluate(first) if first else whole)
        if promising := self._promising_start(whole):
            search.learn(self.best)
            start = first = promising.routes
        may_fail = any(each.may_fail for each in self._evaluator.constraints)
        proposed, margin, guesses_low = {first}, 0.0, False
        for _ in range(_MOST_ROUNDS):
            preferences = [each for each in self._evaluator.constraints if each.has_preference]
            share = _TRIAL_SHARE if start is None else _MAIN_SHARE
            share = min([share if may_fail else 1.0, *(p.preference_share for p in preferences)])
            had_time = not budget.is_spent
            latest = self._evaluate(search.propose(start, budget, share))
            search.learn(latest)
            is_new, start = latest.routes not in proposed, self.best.routes
            proposed.add(latest.routes)
            if self._was_misled(latest, search.late) and (is_new or latest.score.is_infeasible):
                # Mend it, even past the budget: a growing margin makes sure that this ends.
                margin += 0.0 if had_time and is_new else margin + _MARGIN_STEP
                start = latest.routes
            elif any([each.relax(self.best) for each in preferences]):  # noqa: C419
                if self.best.unserved:  # Whatever the preference alone kept out goes in at once.
                    self._evaluate(search.propose(start, budget, 0.0))
                    start = self.best.routes
                if budget.is_spent and self.best.score.is_flawless:
                    break
            elif budget.is_spent or not may_fail:
                break
            elif not is_new:
                # The search repeats itself. What it gives up may be a near miss of the estimates.
                if guesses_low or self.best.score.is_flawless:
                    break
                guesses_low = True
            search.guess(margin, low=guesses_low and not margin)
        self.stalled = self.best.routes == first

    def _was_misled(self, latest: Evaluation, expected_late: frozenset[int]) -> bool:
        """Whether a proposal failed by an error in the estimates, and would else have been best."""
        if latest.score.is_infeasible:
            return latest.score._replace(is_infeasible=False) < self.best.score
        return not (latest.avoidably_late <= expected_late or self.best.score.is_flawless)
