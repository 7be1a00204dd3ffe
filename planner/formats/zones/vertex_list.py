"""Mission Planner's `.poly`, and the `.fen` that starts with a return point: `lat lon` rows."""

import re
from typing import NoReturn

from msgspec.structs import replace

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document, DrawnArea, ReadOptions
from planner.formats.input_file import InputFile
from planner.formats.points.headings import roles_of
from planner.formats.text import quoted
from planner.formats.text.quantities import plain_number, position
from planner.formats.zones.outlines import Outline, zones_document

_SAVED_BY = re.compile(r"\s*#\s*saved by (mission|apm) planner", re.I)
_RALLY = re.compile(r"(#.*\n\s*)*RALLY[ \t]+-?\d", re.I)
_SEPARATORS = (r"\s*;\s*", r",?\s+", ",")


def is_rally(file: InputFile) -> bool:
    return bool(_RALLY.match(file.head))


def recognises(file: InputFile) -> bool:
    """Whether rows of two numbers are a fence, and not a list of stops."""
    rows = [line.split() for line in file.text[:100_000].split("\n") if line.strip()]
    pairs = all(len(row) == 2 or row[0].startswith("#") for row in rows)
    closed_after_return_point = len(rows) > 4 and rows[-1] == rows[1] != rows[0]
    fence = closed_after_return_point or file.name.lower().endswith((".poly", ".fen"))
    return bool(_SAVED_BY.match(file.text) or (pairs and fence)) and not file.options.columns


def refuse_stops(file: InputFile) -> NoReturn:
    raise InputError(
        "holds no stops, only a fence; give it with --zones, "
        "or add --columns lat,lon to visit its vertices"
    )


def read(file: InputFile) -> Document:
    text, options = file.text, file.options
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
        raise InputError("holds no zones: it is no fence, polygon, map or airspace file")
    closed_at = ring.index(ring[-1])
    fen = closed_at == 1 or (closed_at != 0 and file.name.lower().endswith(".fen"))
    if fen:
        options = replace(options, zone_kind=options.zone_kind or "keep-in")
    outline = Outline("the polygon", "polygon", ring[fen:], boundary=True)
    if len(set(outline.ring)) < 3:
        raise InputError("a zone needs 3 or more different vertices")
    document = zones_document([outline], replace(options, lift=()))
    note = f"a {options.zone_kind} fence, whose first row is its return point and no vertex"
    return replace(document, format="fen").noting(note) if fen else document


def read_area(file: InputFile) -> Document:
    (zone,) = read(file).zones
    return Document(areas=(DrawnArea("area", zone.polygon),))


def _heads_longitude_first(row: str) -> bool:
    roles = roles_of(re.split(r"[\s,;]+", row[:200]))
    return "lat" in roles and "lon" in roles and roles["lon"] < roles["lat"]


def _vertex(row: str, options: ReadOptions) -> tuple[float, float]:
    for separator in _SEPARATORS:
        fields = re.split(separator, row[:200])
        if len(fields) == 2 and all(plain_number(field) is not None for field in fields):
            return position(*(reversed(fields) if options.order == "lon,lat" else fields))
    raise InputError(f"{quoted(row)} is not a latitude and a longitude")
