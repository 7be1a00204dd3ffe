"""The questions that the search, the evaluator and the report put to each constraint."""

from collections.abc import Iterable, Sequence

from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.sortie import Sortie, SortieCache
from planner.routing.instance.drones import PreparedDrone
from planner.routing.instance.instance import Instance, Refusals, Routes
from planner.routing.instance.setup import Setup
from planner.search.routes.task import RouteTask


class Constraint:
    """Every method does nothing by default. A rule about single stops needs only `refusals`.

    A rule about whole routes needs `restrict`, so that the search proposes routes that are likely
    to keep it, and `violation` or `assess`, by which the evaluator decides.
    """

    # While this is set, `restrict` asks for more than it must, and `relax` is still to come.
    # A search under a preference gets no more than its share of the time that is left.
    has_preference = False
    preference_share = 0.25
    # Set these if they hold for the job at hand. A route that looks right by the estimates
    # `may_fail` the exact test, so the search leaves time to try again. One that `adds_cost` has a
    # price that no matrix holds, so even a flawless tour is not the last word.
    may_fail = False
    adds_cost = False

    def __init__(self, instance: Instance, sorties: SortieCache) -> None:
        self.instance = instance
        self.sorties = sorties

    @staticmethod
    def refusals(setup: Setup, prepared: PreparedDrone) -> Refusals:
        """The stops that this drone can never serve. One that no drone can serve is skipped."""
        return {}

    @staticmethod
    def consequences(setup: Setup, refused: Refusals) -> Refusals:
        """The further stops that a drone cannot serve, once it is known to have `refused` these."""
        return {}

    def restrict(self, task: RouteTask) -> RouteTask:
        """The route search's task, with this constraint's arrays and limits in it."""
        return task

    def promising_order(self, tour: Sequence[int]) -> Sequence[int] | None:
        """The visits of a lone drone's short `tour`, in an order that is likelier to keep this."""
        return None

    def decode(self, routes: Routes) -> Routes:
        """The routes that the search's answer to the restricted task stands for."""
        return routes

    def violation(self, sortie: Sortie) -> str | None:
        """The exact test: why this sortie may not be flown, as the operator should read it."""
        return None

    def assess(self, evaluation: Evaluation) -> Evaluation:
        """For a rule that may be broken at a price: the evaluation with that price in its score."""
        return evaluation

    def learn(self, failed: Sortie) -> None:
        """Make `restrict` rule out a sortie that broke this constraint, if no estimate can."""

    def relax(self, best: Evaluation) -> bool:
        """Give up the preference if a plan might then beat `best`. Return whether it was."""
        return False

    def holds_back(self, index: int) -> str | None:
        """Why a visit is in no route, if this constraint alone explains that."""
        return None

    def warnings(self, sortie: Sortie) -> Iterable[str]:
        """What the operator should know of a sortie that is in the plan."""
        return ()

    def remarks(self, evaluation: Evaluation) -> Iterable[str]:
        """What the operator should know of the plan as a whole."""
        return ()
