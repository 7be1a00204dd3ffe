"""Ground that is too high to clear under a ceiling, as zones that legs are led round."""

from typing import NamedTuple

import numpy as np
import shapely

from planner.costs.geometry.geodesy import Floats, Plane
from planner.costs.geometry.zones import HighGround, Shape
from planner.costs.vertical.bands import Band, BandMap
from planner.costs.vertical.relief import Relief

_MOST_CELLS_A_SIDE = 300
# A way round is looked for this far beyond the job, or as far as the job is wide.
_LEAST_REACH_M = 1500.0


class Ceilings(NamedTuple):
    """Limits above home that do not follow the ground: a fence's, and the floors of `bands`."""

    fence_m: float = np.inf
    bands: tuple[Band, ...] = ()


class HighGroundMap:
    """The `shapes` in a box round a job. They serve until the job grows out of its middle."""

    def __init__(self, relief: Relief, ceilings: Ceilings, plane: Plane, xy: Floats) -> None:
        low, high = xy.min(axis=0), xy.max(axis=0)
        reach_m = max(_LEAST_REACH_M, (high - low).max())
        self._middle = low - reach_m / 2, high + reach_m / 2
        low, high = low - reach_m, high + reach_m
        cell_m = max(relief.terrain.cell_m, (high - low).max() / _MOST_CELLS_A_SIDE)
        x, y = (np.arange(low[axis], high[axis], cell_m) for axis in (0, 1))
        cells = np.stack(np.meshgrid(x, y), axis=-1)
        floor_m = relief.floor_over_m(relief.ground_at_m(plane, cells))
        closed, names = floor_m > ceilings.fence_m, []
        if closed.any():
            names.append(f"the ceiling of {ceilings.fence_m:g} m")
        for band, area in BandMap(ceilings.bands, plane.origin, 0.0).near(np.array([low, high])):
            too_high = floor_m > band.floor_m
            too_high[too_high] = shapely.contains_xy(area, *cells[too_high].T)
            closed |= too_high
            names += [f"zone {band.zone.id}"] * bool(too_high.any())
        # Ground that reaches the edge of the box may go on for ever.
        if closed[[0, -1]].any() or closed[:, [0, -1]].any():
            closed[[0, -1]] = closed[:, [0, -1]] = True
        rows, edges = np.nonzero(np.diff(closed, prepend=False, append=False))
        # Whole numbers, so that neighbouring rows merge with no sliver between them.
        runs = shapely.box(edges[::2], rows[::2], edges[1::2], rows[::2] + 1)
        merged = shapely.transform(shapely.union_all(runs), lambda at: low + (at - 0.5) * cell_m)
        name = f"ground that is too high to clear under {' or '.join(names[:3])}"
        self.shapes = [
            Shape(HighGround(name, center=part.bounds[:2], radius_m=part.area), part, 0.0, 1.0)
            for part in shapely.get_parts(merged)
        ]

    def serves(self, xy: Floats) -> bool:
        return bool((xy >= self._middle[0]).all() and (xy <= self._middle[1]).all())
