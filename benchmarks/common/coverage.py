"""Judges a search from its path alone. It shares no geometry with the planner."""

from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from pyproj import Proj

LatLon = Sequence[float]


class Judge:
    """Samples a polygon on a grid, and measures each sample's distance to the path."""

    def __init__(self, rings: Sequence[Sequence[LatLon]], step_m: float) -> None:
        lat, lon = rings[0][0]
        self._map = Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84")
        outline, *holes = map(self.flat, rings)
        self.polygon = shapely.Polygon(outline, holes)
        west, south, east, north = self.polygon.bounds
        xs, ys = np.meshgrid(np.arange(west, east, step_m), np.arange(south, north, step_m))
        # The samples are shaken, or a row of them could lie just between two swaths.
        xs, ys = np.array([xs, ys]) + np.random.default_rng(0).uniform(0, step_m, (2, *xs.shape))
        inside = shapely.contains_xy(self.polygon, xs, ys)
        self.samples = np.column_stack([xs[inside], ys[inside]])
        self._tree = shapely.STRtree(shapely.points(self.samples))

    def flat(self, points: Iterable[LatLon]) -> np.ndarray:
        lat, lon = np.array([point[:2] for point in points], dtype=float).T
        return np.column_stack(self._map(lon, lat))

    def seen_by(self, path: Iterable[LatLon], swath_m: float) -> np.ndarray:
        """Pairs of a leg's number and a sample that lies within half a swath of it."""
        xy = self.flat(path)
        legs = shapely.linestrings(np.stack([xy[:-1], xy[1:]], axis=1))
        return self._tree.query(legs, "dwithin", distance=swath_m / 2)

    def covered_percent(self, paths: Iterable[Iterable[LatLon]], swath_m: float) -> float:
        seen = np.concatenate([self.seen_by(path, swath_m)[1] for path in paths])
        return 100 * len(np.unique(seen)) / len(self.samples)

    def length_m(self, path: Iterable[LatLon]) -> float:
        return float(np.linalg.norm(np.diff(self.flat(path), axis=0), axis=1).sum())

    def outside_m(self, path: Iterable[LatLon]) -> float:
        """How much of the path is outside the outline or in a hole."""
        return shapely.LineString(self.flat(path)).difference(self.polygon.buffer(0.2)).length
