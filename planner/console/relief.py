"""Shaded relief with contour lines, as map tiles."""

import math
import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from planner.costs.geometry.geodesy import MEAN_RADIUS_M, Floats
from planner.costs.geometry.terrain import Terrain

_TILE_PX = 256
_LOW_SUN = np.array([-0.5, 0.5, math.sqrt(0.5)])  # east, north and up: north-west, at 45 degrees
_SHADOW, _LIGHT, _CONTOUR = np.array([(96, 112, 104), (255, 253, 238), (138, 109, 59)])
_EXAGGERATION = 1.6  # or gentle hills would hardly show
_CONTOUR_OPACITY = 0.45
_CONTOUR_STEPS_M = (5, 10, 20, 50, 100, 200, 500, 1000)
_CONTOUR_GAP_PX = 7  # on a slope of 45 degrees


class ReliefTiles:
    """There are none of a wider view than `zooms` allows, as one would read too many files."""

    zooms = tuple(range(9, 19))

    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain

    def tile(self, z: int, x: int, y: int) -> bytes | None:
        """A PNG, which is clear where the ground is unknown."""
        if z not in self.zooms:
            return None
        world_px = _TILE_PX * 2**z
        middle = math.radians(_latitude(np.array((y + 0.5) / 2**z)))
        pixel_m = 2 * math.pi * MEAN_RADIUS_M * math.cos(middle) / world_px
        # Slopes are taken over a whole cell of the file, or each cell would show as a flat square.
        reach = min(math.ceil(self._terrain.cell_m / 2 / pixel_m), _TILE_PX // 2)
        pixels = np.arange(-reach, _TILE_PX + reach) + 0.5
        lon = (360 * (x * _TILE_PX + pixels) / world_px) % 360 - 180
        lat = _latitude((y * _TILE_PX + pixels) / world_px)
        heights_m = self._terrain.heights_m(lat[:, None], lon)
        if np.isnan(heights_m).all():
            return None
        return _png(_picture(heights_m, reach, pixel_m))


def _latitude(share_from_north: Floats) -> Floats:
    return np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * share_from_north))))


def _picture(heights_m: Floats, reach: int, pixel_m: float) -> NDArray[np.uint8]:
    """`heights_m` goes `reach` pixels beyond each edge of the tile."""

    def shifted(down: int, right: int) -> Floats:
        return heights_m[reach + down :, reach + right :][:_TILE_PX, :_TILE_PX]

    east = (shifted(0, reach) - shifted(0, -reach)) / (2 * reach * pixel_m)
    north = (shifted(-reach, 0) - shifted(reach, 0)) / (2 * reach * pixel_m)
    normal = np.nan_to_num(np.dstack([-east, -north, np.full_like(east, 1 / _EXAGGERATION)]))
    light = (normal @ _LOW_SUN / np.linalg.norm(normal, axis=2)).clip(0, 1)
    colour = _SHADOW + light[..., None] * (_LIGHT - _SHADOW)
    step_m = next((m for m in _CONTOUR_STEPS_M if m >= _CONTOUR_GAP_PX * pixel_m), math.inf)
    here, below, beside = (np.floor(shifted(*way) / step_m) for way in ((0, 0), (1, 0), (0, 1)))
    on_contour = np.abs(here - below) + np.abs(here - beside) > 0
    colour[on_contour] += _CONTOUR_OPACITY * (_CONTOUR - colour[on_contour])
    return np.dstack([colour, 255 * ~np.isnan(here)]).astype(np.uint8)


def _png(rgba: NDArray[np.uint8]) -> bytes:
    def chunk(content: bytes) -> bytes:
        return (len(content) - 4).to_bytes(4) + content + zlib.crc32(content).to_bytes(4)

    header = struct.pack(">4sIIBBBBB", b"IHDR", _TILE_PX, _TILE_PX, 8, 6, 0, 0, 0)
    rows = np.pad(rgba.reshape(_TILE_PX, -1), ((0, 0), (1, 0)))  # each begins with filter 0
    data = b"IDAT" + zlib.compress(rows.tobytes(), 1)
    return b"\x89PNG\r\n\x1a\n" + b"".join(map(chunk, (header, data, b"IEND")))
