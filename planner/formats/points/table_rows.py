"""One row of a table to one point, once the columns are known."""

import re
from collections.abc import Sequence

from planner.errors import InputError
from planner.formats.document import ReadOptions
from planner.formats.points import columns
from planner.formats.points.columns import TableRow
from planner.formats.points.stops import Point
from planner.formats.text.quantities import angle, position

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|totale|итого|合计|合計):?", re.I)
_WKT = re.compile(r"point\s*z?\s*\(\s*(\S{1,40})\s+([^\s)]{1,40})", re.I)
_SUBDIVISIONS = frozenset({"min", "minute", "minutes", "sec", "second", "seconds"})
_HEMISPHERE_HEADING = re.compile(r"hem|ref|^n\W?s$|^e\W?w$", re.I)
_HEMISPHERES = {"lat": ("n", "s", "north", "south"), "lon": ("e", "w", "east", "west")}
_SIGN_IN_HEADING = {
    "lat": re.compile(r"(?:[(\[°] ?|^[\w.]+ (?=s$))(s)(?![a-z/])|(?<!/)\b(s)outh\b", re.I),
    "lon": re.compile(r"(?:[(\[°] ?|^[\w.]+ (?=w$))(w)(?![a-z/])|(?<!/)\b(w)est\b", re.I),
}
_SAMPLE_ROWS = 60


def is_coordinate(cell: str) -> bool:
    return angle(cell) is not None and not cell.lstrip("+-").isdigit()


def split_position(cell: str) -> tuple[str, str] | None:
    """The two halves of a position in one cell, latitude first."""
    if wkt := _WKT.match(cell):
        return wkt[2], wkt[1]
    for mark in (";", ", ", ",", r"(?<=[NS])\s+", r"\s+"):
        halves = re.split(mark, cell[:100].strip("()[] "))
        if len(halves) == 2 and all(map(is_coordinate, halves)):
            return halves[0], halves[1]
    return None


class _Axis:
    """A latitude or longitude, with any minutes, seconds or hemisphere that stand apart from it."""

    def __init__(
        self, role: str, column: int, headings: Sequence[str], body: Sequence[TableRow]
    ) -> None:
        def values(k: int) -> set[str]:
            return {row.cells[k].lower() for row in body[:_SAMPLE_ROWS] if k < len(row.cells)} - {
                ""
            }

        self.columns = [column]
        whole = all(value.lstrip("+-").isdigit() for value in values(column))
        for k, heading in list(enumerate(headings))[column + 1 : column + 3]:
            finer = _SUBDIVISIONS.intersection(columns.words_of(heading))
            if whole and finer and self.columns[-1] == k - 1:
                self.columns.append(k)
        beside = (column - 1, self.columns[-1] + 1)
        near = (
            k for k, text in enumerate(headings) if k in beside or _HEMISPHERE_HEADING.search(text)
        )
        letters = (k for k in near if values(k) and values(k).issubset(_HEMISPHERES[role]))
        self._letter_column = next(letters, None)
        sign = _SIGN_IN_HEADING[role].search(headings[column]) if column < len(headings) else None
        self._letter = sign[1] or sign[2] if sign else ""
        self._alone = len(self.used) == 1 and not sign

    @property
    def used(self) -> list[int]:
        return self.columns if self._letter_column is None else [*self.columns, self._letter_column]

    def text(self, cells: Sequence[str]) -> str:
        if self._alone:
            return cells[self.columns[0]]
        text = " ".join([cells[k] for k in self.columns])
        letter = self._letter if self._letter_column is None else cells[self._letter_column][:1]
        return f"{text} {letter}" if letter and not text[-1:].isalpha() else text


class RowReader:
    """Turns each row into a point, or passes over one that is plainly no stop."""

    def __init__(
        self,
        headings: list[str],
        roles: dict[str, int],
        body: Sequence[TableRow],
        options: ReadOptions,
    ) -> None:
        self.left_out: list[str] = []
        self._headings = headings
        self._roles = roles
        self._lon_first = options.order == "lon,lat"
        self._last = body[-1] if body else None
        self._axes = [
            _Axis(k, roles[k], headings, body) for k in _HEMISPHERES if "position" not in roles
        ]
        self.used = {*roles.values(), *(k for axis in self._axes for k in axis.used)}
        self._width = max(self.used) + 1
        self._details = [
            (role, k, columns.scale_of(headings[k], role) if k < len(headings) else 1.0)
            for role, k in roles.items()
            if role not in ("lat", "lon", "position")
        ]

    def point(self, row: TableRow) -> Point | None:
        cells = row.cells + [""] * (self._width - len(row.cells))
        try:
            return None if self._is_no_stop(row, cells) else self._point(row, cells)
        except InputError as error:
            raise InputError(f"line {row.number}: {error}") from None

    def _position_texts(self, cells: list[str]) -> tuple[str, str]:
        if self._axes:
            return self._axes[0].text(cells), self._axes[1].text(cells)
        cell = cells[self._roles["position"]]
        lat, lon = split_position(cell) or (cell, "")
        return (lon, lat) if self._lon_first else (lat, lon)

    def _is_no_stop(self, row: TableRow, cells: list[str]) -> bool:
        """A comment, a repeat of the header, or a total."""
        first = next(filter(None, cells))
        if first.startswith(("#", "%", "//")) and first is cells[0]:
            if not any(map(is_coordinate, cells)):
                return True
            if not re.fullmatch(r"#\d+|#[A-Z/]+[!?0]*", first):  # A number, or a broken formula.
                self.left_out.append(f"line {row.number}, a comment")
                return True
        if row is self._last and _TOTAL.fullmatch(first):
            self.left_out.append(f"line {row.number}, a total")
            return True
        return row.cells == self._headings

    def _point(self, row: TableRow, cells: list[str]) -> Point:
        if self._headings and len(row.cells) > len(self._headings):
            raise InputError(
                f"has {len(row.cells)} values under {len(self._headings)} headings; if a name or "
                "a number holds the separator, put it in quotes or save with semicolons"
            )
        lat, lon = self._position_texts(cells)
        point = Point(f"line {row.number}", *position(lat, lon))
        decimal_comma = "," in lat or "," in lon
        for role, index, scale in self._details:
            columns.fill(point, role, cells[index], scale, decimal_comma=decimal_comma)
        return point
