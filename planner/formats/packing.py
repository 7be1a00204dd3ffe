"""A file's bytes, as one piece that can be read here or sent to the daemon."""

import io
import os
import zipfile
from pathlib import Path

from planner.errors import InputError
from planner.formats import limits
from planner.formats.text import one_line, printable

SHAPEFILE_SIGNATURE = b"\x00\x00\x27\x0a"
SHAPEFILE_COMPANIONS = (".dbf", ".prj", ".cpg")


def content_of(path: Path) -> bytes:
    """The file's bytes. A shapefile comes zipped with the files beside it that it needs."""
    if path.suffix.lower() in (".shx", *SHAPEFILE_COMPANIONS):
        path = _beside(path, ".shp") or path
    content = _bytes(path)
    if not content.startswith(SHAPEFILE_SIGNATURE) or len(content) > limits.FILE_BYTES:
        return content
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(f"{one_line(path.stem)}.shp", content)
        for suffix in SHAPEFILE_COMPANIONS:
            if companion := _beside(path, suffix):
                archive.writestr(
                    one_line(path.stem) + suffix, _bytes(companion, limits.UNPACKED_BYTES)
                )
    return packed.getvalue()


def _beside(path: Path, suffix: str) -> Path | None:
    names = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next(filter(os.path.isfile, names), None)


def _bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limit + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{printable(str(path))}: cannot be read: {cause}") from None
