"""TSPLIB's `.tsp` and `.atsp`, OPLib's `.oplib`, and the `.tour` that answers them.

The format and its distances are defined in G. Reinelt, "TSPLIB 95", Universität Heidelberg.
"""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import CostMatrix, Document
from planner.formats.input_file import InputFile
from planner.formats.text import one_line, quoted
from planner.formats.text.quantities import plain_number

_KEYWORD = re.compile(r"^[ \t]*(?!inf|nan)([a-z][a-z_]{2,40})[ \t]*[:=]?(.*)$", re.I | re.M)
_SIGNATURE = re.compile(r"^[ \t]*(DIMENSION[ \t]*[:= ][ \t]*-?\d|\w+_SECTION[ \t:]*$)", re.I | re.M)
_Metric = Callable[[np.ndarray, np.ndarray], np.ndarray]
_ROWS_AT_ONCE = 64


def _euclidean(rows: np.ndarray, points: np.ndarray) -> np.ndarray:
    squares = sum((rows[:, [axis]] - points[:, axis]) ** 2 for axis in range(points.shape[1]))
    return np.sqrt(squares)


def _by_axis(combine: np.ufunc, rows: np.ndarray, points: np.ndarray) -> np.ndarray:
    return combine.reduce(np.abs(rows[:, None] - points), axis=2)


