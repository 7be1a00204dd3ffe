"""Excel workbooks (ECMA-376): the first sheet that holds points, or the one named.

Only cell values are needed. Reading them here is several times faster than with openpyxl, and
puts them under the limits of every other XML file.
"""

import posixpath
import re
from collections.abc import Iterator
from functools import cached_property, lru_cache
from xml.etree.ElementTree import Element

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document, ReadOptions
from planner.formats.input_file import InputFile
from planner.formats.points import table
from planner.formats.points.columns import TableRow
from planner.formats.text import listed, quoted
from planner.formats.text.archive import Archive
from planner.formats.text.decoding import decode
from planner.formats.text.quantities import plain_number
from planner.formats.text.xml_tree import load_xml

_FILLED_ROW = re.compile(r"</(?:v|is)></c>(?:<[^<>]*/>)*+</row>")
_DATE_FORMATS = {str(number) for number in (*range(14, 23), *range(45, 48))}
_FORMAT_LITERAL = re.compile(r'"[^"]*"|\[[^\]]{3,}\]|\\.')
_ESCAPE = re.compile(r"_x([0-9A-F]{4})_")
_DAMAGED = "is a damaged workbook; open it and save it again, or save it as CSV"


def recognises(file: InputFile) -> bool:
    return any(name.startswith("xl/") for name in file.archive.names)


def read(file: InputFile) -> Document:
    book, options = _Workbook(file.archive), file.options
    names = list(book.sheets)
    if options.layer is not None:
        names = [name for name in names if name.casefold() == options.layer.casefold()]
        if not names:
            raise InputError(
                f"has no sheet {quoted(options.layer)}; it has {listed([*book.sheets])}"
            )
    name, rows = _best_sheet(book, names, options)
    try:
        document = table.read(rows, options)
    except InputError as error:
        raise InputError(f"sheet {quoted(name)}: {error}") from None
    others = [other for other in book.sheets if other != name]
    note = f"read sheet {quoted(name)}, not {listed(others)} (--layer picks another)"
    return document.noting(note) if others else document


class _Workbook:
    """`sheets` holds the part of each sheet by its name, hidden sheets last."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._elements = 0
        links = self._part("xl/_rels/workbook.xml.rels")
        parts = {
            link.get("id"): posixpath.normpath(posixpath.join("/xl", link.get("target", "")))[1:]
            for link in links
        }
        sheets = self._part("xl/workbook.xml").findall("sheets/sheet")
        sheets.sort(key=lambda sheet: sheet.get("state", "visible") != "visible")
        self.sheets = {sheet.get("name", ""): parts.get(sheet.get("id"), "") for sheet in sheets}
        if not self.sheets or not set(archive.names).issuperset(self.sheets.values()):
            raise InputError(_DAMAGED)

    def _part(self, name: str) -> Element:
        """A part's XML, or an empty element if the workbook has no such part."""
        if name not in self._archive.names:
            return Element("")
        text = decode(self._archive.read(name))[0]
        if text.count("</row>") - table.HEAD_ROWS > limits.POINTS:  # Formatted empty rows are free.
            filled = sum(1 for _ in _FILLED_ROW.finditer(text))
            limits.require_at_most(filled - table.HEAD_ROWS, limits.POINTS, "points")
        self._elements += text.count("<") - text.count("</")
        limits.require_at_most(self._elements, limits.ELEMENTS, "elements")
        # The two large parts have short lower-case tags already, unless their writer uses a prefix.
        return load_xml(text, verbatim="<sheetData>" in text or "<sst " in text)

    @cached_property
    def _strings(self) -> list[str]:
        return [_string(item) for item in self._part("xl/sharedStrings.xml")]

    @cached_property
    def _date_styles(self) -> set[str]:
        styles = self._part("xl/styles.xml")
        dates = _DATE_FORMATS | {
            custom.get("numfmtid", "")
            for custom in styles.iterfind("numfmts/numfmt")
            if set("ymdhs") & set(_FORMAT_LITERAL.sub("", custom.get("formatcode", "")[:255]))
        }
        used = enumerate(styles.iterfind("cellxfs/xf"))
        return {str(index) for index, style in used if style.get("numfmtid") in dates}

    def rows(self, sheet: str) -> Iterator[TableRow]:
        total = 0
        for count, element in enumerate(self._part(self.sheets[sheet]).iter("row"), 1):
            cells: list[str] = []
            for cell in element:
                if (place := cell.get("r")) is None:
                    cells.append(self._value(cell))
                elif len(cell):
                    cells += [""] * (_column(place.rstrip("0123456789")) - len(cells))
                    cells.append(self._value(cell))
            total += len(cells)
            limits.require_at_most(total, limits.CELLS, "cells")
            number = element.get("r", "")[:9]
            if row := table.tidy_row(int(number) if number.isdecimal() else count, cells):
                yield row

    def _value(self, cell: Element) -> str:
        kind, value = cell.get("t", "n"), cell.findtext("v") or ""
        if kind == "inlineStr":
            return "".join(map(_string, cell.findall("is")))
        if kind == "s":
            if not (value.isdecimal() and len(value) < 9 and int(value) < len(self._strings)):
                raise InputError(_DAMAGED)
            return self._strings[int(value)]
        if kind != "n" or not value:
            return value
        if cell.get("s") in self._date_styles:
            return f"date or time {value}"  # A count of days must not pass for seconds or degrees.
        # Excel stores 17 digits and shows 15: 47.11 may be stored as 47.109999999999999.
        number = plain_number(value) if len(value) > 16 else None
        return value if number is None else repr(number)


def _best_sheet(
    book: _Workbook, names: list[str], options: ReadOptions
) -> tuple[str, list[TableRow]]:
    """The first sheet with a header, or else the first that is not empty."""
    fallback: tuple[str, list[TableRow]] = names[0], []
    for name in names:
        rows = list(book.rows(name))
        if table.find_header(rows, options) is not None:
            return name, rows
        if rows and not fallback[1]:
            fallback = name, rows
    return fallback


def _string(item: Element) -> str:
    """Plain or rich text, without the reading aids that Japanese Excel adds."""
    text = item.findtext("t") or "".join(run.findtext("t") or "" for run in item.findall("r"))
    return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), text) if "_x" in text else text


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    """The zero-based column that letters such as `AB` name."""
    if not re.fullmatch("[A-Z]{0,3}", letters):
        raise InputError(_DAMAGED)
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(letters[::-1])) - 1
