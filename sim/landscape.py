"""The simulator's ground: elevation files, or hills that it generates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from random import Random

import numpy as np
from numpy.typing import NDArray

from planner.costs.geometry.terrain import Terrain
from planner.errors import InputError
from planner.formats.elevation.hgt import render_tile
from sim.geography import LocalMap, Vector
from sim.setup import DEFAULT_ELEVATION_M, DEFAULT_HOME, Setup

_WAVES = 4
_TILE_POSTS = 1201
_POSTS_A_HILL = 16
_AROUND_DEG = 0.1
_MOST_TILES = 9


def standing_on(terrain: Terrain, setup: Setup) -> Setup:
    """The vehicle on this ground, which must be known at its home."""
    if math.isnan(elevation_m := terrain.height_m(*setup.home)):
        lat, lon = setup.home
        raise InputError(
            f"--terrain has no height at {lat:.6f},{lon:.6f}: give a --home that it covers"
        )
    return replace(setup, elevation_m=elevation_m, terrain=terrain.height_m)


@dataclass(frozen=True)
class Hills:
    """Smooth ground without end. Summits are about `spacing_m` apart and `relief_m` above the
    valleys, and the ground at `home` is at `home_elevation_m`.
    """

    seed: int
    relief_m: float
    spacing_m: float
    home: tuple[float, float] = DEFAULT_HOME
    home_elevation_m: float = DEFAULT_ELEVATION_M

    def elevation_m(self, lat: float, lon: float) -> float:
        north, east, _ = self._map.point(lat, lon)
        waves = (
            height_m * math.sin(a * north + p) * math.sin(b * east + q)
            for height_m, a, p, b, q in self._waves
        )
        return self._mean_m + sum(waves)

    def terrain(self, reach_m: float) -> Terrain:
        """An elevation grid in memory, out to this far from home."""
        south, west = self._map.lat_lon(Vector(-reach_m, -reach_m, 0))
        north, east = self._map.lat_lon(Vector(reach_m, reach_m, 0))
        posts = math.ceil(2 * reach_m / self.spacing_m * _POSTS_A_HILL) + 1
        heights_m = self._grid(np.linspace(north, south, posts), np.linspace(west, east, posts))
        return Terrain.from_array(heights_m, south, west, north, east)

    def write_tiles(self, folder: Path, places: Sequence[tuple[float, float]]) -> None:
        """Write the 3 arc-second SRTM tiles that hold these places and the ground round them."""
        corners = {
            (math.floor(lat + north), math.floor((lon + east + 180) % 360 - 180))
            for lat, lon in places
            for north in (-_AROUND_DEG, _AROUND_DEG)
            for east in (-_AROUND_DEG, _AROUND_DEG)
        }
        if len(corners) > _MOST_TILES:
            raise InputError(f"--hills: the job spans more than {_MOST_TILES} tiles of one degree")
        for south, west in corners:
            self._write_tile(folder, south, west)

    def _write_tile(self, folder: Path, south: int, west: int) -> None:
        lats, lons = (
            np.linspace(*ends, _TILE_POSTS) for ends in ((south + 1, south), (west, west + 1))
        )
        name = f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}.hgt"
        (folder / name).write_bytes(render_tile(self._grid(lats, lons)))

    def _grid(self, lats: NDArray[np.float64], lons: NDArray[np.float64]) -> NDArray[np.float64]:
        north = np.array([self._map.point(lat, self.home[1]).north for lat in lats])
        east = np.array([self._map.point(self.home[0], lon).east for lon in lons])
        heights_m = np.full((len(lats), len(lons)), self._mean_m)
        for height_m, a, p, b, q in self._waves:
            heights_m += np.outer(height_m * np.sin(a * north + p), np.sin(b * east + q))
        return heights_m

    @cached_property
    def _map(self) -> LocalMap:
        return LocalMap(*self.home)

    @cached_property
    def _waves(self) -> list[tuple[float, ...]]:
        """Each has a height, and a wave number and a phase to the north and to the east."""
        random = Random(f"hills {self.seed}")

        def along_one_axis() -> tuple[float, float]:
            return math.tau / self.spacing_m * random.uniform(0.5, 1.3), random.uniform(0, math.tau)

        return [
            (self.relief_m / _WAVES, *along_one_axis(), *along_one_axis()) for _ in range(_WAVES)
        ]

    @cached_property
    def _mean_m(self) -> float:
        at_home_m = sum(
            height_m * math.sin(p) * math.sin(q) for height_m, _, p, _, q in self._waves
        )
        return self.home_elevation_m - at_home_m
