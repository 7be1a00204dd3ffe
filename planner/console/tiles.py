"""Map tiles from a server, which the page fetches itself, or from an MBTiles file."""

import html
import re
import sqlite3
import threading
from dataclasses import dataclass
from pathlib import Path

from planner.errors import InputError

ZOOMS = range(25)

_ORIGIN = re.compile(r"https?://[A-Za-z0-9.-]+(:\d{1,5})?(?=/)")
_MEDIA_TYPES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}


@dataclass(frozen=True)
class Tiles:
    """`url` has {z}, {x} and {y} in it. It is the one thing that the page may fetch elsewhere."""

    url: str
    credit: str = ""

    def __post_init__(self) -> None:
        if not _ORIGIN.match(self.url) or not all(f"{{{name}}}" in self.url for name in "zxy"):
            raise InputError(
                f"--tiles: {self.url!r} is not an address with one host and {{z}}, {{x}} and {{y}},"
                " such as http://localhost:8080/{z}/{x}/{y}.png"
            )

    @property
    def origin(self) -> str:
        return "/".join(self.url.split("/")[:3])


class TileFile:
    """Raster MBTiles, with tiles at these `zooms`. Safe to use from any thread."""

    def __init__(self, path: Path) -> None:
        self._path, self._lock = path, threading.Lock()
        try:
            path.open("rb").close()
        except OSError as error:
            raise InputError(f"--tiles: {path}: cannot read it: {error.strerror}") from None
        # As immutable, it opens on a read-only card too, and nothing is written beside it.
        address = f"{path.absolute().as_uri()}?mode=ro&immutable=1"
        self._database = sqlite3.connect(address, uri=True, check_same_thread=False)
        self._database.text_factory = bytes
        first = "SELECT tile_data FROM tiles WHERE zoom_level = ? LIMIT 1"
        samples = {z: tile for z in ZOOMS if (tile := self._value(first, z))}
        if not samples:
            raise InputError(f"--tiles: {path}: holds no tiles")
        if not any(map(media_type, samples.values())):
            raise InputError(
                f"--tiles: {path}: its tiles are not PNG, JPEG or WebP pictures; "
                "export vector tiles as a raster"
            )
        self.zooms = tuple(samples)
        self.credit = self._attribution()

    def tile(self, z: int, x: int, y: int) -> bytes | None:
        """`y` counts from the north, and the file's rows from the south."""
        place = "zoom_level = ? AND tile_column = ? AND tile_row = ?"
        return self._value(f"SELECT tile_data FROM tiles WHERE {place}", z, x, 2**z - 1 - y)

    def _attribution(self) -> str:
        """The format allows HTML there. Only its text is kept."""
        if not self._value("SELECT name FROM sqlite_master WHERE name = 'metadata'"):
            return ""
        markup = self._value("SELECT value FROM metadata WHERE name = 'attribution'") or b""
        return html.unescape(re.sub(r"<[^<>]*>", "", markup.decode(errors="replace")))

    def _value(self, query: str, *values: int) -> bytes | None:
        try:
            with self._lock:
                row = self._database.execute(query, values).fetchone()
        except sqlite3.Error as error:
            raise InputError(f"--tiles: {self._path}: cannot be read as MBTiles: {error}") from None
        return row[0] if row and isinstance(row[0], bytes) else None


def media_type(tile: bytes) -> str | None:
    return next((name for start, name in _MEDIA_TYPES.items() if tile.startswith(start)), None)


def open_tiles(source: str, credit: str) -> Tiles | TileFile:
    is_address = "://" in source or "{z}" in source
    return Tiles(source, credit) if is_address else TileFile(Path(source))
