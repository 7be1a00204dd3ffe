"""`QGC WPL` 110 and 120: Mission Planner's and MAVProxy's `.waypoints` and `.txt`."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from mavlink_bridge.items import Command, Frame, MissionItem, plain_frame
from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document
from planner.formats.input_file import InputFile
from planner.formats.missions.items import (
    check_position,
    drawn_document,
    lost_in_mission,
    stated_home,
)
from planner.formats.missions.qgc_plan import PlanSource, pattern_name
from planner.formats.text import quoted
from planner.formats.text.quantities import decimal, plain_number
from planner.mission.commands import UNEXPANDED, aimed_at, jump_target
from planner.mission.fence import is_fence
from planner.mission.model import Home

_HEADER = re.compile(r'^[ \t"]*QGC[ \t]+WPL[ \t]*(\d{0,9})', re.I | re.M)
_HOME_COMMANDS = (Command.WAYPOINT, 179, 0)  # 179 is DO_SET_HOME.
_FIELDS = (
    *("index", "current", "frame", "command", "param1", "param2", "param3", "param4"),
    *("latitude", "longitude", "altitude", "autocontinue"),
)
_WHOLE_FIELDS = {0: 2**31, 1: 255, 2: 255, 3: 65535, 11: 255}


class _Row(NamedTuple):
    number: int
    frame: int
    item: MissionItem


class WplSource(Struct, frozen=True):
    """What a file said that the items do not: `frames` as spelt, by each item's origin."""

    version: str = "110"
    home_row: MissionItem | None = None
    frames: tuple[int, ...] = ()


def recognises(file: InputFile) -> bool:
    return bool(_HEADER.search(file.head))


def read(file: InputFile) -> Document:
    text, options = file.text, file.options
    header = _HEADER.search(text)
    if not header or header[1] not in ("110", "120"):
        raise InputError("is neither QGC WPL 110 nor 120; save it again from the ground station")
    version = header[1]
    rows = _rows(text, header.start())
    home_row, home = None, None
    if version == "110" and rows and rows[0].number == 0 and rows[0].item.command in _HOME_COMMANDS:
        home_row = rows.pop(0).item
        elevation_m = home_row.alt if home_row.frame == Frame.SEA_LEVEL else 0.0
        home = stated_home(home_row.lat, home_row.lon, elevation_m)
        if rows and _repeats_home_before_a_fence(rows, home_row):
            rows.pop(0)
    items = _items(rows, first_number=int(version == "110"))
    document = drawn_document(items, home, options)
    frames = tuple(row.frame for row in rows)
    source = WplSource(version, None if options.home else home_row, frames)
    return replace(document, source=source, has_comments="#" in text)


def _rows(text: str, header_at: int) -> list[_Row]:
    limits.require_at_most(text.count("\n"), limits.LINES, "lines")
    first = text.count("\n", 0, header_at) + 1
    lines = [line.partition("#")[0].strip(' \t,;"') for line in text.split("\n")[first:]]
    limits.require_at_most(sum(map(bool, lines)) - 1, limits.POINTS, "items")
    rows = []
    for number, line in enumerate(lines, first + 1):
        if line.strip():
            try:
                rows.append(_row(line))
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
    return rows


def _numbers(line: str) -> list[float]:
    with suppress(ValueError):
        values = list(map(float, line.split(None, len(_FIELDS))))
        if len(values) == len(_FIELDS) and not any(map(math.isinf, values)):
            return values
    splits = (line.replace('"', " ").split(mark, len(_FIELDS)) for mark in (None, ";", ","))
    fields = next((split for split in splits if len(split) == len(_FIELDS)), None)
    if fields is None:
        raise InputError(f"{quoted(line)} is not a row of 12 fields, from index to autocontinue")
    values = []
    for name, field in zip(_FIELDS, fields, strict=True):
        value = plain_number(field.rstrip(",;"))
        if value is None or math.isinf(value):
            raise InputError(f"{name} {quoted(field)} is not a number")
        values.append(value)
    return values


def _row(line: str) -> _Row:
    values = _numbers(line)
    for index, most in _WHOLE_FIELDS.items():
        if not (0 <= values[index] <= most and values[index].is_integer()):
            raise InputError(f"{_FIELDS[index]} must be a whole number from 0 to {most}")
    number, _, frame, command, one, two, three, four, *place, autocontinue = values
    lat, lon, alt = [value if value == value else 0.0 for value in place]
    params = (one, two, three, four)
    item = MissionItem(
        int(command), plain_frame(int(frame)), params, lat, lon, alt, bool(autocontinue)
    )
    if command == UNEXPANDED and number:
        raise InputError("0 is no command; delete the row")
    check_position(item)
    return _Row(int(number), int(frame), item)


def _repeats_home_before_a_fence(rows: Sequence[_Row], home_row: MissionItem) -> bool:
    """Mission Planner may start a fence file with two home rows."""
    first, *rest = (row.item for row in rows)
    at_home = math.dist((first.lat, first.lon), (home_row.lat, home_row.lon)) < 1e-5
    return first.command == Command.WAYPOINT and at_home and bool(rest) and all(map(is_fence, rest))


def _items(rows: Sequence[_Row], first_number: int) -> list[MissionItem]:
    """Number the items, and turn each jump's row number into an index."""
    index_of = {row.number: index for index, row in enumerate(rows)}
    if len(index_of) < len(rows):
        index_of = {}  # Rows that share numbers count by their place, as a ground station does.
    items = []
    for index, row in enumerate(rows):
        item = replace(row.item, origin=index)
        if item.command == Command.JUMP and (number := jump_target(item)) is not None:
            item = aimed_at(item, index_of.get(number, number - first_number))
        items.append(item)
    return items


def render(items: Sequence[MissionItem], document: Document) -> tuple[str, list[str]]:
    source = document.source if isinstance(document.source, WplSource) else WplSource()
    rows = []
    if source.version == "110":
        at = document.mission.home or Home(0.0, 0.0)
        place = (at.lat, at.lon, at.elevation_m or 0.0)
        built = MissionItem(Command.WAYPOINT, Frame.SEA_LEVEL, (0.0, 0.0, 0.0, 0.0), *place)
        rows.append(source.home_row or built)
    first_number = len(rows)
    for item in items:
        if item.command == Command.JUMP and (index := jump_target(item)) is not None:
            item = aimed_at(item, index + first_number)
        if item.origin is not None and source.frames:
            spelt = source.frames[item.origin]
            item = replace(item, frame=spelt) if plain_frame(spelt) == item.frame else item
        rows.append(item)
    lines = (_line(number, item) for number, item in enumerate(rows))
    return f"QGC WPL {source.version}\n" + "".join(lines), [*_lost(document)]


def _lost(document: Document) -> Iterator[str]:
    yield from lost_in_mission(document)
    if isinstance(document.source, PlanSource):
        if document.zones and not any(map(is_fence, document.mission.items)):
            yield "a .waypoints file cannot hold the fence; write a .plan to keep it"
        if document.rally:
            yield "a .waypoints file cannot hold the rally points; write a .plan to keep them"
        for pattern in document.source.patterns:
            yield f"the {pattern_name(pattern.record)} is written as plain waypoints"


def _line(number: int, item: MissionItem) -> str:
    place = (item.lat, item.lon, item.alt)
    values = (number, number == 0, item.frame, item.command, *item.params, *place)
    return "\t".join(map(decimal, (*values, item.autocontinue))) + "\n"
