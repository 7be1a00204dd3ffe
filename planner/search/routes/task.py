"""What the route engine is asked, and what it answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from planner.search.routes.model import Floats


@dataclass(frozen=True, eq=False)
class LegCosts:
    """One kind of vehicle's square matrices over all nodes, with `inf` for a missing leg.

    `time` and `resource` default to `cost`. Whatever is spent at a stop belongs to the legs that
    leave it, so that a sum of times is an arrival.
    """

    cost: Floats
    time: Floats | None = None
    resource: Floats | None = None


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


@dataclass(frozen=True, eq=False)
class RouteTask:
    """Stops to share among vehicles.

    `values` (1 by default) and `deadlines` (`inf` for none) are indexed by node, and `allowed` by
    vehicle and node. A stop that is served late earns `late_share` of its value; at 0 it is left
    out instead. `ranks`, by node, never fall along a vehicle's routes; -1 may go anywhere.
    """

    vehicles: Sequence[RouteVehicle]
    stops: Sequence[int]
    values: Floats | None = None
    deadlines: Floats | None = None
    allowed: NDArray[np.bool_] | None = None
    ranks: NDArray[np.integer] | None = None
    late_share: float = 0.5


@dataclass(frozen=True)
class VehicleRoute:
    """One sortie. `stops` leaves out its start and end; `arrivals` and `finish` are clock times."""

    vehicle: int
    stops: tuple[int, ...]
    arrivals: tuple[float, ...]
    cost: float
    resource: float
    finish: float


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
        return max(sorties[-1].finish for sorties in self.routes)
