"""The height of the ground, from grids of which only the part in use is held in memory."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from planner.costs.geometry.geodesy import MEAN_RADIUS_M, Floats, chunks
from planner.errors import InputError

Posts = NDArray[np.float32]
# A window reaches this many posts beyond what was asked for, so that a job seldom reads twice.
_SPARE_POSTS = 256
# The largest window of one grid: 64 MB. Points that span more are sampled a part at a time.
_MOST_POSTS = 16_000_000


class Bounds(NamedTuple):
    """Degrees. `east` exceeds 180 where the box crosses that meridian."""

    south: float
    west: float
    north: float
    east: float


class ElevationGrid(Protocol):
    """Rows and columns of posts, each a height in metres above the sea."""

    @property
    def name(self) -> str: ...

    @property
    def bounds(self) -> Bounds: ...

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def cell_m(self) -> float: ...

    def locate(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        """The fractional row and column of points within `bounds`. Posts are at whole numbers."""

    def read(self, rows: slice, columns: slice) -> Posts:
        """The posts of a window, with NaN for a void."""


@dataclass(frozen=True)
class DegreeGrid:
    """The layout of posts spaced evenly in degrees, from edge to edge, with north in row 0."""

    name: str
    bounds: Bounds
    shape: tuple[int, int]

    @property
    def cell_m(self) -> float:
        south, west, north, east = self.bounds
        wide = (east - west) * math.cos(math.radians((south + north) / 2)) / (self.shape[1] - 1)
        return math.radians(min(wide, (north - south) / (self.shape[0] - 1))) * MEAN_RADIUS_M

    def locate(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        south, west, north, east = self.bounds
        rows = (north - lat) * ((self.shape[0] - 1) / (north - south))
        return rows, (lon - west) * ((self.shape[1] - 1) / (east - west))


@dataclass(frozen=True, eq=False)
class _ArrayGrid(DegreeGrid):
    posts: Posts

    def read(self, rows: slice, columns: slice) -> Posts:
        return self.posts[rows, columns]


class _Window(NamedTuple):
    top: int
    left: int
    posts: Posts


class Terrain:
    """Heights above the sea at any place. Unknown ground is NaN, and never 0.

    Where grids overlap the finest is used, and a coarser one fills its voids. Threads may share a
    terrain, since a window is replaced whole. `notes` name the files that were passed over.
    """

    def __init__(self, grids: Iterable[ElevationGrid], notes: Sequence[str] = ()) -> None:
        self._grids = sorted(grids, key=lambda grid: grid.cell_m)
        self._bounds = np.array([grid.bounds for grid in self._grids])
        self._windows: dict[int, _Window] = {}
        self.cell_m = self._grids[0].cell_m
        self.files = tuple(grid.name for grid in self._grids)
        self.notes = tuple(notes)
        self.damage: tuple[str, ...] = ()
        self._tolerates_damage = False

    @classmethod
    def from_array(
        cls, heights_m: ArrayLike, south: float, west: float, north: float, east: float
    ) -> "Terrain":
        """Posts from edge to edge of a box in degrees, with the northern row first."""
        posts = np.asarray(heights_m, dtype=np.float32)
        bounds = Bounds(south, west, north, east if east > west else east + 360)
        return cls([_ArrayGrid("array", bounds, (len(posts), len(posts[0])), posts)])

    def __reduce__(self) -> tuple[Any, ...]:
        return Terrain, (self._grids, self.notes)  # A copy reads its own windows.

    def tolerate_damage(self) -> None:
        """From now on what cannot be read is unknown ground, and `damage` says why.

        A file is read only as far as it is needed, so in the daemon that may show in flight.
        """
        self._tolerates_damage = True

    def height_m(self, lat: float, lon: float) -> float:
        return float(self.heights_m(lat, lon))

    def heights_m(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        """Bilinear heights, in the shape to which `lat` and `lon` broadcast."""
        lats, lons = np.broadcast_arrays(np.asarray(lat, float), np.asarray(lon, float))
        heights = np.full(lats.size, np.nan)
        flat_lat, flat_lon = lats.ravel(), lons.ravel()
        for part in chunks(lats.size, 1):
            self._fill(heights[part], flat_lat[part], flat_lon[part])
        return heights.reshape(lats.shape)

    def load(self, south: float, west: float, north: float, east: float) -> None:
        """Read a box now, so that sampling within it waits for no file."""
        lons = np.linspace(west, east if east >= west else east + 360, 33)
        self.heights_m(np.linspace(south, north, 33)[:, None], (lons + 180) % 360 - 180)

    def _fill(self, heights: Floats, lat: Floats, lon: Floats) -> None:
        south, west, north, east = self._bounds.T
        low, high = np.fmin.reduce(lon), np.fmax.reduce(lon)
        near = (south <= np.fmax.reduce(lat)) & (north >= np.fmin.reduce(lat))
        near &= ((west <= high) & (east >= low)) | (east >= low + 360)
        for index in np.flatnonzero(near):
            box = self._grids[index].bounds
            turned = np.where(lon < box.west, lon + 360, lon) if box.east >= 180 else lon
            wanted = np.isnan(heights) & (lat >= box.south) & (lat <= box.north)
            wanted &= (turned >= box.west) & (turned <= box.east)
            if wanted.all():
                heights[:] = self._sample(index, *self._grids[index].locate(lat, turned))
            elif wanted.any():
                place = self._grids[index].locate(lat[wanted], turned[wanted])
                heights[wanted] = self._sample(index, *place)

    def _sample(self, index: Any, rows: Floats, columns: Floats) -> Floats:
        height, width = self._grids[index].shape
        # A raster ends half a cell beyond its outer posts. Counting that rim as known leaves no
        # gap between rasters that meet.
        inside = (rows >= -0.5) & (rows <= height - 0.5)
        inside &= (columns >= -0.5) & (columns <= width - 0.5)
        if not inside.all():
            return self._sample_parts(index, rows, columns, inside)
        rows, columns = rows.clip(0, height - 1), columns.clip(0, width - 1)
        row = np.minimum(rows.astype(np.intp), height - 2)
        column = np.minimum(columns.astype(np.intp), width - 2)
        top, bottom, left, right = row.min(), row.max() + 2, column.min(), column.max() + 2
        if (bottom - top) * (right - left) > _MOST_POSTS:
            tall = bottom - top > right - left
            first = row < (top + bottom) // 2 if tall else column < (left + right) // 2
            return self._sample_parts(index, rows, columns, first, ~first)
        window = self._window(index, top, bottom, left, right)
        posts, stride = window.posts.ravel(), window.posts.shape[1]
        at = (row - window.top) * stride + (column - window.left)
        across = columns - column
        upper, lower = posts.take(at), posts.take(at + stride)
        upper = upper + (posts.take(at + 1) - upper) * across
        lower = lower + (posts.take(at + stride + 1) - lower) * across
        return upper + (lower - upper) * (rows - row)

    def _sample_parts(self, index: int, rows: Floats, columns: Floats, *parts: Any) -> Floats:
        heights = np.full(len(rows), np.nan)
        for part in filter(np.any, parts):
            heights[part] = self._sample(index, rows[part], columns[part])
        return heights

    def _window(self, index: int, top: int, bottom: int, left: int, right: int) -> _Window:
        """A window that holds these posts, and the last window's too if that is not too many."""
        grid, held = self._grids[index], self._windows.get(index)
        start, end = np.array([top, left]), np.array([bottom, right])
        if held:
            held_start = np.array([held.top, held.left])
            held_end = held_start + held.posts.shape
            if (start >= held_start).all() and (end <= held_end).all():
                return held
        start, end = np.maximum(start - _SPARE_POSTS, 0), np.minimum(end + _SPARE_POSTS, grid.shape)
        if held:
            both = np.minimum(start, held_start), np.maximum(end, held_end)
            start, end = both if np.prod(both[1] - both[0]) <= _MOST_POSTS else (start, end)
        (top, left), (bottom, right) = start.tolist(), end.tolist()
        try:
            posts = np.ascontiguousarray(grid.read(slice(top, bottom), slice(left, right)))
        except InputError as error:
            if not self._tolerates_damage:
                raise
            self.damage = tuple(dict.fromkeys((*self.damage, str(error))))
            posts = np.full((bottom - top, right - left), np.nan, dtype=np.float32)
        window = self._windows[index] = _Window(top, left, posts)
        return window
