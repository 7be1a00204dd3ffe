"""GeoTIFF elevation in any coordinate system, through rasterio, which is an optional extra."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from planner.costs.geometry.geodesy import WGS84, Floats
from planner.costs.geometry.terrain import Bounds, Posts
from planner.errors import InputError
from planner.formats.elevation.hgt import NotElevationError
from planner.formats.text import printable, quoted

# Files often mark voids with -9999 or the like, and do not declare it. No land is outside these.
_LOWEST_M, _HIGHEST_M = -500.0, 9000.0
_FIT_TOLERANCE_CELLS = 0.005
_NO_CRS = "has no coordinate system, so it cannot be placed; export it again as a GeoTIFF with one"


@dataclass(frozen=True)
class GeoTiffRaster:
    """`to_map` is the affine step from (column, row, 1), at a cell's centre, to x and y in `crs`.

    A stored value times `scale` plus `offset` is metres.
    """

    name: str
    bounds: Bounds
    shape: tuple[int, int]
    cell_m: float
    path: Path
    crs: str
    to_map: tuple[tuple[float, ...], ...]
    scale: float
    offset: float

    def locate(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        if self._fit is None:
            return self._project(lat, lon)
        north, east = lat - self.bounds.south, lon - self.bounds.west
        rows, columns = (
            a + north * (b + d * north + e * east) + east * (c + f * east)
            for a, b, c, d, e, f in self._fit
        )
        return rows, columns

    def _project(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        x, y = _transformer(self.crs).transform(lon, lat)
        columns, rows, _ = np.linalg.inv(self.to_map) @ np.array([x, y, np.ones_like(x)])
        return rows, columns

    @cached_property
    def _fit(self) -> list[list[float]] | None:
        """Quadratics that stand in for the projection at a twentieth of its cost, if they can."""
        south, west, north_edge, east_edge = self.bounds
        steps = np.linspace(0, north_edge - south, 9), np.linspace(0, east_edge - west, 9)
        north, east = (axis.ravel() for axis in np.meshgrid(*steps))
        exact = np.column_stack(self._project(south + north, west + east))
        if not np.isfinite(exact).all():
            return None
        terms = np.column_stack([north**0, north, east, north**2, north * east, east**2])
        fit = np.linalg.lstsq(terms, exact, rcond=None)[0]
        return fit.T.tolist() if np.abs(terms @ fit - exact).max() < _FIT_TOLERANCE_CELLS else None

    def read(self, rows: slice, columns: slice) -> Posts:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        try:
            with _opened(self.path) as dataset:
                stored = dataset.read(1, window=window, masked=True, out_dtype="float32")
        except InputError as error:
            raise InputError(f"{printable(self.name)}: {error}") from None
        with np.errstate(over="ignore"):
            posts = stored.filled(np.nan) * np.float32(self.scale) + np.float32(self.offset)
        posts[(posts < _LOWEST_M) | (posts > _HIGHEST_M)] = np.nan
        return posts


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        import rasterio
    except ImportError:
        raise InputError("a GeoTIFF needs an extra: pip install 'warmtour[geotiff]'") from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # Other drivers follow links to further files and to servers.
            dataset = rasterio.open(path, driver="GTiff")
        with dataset:
            yield dataset
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError):
        raise InputError("is a damaged or cut-off GeoTIFF; download it again") from None


@lru_cache(maxsize=8)
def _transformer(crs: str) -> Transformer:
    return Transformer.from_crs(4326, CRS(crs).to_2d(), always_xy=True)


def raster(path: Path) -> GeoTiffRaster:
    with _opened(path.absolute()) as dataset:
        height, width = dataset.shape
        if dataset.count > 2 or dataset.dtypes[0] in ("uint8", "int8") or min(height, width) < 2:
            raise NotElevationError(
                f"is a picture ({dataset.count} band(s) of {dataset.dtypes[0]}), not elevation; "
                "give the file that holds one band of heights"
            )
        step = dataset.transform
        if not dataset.crs or step.is_identity or step.is_degenerate:
            raise InputError(_NO_CRS)
        dataset.read(1, window=((height - 1, height), (width - 1, width)))  # Is its end there?
        crs, unit = dataset.crs.to_wkt(), dataset.units[0]
        scale, offset = dataset.scales[0], dataset.offsets[0]
    to_map = np.reshape(tuple(step), (3, 3)) @ [[1, 0, 0.5], [0, 1, 0.5], [0, 0, 1]]
    try:
        bounds, cell_m = _extent(_transformer(crs), to_map, height, width)
    except ProjError:
        raise InputError(_NO_CRS) from None
    unit_m = _height_unit_m(CRS(crs), unit)
    return GeoTiffRaster(
        str(path),
        bounds,
        (height, width),
        cell_m,
        path.absolute(),
        crs,
        tuple(map(tuple, to_map.tolist())),
        scale * unit_m,
        offset * unit_m,
    )


def _extent(
    transformer: Transformer, to_map: Floats, height: int, width: int
) -> tuple[Bounds, float]:
    """The box in degrees that holds the raster, and the shorter side of its middle cell."""
    columns, rows = np.meshgrid([-0.5, width - 0.5], [-0.5, height - 0.5])
    x, y, _ = to_map @ [columns.ravel(), rows.ravel(), np.ones(4)]
    box = x.min(), y.min(), x.max(), y.max()
    west, south, east, north = transformer.transform_bounds(*box, direction="INVERSE")
    x, y, _ = to_map @ [
        width / 2 + np.array([0, 1, 0]),
        height / 2 + np.array([0, 0, 1]),
        np.ones(3),
    ]
    lon, lat = transformer.transform(x, y, direction="INVERSE")
    cell_m = min(WGS84.inv(lon[0], lat[0], lon[k], lat[k])[2] for k in (1, 2))
    if not (cell_m > 0 and math.isfinite(west + south + east + north)):
        raise InputError("lies nowhere on Earth in its coordinate system; export it again")
    return Bounds(south, west, north, east if east > west else east + 360), cell_m


def _height_unit_m(crs: CRS, unit: str | None) -> float:
    if unit:
        word = unit.strip().lower()
        if word == "m" or word.startswith(("metre", "meter")):
            return 1.0
        if any(name in word for name in ("ft", "foot", "feet")):
            return 1200 / 3937 if "us" in word else 0.3048
        raise InputError(f"its values are in {quoted(unit)}; give heights in metres or feet")
    if upward := [axis for axis in crs.axis_info if axis.direction == "up"]:
        return upward[0].unit_conversion_factor
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(
            "its grid is in feet, and it does not say whether its heights are; "
            "state their unit, as with gdal_edit -units ft"
        )
    return 1.0
