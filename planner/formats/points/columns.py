"""The values that a table's cells, or a pin's properties, give to a point."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from planner.actions import parse_actions
from planner.errors import InputError
from planner.formats.points import headings
from planner.formats.points.heights import HeightColumns
from planner.formats.points.point import Point
from planner.formats.text import quoted
from planner.formats.text.quantities import amount
from planner.mission.conditions import Datum

POSITION_ROLES = ("lat", "lon", "position", "zone")
_YES = frozenset({"1", "true", "yes", "y", "x", "urgent"})
_NO = frozenset({"0", "false", "no", "n"})
NOT_GIVEN = frozenset({"", "-", "n/a", "na", "nan", "null", "none", "#n/a", "?", "tbd", "unknown"})
DATUMS: Mapping[str, Datum] = {
    **dict.fromkeys(("home", "takeoff", "take-off", "relative"), "home"),
    **dict.fromkeys(("ground", "agl", "terrain", "sfc", "gnd"), "ground"),
    **dict.fromkeys(("sea", "amsl", "msl", "asl", "sea level"), "sea"),
}
# For each role that is a number: the point's field, and its least and greatest value.
_NUMBERS = {
    "alt": ("alt", -1e5, 1e5),
    "elevation": ("elevation", -1e5, 1e5),
    "structure": ("structure_m", -1e5, 1e5),
    "hold": ("hold_s", 0.0, 65535.0),
    "priority": ("priority", 0.0, 1e9),
    "deadline": ("deadline_s", 0.0, 1e9),
    "earliest": ("earliest_s", 0.0, 1e9),
    "deliver": ("deliver_kg", 0.0, 1e5),
    "collect": ("collect_kg", 0.0, 1e5),
    "heading": ("heading_deg", -360.0, 360.0),
    "pitch": ("pitch_deg", -90.0, 90.0),
}
_DEGREES = {"°": 1.0, "deg": 1.0}


class TableRow(NamedTuple):
    """A table's row, with its line number."""

    number: int
    cells: list[str]


def fill(
    point: Point, role: str, text: str, scale: float = 1.0, *, decimal_comma: bool = False
) -> None:
    """Give the point the value that a cell holds for a role other than its position."""
    word = text.strip().lower()
    try:
        if role in ("name", "after"):
            # Our own CSV puts an apostrophe before a name that a spreadsheet would run.
            setattr(point, role, text[1:] if text[:2] in ("'=", "'+", "'-", "'@") else text)
        elif word in NOT_GIVEN and (role, word) != ("actions", "none"):
            return
        elif role in _NUMBERS:
            setattr(point, _NUMBERS[role][0], _number(role, text, scale, decimal_comma))
        elif role == "actions":
            point.actions = parse_actions(text)
        elif role == "above":
            if word not in DATUMS:
                raise InputError(f"above is {quoted(text)}; write home, ground or sea")
            point.above = DATUMS[word]
        elif role == "urgent":
            if word not in _YES | _NO:
                raise InputError(f"urgent is {quoted(text)}; write yes or no")
            point.urgent = word in _YES
    except InputError as error:
        if role != "structure":  # It is only there to be warned of.
            raise InputError(f"{error} (--columns {role}= ignores the column)") from None


def _number(role: str, text: str, scale: float, decimal_comma: bool) -> float:
    units = headings.UNITS.get(role, _DEGREES if role != "priority" else {})
    try:
        value = amount(text, units, scale, decimal_comma=decimal_comma)
    except InputError as error:
        hint = " of seconds from the start" if role in ("deadline", "earliest") else ""
        raise InputError(f"{role}: {error}{hint}") from None
    _, least, most = _NUMBERS[role]
    if not least <= value <= most:
        raise InputError(f"{role} {quoted(text)} is {'negative or ' * (not least)}too large")
    return value


def holds_actions(values: Iterable[object]) -> bool:
    """Whether a column called `action` is ours, and not a remark such as "inspect"."""
    given = {_as_text(value) for value in values if str(value).lower() not in NOT_GIVEN}
    for text in given:
        try:
            return parse_actions(text) is not None
        except InputError:
            if any(kind in text.lower() for kind in ("release", "grab", "winch", "servo", "photo")):
                return True
    return not given


def _as_text(value: object) -> str:
    return json.dumps(value) if isinstance(value, list | dict) else str(value)


def height_columns(
    names: Sequence[str], roles: Mapping[str, int], chosen: Iterable[str]
) -> HeightColumns:
    alt, structure = (
        names[roles[role]] if roles.get(role, len(names)) < len(names) else ""
        for role in ("alt", "structure")
    )
    return HeightColumns(alt, structure, "alt" in chosen)


class Properties:
    """Reads the named values that a map attaches to its points, each point's in one of `records`.

    Points that are `named` by their format take no name from a property, unless asked to.
    With `only`, that role alone is read.
    """

    def __init__(
        self,
        choices: Sequence[str],
        records: Sequence[Mapping[str, object]],
        *,
        named: bool,
        only: str | None = None,
    ) -> None:
        keys = list(dict.fromkeys(key for record in records for key in record))
        chosen, found = headings.chosen_roles(choices, keys), headings.roles_of(keys)
        if named:
            found.pop("name", None)
        if "actions" in found and not holds_actions(
            it.get(keys[found["actions"]]) for it in records
        ):
            found = {k: v for k, v in found.items() if k not in ("actions", "heading", "pitch")}
        found = {role: index for role, index in found.items() if index not in chosen.values()}
        roles = {
            role: index
            for role, index in (found | chosen).items()
            if index is not None
            and index < len(keys)
            and role not in POSITION_ROLES
            and only in (None, role)
        }
        self.heights = height_columns(keys, roles, chosen)
        self._uses = [
            (role, keys[k], headings.scale_of(keys[k], role)) for role, k in roles.items()
        ]

    def notes(self) -> list[str]:
        uses = ", ".join(f"{role} = {quoted(key)}" for role, key, _ in sorted(self._uses))
        return [f"properties: {uses} (--columns sets others)"] if uses else []

    def apply(self, point: Point, values: Mapping[str, object]) -> None:
        for role, key, scale in self._uses:
            if (value := values.get(key)) is not None:
                try:
                    fill(point, role, _as_text(value), scale)
                except InputError as error:
                    if role != "elevation":
                        raise InputError(f"{point.where}: {error}") from None
