"""Elevation files. Only their headers are read here; `Terrain` reads heights as it needs them."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from planner.costs.geometry.terrain import ElevationGrid, Terrain
from planner.errors import InputError
from planner.formats.elevation import geotiff, hgt
from planner.formats.text import printable

_SUFFIXES = (".hgt", ".zip", ".tif", ".tiff")


def read_terrain(paths: Iterable[str | os.PathLike[str]]) -> Terrain:
    """The ground in these files and folders. A picture in a folder is passed over, with a note."""
    grids: list[ElevationGrid] = []
    notes: list[str] = []
    for path in map(Path, paths):
        count, in_folder = len(grids), os.path.isdir(path)  # noqa: PTH112 (it never raises)
        for file in _files_in(path) if in_folder else [path]:
            try:
                grids += _grids(file)
            except (InputError, OSError) as error:
                cause = f"cannot be read: {error.strerror}" if isinstance(error, OSError) else error
                message = printable(f"{file}: {cause}")
                if not (in_folder and isinstance(error, hgt.NotElevationError)):
                    raise InputError(message) from None
                notes.append(f"passed over {message}")
        if len(grids) == count:
            raise InputError(
                f"{printable(str(path))}: holds no .hgt, .hgt.zip or GeoTIFF elevation"
            )
    if not grids:
        raise InputError("terrain: name an elevation file, or a folder of them")
    return Terrain(grids, notes)


def _files_in(folder: Path) -> Iterator[Path]:
    for file in sorted(folder.rglob("*")):
        if file.suffix.lower() in _SUFFIXES and file.name[0] != "." and file.is_file():
            yield file


def _grids(file: Path) -> list[ElevationGrid]:
    with file.open("rb") as stream:
        signature = stream.read(4)
    if signature == b"PK\x03\x04":
        return [*hgt.zipped_tiles(file)]
    if file.suffix.lower() == ".hgt":
        return [hgt.tile(file, None, file.stat().st_size)]
    if signature in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return [geotiff.raster(file)]
    raise InputError("is not an elevation file: give an SRTM .hgt, zipped or not, or a GeoTIFF")
