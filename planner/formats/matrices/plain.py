"""A plain cost matrix: a square of numbers, with or without labels along its top and left."""

import math
import re
from collections.abc import Sequence

import numpy as np

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import CostMatrix, Document
from planner.formats.points.columns import TableRow
from planner.formats.text import one_line, quoted
from planner.formats.text.quantities import amount, plain_number

_NO_LEG = frozenset({"", "-", "x", "∞"})
_DECIMAL_COMMA = re.compile(r",(?!\d{3}\b)\d|\b0,\d")
_LABEL_NUMBER = re.compile(r"[0-9]{1,9}")


def _cost(cell: str) -> float | None:
    return math.inf if cell.lower() in _NO_LEG else plain_number(cell)


def _square(rows: Sequence[TableRow]) -> tuple[Sequence[str], list[TableRow]] | None:
    """The labels, if any, and the rows of costs; None if the table ends in no square."""
    width = max(len(row.cells) for row in rows[-2:])
    for labels in (1, 0):
        size = width - labels
        body, above = rows[-size:], rows[:-size]
        if size < 2 or len(body) < size:
            continue
        names = [row.cells[0] for row in body]
        top = above[-1].cells[-size:] if above else []
        numeric = any(_cost(name) is not None for name in names)
        if labels and numeric and (top != names or _opens_symmetric_costs(above[-1], body[0])):
            continue
        headings = above[:-1] if labels and top == names else above
        if any(sum(plain_number(cell) is not None for cell in row.cells) > 1 for row in headings):
            continue
        padded = [
            TableRow(row.number, row.cells[labels:] + [""] * (width - len(row.cells)))
            for row in body
        ]
        if labels and top != names and sorted(top) == sorted(names):
            raise InputError(
                f"line {above[-1].number}: the matrix's columns are not in the order of its rows; "
                "sort both alike"
            )
        return names if labels else top if len(top) == size else [], padded
    return None


def _opens_symmetric_costs(top: TableRow, below: TableRow) -> bool:
    """Whether a row that equals the first column is costs, as in any symmetric matrix, not labels.

    It is if its corner continues the diagonal. Labels have a blank corner too, but they count up.
    """
    corner, *others = top.cells
    diagonal = below.cells[1] if len(below.cells) > 1 else ""
    if len(top.cells) < len(below.cells) or _cost(corner) != _cost(diagonal):
        return False
    numbers = [int(cell) for cell in others if _LABEL_NUMBER.fullmatch(cell)]
    counts_up = len(numbers) == len(others) and numbers == sorted(set(numbers))
    return bool(corner) or not counts_up


def is_matrix(rows: Sequence[TableRow], *, any_diagonal: bool) -> bool:
    """Whether the rows are a square of costs. A few points can be square too, by chance."""
    if not (square := _square(rows)):
        return False
    diagonal = {_cost(row.cells[index]) for index, row in enumerate(square[1])}
    return None not in diagonal and (any_diagonal or len(diagonal) == 1)


def read(rows: Sequence[TableRow]) -> Document:
    labels, body = _square(rows) or ([], [])
    limits.require_at_most(len(body), limits.MATRIX_NODES, "nodes")
    if long := next((row for row in body if len(row.cells) > len(body)), None):
        raise InputError(
            f"line {long.number}: has {len(long.cells)} costs in a matrix of {len(body)} rows; "
            "give one for each row"
        )
    decimal_comma = any(_DECIMAL_COMMA.search(" ".join(row.cells)) for row in body)
    costs = np.array([_costs(row, index, decimal_comma) for index, row in enumerate(body)])
    names = tuple(map(one_line, labels))
    if len(set(names)) < len(body):
        names = tuple(str(node) for node in range(1, len(body) + 1))
    note = f"read as a {len(body)} × {len(body)} matrix of costs from each row to each column"
    if _is_triangle(body):
        costs = np.minimum(costs, costs.T)
        note += "; one half is blank, so each leg costs the same both ways"
    if missing := int(np.isinf(costs).sum()):
        note += f"; {missing:,} blank or infinite cells are legs that do not exist"
    return Document(format="matrix", table=CostMatrix(names, lambda: costs), notes=(note,))


def _is_triangle(body: Sequence[TableRow]) -> bool:
    """Whether all cells on one side of the diagonal are blank, as in a road atlas."""
    above = any(any(row.cells[index + 1 :]) for index, row in enumerate(body))
    below = any(any(row.cells[:index]) for index, row in enumerate(body))
    return above != below


def _costs(row: TableRow, diagonal: int, decimal_comma: bool) -> list[float]:
    costs = []
    for column, cell in enumerate(row.cells):
        cost = 0.0 if column == diagonal else _cost(cell)
        try:
            if column != diagonal and (cost is None or ",."[decimal_comma] in cell):
                cost = amount(cell, {}, decimal_comma=decimal_comma)
            if cost is None or not cost >= 0:
                raise InputError(f"{quoted(cell)} is no cost from 0 up; inf means no leg")
        except InputError as error:
            raise InputError(f"line {row.number}: {error}") from None
        costs.append(cost)
    return costs
