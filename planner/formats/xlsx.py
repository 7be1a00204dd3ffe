"""Excel workbooks: the first sheet that holds points, or the one named."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from planner.errors import InputError
from planner.formats import limits, table
from planner.formats.archive import Archive
from planner.formats.columns import Row
from planner.formats.document import Document, ReadOptions
from planner.formats.text import listed, quoted

_FILLED_ROW = re.compile(rb"</(?:\w+:)?(?:v|is)></(?:\w+:)?c>(?:<[^<>]*/>)*+</(?:\w+:)?row>")


def read(content: bytes, archive: Archive, options: ReadOptions) -> Document:
    _check_parts(archive)
    sheets = _sheets(content)
    names = [name for name, rows in sheets.items() if rows]
    if options.layer is not None:
        wanted = [name for name in sheets if name.casefold() == options.layer.casefold()]
        if not wanted:
            raise InputError(f"has no sheet {quoted(options.layer)}; it has {listed(names)}")
    else:
        headed = [name for name in names if table.find_header(sheets[name], options) is not None]
        wanted = headed or names
    if not wanted:
        raise InputError("holds no stops: every sheet is empty")
    try:
        document = table.read(sheets[wanted[0]], "xlsx", options)
    except InputError as error:
        raise InputError(f"sheet {quoted(wanted[0])}: {error}") from None
    others = [name for name in names if name != wanted[0]]
    note = f"read sheet {quoted(wanted[0])}, not {listed(others)} (--layer picks another)"
    return document.noting(note) if others else document


def _check_parts(archive: Archive) -> None:
    """openpyxl has no limits of its own, so look at what it will parse."""
    for name in archive.names:
        part = archive.read(name).replace(b"\x00", b"")
        if b"<!ENTITY" in part:
            raise InputError("declares XML entities, which are never expanded; save it again")
        if part.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
            elements = part.count(b"<") - part.count(b"</")
            limits.require_at_most(elements, 2 * limits.ELEMENTS, "elements")
            rows = part.count(b"</row>") - table.HEAD_ROWS
            if rows > limits.POINTS:
                rows = len(_FILLED_ROW.findall(part)) - table.HEAD_ROWS
            limits.require_at_most(rows, limits.POINTS, "points")


def _sheets(content: bytes) -> dict[str, list[Row]]:
    """The rows of each sheet, hidden sheets last."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")
            return {sheet.title: list(_rows(sheet)) for sheet in sheets}
    except InputError:
        raise
    except Exception:  # openpyxl reports a damaged part with whatever exception it ran into.
        raise InputError("is a damaged workbook; open it and save it again, or as CSV") from None


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Exporters often state them wrongly.
    cells = 0
    excel_rows = 2**20
    for number, values in enumerate(islice(sheet.iter_rows(values_only=True), excel_rows), 1):
        cells += len(values)
        limits.require_at_most(cells, 5 * limits.ELEMENTS, "cells")
        if values and (row := table.tidy_row(number, map(_text, values))):
            yield row


def _text(value: object) -> str:
    return "" if value is None else str(value)
