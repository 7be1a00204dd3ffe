"""What the legs between given rows cost by each criterion, detours included.

Every method takes the rows that legs start from and the rows that they lead to, as two arrays that
broadcast together.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from planner.costs.detours import Detours
from planner.costs.endpoints import EndpointArrays
from planner.costs.flight.model import (
    SAME_SPOT_M,
    SHARP_CORNER,
    TYPICAL_CORNER,
    FlightModel,
    Segments,
    corners_between,
)
from planner.costs.geometry.geodesy import Floats, Indices, Plane, chunks, surface_distance_m
from planner.costs.objective import FLIGHT_PER_LOSS_M, LOSS_PRICE_M, Objective
from planner.costs.vertical.climbs import SAMPLES, SHARES, climbs_over
from planner.costs.vertical.profile import Rates
from planner.costs.vertical.relief import Relief

# Wear is time under load, plus this much for each waypoint and for each metre up or down.
WEAR_PER_WAYPOINT_S = 5.0
WEAR_PER_HEIGHT_S_M = 1.0
_CORNERS = {"time": TYPICAL_CORNER, "energy": SHARP_CORNER}
# Up to this many places, the ground is sampled under every leg.
_ALL_SAMPLED = 250
# A wing cannot wait for its height, so a leg that would need that is likely to have no way.
_WING_DELAY_FACTOR = 4.0
# An aircraft that comes down a slope in steps loses about this share of the time of the descent.
_STEPPING_SHARE = 0.3


class Pieces(NamedTuple):
    """Straight parts of legs, and the corners at their starts and ends if they are a detour's.

    A corner is NaN at a place, since the turn there depends on the route.
    """

    legs: Segments
    corners: Floats | None = None

    def corners_or(self, guesses: Sequence[float]) -> Floats:
        """The corners, indexed by end, guess and piece, with each guess for those not known."""
        guessed = np.array(guesses).reshape(1, -1, *[1] * self.legs.length_m.ndim)
        if self.corners is None:
            return guessed
        return np.where(np.isnan(self.corners[:, None]), guessed, self.corners[:, None])


class Pricing(NamedTuple):
    """The places as they stand, and the ways between them if any zone is near."""

    plane: Plane
    places: EndpointArrays
    detours: Detours | None
    relief: Relief | None = None

    def distance_m(self, a: Indices, b: Indices) -> Floats:
        return self._total(a, b, lambda pieces: pieces.legs.length_m)

    def flight(self, model: FlightModel, criteria: Sequence[str], a: Indices, b: Indices) -> Floats:
        """Time, energy or both, one after the other. They share most of the work."""

        def flight(pieces: Pieces) -> Floats:
            corners = pieces.corners_or([_CORNERS[name] for name in criteria])
            legs = pieces.legs._replace(rise_m=np.zeros(1)) if self.relief else pieces.legs
            costs, energy_wh = model.leg_costs(legs, corners, self.plane.origin)
            if criteria[-1] == "energy":
                costs[-1] = energy_wh[-1] + model.stop_wh * (pieces.legs.length_m <= SAME_SPOT_M)
            return costs

        total, rises_m = self._total(a, b, flight), self.places.rise_m
        kinds = [("time", "energy").index(name) for name in criteria]
        if rises_m.any():
            total += model.on_the_spot(rises_m[a])[kinds] + model.on_the_spot(-rises_m[b])[kinds]
        if self.relief:
            total += self._over_the_ground(self.relief, model, a, b)[kinds]
        return total

    def _over_the_ground(
        self, relief: Relief, model: FlightModel, a: Indices, b: Indices
    ) -> Floats:
        """The time and the energy that the legs' heights add to level flight."""
        shape, aircraft, places = (
            np.broadcast_shapes(a.shape, b.shape),
            model.performance,
            self.places,
        )
        a, b = (rows.ravel() for rows in np.broadcast_arrays(a, b))
        rates = Rates(aircraft.speed_m_s, aircraft.climb_m_s, aircraft.descent_m_s)
        length_m = np.nan_to_num(self.distance_m(a, b), posinf=0.0)
        speeds_m_s = np.where(places.speed_m_s > 0, places.speed_m_s, aircraft.speed_m_s)
        level_s, from_m, to_m = length_m / speeds_m_s[b], places.leg_alt_m[a], places.leg_alt_m[b]
        delay_s, up_m = (rates.vertical_s(to_m - from_m) - level_s).clip(0), (to_m - from_m).clip(0)
        # In a large job, the ground is sampled only under legs that a good route might have.
        reach_m = np.linalg.norm(np.ptp(places.points, axis=1)) * _ALL_SAMPLED / len(speeds_m_s)
        near = np.flatnonzero((length_m <= reach_m) | places.is_fixed[a] | places.is_fixed[b])
        for run in chunks(len(near), SAMPLES, size=65_536):
            legs = near[run]
            ground_m = relief.ground_m(*self._samples(a[legs], b[legs]))
            delay_s[legs], up_m[legs] = climbs_over(
                relief, ground_m, from_m[legs], to_m[legs], level_s[legs], rates
            )
        if not aircraft.holds_slopes:
            descent_s = (up_m + from_m - to_m).clip(0) / aircraft.descent_m_s
            delay_s += np.minimum(_STEPPING_SHARE * descent_s, level_s)
        energy_wh = model.climbing_wh(delay_s, up_m)
        waiting = 1.0 if aircraft.hovers else _WING_DELAY_FACTOR
        return np.reshape([delay_s * waiting, energy_wh], (2, *shape))

    def _samples(self, a: Indices, b: Indices) -> tuple[Floats, Floats]:
        """The latitudes and longitudes at which legs are sampled, one leg to a column."""
        if self.detours is None:
            used, vertices = np.unique(np.column_stack([a, b]), return_inverse=True)
            xy, path = self.plane.flatten(self.places.points[:, used]), np.arange(len(a)).repeat(2)
        else:
            xy, (vertices, path) = self.detours.vertices(), self.detours.chains(a, b)
        vertices = vertices.ravel()
        lat, lon = self.plane.unproject(xy)[vertices].T
        lon = (lon - self.plane.origin.lon + 180) % 360 - 180 + self.plane.origin.lon
        along_m = np.append(0.0, np.hypot(*np.diff(xy[vertices], axis=0).T) + 1e-3).cumsum()
        firsts = path.searchsorted(np.arange(len(a) + 1))
        start_m, end_m = along_m[firsts[:-1]], along_m[firsts[1:] - 1]
        at_m = (start_m + SHARES * (end_m - start_m)).T
        return np.interp(at_m, along_m, lat).T, (np.interp(at_m, along_m, lon).T + 180) % 360 - 180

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
        if self.detours is None:
            return cost(self._straight(a, b))
        bends, no_way = self.detours.kinds(a, b)
        if a.ndim == 1 and bends.any():
            # For a few rows, one pass over all their legs is quicker than one for each kind.
            total = self._along_detours(self.detours, a, b, cost)
        else:
            total = cost(self._straight(a, b))
            if bends.any():
                a, b = (rows[bends] for rows in np.broadcast_arrays(a, b))
                total[..., bends] = self._along_detours(self.detours, a, b, cost)
        return np.where(no_way, math.inf, total)

    def _straight(self, a: Indices, b: Indices) -> Pieces:
        start, end = self.places.points.take(a, axis=1), self.places.points.take(b, axis=1)
        length_m, rise_m = surface_distance_m(start, end), self._rises_m(a, b)
        return Pieces(Segments(start, end, length_m, rise_m, self._speeds_into_m_s(b)))

    def _rises_m(self, a: Indices, b: Indices) -> Floats:
        return self.places.leg_alt_m[b] - self.places.leg_alt_m[a]

    def _speeds_into_m_s(self, rows: Indices) -> Floats:
        return self.places.speed_m_s[rows] if self.places.speed_m_s.any() else np.zeros(1)

    def _along_detours(
        self, detours: Detours, a: Indices, b: Indices, cost: Callable[[Pieces], Floats]
    ) -> Floats:
        pieces, owners = self._pieces(detours, a, b)
        costs = cost(pieces)
        totals = [np.bincount(owners, row, len(a) + 1)[:-1] for row in np.atleast_2d(costs)]
        return np.reshape(totals, (*costs.shape[:-1], len(a)))

    def _pieces(self, detours: Detours, a: Indices, b: Indices) -> tuple[Pieces, Indices]:
        """The straight parts of legs, and the leg of each: `len(a)` for the gap between two."""
        vertices, path = detours.chains(a, b)
        points = self.plane.lift(detours.vertices()).take(vertices, axis=1)
        start, end, leg = points[:, :-1], points[:, 1:], path[:-1]
        real = leg == path[1:]
        length_m = surface_distance_m(start, end)
        owners = np.where(real, leg, len(a))
        # Each part has its share of the climb. The small extra gives a vertical leg all of it.
        share = (length_m + 1e-9) / np.bincount(owners, length_m + 1e-9)[owners]
        rise_m = self._rises_m(a, b)[leg] * share
        legs = Segments(start, end, length_m, rise_m, self._speeds_into_m_s(b[leg]))
        corners = np.full(len(path), math.nan)
        corners[1:-1] = np.where(real[1:] & real[:-1], corners_between(legs), math.nan)
        return Pieces(legs, np.array([corners[:-1], corners[1:]])), owners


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
    metres["wear"] = metres.get("wear", 0.0) + metres["time"]
    metres["risk"] = metres["time"] + FLIGHT_PER_LOSS_M * hazard
    shares = objective.shares
    joined: Floats | float
    if objective.join == "sum":
        joined = sum(share * metres[name] for name, share in shares.items())
    else:
        # A leg with no way may still have no length, and 0 · inf would be NaN.
        joined = math.prod(np.minimum(metres[name], 1e300) ** w for name, w in shares.items())
    unit_m = metres_per.get(next(iter(shares)), 1.0) if len(shares) == 1 else 1.0
    joined = (joined + LOSS_PRICE_M * hazard) / unit_m
    return np.where(np.isinf(metres["time"]), math.inf, joined)


def cost_per_second(objective: Objective, model: FlightModel) -> float:
    """What a second of level cruise in still air adds to the objective."""
    aircraft, one = model.performance, np.ones(1)
    energy_wh = one * aircraft.power_w(aircraft.speed_m_s) / 3600
    measured = {"time": one, "distance": one * aircraft.speed_m_s, "energy": energy_wh}
    return float(join(objective, model, measured, 0 * one)[0])
