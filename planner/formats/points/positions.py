"""A table row's position, from degrees or a grid, in one column or in several."""

import re
from collections.abc import Sequence
from itertools import islice
from statistics import median

from planner.errors import InputError
from planner.formats.document import ReadOptions
from planner.formats.points import grids
from planner.formats.points.columns import NOT_GIVEN, TableRow
from planner.formats.points.headings import hemisphere_in, is_grid_axis, words_of
from planner.formats.points.point import Point
from planner.formats.text import quoted
from planner.formats.text.quantities import METRES, amount, angle, plain_number, position

_WKT = re.compile(r"(?:multi)?point\s*z?m?\s*\(+\s*(\S{1,40})\s+([^\s)]{1,40})[^,]*$", re.I)
_SUBDIVISIONS = frozenset({"min", "minute", "minutes", "sec", "second", "seconds"})
_HEMISPHERE_HEADING = re.compile(r"hem|ref|band|letter|^n\W?s$|^e\W?w$", re.I)
_HEMISPHERES = {"lat": ("n", "s", "north", "south"), "lon": ("e", "w", "east", "west")}
_SAMPLE_ROWS = 60
_AS_METRES = (
    "look like metres, not degrees; name their grid with --crs EPSG:N, or give --crs EPSG:4326 if "
    "they are degrees. Metres from a local origin cannot be placed on Earth"
)


def is_coordinate(cell: str) -> bool:
    return angle(cell) is not None and not cell.lstrip("+-").isdigit()


def split_position(cell: str) -> tuple[str, str] | None:
    """The two halves of a position in one cell, latitude first."""
    if wkt := _WKT.match(cell):
        return wkt[2], wkt[1]
    for mark in (";", ", ", ",", r"(?<=[NS])[\s/]*(?=\d)", r"(?<=\d)[\s/]*(?=[EW]\s?\d)", r"\s+"):
        halves = re.split(mark, cell[:100].strip("()[] "))
        if len(halves) == 2 and all(map(is_coordinate, halves)):
            return halves[0], halves[1]
    return None


def is_position(cell: str) -> bool:
    return grids.is_reference(cell) or split_position(cell) is not None


def _values(body: Sequence[TableRow], column: int) -> set[str]:
    """The first few things in a column, in lower case."""
    cells = (row.cells[column].lower() for row in body if column < len(row.cells))
    return set(islice((cell for cell in cells if cell not in NOT_GIVEN), _SAMPLE_ROWS))


class _Axis:
    """A latitude or longitude, with any minutes, seconds or hemisphere that stand apart from it."""

    def __init__(
        self, role: str, column: int, headings: Sequence[str], body: Sequence[TableRow]
    ) -> None:
        self.columns = [column]
        self.heading = headings[column] if column < len(headings) else ""
        whole = all(value.lstrip("+-").isdigit() for value in _values(body, column))
        for k, heading in list(enumerate(headings))[column + 1 : column + 3]:
            finer = _SUBDIVISIONS.intersection(words_of(heading))
            if whole and finer and self.columns[-1] == k - 1:
                self.columns.append(k)
        beside = (column - 1, self.columns[-1] + 1)
        near = (
            (k, _values(body, k))
            for k, text in enumerate(headings)
            if k in beside or _HEMISPHERE_HEADING.search(text)
        )
        letters = (k for k, values in near if values and values.issubset(_HEMISPHERES[role]))
        self._letter_column = next(letters, None)
        self._letter = hemisphere_in(self.heading, role)
        self._alone = len(self.used) == 1 and not self._letter

    @property
    def used(self) -> list[int]:
        return self.columns if self._letter_column is None else [*self.columns, self._letter_column]

    def text(self, cells: Sequence[str]) -> str:
        if self._alone:
            return cells[self.columns[0]]
        text = " ".join([cells[k] for k in self.columns])
        letter = self._letter if self._letter_column is None else cells[self._letter_column][:1]
        lettered = text[-1:].isalpha() or text[:1].isalpha()
        return f"{text} {letter}" if letter and not lettered else text


