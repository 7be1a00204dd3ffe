"""One row of a table to one point, once the columns are known."""

import re
from collections.abc import Sequence

from planner.errors import InputError
from planner.formats.points import columns
from planner.formats.points.columns import TableRow
from planner.formats.points.headings import scale_of
from planner.formats.points.point import Point
from planner.formats.points.positions import Positions, is_coordinate

_TOTAL = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|totale|итого|合计|合計):?", re.I)


class RowReader:
    """Turns each row into a point, or passes over one that is plainly no stop."""

    def __init__(
        self,
        headings: list[str],
        roles: dict[str, int],
        body: Sequence[TableRow],
        positions: Positions,
    ) -> None:
        self.left_out: list[str] = []
        self._headings = headings
        self._positions = positions
        self._last = body[-1] if body else None
        self._name = roles.get("name")
        self._details = [
            (role, k, scale_of(headings[k], role) if k < len(headings) else 1.0)
            for role, k in roles.items()
            if role not in columns.POSITION_ROLES
        ]
        self.used = {*positions.used, *(k for _, k, _ in self._details)}
        self._width = max(self.used) + 1

    def point(self, row: TableRow) -> Point | None:
        cells = row.cells + [""] * (self._width - len(row.cells))
        try:
            return None if self._is_no_stop(row, cells) else self._point(row, cells)
        except InputError as error:
            raise InputError(f"line {row.number}: {error}") from None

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
        lat, lon, decimal_comma = self._positions.of(cells)
        point = Point(f"line {row.number}", lat, lon)
        if not point.placed:
            # A row that was cut at another separator has its position in its first cell.
            if len(row.cells) == 1 and len(re.findall(r"\d[.,]\d{3}", cells[0][:200])) > 1:
                raise InputError("its values are not set apart as those of the other rows are")
            point.name = "" if self._name is None else cells[self._name]
            return point
        for role, index, scale in self._details:
            columns.fill(point, role, cells[index], scale, decimal_comma=decimal_comma)
        return point
