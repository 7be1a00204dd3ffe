"""Rows of cells to points: finds the header, the columns and the data in a CSV or a sheet."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document, ReadOptions
from planner.formats.matrices import plain
from planner.formats.missions import litchi
from planner.formats.points import columns
from planner.formats.points.columns import TableRow
from planner.formats.points.headings import chosen_roles, is_grid_axis, roles_of, words_of
from planner.formats.points.positions import Positions, is_coordinate, is_position
from planner.formats.points.stops import placed, points_document
from planner.formats.points.table_rows import RowReader
from planner.formats.text import listed, one_line, quoted
from planner.formats.text.quantities import METRES, SECONDS, angle, plain_number

HEAD_ROWS = 60
# A column with one of these in its heading would change the plan, if we understood it.
_WEIGHTY = frozenset(
    {"action", "actions", "window", "deadline", "duration", "wait", "service", "weight", "kg"}
)
_UNITS = frozenset({"", "-", "°", "deg", "degree", "degrees", "dd", "unit", "units", "text"})


class TableSource(Struct, frozen=True):
    """The headings, each stop's cells by its id, and the columns that no stop holds."""

    headings: list[str]
    cells: dict[str, list[str]]
    unread: list[int]


def tidy_row(number: int, cells: Iterable[str]) -> TableRow | None:
    """The row without spaces round its cells or empty cells at its end; None if it is blank."""
    tidy = [cell.strip() for cell in cells]
    while tidy and not tidy[-1]:
        tidy.pop()
    return TableRow(number, tidy) if tidy else None


def read(rows: Sequence[TableRow], options: ReadOptions) -> Document:
    if not rows:
        raise InputError("holds no stops")
    header = find_header(rows, options)
    if header is None and not (options.columns or options.crs):
        any_diagonal = not any(coordinate_pair(row.cells) is not None for row in rows[:HEAD_ROWS])
        if plain.is_matrix(rows, any_diagonal=any_diagonal):
            return plain.read(rows)
    limits.require_at_most(len(rows) - HEAD_ROWS, limits.POINTS, "points")
    headings, body = _headed(rows, header) if header is not None else _headless(rows, options)
    roles = _roles(headings, body, options, guess=header is None)
    positions = Positions(headings, roles, body, options)
    reader = RowReader(headings, roles, body, positions)
    read = [(point, row.cells) for row in body if (point := reader.point(row))]
    points, gaps = placed([point for point, _ in read])
    read = [pair for pair in read if pair[0].placed]
    positions.refuse_metres(points)
    above = [row for row in rows[: header or 0] if coordinate_pair(row.cells) is not None]
    left_out = [*(f"line {row.number}, above the header" for row in above), *reader.left_out]
    warnings = [
        *gaps,
        *positions.warnings,
        *[f"not read as stops: {listed(left_out)}"] * bool(left_out),
    ]
    if litchi.is_litchi(headings):
        return litchi.read(headings, read, options).warning(*warnings)
    heights = columns.height_columns(headings, roles, chosen_roles(options.columns, headings))
    document = points_document(points, options, heights)
    ids = [*filter(None, [document.mission.base]), *(stop.id for stop in document.mission.stops)]
    unread = [k for k, heading in enumerate(headings) if heading and k not in reader.used]
    weighty = [headings[k] for k in unread if _WEIGHTY.intersection(words_of(headings[k]))]
    if weighty and not options.columns:
        warnings.append(
            f"not understood, and so not planned for: {listed(weighty)} (see --columns)"
        )
    roles = {role: k for role, k in roles.items() if k in reader.used}
    cells = {id: cells for id, (_, cells) in zip(ids, read, strict=True)}
    kept = sorted([*unread, *(roles[it] for it in ("structure", "elevation") if it in roles)])
    return replace(
        document.warning(*warnings),
        notes=(_columns_note(headings, roles, unread), *positions.notes, *document.notes),
        source=TableSource(headings, cells, [k for k in kept if k < len(headings)]),
    )


