"""Mission Planner's `.poly`, and the `.fen` that starts with a return point: `lat lon` rows."""

import re
from pathlib import PurePath

from msgspec.structs import replace

from planner.errors import InputError
from planner.formats import limits
from planner.formats.columns import roles_of
from planner.formats.document import Document, ReadOptions
from planner.formats.outlines import Outline, zones_document
from planner.formats.quantities import plain_number, position
from planner.formats.text import quoted

_SAVED_BY = re.compile(r"\s*#\s*saved by (mission|apm) planner", re.I)
_SEPARATORS = (r"\s*;\s*", r",?\s+", ",")


def is_fence(name: str, text: str) -> bool:
    """Whether rows of two numbers are a fence, and not a list of stops."""
    if _SAVED_BY.match(text):
        return True
    rows = [line.split() for line in text[:100_000].split("\n") if line.strip()]
    if not all(len(row) == 2 or row[0].startswith("#") for row in rows):
        return False
    closed_after_return_point = len(rows) > 4 and rows[-1] == rows[1] != rows[0]
    return closed_after_return_point or PurePath(name).suffix.lower() in (".poly", ".fen")


def read(name: str, text: str, options: ReadOptions) -> Document:
    limits.require_at_most(text.count("\n"), limits.LINES, "lines")
    ring: list[tuple[float, float]] = []
    for number, line in enumerate(text.split("\n"), 1):
        row = line.partition("#")[0].replace('"', "").strip(" \t,;\xa0")
        if row and (ring or any(map(str.isdigit, row[:2]))):  # Titles may stand above the rows.
            try:
                ring.append(_vertex(row, options))
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
        elif not options.order and _heads_longitude_first(row):
            options = replace(options, order="lon,lat")
    if not ring:
        raise InputError("holds no zones: it is no fence, polygon, KML or GeoJSON file")
    closed_at = ring.index(ring[-1])
    fen = closed_at == 1 or (closed_at != 0 and PurePath(name).suffix.lower() == ".fen")
    if fen:
        options = replace(options, zone_kind=options.zone_kind or "keep-in")
    outline = Outline("the polygon", "polygon", ring[fen:], boundary=True)
    document = zones_document([outline], "fen" if fen else "poly", options)
    note = f"a {options.zone_kind} fence, whose first row is its return point and no vertex"
    return document.noting(note) if fen else document


def _heads_longitude_first(row: str) -> bool:
    roles = roles_of(re.split(r"[\s,;]+", row[:200]))
    return "lat" in roles and "lon" in roles and roles["lon"] < roles["lat"]


def _vertex(row: str, options: ReadOptions) -> tuple[float, float]:
    for separator in _SEPARATORS:
        fields = re.split(separator, row[:200])
        if len(fields) == 2 and all(plain_number(field) is not None for field in fields):
            return position(*(reversed(fields) if options.order == "lon,lat" else fields))
    raise InputError(f"{quoted(row)} is not a latitude and a longitude")
