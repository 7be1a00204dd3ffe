"""How a place that is not in free air is reached, or why it cannot be."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.costs.geometry import outlines
from planner.costs.geometry.geodesy import Floats
from planner.costs.geometry.obstacles import Obstacles
from planner.costs.geometry.roadmap import STAND_OFF_M
from planner.costs.geometry.zones import describe

_GATES_TRIED = 24
# A drone that is cutting a corner this little into the margin need not sidestep out of it.
_SHALLOW = 0.75
_ROUNDING_M = 1e-3


class Entrance(NamedTuple):
    """The nearest point of free air from which a place is reached, or why there is none."""

    gate: Floats | None = None
    refusal: str | None = None


class Entrances:
    """A stop must keep the whole margin. A fixed place may lie in it, or even in a zone."""

    def __init__(self, obstacles: Obstacles, margin_m: float) -> None:
        self._free_air = obstacles.free_air
        self._shapes = obstacles.shapes
        self._margin_m = margin_m
        self._cores = np.array([shape.core for shape in self._shapes], dtype=object)
        self._radii_m = np.array([shape.radius_m for shape in self._shapes])
        self._stretches = np.array([shape.stretch for shape in self._shapes])
        self._fences = [k for k, shape in enumerate(self._shapes) if shape.zone.keep_in]

    def entrance(self, xy: Floats, is_fixed: bool) -> Entrance:
        clearances_m = self._clearances_m(shapely.Point(xy))
        nearest = self._shapes[clearances_m.argmin()].zone
        least_m = clearances_m.min()
        if least_m <= 0 and not is_fixed:
            return Entrance(
                refusal=f"{'outside' if nearest.keep_in else 'inside'} {describe(nearest)}"
            )
        if least_m < self._margin_m and not is_fixed:
            return Entrance(
                refusal=f"within the {self._margin_m:g} m margin of {describe(nearest)}"
            )
        gates = self._gates(xy)
        if least_m <= 0 and len(gates):
            return Entrance(gates[0])
        # Best is a way that comes no nearer to any zone. Failing that, one that enters none.
        floors_m = [np.minimum(clearances_m, self._margin_m) - _ROUNDING_M]
        if is_fixed:
            floors_m.append(np.zeros(len(clearances_m)))
        for floor_m in floors_m:
            for gate in gates:
                if (self._clearances_m(shapely.LineString([xy, gate])) > floor_m.clip(0)).all():
                    return Entrance(gate)
        margin = f"the {self._margin_m:g} m margin"
        return Entrance(refusal=f"hemmed in by {describe(nearest)}, with no room for {margin}")

    def allows_short_cut(self, a: Floats, b: Floats) -> bool:
        """Whether a leg may skip a gate: it comes no nearer to any zone than its ends are."""
        ends_m = np.minimum(*(self._clearances_m(shapely.Point(xy)) for xy in (a, b)))
        is_hop = np.hypot(*(b - a)) <= 2 * self._margin_m
        if ends_m.min() <= (0 if is_hop else _SHALLOW * self._margin_m):
            return False
        floor_m = (np.minimum(ends_m, self._margin_m + STAND_OFF_M) - _ROUNDING_M).clip(0)
        return bool((self._clearances_m(shapely.LineString([a, b])) > floor_m).all())

    def divider(self, a: Floats, b: Floats) -> str:
        """The name of the zone in the narrowest gap between the free air round two points."""
        areas = shapely.get_parts(self._free_air)
        round_a, round_b = (
            areas[shapely.distance(areas, shapely.Point(xy)).argmin()] for xy in (a, b)
        )
        gap = shapely.shortest_line(round_a, round_b)
        return describe(self._shapes[self._clearances_m(gap).argmin()].zone)

    def _clearances_m(self, path: BaseGeometry) -> Floats:
        """`Shape.clearance_m` for every zone, with the keep-outs in one call."""
        clearances_m = shapely.distance(self._cores, path) / self._stretches - self._radii_m
        clearances_m[self._fences] = [self._shapes[k].clearance_m(path) for k in self._fences]
        return clearances_m

    @cached_property
    def _rings(self) -> list[Floats]:
        return outlines.edges(self._free_air)

    def _gates(self, xy: Floats) -> Floats:
        """The nearest point just off each edge of free air, nearest first."""
        rings = self._rings
        if not rings:
            return np.empty((0, 2))
        starts = np.concatenate([ring[:-1] for ring in rings])
        edges = np.concatenate([ring[1:] for ring in rings]) - starts
        lengths_m = np.hypot(*edges.T)
        ahead = edges / lengths_m[:, None]
        # Keep off an edge's ends, where the next edge may close in.
        end_m = np.minimum(10 * STAND_OFF_M, lengths_m / 2)
        along_m = np.clip(((xy - starts) * ahead).sum(axis=1), end_m, lengths_m - end_m)
        gates = starts + ahead * along_m[:, None] + STAND_OFF_M * ahead[:, ::-1] * (-1, 1)
        gates = gates[np.argsort(np.hypot(*(gates - xy).T))[:_GATES_TRIED]]
        return gates[shapely.contains_xy(self._free_air, *gates.T)]
