"""The corners that a shortest path may bend at, and the clear legs between them.

This is a reduced visibility graph: a shortest path only grazes a corner, so a leg that heads into
one is never tested.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from planner.costs.geometry import outlines
from planner.costs.geometry.crossings import RingCrossings
from planner.costs.geometry.geodesy import Flags, Floats, Indices, chunks
from planner.costs.geometry.zones import Shape

# More than this would take many seconds to link, and hundreds of megabytes.
MAX_CORNERS = 12_000
# Corners stand this far off the outlines, so that no leg has to touch one.
STAND_OFF_M = 0.03
NO_CORNER = -1
# Of two ways that are equally long, the one with fewer waypoints wins. The price differs a little
# from corner to corner, so that a way is known by its price even beside its mirror image.
_WAYPOINT_PRICE_M = 0.1
# A risk zone's outline has at least this many waypoints, by which to leave it from within.
_RISK_DOORS = 16
NO_CORNERS = np.empty((0, 3, 2))


class Links(NamedTuple):
    """The links into some corners. Each corner has a column of neighbours and of their prices."""

    corners: Indices
    neighbours: NDArray[np.int16]
    prices_m: Floats

    def offers_m(self, best_m: Floats) -> Floats:
        """The price by each link, given the prices by corner and point so far."""
        offers_m = best_m.take(self.neighbours, axis=0)
        offers_m += self.prices_m
        return offers_m


class Roadmap:
    """The ways through some free air. A leg's price is its length plus the price of its risk.

    A way may also bend at `doors`, which are corners on the outlines of the `risky` zones.
    """

    def __init__(
        self,
        free_air: BaseGeometry,
        risky: Sequence[Shape] = (),
        doors: Floats = NO_CORNERS,
        loss_price_m: float = 0.0,
    ) -> None:
        rings = outlines.edges(free_air)
        self._loss_price_m = loss_price_m
        self._hazards = _hazard_rings(risky) if risky else None
        corners = np.concatenate([_corners(rings, -1e-9), doors])
        self.corners = np.ascontiguousarray(corners[:, 0])
        self._first_door = len(corners) - len(doors)
        self._lines = [_line_equations(self.corners, corners[:, side]) for side in (1, 2)]
        self._tolls_m = _WAYPOINT_PRICE_M * (1 + np.sin(self.corners @ (1.0, math.e)) / 100)
        # Between two points in one convex area there is nothing to cross.
        self._edges = RingCrossings(rings if self._first_door or len(rings) > 1 else [])
        self._groups = self._link_corners()

    @property
    def has_risk(self) -> bool:
        return self._hazards is not None

    def hazard(self, starts: Floats, ends: Floats) -> Floats:
        """−log of each leg's chance to survive the risk zones."""
        return self._hazards.inside_m(starts, ends) if self._hazards else np.zeros(len(starts))

    def price_m(self, starts: Floats, ends: Floats) -> Floats:
        """The price of flying each leg straight: infinite if it leaves free air."""
        dx, dy = (ends - starts).T
        price_m = np.sqrt(dx * dx + dy * dy)
        if self._hazards:
            price_m += self._loss_price_m * self.hazard(starts, ends)
        price_m[self._edges.block(starts, ends)] = math.inf
        return price_m

    def _grazes(self, points: Floats) -> Flags:
        """Whether the line from each point to each corner passes the corner by."""
        homogeneous = np.column_stack([points, np.ones(len(points))])
        before_m, after_m = (homogeneous @ lines for lines in self._lines)
        near_m = 2 * STAND_OFF_M
        return (np.minimum(before_m, after_m) <= near_m) & (
            np.maximum(before_m, after_m) >= -near_m
        )

    def _link_corners(self) -> list[Links]:
        count = len(self.corners)
        grazes = np.empty((count, count), dtype=bool)
        for rows in chunks(count, count):
            grazes[rows] = self._grazes(self.corners[rows])
        a, b = np.divmod(np.flatnonzero(grazes & grazes.T), max(count, 1))
        a, b = a[a < b], b[a < b]
        price_m = self.price_m(self.corners[a], self.corners[b])
        clear = np.isfinite(price_m)
        a, b = np.concatenate([a[clear], b[clear]]), np.concatenate([b[clear], a[clear]])
        return _grouped(a, b, np.tile(price_m[clear], 2) + self._tolls_m[a])

    def sight_m(self, points: Floats) -> Floats:
        """The price of the straight leg from each point to each corner that it may bend at."""
        useful = self._grazes(points)
        useful[:, self._first_door :] = True
        rows, corners = np.divmod(np.flatnonzero(useful), max(len(self.corners), 1))
        prices_m = np.full(useful.shape, math.inf)
        prices_m[rows, corners] = self.price_m(
            points.take(rows, axis=0), self.corners.take(corners, axis=0)
        )
        return prices_m + self._tolls_m

    def shortest_path(self, ends: Floats) -> Floats | None:
        """The path between two points, both included, or None if there is none."""
        if math.isfinite(self.price_m(ends[:1], ends[1:])[0]):
            return ends
        sight_m = self.sight_m(ends)
        (reach_m,), (previous,) = self.spread(sight_m[:1])
        prices_m = reach_m + sight_m[1]
        if math.isinf(prices_m.min(initial=math.inf)):
            return None
        chain = [prices_m.argmin()]
        while previous[chain[-1]] != NO_CORNER:
            chain.append(previous[chain[-1]])
        return np.vstack([ends[:1], self.corners[chain[::-1]], ends[1:]])

    def spread(self, sight_m: Floats) -> tuple[Floats, Indices]:
        """The least price from each point to each corner, and the corner before that one.

        This is Bellman-Ford, for all the points at once.
        """
        best_m = sight_m.T.copy()
        unsettled, working_m = np.arange(len(sight_m)), best_m
        while len(unsettled):
            before_m = working_m.copy()
            for links in self._groups:
                offer_m = links.offers_m(working_m).min(axis=0)
                working_m[links.corners] = np.minimum(offer_m, before_m.take(links.corners, axis=0))
            improved = (working_m < before_m).any(axis=0)
            if not improved.all():
                best_m[:, unsettled] = working_m
                unsettled, working_m = unsettled[improved], working_m.compress(improved, axis=1)
        previous = np.full(best_m.shape, NO_CORNER)
        for links in self._groups:
            chosen = links.offers_m(best_m) == best_m[links.corners]
            previous[links.corners] = (chosen * links.neighbours[:, :, None]).max(axis=0)
        return best_m.T, np.where(sight_m > best_m.T, previous.T, NO_CORNER)