class Positions:
    """Reads each row's position. `used` are the columns that it takes them from."""

    def __init__(
        self,
        headings: Sequence[str],
        roles: dict[str, int],
        body: Sequence[TableRow],
        options: ReadOptions,
    ) -> None:
        self.notes: list[str] = []
        self._warnings: list[str] = []
        self._options = options
        self._references = grids.References()
        self._columns = [roles[k] for k in ("lat", "lon", "position") if k in roles]
        self._axes = [_Axis(k, roles[k], headings, body) for k in ("lat", "lon") if k in roles]
        self.used = {*self._columns, *(k for axis in self._axes for k in axis.used)}
        self._swapped = not self._axes and options.order == "lon,lat"
        self._grid = grids.named_grid(options.crs) if options.crs else None
        self._zone: list[int] = []
        self._on_axes = bool(self._axes) and all(is_grid_axis(it.heading) for it in self._axes)
        pair = self._first_numbers(body)
        is_large = pair is not None and max(map(abs, pair)) > 360
        if self._grid and self._grid.is_projected and not (is_large or self._on_axes):
            self.notes.append("its positions are not in metres, so --crs is not used")
            self._grid = None
        if self._grid:
            self.notes.append(f"positions are in {self._grid.name}")
            if pair and self._grid.is_projected and not options.order:
                self._settle_axes(self._grid, *pair)
        elif is_large and "zone" in roles and any(map(grids.is_zone, _values(body, roles["zone"]))):
            self._zone = [roles["zone"], *_band_column(headings, body, roles["zone"])]
            self.used.update(self._zone)
            self.notes.append("positions are in UTM on WGS84 (--crs names another grid)")

    @property
    def warnings(self) -> list[str]:
        doubts = self._grid.doubts() if self._grid else []
        return [*self._warnings, *self._references.warnings, *doubts]

    def _first_numbers(self, body: Sequence[TableRow]) -> tuple[float, float] | None:
        for row in body[:_SAMPLE_ROWS]:
            if len(row.cells) > max(self._columns):
                try:
                    north, east = map(_metres, self._texts(row.cells))
                except InputError:
                    continue
                if north or east:
                    return east, north
        return None

    def _settle_axes(self, grid: grids.Grid, east: float, north: float) -> None:
        """In some countries' surveys X is north. With no headings, east usually comes first."""
        if any(
            len(word) > 1 and is_grid_axis(word)
            for it in self._axes
            for word in words_of(it.heading)
        ):
            return
        lettered = self._on_axes and "x" in words_of(self._axes[1].heading)
        if self._on_axes and not lettered:
            return
        as_read, turned = grid.find(east, north), grid.find(north, east)
        headless = bool(self._axes) and not any(axis.heading for axis in self._axes)
        self._swapped = bool(turned) and (not as_read or headless)
        if self._swapped and lettered:
            self.notes.append("X is taken as north, as only that lies within the grid")
        elif as_read and turned and (grid.north_first or not lettered):
            first = "X" if lettered else "the first number" if headless else "the longitude"
            self._warnings.append(f"{first} is taken as east, but may be north; --order settles it")

    def _texts(self, cells: Sequence[str]) -> tuple[str, str]:
        if self._axes:
            return cells[self._columns[0]], cells[self._columns[1]]
        cell = cells[self._columns[0]]
        return split_position(cell) or (cell, "")

    def of(self, cells: Sequence[str]) -> tuple[float, float, bool]:
        """Latitude and longitude, or 0, 0 for none; and whether they have decimal commas."""
        lat, lon = self._texts(cells)
        commas = "," in lat or "," in lon
        if lat.lower() in NOT_GIVEN and lon.lower() in NOT_GIVEN:
            return 0.0, 0.0, False
        if not self._axes and grids.is_reference(cell := cells[self._columns[0]]):
            return *self._references.place(cell), False
        if not self._axes and not lon:
            raise InputError(f"{quoted(lat)} is no position in degrees, MGRS or UTM")
        if self._swapped:
            lat, lon = lon, lat
        if self._zone or (self._grid and self._grid.is_projected):
            east, north = _metres(lon), _metres(lat)
            if not (east or north):
                return 0.0, 0.0, False
            if self._grid:
                return *self._grid.place(east, north), commas
            return *self._references.utm(self._zone_of(cells), east, north), commas
        if self._axes:
            lat, lon = self._axes[0].text(cells), self._axes[1].text(cells)
        north, east = position(lat, lon)
        if self._grid and (north or east):
            north, east = self._grid.place(east, north)
        return north, east, commas

    def _zone_of(self, cells: Sequence[str]) -> str:
        return "".join(cells[k] for k in self._zone)

    def refuse_metres(self, points: Sequence[Point]) -> None:
        """Small numbers under `x` and `y` pass for degrees, but make a job as big as a country."""
        if not self._on_axes or self._options.crs or self._zone or not points:
            return
        names = " and ".join(quoted(axis.heading) for axis in reversed(self._axes))
        if any(METRES.keys() & words_of(axis.heading) for axis in self._axes):
            raise InputError(f"{names} {_AS_METRES}")
        middle = median(point.lat for point in points), median(point.lon for point in points)
        spread = median(
            max(abs(point.lat - middle[0]), abs((point.lon - middle[1] + 180) % 360 - 180))
            for point in points
        )
        coarse = all(round(it.lat, 2) == it.lat and round(it.lon, 2) == it.lon for it in points)
        if spread > (0.4 if coarse else 5.0):
            raise InputError(f"{names} {_AS_METRES}")


def _metres(text: str) -> float:
    """A grid's number, whose thousands may be set off as in 2'642'695 or 2 642 695."""
    if (value := plain_number(text)) is not None and abs(value) < 1e9:
        return value
    if text.lower() in NOT_GIVEN:
        raise InputError("half of the position is missing; fill it in, or delete the point")
    bare = re.sub(r"(?<=\d)['’ \xa0](?=\d{3})|\s*m?\s*[EN]?$", "", text[:60])
    return amount(bare, {}, decimal_comma=bare.rfind(",") > bare.rfind("."))


def _band_column(headings: Sequence[str], body: Sequence[TableRow], zone: int) -> list[int]:
    """The column that holds the letter of a UTM zone, if that stands apart from its number."""
    if not all(value.isdigit() for value in _values(body, zone)):
        return []
    for k, heading in enumerate(headings):
        values = _values(body, k) if k == zone + 1 or _HEMISPHERE_HEADING.search(heading) else ()
        if values and all(value.isalpha() and grids.is_zone(f"1{value}") for value in values):
            return [k]
    return []
