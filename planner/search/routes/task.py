"""What the route engine is asked, and what it answers."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from planner.search.estimates import LegEstimates

Floats = NDArray[np.float64]


class RouteObjective(Enum):
    """What counts once the least value is lost."""

    FINISH = "finish"  # the fewest sorties of one vehicle or the last finish of several, then cost
    COST = "cost"  # the total cost alone


@dataclass(frozen=True, eq=False)
class LegCosts:
    """One kind of vehicle's square matrices over all nodes, with `inf` for a missing leg.

    `time` and `resource` default to `cost`. What is spent at a stop may be part of the legs that
    leave it. A task has either matrices throughout, or estimates throughout.
    """

    cost: Floats | LegEstimates
    time: Floats | LegEstimates | None = None
    resource: Floats | LegEstimates | None = None


@dataclass(frozen=True)
class LaterSorties:
    """Further routes from `start` to the vehicle's end, each `turnaround` after the one before."""

    start: int
    limit: float
    turnaround: float = 0.0


@dataclass(frozen=True, eq=False)
class RouteVehicle:
    """A vehicle whose first route leaves `start` at `start_time` with `limit` of the resource.

    An `optional` route costs nothing while it is empty; any other must still reach `end`. The
    scales multiply the matrices, so that vehicles can share them.
    """

    legs: LegCosts
    start: int
    end: int
    limit: float = math.inf
    start_time: float = 0.0
    optional: bool = True
    sorties: LaterSorties | None = None
    cost_scale: float = 1.0
    time_scale: float = 1.0
    resource_scale: float = 1.0
    end_by: float = math.inf
    """No route with stops may end later."""
    capacity: float = math.inf
    on_board: Collection[int] | None = None
    """The stops whose deliveries it holds, or None if it has yet to load. Its first route makes no
    other delivery, and no other vehicle serves these stops."""
    start_load: float = 0.0
    """With `on_board`, all that it holds at the start."""
    airborne: bool = False
    """Its first route cannot start later to save waiting."""
    cost_per_wait: float = 0.0
    resource_per_wait: float = 0.0
    """For each unit of time that a route waits for a window after it has started."""
    cost_per_load: float = 0.0
    resource_per_load: float = 0.0
    """For each unit of load that is carried for a unit of time."""
    copies: int = 0
    """Further vehicles just like it, whose routes are listed as its later sorties. They need
    `RouteObjective.COST`, an optional route and no `sorties`, and cost no time while unused."""


@dataclass(frozen=True, eq=False)
class RouteTask:
    """Stops to share among vehicles. Arrays are indexed by node, and `allowed` by vehicle and node.

    `values` are 1 by default. A stop whose service starts after its entry of `deadlines` earns
    `late_share` of its value; at 0 it is left out instead. `ranks` never fall along a vehicle's
    routes; -1 may go anywhere.
    """

    vehicles: Sequence[RouteVehicle]
    stops: Sequence[int]
    values: Floats | None = None
    deadlines: Floats | None = None
    allowed: NDArray[np.bool_] | None = None
    ranks: NDArray[np.integer] | None = None
    late_share: float = 0.5
    earliest: Floats | None = None
    """A vehicle that comes sooner waits."""
    service: Floats | None = None
    service_resource: Floats | None = None
    """The time and the resource that are spent at a stop, whichever vehicle serves it."""
    deliveries: Floats | None = None
    """Carried to the stop from the start of its route."""
    collections: Floats | None = None
    """Carried from the stop to the end of its route."""
    pairs: Sequence[tuple[int, int, float]] = ()
    """(first, second, load): one route serves both, in that order, and carries the load between
    them. A stop is second in one pair at most. Stops that pairs link are served all or none."""
    ways: Mapping[int, Sequence[int]] = field(default_factory=dict)
    """Other nodes that may be flown in a stop's place. A single one is taken to be its reverse."""
    delay_costs: Floats | None = None
    """The cost of each unit of time until the stop's service starts."""
    objective: RouteObjective = RouteObjective.FINISH


@dataclass(frozen=True)
class VehicleRoute:
    """One sortie. `stops` has the nodes flown, without its start and end.

    `arrivals` are the clock times at which their service starts. `departure` is put off for as
    long as that saves waiting and makes no stop late. `load` is what it leaves with.
    """

    vehicle: int
    stops: tuple[int, ...]
    arrivals: tuple[float, ...]
    cost: float
    resource: float
    finish: float
    departure: float = 0.0
    load: float = 0.0


@dataclass(frozen=True)
class RouteSolution:
    """`routes[v]` lists vehicle v's sorties in order.

    The first is always there, even if empty, and is the one with the vehicle's own start and
    limit. No later one is empty.
    """

    routes: tuple[tuple[VehicleRoute, ...], ...]
    unserved: tuple[int, ...]
    late: tuple[int, ...]

    @property
    def cost(self) -> float:
        """The cost of all routes together."""
        return sum(route.cost for sorties in self.routes for route in sorties)

    @property
    def finish(self) -> float:
        """When the last vehicle that moves is done."""
        return max(route.finish for sorties in self.routes for route in sorties)
