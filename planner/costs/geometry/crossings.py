"""Where many straight legs cross a set of closed rings."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.costs.geometry.geodesy import Flags, Floats, Indices, chunks

_EDGES_A_RUN = 12
# Runs are sifted in single precision, which is out by less than this anywhere on the map.
_ROUNDING_M = 2.0


class Lines(NamedTuple):
    """For each leg, a column that turns (x, y, 1) into the distance left of its line, and one that
    turns it into the distance along that line from the leg's middle.
    """

    left: Floats
    along: Floats
    length_m: Floats

    @classmethod
    def between(cls, starts: Floats, ends: Floats) -> "Lines":
        (x, y), (dx, dy) = starts.T, (ends - starts).T
        length_m = np.maximum(np.sqrt(dx * dx + dy * dy), 1e-9)
        east, north = dx / length_m, dy / length_m
        left = np.array([-north, east, north * x - east * y])
        return cls(left, np.array([east, north, -(east * x + north * y + length_m / 2)]), length_m)


class RingCrossings:
    """Rings cut into short runs of edges. A leg is tested only against the runs near its line."""

    def __init__(self, rings: Sequence[Floats], weights: Sequence[float] | None = None) -> None:
        runs, run_weights = [np.empty((0, _EDGES_A_RUN + 1, 2))], []
        for ring, weight in zip(rings, weights or [1.0] * len(rings), strict=True):
            firsts = np.arange(0, len(ring) - 1, _EDGES_A_RUN)
            # A ring's last run is filled up with copies of its last vertex.
            vertices = np.minimum(firsts[:, None] + np.arange(_EDGES_A_RUN + 1), len(ring) - 1)
            runs.append(ring[vertices])
            run_weights += [weight] * len(firsts)
        xy = np.concatenate(runs)
        self._x, self._y = np.ascontiguousarray(xy.T)
        self._weights = np.array(run_weights)
        centres = (xy.min(axis=1) + xy.max(axis=1)) / 2
        radii_m = np.linalg.norm(xy - centres[:, None], axis=2).max(axis=1)
        self._radii_m = (radii_m + _ROUNDING_M).astype(np.float32)
        self._centres = np.vstack([centres.T, np.ones(len(xy))]).astype(np.float32)

    def block(self, starts: Floats, ends: Floats) -> Flags:
        """Whether each leg crosses a ring."""
        blocked = np.zeros(len(starts), dtype=bool)
        for first, lines in self._batches(starts, ends):
            past_end_m = np.abs(self._to_runs_m(lines.along))
            past_end_m -= (lines.length_m / 2).astype(np.float32)[:, None]
            near = np.flatnonzero(self._beside(lines) & (past_end_m <= self._radii_m))
            legs, runs = np.divmod(near, len(self._weights))
            side_m = self._sides_m(lines, legs, runs)
            straddles = (side_m.min(axis=0) <= 0) & (side_m.max(axis=0) > 0)
            # Only for a run near a leg's end does it matter where the line is crossed.
            midway = past_end_m.take(near) <= -self._radii_m[runs]
            blocked[first + legs[straddles & midway]] = True
            unsure = np.flatnonzero(straddles & ~blocked[first + legs])
            legs, share, _ = self._crossings(lines, legs[unsure], runs[unsure], side_m[:, unsure])
            blocked[first + legs[(share >= 0) & (share <= 1)]] = True
        return blocked

    def inside_m(self, starts: Floats, ends: Floats) -> Floats:
        """Each leg's length inside the rings, times their weights."""
        # Follow a leg's ray for ever: its exits less its entries add up to the part inside.
        total = np.zeros(len(starts))
        for first, lines in self._batches(starts, ends):
            legs, runs = np.divmod(np.flatnonzero(self._beside(lines)), len(self._weights))
            legs, share, weight = self._crossings(
                lines, legs, runs, self._sides_m(lines, legs, runs)
            )
            np.add.at(total, first + legs, np.clip(share, 0, 1) * weight)
        return np.where(total > 1e-12, total, 0.0) * np.hypot(*(ends - starts).T)

    def _batches(self, starts: Floats, ends: Floats) -> Iterator[tuple[int, Lines]]:
        if len(self._weights):
            for rows in chunks(len(starts), len(self._weights), size=131_072):
                yield rows.start, Lines.between(starts[rows], ends[rows])

    def _to_runs_m(self, equations: Floats) -> NDArray[np.float32]:
        return equations.T.astype(np.float32) @ self._centres

    def _beside(self, lines: Lines) -> Flags:
        """Whether each line passes through the circle round each run."""
        return np.abs(self._to_runs_m(lines.left)) <= self._radii_m

    def _sides_m(self, lines: Lines, legs: Indices, runs: Indices) -> Floats:
        """How far each vertex of a run is to the left of its leg's line, one run to a column."""
        a, b, c = lines.left.take(legs, axis=1)
        return self._x.take(runs, axis=1) * a + self._y.take(runs, axis=1) * b + c

    def _crossings(
        self, lines: Lines, legs: Indices, runs: Indices, side_m: Floats
    ) -> tuple[Indices, Floats, Floats]:
        """Where runs cross their legs' lines: the leg, the share of its length at which they do,
        and the ring's weight, negative where the line enters the ring's left side.
        """
        is_left = side_m > 0
        edges, pairs = np.nonzero(is_left[:-1] != is_left[1:])
        legs, runs, ends = legs[pairs], runs[pairs], np.array([edges, edges + 1])
        before_m, after_m = side_m[ends, pairs]
        a, b, c = lines.along.take(legs, axis=1)
        from_m, to_m = self._x[ends, runs] * a + self._y[ends, runs] * b + c
        along_m = from_m + (to_m - from_m) * before_m / (before_m - after_m)
        weights = np.where(after_m > 0, 1.0, -1.0) * self._weights[runs]
        return legs, 0.5 + along_m / lines.length_m[legs], weights
