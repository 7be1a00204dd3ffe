"""What a plan must respect, one module each. `base.Constraint` says what a module may supply.

To add a constraint, write its class and list it in `CONSTRAINTS`.
"""

from planner.routing.constraints.actions import PossibleActions
from planner.routing.constraints.assignment import Assignment
from planner.routing.constraints.base import Constraint
from planner.routing.constraints.battery import Battery
from planner.routing.constraints.deadlines import Deadlines
from planner.routing.constraints.drawn_legs import DrawnLegs
from planner.routing.constraints.earliest import Earliest
from planner.routing.constraints.ending import EndElsewhere
from planner.routing.constraints.fixed_start import FixedStart
from planner.routing.constraints.geofence import WithinFence
from planner.routing.constraints.heights import SafeHeights
from planner.routing.constraints.loads import Loads
from planner.routing.constraints.order import Order
from planner.routing.constraints.pairs import Pairs
from planner.routing.constraints.reachable import Reachable
from planner.routing.constraints.repeats import Repeats
from planner.routing.constraints.sweeps import Sweeps
from planner.routing.constraints.turning_back import TurningBack

# Each restricts the task that those before it have made. They decode in the reverse order,
# and a skipped stop gets the first reason.
CONSTRAINTS: tuple[type[Constraint], ...] = (
    WithinFence,
    SafeHeights,
    Reachable,
    PossibleActions,
    Repeats,
    Order,
    Loads,
    Pairs,
    Assignment,
    Battery,
    Deadlines,
    Earliest,
    Sweeps,
    FixedStart,
    DrawnLegs,
    EndElsewhere,
    TurningBack,
)
