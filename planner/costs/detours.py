"""The way round the zones between every two places, kept up to date place by place."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from planner.costs.geometry.entrances import Entrances
from planner.costs.geometry.geodesy import Flags, Floats, Indices, Plane, chunks
from planner.costs.geometry.obstacles import Obstacles
from planner.costs.geometry.outlines import outline
from planner.costs.geometry.roadmap import NO_CORNER, NO_CORNERS, Roadmap, doors_of
from planner.costs.geometry.zones import Shape
from planner.costs.matrices import Freshness, with_room

# What `Detours` holds for a leg, if not the last corner on it.
_STRAIGHT = -1
_BY_GATES = -2
_NO_WAY = -3
_SEE_REVERSE = -4
_SAME_PRICE_M = 1e-8
# The trees have about this many corners at most. If the zones have more, a zone that is smaller
# across than the second figure is left out in any case, as it lengthens a leg by next to nothing.
_TREE_CORNERS = 1000
_SMALL_ZONE_M = 100.0
_WAYS_KEPT = 50_000
_SIGHT_ROUNDING = 1e-6


class Chains(NamedTuple):
    """Many paths end to end, as rows of `Detours.vertices`, and the path that each belongs to."""

    vertices: Indices
    path: Indices


class Detours:
    """Each place has a tree of shortest paths to the corners, so a leg needs only its last corner.

    A place outside free air joins it at a gate. Both directions of a leg share one path.
    Among many zones, the trees go round only the large ones, which is enough to price a leg.
    `paths` goes round them all.
    """

    def __init__(self, shapes: Sequence[Shape], margin_m: float, loss_price_m: float) -> None:
        self.obstacles = obstacles = Obstacles(shapes, margin_m)
        islands = _largest(obstacles.islands)
        self._is_partial = len(islands) < len(obstacles.islands)
        risky = [shape for shape in shapes if not shape.zone.no_fly and shape.zone.risk]
        rounded = _largest(np.array([outline(shape, margin_m) for shape in risky]))
        doors = np.concatenate([NO_CORNERS, *(doors_of(risky[k], margin_m) for k in rounded)])
        doors = doors[shapely.contains_xy(obstacles.free_air, *doors[:, 0].T)]
        free_air = obstacles.inside.difference(shapely.MultiPolygon([*obstacles.islands[islands]]))
        self.roadmap = roadmap = Roadmap(free_air, risky, doors, loss_price_m)
        self.access = Entrances(obstacles, margin_m)
        self._ways: dict[bytes, Floats | None] = {}
        self._regions = np.zeros(0, dtype=np.intp)
        self.refusals: dict[int, str] = {}
        self._freshness = Freshness()
        corners = len(roadmap.corners)
        self._xy = np.zeros((0, 2))
        self._gates = np.zeros((0, 2))
        self._gated = np.zeros(0, dtype=bool)
        self._price_m = np.zeros((0, corners))
        self._previous = np.zeros((0, corners), dtype=np.int16)
        self._last_corner = np.zeros((0, 0), dtype=np.int16)
        self._leg_price_m = np.zeros((0, 0))

    def refresh(self, stamps: Indices, xy: Floats, is_fixed: Sequence[bool]) -> None:
        """Find the ways to and from the rows that have changed."""
        stale, count = self._freshness.stale(stamps), len(stamps)
        self.refusals = {row: why for row, why in self.refusals.items() if row < count}
        if len(stale):
            self._make_room(count)
            self._last_corner = with_room(self._last_corner, count, axes=2)
            self._leg_price_m = with_room(self._leg_price_m, count, axes=2)
            self._enter(stale, xy, is_fixed)
            done = np.ones(count, dtype=bool)
            done[stale] = False
            for run in chunks(len(stale), len(self.roadmap.corners) + count, size=131_072):
                self._connect(stale[run], done)
        self._freshness.settle(stamps)

    def _make_room(self, count: int) -> None:
        self._xy, self._gates = with_room(self._xy, count), with_room(self._gates, count)
        self._gated, self._regions = with_room(self._gated, count), with_room(self._regions, count)
        self._price_m = with_room(self._price_m, count)
        self._previous = with_room(self._previous, count)

    def _enter(self, rows: Indices, xy: Floats, is_fixed: Sequence[bool]) -> None:
        self._xy[rows] = self._gates[rows] = xy[rows]
        self._gated[rows] = False
        for row in rows.tolist():
            self.refusals.pop(row, None)
        off_map = np.hypot(*xy[rows].T) > Plane.REACH_M
        for row in rows[off_map].tolist():
            self.refusals[row] = (
                f"more than {Plane.REACH_M / 1000:,.0f} km from the rest of the job"
            )
        in_free_air = shapely.contains_xy(self.obstacles.free_air, *xy[rows].T)
        for row in rows[~in_free_air & ~off_map].tolist():
            gate, refusal = self.access.entrance(xy[row], is_fixed[row])
            if refusal:
                self.refusals[row] = refusal
            else:
                self._gates[row], self._gated[row] = gate, True
        self._regions[rows] = self.obstacles.regions(self._gates[rows])

    def _connect(self, rows: Indices, done: Flags) -> None:
        """Link `rows` with each other and with those `done`, which they then join."""
        count = len(done)
        self._last_corner[rows, :count] = self._last_corner[:count, rows] = _NO_WAY
        self._last_corner[rows, rows] = _STRAIGHT
        self._leg_price_m[rows, :count] = self._leg_price_m[:count, rows] = np.inf
        rows = np.array([row for row in rows.tolist() if row not in self.refusals], dtype=np.intp)
        done[list(self.refusals)] = False
        if not len(rows):
            return
        sight_m = self.roadmap.sight_m(self._gates[rows])
        self._price_m[rows], self._previous[rows] = self.roadmap.spread(sight_m)
        # Each new row is paired with all that come before it in `others`.
        others = np.concatenate([np.flatnonzero(done), rows])
        earlier = len(others) - len(rows) + np.arange(len(rows))
        a, b = np.concatenate([others[:size] for size in earlier]), np.repeat(rows, earlier)
        price_m = self.roadmap.price_m(self._gates.take(a, axis=0), self._gates.take(b, axis=0))
        last = np.where(np.isinf(price_m), _NO_WAY, _STRAIGHT)
        if np.isinf(price_m).any() or self.roadmap.has_risk:
            round_m, corner = self._round_corners(others, sight_m)
            last = np.where(round_m < price_m, corner, last)
            price_m = np.minimum(price_m, round_m)
        parted = self._regions[a] != self._regions[b]
        last[parted], price_m[parted] = _NO_WAY, np.inf
        gated = np.flatnonzero((self._gated[a] | self._gated[b]) & (last == _STRAIGHT))
        last[gated[(self._xy[a[gated]] != self._xy[b[gated]]).any(axis=1)]] = _BY_GATES
        self._leg_price_m[a, b] = self._leg_price_m[b, a] = price_m
        self._last_corner[a, b] = last
        self._last_corner[b, a] = np.where(last >= 0, _SEE_REVERSE, last)
        done[rows] = True

    def _round_corners(self, others: Indices, sight_m: Floats) -> tuple[Floats, Indices]:
        """For the pairs of `_connect`: the least price by way of corners, and the last of them."""
        to_corners_m = self._price_m[others]
        prices_m, corners = [], []
        for size, seen_m in enumerate(sight_m, len(others) - len(sight_m)):
            seen = np.flatnonzero(seen_m < np.inf)
            if not len(seen):
                prices_m.append(np.full(size, np.inf))
                corners.append(np.full(size, _NO_WAY))
                continue
            round_m = to_corners_m[:size].take(seen, axis=1)
            round_m += seen_m[seen]
            best = round_m.argmin(axis=1)
            prices_m.append(round_m[np.arange(size), best])
            corners.append(seen[best])
        return np.concatenate(prices_m), np.concatenate(corners)

    def _last(self, a: Indices, b: Indices) -> NDArray[Any]:
        return self._last_corner[a, b]

    def kinds(self, a: Indices, b: Indices) -> tuple[Flags, Flags]:
        """Which legs bend, and which have no way at all."""
        last = self._last(a, b)
        return (last != _STRAIGHT) & (last != _NO_WAY), last == _NO_WAY

    def divider(self, a: int, b: int) -> str:
        """The name of a zone that parts two places."""
        return self.access.divider(self._gates[a], self._gates[b])

    def chains(self, a: Indices, b: Indices) -> Chains:
        """The paths of legs, ends included."""
        reverse = self._last(a, b) == _SEE_REVERSE
        root, leaf = np.where(reverse, b, a), np.where(reverse, a, b)
        corner = self._last(root, leaf)
        bends = corner != _STRAIGHT
        gate_a, gate_b = self._gated[a] & bends, self._gated[b] & bends
        # Walk each tree from the leaf to the root, one corner a round.
        hops = np.zeros(len(a), dtype=np.intp)
        rounds = []
        walking = np.flatnonzero(corner >= 0)
        corner = corner[walking]
        while len(walking):
            rounds.append((walking, corner))
            hops[walking] = len(rounds)
            corner = self._previous[root[walking], corner]
            further = corner != NO_CORNER
            walking, corner = walking[further], corner[further]
        sizes = hops + 2 + gate_a + gate_b
        last = sizes.cumsum() - 1
        first = last - sizes + 1
        places = len(self._xy)
        vertices = np.empty(sizes.sum(), dtype=np.intp)
        vertices[first + gate_a], vertices[last - gate_b] = a + places, b + places
        vertices[first], vertices[last] = a, b
        at_leaf = np.where(reverse, first + 1 + gate_a, last - 1 - gate_b)
        step = np.where(reverse, 1, -1)
        for hop, (walking, corner) in enumerate(rounds):
            vertices[at_leaf[walking] + hop * step[walking]] = corner.astype(np.intp) + 2 * places
        return Chains(vertices, np.repeat(np.arange(len(a)), sizes))

    def paths(self, a: Indices, b: Indices) -> Iterator[tuple[int, Floats | None]]:
        """Each leg that is not straight, by its index, with its path on the map if it has one."""
        bends, no_way = self.kinds(a, b)
        yield from ((leg, None) for leg in np.flatnonzero(no_way).tolist())
        if self._is_partial:
            bends |= self.obstacles.block(self._gates[a], self._gates[b]) & ~no_way
        if not len(legs := np.flatnonzero(bends)):
            return
        vertices, owners = self.chains(a[legs], b[legs])
        paths = np.split(self.vertices()[vertices], np.flatnonzero(np.diff(owners)) + 1)
        for leg, path in zip(legs.tolist(), paths, strict=True):
            if self._is_partial:
                free = path[int(self._gated[a[leg]]) : len(path) - self._gated[b[leg]]]
                yield leg, self._through_gates(self._round_every_zone(free), a[leg], b[leg])
            else:
                yield leg, self._without_needless_gates(path, a[leg], b[leg])

    def without_way(self, a: Indices, b: Indices) -> list[int]:
        """The legs, by their index, for which `paths` has none."""
        if self._is_partial:
            return sorted(leg for leg, path in self.paths(a, b) if path is None)
        return np.flatnonzero(self.kinds(a, b)[1]).tolist()

    def way_round(self, a: int, b: int, avoid: Sequence[BaseGeometry]) -> Floats | None:
        """The shortest path of a leg that must keep out of `avoid` too."""
        return self._through_gates(self.obstacles.way_round(self._gates[[a, b]], avoid), a, b)

    def _round_every_zone(self, path: Floats) -> Floats | None:
        pieces = [path[:1]]
        for ends in np.stack([path[:-1], path[1:]], axis=1):
            if (key := ends.tobytes()) not in self._ways:
                if len(self._ways) > _WAYS_KEPT:
                    self._ways.clear()
                self._ways[key] = self.obstacles.way_round(ends)
            if (way := self._ways[key]) is None:
                return None
            pieces.append(way[1:])
        return np.concatenate(pieces)

    def _through_gates(self, free: Floats | None, a: int, b: int) -> Floats | None:
        """A path from gate to gate, with the steps between each place and its gate."""
        if free is None:
            return None
        before, after = (self._xy[[row] * int(self._gated[row])] for row in (a, b))
        return self._without_needless_gates(np.vstack([before, free, after]), a, b)

    def vertices(self) -> Floats:
        """The places, then their gates, then the corners."""
        return np.concatenate([self._xy, self._gates, self.roadmap.corners])

    def differs_from(self, other: "Detours", count: int) -> Flags:
        """Which legs between the first `count` rows go another way in `other`."""
        count = min(count, len(other._leg_price_m))
        mine, theirs = self._leg_price_m[:count, :count], other._leg_price_m[:count, :count]
        return (mine < theirs - _SAME_PRICE_M) | (mine > theirs + _SAME_PRICE_M)

    def _without_needless_gates(self, path: Floats, a: int, b: int) -> Floats:
        """Drop a gate from a path wherever the way past it is just as clear."""
        gate_a, gate_b = self._gated[a], self._gated[b]
        if gate_a and gate_b and len(path) == 4 and self.access.allows_short_cut(path[0], path[3]):
            return path[[0, 3]]
        if gate_a and self.access.allows_short_cut(path[0], path[2]):
            path = np.delete(path, 1, axis=0)
        if gate_b and self.access.allows_short_cut(path[-3], path[-1]):
            path = np.delete(path, -2, axis=0)
        return path


class DetoursOnDemand(Detours):
    """Keeps nothing for pairs of places. What a place sees, and its tree, are found on first use.

    A leg follows the tree of its fixed end if it has one, so that home's serves every stop.
    """

    def __init__(self, shapes: Sequence[Shape], margin_m: float, loss_price_m: float) -> None:
        super().__init__(shapes, margin_m, loss_price_m)
        self._sight_m = np.zeros((0, len(self.roadmap.corners)), dtype=np.float32)
        self._has_sight, self._has_tree, self._is_refused = np.zeros((3, 0), dtype=bool)
        self._seniority = np.zeros(0, dtype=np.intp)

    def refresh(self, stamps: Indices, xy: Floats, is_fixed: Sequence[bool]) -> None:
        stale, count = self._freshness.stale(stamps), len(stamps)
        self.refusals = {row: why for row, why in self.refusals.items() if row < count}
        self._make_room(count)
        self._sight_m = with_room(self._sight_m, count)
        self._has_sight, self._has_tree = (
            with_room(f, count) for f in (self._has_sight, self._has_tree)
        )
        self._has_sight[stale] = self._has_tree[stale] = False
        if len(stale):
            self._enter(stale, xy, is_fixed)
        self._is_refused = np.isin(np.arange(count), list(self.refusals))
        self._seniority = np.arange(count) - count * np.array(is_fixed)
        self._freshness.settle(stamps)

    def _last(self, a: Indices, b: Indices) -> NDArray[Any]:
        is_reverse = self._seniority[b] < self._seniority[a]
        root, leaf = np.where(is_reverse, b, a), np.where(is_reverse, a, b)
        last = np.full(len(a), _NO_WAY)
        is_open = ~(self._is_refused[a] | self._is_refused[b]) & (
            self._regions[a] == self._regions[b]
        )
        legs = np.flatnonzero(is_open)
        price_m = self.roadmap.price_m(self._gates[root[legs]], self._gates[leaf[legs]])
        last[legs[price_m < np.inf]] = _STRAIGHT
        if len(self.roadmap.corners):
            doubtful = np.flatnonzero(np.isinf(price_m) | self.roadmap.has_risk)
            for run in chunks(len(doubtful), len(self.roadmap.corners), size=131_072):
                some = legs[doubtful[run]]
                round_m = self._trees(root[some]) + self._sights(leaf[some])
                bends = round_m.min(axis=1) < price_m[doubtful[run]] * (1 - _SIGHT_ROUNDING)
                last[some[bends]] = round_m.argmin(axis=1)[bends]
        moves = (self._xy[a] != self._xy[b]).any(axis=1)
        last[(self._gated[a] | self._gated[b]) & (last == _STRAIGHT) & moves] = _BY_GATES
        last[a == b] = _STRAIGHT
        return np.where(is_reverse & (last >= 0), _SEE_REVERSE, last)

    def _sights(self, rows: Indices) -> NDArray[np.float32]:
        if len(new := np.unique(rows[~self._has_sight[rows]])):
            self._sight_m[new], self._has_sight[new] = self.roadmap.sight_m(self._gates[new]), True
        return self._sight_m[rows]

    def _trees(self, rows: Indices) -> Floats:
        if len(new := np.unique(rows[~self._has_tree[rows]])):
            trees = self.roadmap.spread(self._sights(new).astype(float))
            (self._price_m[new], self._previous[new]), self._has_tree[new] = trees, True
        return self._price_m[rows]


def _largest(areas: NDArray[Any]) -> Indices:
    """Which outlines the trees go round: all if they are few, or else the largest."""
    corners = shapely.get_num_coordinates(areas) if len(areas) else np.zeros(0)
    if corners.sum() <= _TREE_CORNERS:
        return np.arange(len(areas))
    west, south, east, north = shapely.bounds(areas).T
    sizes_m = np.maximum(east - west, north - south)
    order = np.argsort(-sizes_m, kind="stable")
    order = order[(sizes_m[order] >= _SMALL_ZONE_M) & (corners[order] <= 4 * _TREE_CORNERS)]
    # The one that passes the limit still counts, so that a single intricate zone does.
    return order[corners[order].cumsum() - corners[order] < _TREE_CORNERS]
