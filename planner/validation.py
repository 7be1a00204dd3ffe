"""Turn decoded JSON or TOML into typed structs, with errors that a person can act on."""

import difflib
import re
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from planner.errors import InputError

T = TypeVar("T")

_STEP = re.compile(r"\.(\w+)|\[(\d+)\]")
_KIND_NAMES = {
    "str": "text",
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "array": "a list",
    "object": "a group of named fields",
    "bytes": "base64 text",
}


def validate(data: object, shape: type[T]) -> T:
    """Convert `data` to `shape`, or raise an InputError such as `stops[0].lat: 97 is outside…`."""
    try:
        return msgspec.convert(data, shape)
    except msgspec.ValidationError as error:
        complaint, _, place = str(error).partition(" - at `$")
        place = place.rstrip("`")
        value, expected = _follow(place, data, inspect.type_info(shape))
        problem = _explain(complaint, value, expected)
        raise InputError(f"{place.lstrip('.')}: {problem}" if place else problem) from None


def suggest(word: str, choices: list[str]) -> str:
    """Point from a mistyped word to the nearest choice, or else to all of them."""
    close = difflib.get_close_matches(word[:100].lower(), choices, n=1, cutoff=0.7)
    return f"did you mean {close[0]!r}?" if close else f"use one of: {', '.join(choices)}"


def excerpt(value: object) -> str:
    """A value as it may safely appear in a message: quoted, escaped and short."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _follow(place: str, value: Any, shape: inspect.Type) -> tuple[Any, inspect.Type]:
    for name, index in _STEP.findall(place):
        shape = _without_none(shape)
        if name and isinstance(shape, inspect.StructType):
            value = value.get(name)
            shape = next((f.type for f in shape.fields if f.encode_name == name), shape)
        elif index and isinstance(shape, inspect.TupleType):
            value, shape = value[int(index)], shape.item_types[int(index)]
        elif index and isinstance(shape, inspect.CollectionType):
            value, shape = value[int(index)], shape.item_type
    return value, _without_none(shape)


def _without_none(shape: inspect.Type) -> inspect.Type:
    if isinstance(shape, inspect.Metadata):
        return _without_none(shape.type)
    if isinstance(shape, inspect.UnionType):
        return _without_none(next(t for t in shape.types if not isinstance(t, inspect.NoneType)))
    return shape


def _explain(complaint: str, value: Any, shape: inspect.Type) -> str:
    if isinstance(shape, inspect.StructType):
        names = [field.encode_name for field in shape.fields]
        if unknown := re.match(r"Object contains unknown field `(.*)`", complaint, re.DOTALL):
            hint = suggest(unknown[1], names) if names else "this takes no fields"
            return f"unknown field {excerpt(unknown[1])}; {hint}"
        if missing := re.match(r"Object missing required field `(.*)`", complaint):
            return f"{missing[1]!r} is missing"
    if isinstance(shape, inspect.LiteralType):
        choices = [str(choice) for choice in shape.values]
        return f"{excerpt(value)} is not allowed; {suggest(str(value), choices)}"
    if wrong := re.match(r"Expected `(\w+)[^`]*`, got `", complaint):
        return f"expected {_KIND_NAMES.get(wrong[1], wrong[1])}, got {excerpt(value)}"
    if complaint.startswith(("Expected", "Number out of range")):
        return _explain_limit(value, shape) or complaint
    return complaint


def _explain_limit(value: Any, shape: inspect.Type) -> str | None:
    if isinstance(shape, inspect.FloatType | inspect.IntType) and shape.le is not None:
        if shape.gt is not None:
            return f"{excerpt(value)} must be above {shape.gt:g} and at most {shape.le:g}"
        return f"{excerpt(value)} is outside {shape.ge:g}..{shape.le:g}"
    if isinstance(shape, inspect.StrType | inspect.CollectionType):
        unit = "characters" if isinstance(shape, inspect.StrType) else "entries"
        if not value:
            return "must not be empty"
        return f"has {len(value)} {unit}; {shape.min_length or 0} to {shape.max_length} are allowed"
    return None
