"""A task as the flat, read-only arrays that the kernels search over."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Records = NDArray[Any]

# Sums of legs are kept by adding and subtracting, so a limit is honoured to this relative error.
TOLERANCE = 1e-10

NODE = np.dtype(
    [
        ("value", "f8"),
        ("late_loss", "f8"),
        ("deadline", "f8"),
        ("remoteness", "f8"),
        ("rank", "i4"),
        ("is_picky", "?"),  # the gaps that it may take need not be near it
    ],
    align=True,
)
ROUTE = np.dtype(
    [
        ("cost_scale", "f8"),
        ("time_scale", "f8"),
        ("resource_scale", "f8"),
        ("limit", "f8"),
        ("start_time", "f8"),  # of its vehicle
        ("turnaround", "f8"),
        ("cost_layer", "u4"),
        ("time_layer", "u4"),
        ("resource_layer", "u4"),
        ("vehicle", "u4"),
        ("first", "u4"),  # its vehicle's routes are first..last
        ("last", "u4"),
        ("start", "u4"),
        ("end", "u4"),
        ("optional", "?"),
    ],
    align=True,
)


class RouteModel(NamedTuple):
    """Values are scaled to whole numbers, so that sums of them compare exactly."""

    legs: Floats  # layer × node × node; each distinct matrix once, a missing leg at `missing`
    near: NDArray[np.uint32]  # node × k: the nearest other stops, nearest first
    stops: NDArray[np.uint32]
    nodes: Records  # NODE
    routes: Records  # ROUTE
    allowed: NDArray[np.bool_]  # vehicle × node; true for every node that is not a stop
    missing: float
    total_value: float
    typical_cost: float  # of a leg between neighbours: the unit of temperature
    typical_time: float
    round_trip_legs: float  # to a typical stop and back, in typical legs
    blink_rate: float  # how often an insertion overlooks a gap; few stops need more variety
    scheduled: bool  # there are deadlines or ranks
    may_be_late: bool
