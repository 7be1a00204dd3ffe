"""What the legs between given rows cost by each criterion, detours included.

Every method takes the rows that legs start from and the rows that they lead to, as two arrays that
broadcast together.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from planner.costs.detours import Detours
from planner.costs.flight import (
    SAME_SPOT_M,
    SHARP_CORNER,
    TYPICAL_CORNER,
    FlightModel,
    Legs,
    corners_between,
)
from planner.costs.geodesy import Flags, Floats, Indices, Plane, surface_distance_m
from planner.costs.objective import FLIGHT_PER_LOSS_M, LOSS_PRICE_M, Objective

# Wear is time under load, plus this much for each waypoint and for each metre up or down.
WEAR_PER_WAYPOINT_S = 5.0
WEAR_PER_HEIGHT_S_M = 1.0


class Pieces(NamedTuple):
    """Straight parts of legs, with the corners at their ends, NaN where a leg starts or ends."""

    legs: Legs
    corners: Floats

    def corners_or(self, unknown: float) -> Floats:
        return np.where(np.isnan(self.corners), unknown, self.corners)


class Pricing(NamedTuple):
    """The places as they stand, and the ways between them if any zone is near."""

    plane: Plane
    points: Floats
    alt: Floats
    speed_m_s: Floats
    detours: Detours | None

    def distance_m(self, a: Indices, b: Indices) -> Floats:
        if self.detours is None:
            return surface_distance_m(self.points[:, a], self.points[:, b])
        return self._total(a, b, lambda pieces: pieces.legs.length_m)

    def duration_s(self, model: FlightModel, a: Indices, b: Indices) -> Floats:
        def duration_s(pieces: Pieces) -> Floats:
            corners = pieces.corners_or(TYPICAL_CORNER)
            return model.leg_costs(pieces.legs, corners, self.plane.origin)[0]

        return self._total(a, b, duration_s)

    def energy_wh(self, model: FlightModel, a: Indices, b: Indices) -> Floats:
        def energy_wh(pieces: Pieces) -> Floats:
            corners = pieces.corners_or(SHARP_CORNER)
            flown_wh = model.leg_costs(pieces.legs, corners, self.plane.origin)[1]
            return flown_wh + model.stop_wh * (pieces.legs.length_m <= SAME_SPOT_M)

        return self._total(a, b, energy_wh)

    def strain_s(self, a: Indices, b: Indices) -> Floats:
        """The wear of legs beyond their flight time."""
        return self._total(
            a, b, lambda p: WEAR_PER_WAYPOINT_S + WEAR_PER_HEIGHT_S_M * np.abs(p.legs.rise_m)
        )

    def hazard(self, a: Indices, b: Indices) -> Floats:
        """−log of the chance to survive the risk zones on each leg."""
        if self.detours is None or not self.detours.roadmap.has_risk:
            return np.zeros(np.broadcast_shapes(a.shape, b.shape))
        roadmap = self.detours.roadmap

        def hazard(pieces: Pieces) -> Floats:
            ends = np.broadcast_arrays(pieces.legs.start, pieces.legs.end)
            starts_xy, ends_xy = (self.plane.flatten(end.reshape(3, -1)) for end in ends)
            return roadmap.hazard(starts_xy, ends_xy).reshape(ends[0].shape[1:])

        return self._total(a, b, hazard)

    def _total(self, a: Indices, b: Indices, cost: Callable[[Pieces], Floats]) -> Floats:
        """Add up a cost over the straight parts of each leg."""
        start, end = self.points[:, a], self.points[:, b]
        length_m = surface_distance_m(start, end)
        legs = Legs(start, end, length_m, self.alt[b] - self.alt[a], self.speed_m_s[b])
        total = cost(Pieces(legs, np.full((1,) * (1 + length_m.ndim), math.nan)))
        if self.detours is not None:
            bends, no_way = self.detours.kinds(a, b)
            if bends.any():
                a, b = (rows[bends] for rows in np.broadcast_arrays(a, b))
                pieces, owners, real = self._pieces(self.detours, a, b)
                total[bends] = np.bincount(owners[real], cost(pieces)[real], len(a))
            total[no_way] = math.inf
        return total

    def _pieces(self, detours: Detours, a: Indices, b: Indices) -> tuple[Pieces, Indices, Flags]:
        """The parts of legs that bend, the leg of each, and which are no gap between two legs."""
        xy, path = detours.chains(a, b)
        points = self.plane.lift(xy)
        start, end, owners = points[:, :-1], points[:, 1:], path[:-1]
        real = owners == path[1:]
        length_m = surface_distance_m(start, end) * real
        slope = (self.alt[b] - self.alt[a]) / (np.bincount(owners, length_m, len(a)) + 1e-9)
        legs = Legs(start, end, length_m, slope[owners] * length_m, self.speed_m_s[b][owners])
        corners = np.full(len(path), math.nan)
        corners[1:-1] = np.where(real[1:] & real[:-1], corners_between(legs), math.nan)
        return Pieces(legs, np.array([corners[:-1], corners[1:]])), owners, real


def join(
    objective: Objective, model: FlightModel, measured: Mapping[str, Floats], hazard: Floats
) -> Floats:
    """The objective from its criteria, as metres of level cruise in still air that cost as much.

    `measured` holds time, and distance, energy and the strain of wear where they have a weight.
    """
    aircraft = model.performance
    metres_per = {
        "distance": 1.0,
        "time": aircraft.speed_m_s,
        "energy": aircraft.speed_m_s * 3600 / aircraft.power_w(aircraft.speed_m_s),
        "wear": aircraft.speed_m_s,
    }
    metres = {name: values * metres_per[name] for name, values in measured.items()}
    if "wear" in metres:
        metres["wear"] += metres["time"]
    metres["risk"] = metres["time"] + FLIGHT_PER_LOSS_M * hazard
    shares = objective.shares
    if objective.join == "sum":
        joined = sum(share * metres[name] for name, share in shares.items())
    else:
        # Keep 0 · inf, of a leg with no way between two stacked stops, from becoming NaN.
        joined = math.prod(np.minimum(metres[name], 1e300) ** w for name, w in shares.items())
    joined = (joined + LOSS_PRICE_M * hazard) / (
        metres_per.get(*shares, 1.0) if len(shares) == 1 else 1.0
    )
    return np.where(np.isinf(metres["time"]), math.inf, joined)