def _grouped(corners: Indices, neighbours: Indices, prices_m: Floats) -> list[Links]:
    """Sort links into groups of corners that have about as many, so that little is padding."""
    order = np.argsort(corners, kind="stable")
    degrees = np.bincount(corners)
    firsts = degrees.cumsum() - degrees
    groups, fewest = [], 0
    while fewest < degrees.max(initial=0):
        most = max(fewest * 3 // 2, 4)
        members = np.flatnonzero((degrees > fewest) & (degrees <= most))
        if len(members):
            # A corner with fewer links than the most repeats its last.
            ranks = np.minimum(np.arange(degrees[members].max())[:, None], degrees[members] - 1)
            links = order[firsts[members] + ranks]
            groups.append(Links(members, neighbours[links].astype(np.int16), prices_m[links, None]))
        fewest = most
    return groups


def _corners(rings: Sequence[Floats], most_left: float) -> Floats:
    """For each right turn of the rings: its place, the direction in and the direction out."""
    if not rings:
        return NO_CORNERS
    vertices = np.concatenate([ring[:-1] for ring in rings])
    out = np.concatenate([ring[1:] for ring in rings]) - vertices
    out /= np.hypot(*out.T)[:, None]
    sizes = np.array([len(ring) - 1 for ring in rings])
    before = np.arange(len(vertices)) - 1
    before[sizes.cumsum() - sizes] += sizes
    into = out[before]
    bends = into[:, 0] * out[:, 1] - into[:, 1] * out[:, 0] < most_left
    ahead = (into + out)[bends]
    left = ahead[:, ::-1] * (-1, 1) / np.hypot(*ahead.T)[:, None]
    return np.stack([vertices[bends] + STAND_OFF_M * left, into[bends], out[bends]], axis=1)


def _line_equations(points: Floats, directions: Floats) -> Floats:
    """Columns that turn (x, y, 1) into the distance to the left of each line."""
    (x, y), (east, north) = points.T, directions.T
    return np.array([-north, east, north * x - east * y])


def doors_of(shape: Shape, margin_m: float) -> Floats:
    """The corners round a risk zone, as `_corners` gives them."""
    outline = outlines.outline(shape, margin_m)
    divided = shapely.segmentize(outline, 1.01 * outline.length / _RISK_DOORS)
    return _corners([ring[::-1] for ring in outlines.rings(divided)], 1e-6)


def _hazard_rings(shapes: Sequence[Shape]) -> RingCrossings:
    rings = [outlines.rings(outlines.area(shape))[0] for shape in shapes]
    return RingCrossings(rings, [-math.log1p(-(shape.zone.risk or 0.0)) / 1000 for shape in shapes])
