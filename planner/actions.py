"""What a drone does at a stop, as requests, the configuration and a table's cells give it."""

import json
import re
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct, to_builtins

from planner.errors import InputError
from planner.validation import excerpt, validate

MAX_ACTIONS = 20

# For each kind of action, the fields that it needs and those that it may have.
_FIELDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "release": ((), ()),
    "grab": ((), ()),
    "winch": (("length_m",), ()),
    "servo": (("channel", "pwm"), ()),
    "photo": ((), ("heading_deg", "pitch_deg")),
}


class Action(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """One thing to do at a stop.

    A winch pays out `length_m` of line, or reels it in if that is negative. A photo's heading is
    clockwise from north, and its pitch is -90 straight down.
    """

    do: Literal["release", "grab", "winch", "servo", "photo"]
    length_m: Annotated[float, Meta(ge=-500, le=500)] | None = None
    channel: Annotated[int, Meta(ge=1, le=32)] | None = None
    pwm: Annotated[int, Meta(ge=500, le=2500)] | None = None
    heading_deg: Annotated[float, Meta(ge=-360, le=360)] | None = None
    pitch_deg: Annotated[float, Meta(ge=-90, le=90)] | None = None

    def __post_init__(self) -> None:
        needed, optional = _FIELDS[self.do]
        for name in self.__struct_fields__[1:]:
            is_given = getattr(self, name) is not None
            if not is_given and name in needed:
                raise InputError(f"{self.do} needs {name}")
            if is_given and name not in needed + optional:
                raise InputError(f"{self.do} takes no {name}")


Actions = Annotated[tuple[Action, ...], Meta(max_length=MAX_ACTIONS)]


class _Cell(Struct):
    actions: Actions


def parse_actions(text: str) -> tuple[Action, ...]:
    """Read JSON, `none`, or words such as `winch 12; release` and `photo pitch_deg=-30`.

    Numbers with no name fill an action's fields in their order.
    """
    data: Any
    if text.lstrip().startswith(("[", "{")):
        try:
            data = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"actions: {excerpt(text)} is not valid JSON: {error}") from None
        data = data if isinstance(data, list) else [data]
    else:
        phrases = re.split(r"[;|\n]|[,+](?=\s*(?:release|grab|winch|servo|photo))", text.lower())
        data = [_fields_of(each) for each in map(str.strip, phrases) if each not in ("", "none")]
    return validate({"actions": data}, _Cell).actions


def actions_text(actions: tuple[Action, ...]) -> str:
    """The words that `parse_actions` reads as these actions."""
    phrases = (
        " ".join(value if name == "do" else f"{name}={value:g}" for name, value in fields.items())
        for fields in to_builtins(actions)
    )
    return "; ".join(phrases) or "none"


def _fields_of(phrase: str) -> dict[str, Any]:
    kind, *words = re.sub(r"\s*=\s*", "=", phrase).split()
    fields: dict[str, Any] = {"do": kind}
    if kind not in _FIELDS:
        return fields
    names = sum(_FIELDS[kind], ())
    for word in words:
        name, _, number = word.rpartition("=")
        name = next((n for n in names if n.startswith(name) and n not in fields), name)
        if not name or not re.fullmatch(r"[-+]?\d{1,9}([.,]\d{1,20})?", number):
            shape = " ".join([kind, *(f"{each}=…" for each in names)])
            raise InputError(f"actions: {excerpt(phrase)} cannot be read; write {shape}")
        value = float(number.replace(",", "."))
        fields[name] = int(value) if value.is_integer() else value
    return fields
