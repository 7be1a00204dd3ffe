"""The way round the zones between every two places, kept up to date place by place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from planner.costs.access import Access, Role
from planner.costs.geodesy import Flags, Floats, Indices, Plane, blocks
from planner.costs.roadmap import NO_CORNER, Roadmap
from planner.costs.storage import Freshness, with_room

# What `Detours` holds for a leg, if not the last corner on it.
_STRAIGHT = -1
_BY_GATES = -2
_NO_WAY = -3
_SEE_REVERSE = -4


class Chains(NamedTuple):
    """The vertices of many paths, end to end. `path` says which path each belongs to."""

    xy: Floats
    path: Indices


class Detours:
    """Each place has a tree of shortest paths to the corners, so a leg needs only its last corner.

    A place outside free air joins it at a gate. Both directions of a leg share one path.
    """

    def __init__(self, roadmap: Roadmap, margin_m: float) -> None:
        self.roadmap = roadmap
        self.access = Access(roadmap, margin_m)
        self.refusals: dict[int, str] = {}
        self._freshness = Freshness()
        corners = len(roadmap.corners)
        self._xy = np.zeros((0, 2))
        self._gates = np.zeros((0, 2))
        self._gated = np.zeros(0, dtype=bool)
        self._price_m = np.zeros((0, corners))
        self._previous = np.zeros((0, corners), dtype=np.int16)
        self._last_corner = np.zeros((0, 0), dtype=np.int16)

    def refresh(self, stamps: Indices, xy: Floats, roles: Sequence[Role]) -> None:
        """Find the ways to and from the rows that have changed."""
        stale, count = self._freshness.stale(stamps), len(stamps)
        self.refusals = {row: why for row, why in self.refusals.items() if row < count}
        if len(stale):
            self._make_room(count)
            self._enter(stale, xy, roles)
            done = np.ones(count, dtype=bool)
            done[stale] = False
            for run in blocks(len(stale), len(self.roadmap.corners) + count, size=65_536):
                self._connect(stale[run], done)
        self._freshness.settle(stamps)

    def _make_room(self, count: int) -> None:
        self._xy, self._gates = with_room(self._xy, count), with_room(self._gates, count)
        self._gated = with_room(self._gated, count)
        self._price_m = with_room(self._price_m, count)
        self._previous = with_room(self._previous, count)
        self._last_corner = with_room(self._last_corner, count, axes=2)

    def _enter(self, rows: Indices, xy: Floats, roles: Sequence[Role]) -> None:
        self._xy[rows] = self._gates[rows] = xy[rows]
        self._gated[rows] = False
        for row in rows.tolist():
            self.refusals.pop(row, None)
        off_map = np.hypot(*xy[rows].T) > Plane.REACH_M
        for row in rows[off_map].tolist():
            self.refusals[row] = (
                f"more than {Plane.REACH_M / 1000:,.0f} km from the rest of the job"
            )
        in_free_air = shapely.contains_xy(self.roadmap.free_air, *xy[rows].T)
        for row in rows[~in_free_air & ~off_map].tolist():
            gate, refusal = self.access.entrance(xy[row], roles[row])
            if refusal:
                self.refusals[row] = refusal
            else:
                self._gates[row], self._gated[row] = gate, True

    def _connect(self, rows: Indices, done: Flags) -> None:
        """Link `rows` with each other and with those `done`, which they then join."""
        count = len(done)
        self._last_corner[rows, :count] = self._last_corner[:count, rows] = _NO_WAY
        self._last_corner[rows, rows] = _STRAIGHT
        rows = np.array([row for row in rows.tolist() if row not in self.refusals], dtype=np.intp)
        done[list(self.refusals)] = False
        if not len(rows):
            return
        sight_m = self.roadmap.sight_m(self._gates[rows])
        self._price_m[rows], self._previous[rows] = self.roadmap.spread(sight_m)
        others = np.concatenate([np.flatnonzero(done), rows])
        earlier = len(others) - len(rows) + np.arange(len(rows))
        a = np.concatenate([others[:size] for size in earlier])
        b = np.repeat(rows, earlier)
        straight_m = self.roadmap.price_m(self._gates[a], self._gates[b])
        apart = (self._xy[a] != self._xy[b]).any(axis=1)
        last = np.where((self._gated[a] | self._gated[b]) & apart, _BY_GATES, _STRAIGHT)
        last[np.isinf(straight_m)] = _NO_WAY
        worth_a_look = np.isinf(straight_m) | self.roadmap.has_risk
        for seen_m, end, size in zip(sight_m, earlier.cumsum(), earlier, strict=True):
            pairs = np.flatnonzero(worth_a_look[end - size : end]) + (end - size)
            seen = np.flatnonzero(np.isfinite(seen_m))
            if len(pairs) and len(seen):
                round_m = self._price_m[a[pairs, None], seen] + seen_m[seen]
                cheaper = round_m.min(axis=1) < straight_m[pairs]
                last[pairs[cheaper]] = seen[round_m.argmin(axis=1)[cheaper]]
        self._last_corner[a, b] = last
        self._last_corner[b, a] = np.where(last >= 0, _SEE_REVERSE, last)
        done[rows] = True

    def kinds(self, a: Indices, b: Indices) -> tuple[Flags, Flags]:
        """Which legs bend, and which have no way at all."""
        last = self._last_corner[a, b]
        return (last != _STRAIGHT) & (last != _NO_WAY), last == _NO_WAY

    def gate(self, row: int) -> Floats | None:
        return self._gates[row] if self._gated[row] else None

    def chains(self, a: Indices, b: Indices) -> Chains:
        """The paths of legs that bend, ends included."""
        reverse = self._last_corner[a, b] == _SEE_REVERSE
        root, leaf = np.where(reverse, b, a), np.where(reverse, a, b)
        corner = self._last_corner[root, leaf]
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
        gate_a, gate_b = self._gated[a], self._gated[b]
        sizes = hops + 2 + gate_a + gate_b
        last = sizes.cumsum() - 1
        first = last - sizes + 1
        # Vertices are numbered through the places, then their gates, then the corners.
        places = len(self._xy)
        vertices = np.empty(sizes.sum(), dtype=np.intp)
        vertices[first + gate_a], vertices[last - gate_b] = a + places, b + places
        vertices[first], vertices[last] = a, b
        at_leaf = np.where(reverse, first + 1 + gate_a, last - 1 - gate_b)
        step = np.where(reverse, 1, -1)
        for hop, (walking, corner) in enumerate(rounds):
            vertices[at_leaf[walking] + hop * step[walking]] = corner.astype(np.intp) + 2 * places
        pool = np.concatenate([self._xy, self._gates, self.roadmap.corners])
        return Chains(pool.take(vertices, axis=0), np.repeat(np.arange(len(a)), sizes))

    def without_needless_gates(self, path: Floats, a: int, b: int) -> Floats:
        """Drop a gate from a path wherever the way past it is just as clear."""
        gate_a, gate_b = self._gated[a], self._gated[b]
        if gate_a and gate_b and len(path) == 4 and self.access.allows_short_cut(path[0], path[3]):
            return path[[0, 3]]
        if gate_a and self.access.allows_short_cut(path[0], path[2]):
            path = np.delete(path, 1, axis=0)
        if gate_b and self.access.allows_short_cut(path[-3], path[-1]):
            path = np.delete(path, -2, axis=0)
        return path