def find_header(rows: Sequence[TableRow], options: ReadOptions) -> int | None:
    """The index of the row that names the columns of a position. A title may mention them too."""
    named = {choice.partition("=")[2].strip().casefold() for choice in options.columns}
    named = {name for name in named if name and not name.isdigit()}
    header, joined = None, None
    for index, row in enumerate(rows[:HEAD_ROWS]):
        if coordinate_pair(row.cells) is not None:
            if header is not None:
                break
            continue
        roles = roles_of(row.cells)
        below = rows[index + 1 : index + 4]
        if {"lat", "lon"} <= roles.keys() or named.intersection(map(str.casefold, row.cells)):
            header = index
        elif header is not None and _holds_numbers(row):
            break
        elif "position" in roles and any(
            is_position(cell) for it in below for cell in it.cells[roles["position"] :][:1]
        ):
            joined = index if joined is None else joined
    return joined if header is None else header


def coordinate_pair(cells: Sequence[str]) -> int | None:
    """The first of two neighbouring cells that look like a position: whole numbers do not."""
    pairs = [
        index
        for index, pair in enumerate(pairwise(cells[:HEAD_ROWS]))
        if all(map(is_coordinate, pair))
    ]
    fine = (k for k in pairs if not any(re.search(r"[.,]0$", cell) for cell in cells[k : k + 2]))
    return next(fine, pairs[0] if pairs else None)


def _headed(rows: Sequence[TableRow], header: int) -> tuple[list[str], Sequence[TableRow]]:
    headings = [one_line(cell) for cell in rows[header].cells]
    headings[0] = headings[0].lstrip("#%/ ") or headings[0]
    body = rows[header + 1 :]
    units = [cell.strip("()[] ").lower() for cell in body[0].cells] if body else [""]
    if any(units) and all(unit in _UNITS or unit in METRES or unit in SECONDS for unit in units):
        units += [""] * len(headings)
        return [f"{a} ({b})" if b else a for a, b in zip(headings, units, strict=False)], body[1:]
    return headings, body


def _headless(
    rows: Sequence[TableRow], options: ReadOptions
) -> tuple[list[str], Sequence[TableRow]]:
    """Skip a title, or headings that we do not know: rows with fewer than two numbers."""
    index = next((k for k, row in enumerate(rows[:HEAD_ROWS]) if _holds_numbers(row)), None)
    if index is None:
        raise _no_columns(rows[0])
    row = rows[index]
    above = rows[index - 1] if index else TableRow(0, [])
    if len(above.cells) < len(row.cells) or len(above.cells) < 2:
        return [], rows[index:]
    if any(map(is_coordinate, above.cells)):
        return [], rows[index - 1 :]  # A broken first row is reported, not taken for a title.
    if not (options.columns or options.order):
        raise _no_columns(above)
    return [one_line(cell) for cell in above.cells], rows[index:]


def _holds_numbers(row: TableRow) -> bool:
    cells = row.cells[:HEAD_ROWS]
    return sum(angle(cell) is not None for cell in cells) >= 2 or any(map(is_position, cells))


def _no_columns(row: TableRow) -> InputError:
    return InputError(
        f"line {row.number}: found no latitude and longitude among {listed(row.cells, 8)}; "
        "head their columns lat and lon, or name them as in --columns lat=2,lon=3"
    )


def _roles(
    headings: Sequence[str], body: Sequence[TableRow], options: ReadOptions, *, guess: bool
) -> dict[str, int]:
    chosen = chosen_roles(options.columns, headings)
    found = roles_of(headings)
    if guess and not {"lat", "lon", "position"} & chosen.keys():
        found = {**_guess_roles(body, options, others=not headings), **found}
    elif options.order and not guess and {"lat", "lon"} <= found.keys():
        first, second = sorted((found["lat"], found["lon"]))
        found.update(zip(options.order.split(","), (first, second), strict=True))
    found = {role: index for role, index in found.items() if index not in chosen.values()}
    roles = {role: index for role, index in {**found, **chosen}.items() if index is not None}
    if "actions" in found and "actions" not in chosen:
        k = found["actions"]
        if not columns.holds_actions(row.cells[k] for row in body if k < len(row.cells)):
            roles = {
                role: k for role, k in roles.items() if role not in ("actions", "heading", "pitch")
            }
    if {"lat", "lon"} <= roles.keys() and not _prefers_position(headings, body, roles, options):
        roles.pop("position", None)
    elif "position" in roles:
        roles = {role: k for role, k in roles.items() if role not in ("lat", "lon")}
    else:
        raise InputError("--columns must name both lat and lon, or a position")
    return roles


