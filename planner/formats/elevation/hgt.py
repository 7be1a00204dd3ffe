"""SRTM tiles: a degree square of big-endian 16-bit metres above the EGM96 geoid, with no header.

The name gives the south-west corner, and the size gives the spacing.
"""

import re
import zipfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np
from numpy.typing import ArrayLike

from planner.costs.geometry.terrain import Bounds, DegreeGrid, Posts
from planner.errors import InputError
from planner.formats.text import printable
from planner.formats.text.archive import BROKEN, DAMAGED

_VOID = -32768
_SIDES_BY_SIZE = {2 * side * side: side for side in (1201, 3601)}
_CORNER = re.compile(r"([NS])([0-8]\d|90)_?([EW])(0\d\d|1[0-7]\d|180)(?!\d)", re.I)
_ROWS_AT_ONCE = 128


class NotElevationError(InputError):
    """A sound file of another kind, as often lies in a folder of elevation files."""


@dataclass(frozen=True)
class SrtmTile(DegreeGrid):
    """A tile in the file at `path`, or in that archive's `member`."""

    path: Path
    member: str | None

    def read(self, rows: slice, columns: slice) -> Posts:
        side = self.shape[0]
        posts = np.empty((rows.stop - rows.start, columns.stop - columns.start), np.float32)
        try:
            with ExitStack() as stack:
                if self.member is None:
                    stream = stack.enter_context(self.path.open("rb"))
                    stream.seek(2 * side * rows.start)
                    first, last = rows.start, rows.stop
                else:
                    archive = stack.enter_context(zipfile.ZipFile(self.path))
                    stream = stack.enter_context(archive.open(self.member))  # type: ignore[arg-type]
                    first, last = 0, side  # Only reading to the end tests the checksum.
                for top in range(first, last, _ROWS_AT_ONCE):
                    count = min(_ROWS_AT_ONCE, last - top)
                    band = np.frombuffer(stream.read(2 * side * count), ">i2").reshape(count, side)
                    band = band[max(rows.start - top, 0) : max(rows.stop - top, 0), columns]
                    at = max(top - rows.start, 0)
                    posts[at : at + len(band)] = np.where(band == _VOID, np.nan, band)
        except (*BROKEN, KeyError, RuntimeError):
            raise InputError(
                f"{printable(self.name)}: is damaged, or has changed since it was opened; "
                "download it again"
            ) from None
        return posts


def tile(path: Path, member: str | None, size: int) -> SrtmTile:
    name = path.name if member is None else PurePosixPath(member).name
    if size not in _SIDES_BY_SIZE:
        raise InputError(
            f"the tile has {size:,} bytes, but one of 3 arc-seconds has 2,884,802 and one of "
            "1 arc-second 25,934,402; it is cut off or damaged, so download it again"
        )
    if not (corner := _CORNER.search(name)):
        raise InputError("a tile's name must give its south-west corner, as in N42E001.hgt")
    south = int(corner[2]) * (-1 if corner[1] in "Ss" else 1)
    west = int(corner[4]) * (-1 if corner[3] in "Ww" else 1)
    side = _SIDES_BY_SIZE[size]
    bounds = Bounds(south, west, south + 1, west + 1)
    return SrtmTile(str(path), bounds, (side, side), path.absolute(), member)


def zipped_tiles(path: Path) -> list[SrtmTile]:
    try:
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
    except BROKEN:
        raise InputError(DAMAGED) from None
    tiles = [
        tile(path, member.filename, member.file_size)
        for member in members
        if member.filename.lower().endswith(".hgt") and "__MACOSX" not in member.filename
    ]
    if not tiles:
        raise NotElevationError("is an archive with no .hgt tile in it; unpack a GeoTIFF first")
    return tiles


def render_tile(heights_m: ArrayLike) -> bytes:
    """A tile's content, from a square of 1,201 or 3,601 posts with NaN for a void."""
    return np.nan_to_num(np.rint(heights_m), nan=_VOID).astype(">i2").tobytes()
