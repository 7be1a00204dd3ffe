"""What comes of flying a fleet's routes, and the score by which such results are ranked."""

from typing import NamedTuple

from planner.routing.evaluate.sortie import Sortie
from planner.routing.instance.instance import Routes


class PlanScore(NamedTuple):
    """Lower is better, field by field.

    `lost_value` is the priority of the stops that are left out, and a share of that of late ones.
    `overdue` counts the stops that no route serves in time, and that wait longer than they need.
    `span` is when a fleet finishes, or how many sorties a lone drone needs.
    """

    is_infeasible: bool
    delays_a_fixed_start: bool
    lost_value: float
    overdue: int
    span: float
    cost: float

    @property
    def gives_something_up(self) -> bool:
        """Whether there is a fault besides the lateness of stops that no route serves in time."""
        return self.is_infeasible or self.delays_a_fixed_start or bool(self.lost_value)

    @property
    def is_flawless(self) -> bool:
        """Whether only time and cost are left to improve."""
        return not (self.gives_something_up or self.overdue)


class Evaluation(NamedTuple):
    """`sorties` leaves out those that never take off.

    `unserved` has visits, and `late` the ids of stops. `avoidably_late` has the visits of those
    late stops that another route might serve in time.
    """

    routes: Routes
    sorties: tuple[Sortie, ...]
    unserved: tuple[int, ...]
    score: PlanScore
    late: tuple[str, ...] = ()
    avoidably_late: frozenset[int] = frozenset()

    @property
    def finish_s(self) -> float:
        return max((sortie.finish_s for sortie in self.sorties), default=0.0)
