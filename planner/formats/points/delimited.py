"""CSV, TSV and their kin: finds the separator to read one, and writes the stops as one."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document, ReadOptions
from planner.formats.input_file import InputFile
from planner.formats.points import table
from planner.formats.points.columns import TableRow
from planner.formats.points.grids import is_reference
from planner.formats.points.route import ListedRoute, lost_in_list
from planner.formats.text import as_cell
from planner.formats.text.quantities import decimal, plain_number

_SEPARATORS = "\t;|, "
_EXCEL_HINT = re.compile(r'\s*"?sep=([^\n"])"?[^\n]*', re.I)
_COLUMNS = (
    *("name", "lat", "lon", "alt", "above", "hold_s", "priority", "urgent", "deadline_s"),
    *("earliest_s", "deliver_kg", "collect_kg", "after", "actions", "drone", "sortie"),
)
_FROM_A_DIGIT_ON = re.compile("[0-9].*")
_SAMPLE_CHARACTERS = 200_000


def read(file: InputFile) -> Document:
    text, options = file.text.replace("\x00", ""), file.options
    limits.require_at_most(text.count("\n"), limits.LINES, "lines")
    if text.count("\n") > options.max_stops:
        numeric = sum(1 for _ in _FROM_A_DIGIT_ON.finditer(text))
        limits.require_at_most(numeric - table.HEAD_ROWS, options.max_stops, "points")
    if hint := _EXCEL_HINT.match(text):
        separator, text = hint[1], text[hint.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda mark: _fit(text, mark, options))
    if separator != " ":
        limits.require_at_most(text.count(separator), limits.CELLS, "cells")
    return table.read(list(_rows(text, separator)), options)


def _rows(text: str, separator: str) -> Iterator[TableRow]:
    if separator == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            limits.require_at_most(len(cells), limits.COLUMNS, "columns")
            if reader.line_num > number:
                _check_quotes(cells, separator, number)
            if row := table.tidy_row(number, cells):
                yield row
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"line {number}: a cell never ends; look for a stray quote") from None


def _check_quotes(cells: Sequence[str], separator: str, number: int) -> None:
    """A cell may span lines, but one that swallows whole rows is a quote left open."""
    for cell in cells:
        for line in cell.split("\n")[1:]:
            if table.coordinate_pair([part.strip() for part in line.split(separator)]) is not None:
                raise InputError(f"line {number}: a quote is never closed; close it or remove it")


def _fit(text: str, separator: str, options: ReadOptions) -> tuple[int, ...]:
    """How well a separator explains the first rows: a header, positions, numbers, then any cut."""
    try:
        rows = list(islice(_rows(text[:_SAMPLE_CHARACTERS], separator), table.HEAD_ROWS))
    except InputError:
        rows = [TableRow(0, line.split(separator)) for line in text[:10_000].split("\n")]
    header = table.find_header(rows, options)
    positions = sum(
        table.coordinate_pair(row.cells) is not None or any(map(is_reference, row.cells))
        for row in rows
    )
    ends = ([cell for cell in row.cells if cell][-2:] for row in rows)
    numeric = sum(len(end) > 1 and None not in map(plain_number, end) for end in ends)
    split = sum(len(row.cells) > 1 for row in rows) if separator != " " else 0
    return header is not None and len(rows[header].cells) > 1, positions, numeric, split


def render(routes: Sequence[ListedRoute], document: Document) -> tuple[str, list[str]]:
    """The stops in flying order, with the columns of a table input that we did not read."""
    source = document.source
    if not isinstance(source, table.TableSource):
        source = table.TableSource([], {}, [])
    used = {key for route in routes for stop in route.stops for key in route.properties(stop)}
    own = [key for key in _COLUMNS if key in used or key in _COLUMNS[:4]]
    kept = [index for index in source.unread if source.headings[index].lower() not in own]
    output = io.StringIO()
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow([*own, *(as_cell(source.headings[k]) for k in kept)])
    for route in routes:
        for stop in route.stops:
            values = {"lat": stop.lat, "lon": stop.lon, **route.properties(stop)}
            cells = source.cells.get(stop.id, []) + [""] * len(source.headings)
            ours = [_cell(values.get(key, "")) for key in own]
            writer.writerow([*ours, *(as_cell(cells[index]) for index in kept)])
    warnings = [*lost_in_list(document, "CSV")]
    if any(route.has_detours for route in routes):
        warnings.append("a CSV file lists only the stops: the detours between them are left out")
    # Without the mark Excel reads UTF-8 as a Windows code page.
    return "\ufeff" * (not output.getvalue().isascii()) + output.getvalue(), warnings


def _cell(value: str | float) -> str:
    return as_cell(value) if isinstance(value, str) else decimal(value)
