"""Estimates for a job that is too large for a matrix: a formula, and the legs that it misses."""

from typing import Any

import numpy as np

from planner.costs.geometry.geodesy import Floats, Indices
from planner.costs.on_demand import Legs
from planner.search.estimates import LegEstimates

_SAMPLES = 600
_NEIGHBOURHOOD = 600
# A leg that is further than this share from the formula is not described by it.
_TOLERANCE = 0.03


class FittedLegs(LegEstimates):
    """Reads and writes as a matrix does, by nodes or by arrays of nodes."""

    def __setitem__(self, ends: tuple[Any, Any], costs: Any) -> None:
        assert isinstance(self.known, dict)
        tails, heads, values = (each.ravel().tolist() for each in np.broadcast_arrays(*ends, costs))
        self.known.update(zip(zip(tails, heads, strict=True), values, strict=True))

    def correct(self, tails: Any, heads: Any, costs: Floats) -> None:
        """Hold those of these true costs that the formula misses."""
        tails, heads = np.broadcast_arrays(tails, heads)
        missed = ~np.isclose(self[tails, heads], costs, rtol=_TOLERANCE) & (tails != heads)
        self[tails[missed], heads[missed]] = costs[missed]


def fit_legs(
    legs: Legs, xy: Floats, exits: Indices, entries: Indices, leaving: Floats, arriving: Floats
) -> FittedLegs:
    """A leg costs so much a metre, so much for its ends, and so much a metre against the wind.

    `xy` has the place of each row of `legs`. The three are fitted to a sample of near and far legs.
    """
    a, b = _sample(xy, exits, entries)
    costs, steps = legs[a, b], xy[b] - xy[a]
    terms = np.column_stack([np.hypot(*steps.T), np.ones(len(a)), steps])
    usable = np.isfinite(costs) & (costs > 0)
    terms = terms[usable] / costs[usable, None]
    weights = np.linalg.lstsq(terms, np.ones(len(terms)), rcond=None)[0]
    # Detours round zones cost more than the formula should say, so fit again without them.
    direct = terms @ weights >= np.quantile(terms @ weights, 0.2) if len(terms) else usable[:0]
    per_m, per_leg, *drift = np.linalg.lstsq(terms[direct], np.ones(direct.sum()), rcond=None)[0]
    per_m, per_leg = max(per_m, 1e-9), max(per_leg, 0.0)
    uphill = xy @ drift * min(1.0, 0.9 * per_m / max(float(np.hypot(*drift)), 1e-30))
    return FittedLegs(
        xy[exits] * per_m,
        xy[entries] * per_m,
        leaving + per_leg - uphill[exits],
        arriving + uphill[entries],
    )


def _sample(xy: Floats, exits: Indices, entries: Indices) -> tuple[Indices, Indices]:
    """Legs between any two nodes, and legs to one of the nearest, as a good route has."""
    rng = np.random.default_rng(0)
    tails, far = rng.choice(exits, _SAMPLES), rng.choice(entries, _SAMPLES)
    west_to_east = entries[xy[entries, 0].argsort()]
    places = np.searchsorted(xy[west_to_east, 0], xy[tails, 0])
    strips = west_to_east[
        (places[:, None] + np.arange(_NEIGHBOURHOOD) - _NEIGHBOURHOOD // 2) % len(entries)
    ]
    squares = ((xy[strips] - xy[tails, None]) ** 2).sum(axis=2)
    near = np.take_along_axis(strips, squares.argpartition(3, axis=1)[:, :3], axis=1)
    return np.concatenate([tails, tails.repeat(3)]), np.concatenate([far, near.ravel()])