def _pseudo_euclidean(rows: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.sqrt(((rows[:, None] - points) ** 2).sum(axis=2) / 10)


def _geographical(rows: np.ndarray, points: np.ndarray) -> np.ndarray:
    # Coordinates are DDD.MM. The published optima rest on this π and on truncating the degrees.
    start, end = (3.141592 * (np.trunc(p) + np.fmod(p, 1) * 5 / 3) / 180 for p in (rows, points))
    q1 = np.cos(start[:, [1]] - end[:, 1])
    q2 = np.cos(start[:, [0]] - end[:, 0])
    q3 = np.cos(start[:, [0]] + end[:, 0])
    return 6378.388 * np.arccos(np.clip(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1, 1))


def _nearest(distances: np.ndarray) -> np.ndarray:
    return np.floor(distances + 0.5)


_DISTANCES: dict[str, tuple[_Metric, Callable[[np.ndarray], np.ndarray]]] = {
    **dict.fromkeys(("EUC_2D", "EUC_3D"), (_euclidean, _nearest)),
    **dict.fromkeys(("MAN_2D", "MAN_3D"), (partial(_by_axis, np.add), _nearest)),
    **dict.fromkeys(("MAX_2D", "MAX_3D"), (partial(_by_axis, np.maximum), _nearest)),
    "CEIL_2D": (_euclidean, np.ceil),
    "ATT": (_pseudo_euclidean, np.ceil),
    "GEO": (_geographical, lambda distances: np.floor(distances + 1)),
}
# A triangle read by columns is the opposite one read by rows.
_UPPER = ("UPPER_ROW", "UPPER_DIAG_ROW", "LOWER_COL", "LOWER_DIAG_COL")
_LOWER = ("LOWER_ROW", "LOWER_DIAG_ROW", "UPPER_COL", "UPPER_DIAG_COL")


class _File:
    """Each keyword's value, or its section's text."""

    def __init__(self, text: str) -> None:
        limits.require_at_most(text.count("\n"), limits.LINES, "lines")
        self._text = text
        self._spans: dict[str, tuple[int, int]] = {}
        matches = list(_KEYWORD.finditer(text))
        for index, match in enumerate(matches, 1):
            end = matches[index].start() if index < len(matches) else len(text)
            self._spans[match[1].upper()] = match.start(2), end

    def __contains__(self, keyword: str) -> bool:
        return keyword in self._spans

    def word(self, keyword: str, default: str = "") -> str:
        start, end = self._spans.get(keyword, (0, 0))
        return next(iter(self._text[start:end].upper().split(maxsplit=1)), default)

    def numbers(self, keyword: str, count: int | None = None) -> np.ndarray:
        if keyword not in self:
            raise InputError(f"has no {keyword}, which this kind of TSPLIB file needs")
        start, end = self._spans[keyword]
        words = self._text[start:end].replace(",", ".").split(maxsplit=count or -1)
        line = self._text.count("\n", 0, start) + 1
        if count is not None and len(words) != count:
            found = f"only {len(words):,}" if len(words) < count else "more"
            raise InputError(f"line {line}: {keyword} needs {count:,} number(s), but has {found}")
        try:
            numbers = np.array(words, dtype=float)
        except ValueError:
            bad = next(word for word in words if plain_number(word) is None)
            raise InputError(f"line {line}: {quoted(bad)} in {keyword} is no number") from None
        if not (np.abs(numbers) < 1e15).all():
            raise InputError(f"line {line}: {keyword} holds NaN or a number beyond 1e15")
        return numbers

    def by_node(self, keyword: str, size: int, width: int) -> np.ndarray:
        """A section of rows that each start with a node's number, sorted by that number."""
        rows = self.numbers(keyword, size * (width + 1)).reshape(size, width + 1)
        if len(np.unique(rows[:, 0])) < size:
            raise InputError(f"{keyword} lists a node twice; number the nodes from 1 to {size}")
        return np.ascontiguousarray(rows[np.argsort(rows[:, 0]), 1:])


def recognises(file: InputFile) -> bool:
    return bool(_SIGNATURE.search(file.head))


def read(source: InputFile) -> Document:
    file = _File(source.text)
    kind = file.word("TYPE", "TSP")
    if kind not in ("TSP", "ATSP", "OP"):
        raise InputError(f"TYPE {quoted(kind)} is not one that warmtour solves: TSP, ATSP or OP")
    if "FIXED_EDGES_SECTION" in file:
        raise InputError("has a FIXED_EDGES_SECTION, which warmtour cannot honour; remove it")
    dimension = file.numbers("DIMENSION", 1)[0]
    if dimension < 1 or dimension % 1:
        raise InputError(f"DIMENSION is {dimension:g}, but must be a whole number from 1 up")
    size = int(dimension)
    limits.require_at_most(size, limits.MATRIX_NODES, "nodes")
    if "DEPOT_SECTION" in file and file.word("DEPOT_SECTION") not in ("1", "-1"):
        raise InputError("its depot is not node 1; renumber the nodes so that it is")
    measure, points = _distances(file, size, source.options.unrounded)
    values, limit = None, None
    if kind == "OP":
        values = file.by_node("NODE_SCORE_SECTION", size, 1).ravel()
        limit = float(file.numbers("COST_LIMIT", 1)[0])
    names = tuple(str(node) for node in range(1, size + 1))
    return Document(table=CostMatrix(names, measure, points, values, limit))


def _distances(
    file: _File, size: int, unrounded: bool
) -> tuple[Callable[[], np.ndarray], np.ndarray | None]:
    kind = file.word("EDGE_WEIGHT_TYPE")
    if kind == "EXPLICIT":
        costs = _explicit(file, size)
        drawable = "DISPLAY_DATA_SECTION" in file
        return lambda: costs, file.by_node("DISPLAY_DATA_SECTION", size, 2) if drawable else None
    if kind not in _DISTANCES:
        known = ", ".join((*_DISTANCES, "EXPLICIT"))
        raise InputError(f"EDGE_WEIGHT_TYPE {quoted(kind)} is none of {known}")
    points = file.by_node("NODE_COORD_SECTION", size, 3 if kind.endswith("3D") else 2)
    return partial(_measure, points, kind, unrounded), np.ascontiguousarray(points[:, :2])


def _measure(points: np.ndarray, kind: str, unrounded: bool) -> np.ndarray:
    metric, rounding = _DISTANCES[kind]
    costs = np.empty((len(points), len(points)))
    for start in range(0, len(points), _ROWS_AT_ONCE):
        distances = metric(points[start : start + _ROWS_AT_ONCE], points)
        costs[start : start + _ROWS_AT_ONCE] = distances if unrounded else rounding(distances)
    np.fill_diagonal(costs, 0)
    return costs


def _explicit(file: _File, size: int) -> np.ndarray:
    layout = file.word("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")
    if layout == "FULL_MATRIX":
        costs = file.numbers("EDGE_WEIGHT_SECTION", size * size).reshape(size, size)
    elif layout in _UPPER + _LOWER:
        gap = int("DIAG" not in layout)
        weights = file.numbers("EDGE_WEIGHT_SECTION", size * (size + 1) // 2 - gap * size)
        cells = np.triu_indices(size, gap) if layout in _UPPER else np.tril_indices(size, -gap)
        costs = np.zeros((size, size))
        costs[cells] = costs.T[cells] = weights
    else:
        raise InputError(f"EDGE_WEIGHT_FORMAT {quoted(layout)} is none that TSPLIB defines")
    np.fill_diagonal(costs, 0)
    return costs


def render_tour(name: str, size: int, routes: Sequence[Sequence[int]]) -> str:
    """A TSPLIB tour for each route of zero-based nodes."""
    lines = [f"NAME : {one_line(name)}", "TYPE : TOUR", f"DIMENSION : {size}", "TOUR_SECTION"]
    for route in routes:
        lines += (*(str(node + 1) for node in route), "-1")
    return "\n".join((*lines, "EOF\n"))
