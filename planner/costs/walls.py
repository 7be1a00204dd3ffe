"""Where many straight legs cross a set of closed rings."""

from collections.abc import Iterator, Sequence

import numpy as np

from planner.costs.geodesy import Flags, Floats, Indices, blocks

_EDGES_A_RUN = 8


class Walls:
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
        self._radii_m = np.linalg.norm(xy - centres[:, None], axis=2).max(axis=1) + 1e-6
        self._centres = np.vstack([centres.T, np.ones(len(xy))])

    def block(self, starts: Floats, ends: Floats) -> Flags:
        """Whether each leg crosses a ring."""
        blocked = np.zeros(len(starts), dtype=bool)
        for legs, share, _ in self._crossings(starts, ends, beyond=False):
            blocked[legs[(share >= 0) & (share <= 1)]] = True
        return blocked

    def inside_m(self, starts: Floats, ends: Floats) -> Floats:
        """Each leg's length inside the rings, times their weights."""
        # Follow a leg's ray for ever: its exits less its entries add up to the part inside.
        total = np.zeros(len(starts))
        for legs, share, weight in self._crossings(starts, ends, beyond=True):
            np.add.at(total, legs, np.clip(share, 0, 1) * weight)
        return np.where(total > 1e-12, total, 0.0) * np.hypot(*(ends - starts).T)

    def _crossings(
        self, starts: Floats, ends: Floats, beyond: bool
    ) -> Iterator[tuple[Indices, Floats, Floats]]:
        """Where rings cross the legs' lines: the leg, the share of its length at which they do,
        and the ring's weight, negative where the line enters the ring's left side.
        """
        if not len(self._weights):
            return
        (x, y), (dx, dy) = starts.T, (ends - starts).T
        length_m = np.maximum(np.sqrt(dx * dx + dy * dy), 1e-9)
        east, north = dx / length_m, dy / length_m
        # Each row gives a point's distance left of a leg's line, or along it from its middle.
        left = np.array([-north, east, north * x - east * y]).T
        along = np.array([east, north, -(east * x + north * y + length_m / 2)]).T
        for rows in blocks(len(starts), len(self._weights), size=65_536):
            near = np.abs(left[rows] @ self._centres) <= self._radii_m
            if not beyond:
                past_end_m = np.abs(along[rows] @ self._centres) - length_m[rows, None] / 2
                near &= past_end_m <= self._radii_m
            legs, runs = np.divmod(np.flatnonzero(near), len(self._weights))
            legs += rows.start
            a, b, c = left.T.take(legs, axis=1)
            side_m = self._x.take(runs, axis=1) * a + self._y.take(runs, axis=1) * b + c
            is_left = side_m > 0
            edges, pairs = np.divmod(np.flatnonzero(is_left[:-1] != is_left[1:]), max(len(legs), 1))
            legs, runs = legs[pairs], runs[pairs]
            before_m, after_m = side_m[edges, pairs], side_m[edges + 1, pairs]
            cut = before_m / (before_m - after_m)
            at_x = self._x[edges, runs] * (1 - cut) + self._x[edges + 1, runs] * cut - x[legs]
            at_y = self._y[edges, runs] * (1 - cut) + self._y[edges + 1, runs] * cut - y[legs]
            share = (at_x * east[legs] + at_y * north[legs]) / length_m[legs]
            yield legs, share, np.where(after_m > 0, 1.0, -1.0) * self._weights[runs]