def _prefers_position(
    headings: Sequence[str], body: Sequence[TableRow], roles: dict[str, int], options: ReadOptions
) -> bool:
    """A whole position in one cell is better than metres in a grid that nobody has named."""
    if "position" not in roles or "zone" in roles or options.crs or options.columns or not body:
        return False
    on_axes = roles["lat"] < len(headings) and is_grid_axis(headings[roles["lat"]])
    return on_axes and any(map(is_position, body[0].cells[roles["position"] :][:1]))


def _guess_roles(body: Sequence[TableRow], options: ReadOptions, *, others: bool) -> dict[str, int]:
    """With no header: a position, an altitude if a number follows it, and any text as a name."""
    head = [row.cells for row in body[:HEAD_ROWS]]
    pairs = [pair for cells in head if (pair := coordinate_pair(cells)) is not None]
    if pairs:
        first = max(sorted(set(pairs)), key=pairs.count)
        _refuse_shifted_rows(body, first)
        order = options.order or _order([row.cells[first : first + 2] for row in body])
        roles = dict(zip(order.split(","), (first, first + 1), strict=True))
    elif joined := [k for k, cell in enumerate(head[0]) if is_position(cell)]:
        roles = {"position": joined[0]}
    elif (
        options.crs
        and (large := [k for k, it in enumerate(head[0]) if len(it) > 4 and it.isdigit()])[1:]
    ):
        roles = dict(zip((options.order or "lat,lon").split(","), large[-2:], strict=True))
    else:
        raise _no_columns(body[0])
    if others:
        after = max(roles.values()) + 1
        if after < len(head[0]) and plain_number(head[0][after]) is not None:
            roles["alt"] = after
        free = [k for k in range(len(head[0])) if k not in roles.values() and head[0][k]]
        texts = [k for k in free if plain_number(head[0][k]) is None]
        if names := texts or [k for k in free if k < after]:
            roles["name"] = names[0]
    return roles


def _refuse_shifted_rows(body: Sequence[TableRow], first: int) -> None:
    """A name such as `Mast 2`, cut at the separator, would put its number in place of a degree."""
    usual = next(row for row in body if coordinate_pair(row.cells) == first)
    for row in body:
        if len(row.cells) > len(usual.cells) and (coordinate_pair(row.cells) or 0) > first:
            raise InputError(
                f"line {row.number}: its position stands further right than on line "
                f"{usual.number}; if its name holds the separator, put the name in quotes"
            )


def _order(pairs: Sequence[Sequence[str]]) -> str:
    """Latitude first, unless most first numbers cannot be one."""
    firsts = [found for pair in pairs if pair and (found := angle(pair[0]))]
    longitudes = sum(90 < abs(value) <= 360 or letter in ("E", "W") for value, letter in firsts)
    return "lon,lat" if 2 * longitudes > len(firsts) else "lat,lon"


def _columns_note(headings: Sequence[str], roles: dict[str, int], unread: list[int]) -> str:
    uses = ", ".join(
        f"{role} = {quoted(headings[k]) if k < len(headings) else f'column {k + 1}'}"
        for role, k in sorted(roles.items(), key=lambda pair: pair[1])
    )
    rest = f"; not used: {listed([headings[k] for k in unread], 4)}" if unread else ""
    settle = "--columns sets others" if headings else "no header: see --columns and --order"
    return f"columns: {uses}{rest} ({settle})"
