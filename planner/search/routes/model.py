"""A task as the flat, read-only arrays that the kernels search over.

A *slot* is a place in a route. Slot v below the node count is stop v, whichever way it is flown;
after those come a head and a tail for each route. A *gap* is named by the slot before it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.search.jit import inlined
from planner.search.routes.legs import Records, RouteLegs

# Sums of legs are kept by adding and subtracting, so a limit is honoured to this relative error.
TOLERANCE = 1e-10
NO_SLOT = -1

# What happens at a slot. A head's service is the turnaround, and a tail's deadline is `end_by`.
VISIT = np.dtype(
    [
        ("earliest", "f8"),
        ("deadline", "f8"),
        ("service", "f8"),
        ("delivery", "f8"),
        ("value", "f8"),
        ("service_resource", "f8"),
        ("other_way", "u4"),  # by node: a ring through the ways to fly one stop
        ("next_linked", "u4"),  # a ring through the stops that pairs link, each after its `after`
        ("leader", "u4"),  # the first of that ring
        ("is_strict", "?"),  # it may not be late
        ("is_hopeless", "?"),  # it is late even if a vehicle goes straight there
        ("needs_all_gaps", "?"),  # the gaps that it may take need not be near it
        ("late_loss", "f8"),
        ("collection", "f8"),
        ("transfer", "f8"),  # the load that pairs take on here, less what they leave
        ("delay_cost", "f8"),
        ("remoteness", "f8"),
        ("rank", "i4"),
        ("after", "i4"),  # the first of the pair in which it is second, or NO_SLOT
        ("stop", "u4"),  # by node: the stop that it is a way to fly
        ("reverse", "u4"),  # by node: the way to fly that stop when its route is reversed
    ],
    align=True,
)
# The fields that a route takes as they are from its `RouteVehicle`.
VEHICLE_FIGURES = (
    "cost_scale",
    "time_scale",
    "resource_scale",
    "cost_per_wait",
    "resource_per_wait",
    "cost_per_load",
    "resource_per_load",
    "start_time",
    "end_by",
)
ROUTE = np.dtype(
    [
        ("cost_layer", "u4"),
        ("time_layer", "u4"),
        ("resource_layer", "u4"),
        ("allowed_row", "u4"),
        *((name, "f8") for name in VEHICLE_FIGURES),
        ("limit", "f8"),
        ("capacity", "f8"),
        ("start_load", "f8"),
        ("turnaround", "f8"),
        ("vehicle", "u4"),
        ("first", "u4"),  # routes first..last are flown one after another
        ("last", "u4"),
        ("start", "u4"),
        ("end", "u4"),
        ("optional", "?"),
        ("reloads", "?"),  # it takes on its deliveries at its start
        ("airborne", "?"),
        ("is_repeat", "?"),  # it is just like the route before it
    ],
    align=True,
)


class RouteModel(NamedTuple):
    """Values are scaled to whole numbers, so that sums of them compare exactly."""

    legs: RouteLegs
    near: NDArray[np.uint32]  # node × k: the nearest other stops, nearest first
    stops: NDArray[np.uint32]
    visits: Records  # by slot: VISIT
    routes: Records  # ROUTE
    allowed: NDArray[np.bool_]  # a route's `allowed_row` × node
    node_count: int
    vehicle_count: int
    total_value: float
    typical_cost: float  # of a leg between neighbours: the unit of temperature
    typical_time: float
    typical_load: float  # of a stop; 0 if no capacity can bind
    round_trip_legs: float  # to a typical stop and back, in typical legs
    blink_rate: float  # how often an insertion overlooks a gap; few stops need more variety
    minds_finish: bool  # the last finish of several vehicles counts before cost
    minds_sorties: bool  # the sortie count of one vehicle does
    is_timed: bool  # the chain keeps each slot's times
    is_profiled: bool  # the chain keeps each slot's running figures
    has_pairs: bool
    has_ranks: bool
    is_relaxed: bool = False  # windows and capacities may be broken, at a price


@inlined
def head_of(model: RouteModel, route: int) -> int:
    """The slot that starts `route`. The next number is the slot that ends it."""
    return model.node_count + 2 * route
