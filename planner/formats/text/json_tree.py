"""JSON within limits, and typed access to it that names the place of whatever is wrong."""

import json
from functools import lru_cache
from typing import Any

from planner.errors import InputError
from planner.formats import limits
from planner.formats.text import quoted
from planner.formats.text.quantities import plain_number

Object = dict[str, Any]
_NUMBERS = frozenset({int, float})
_CONTAINERS = frozenset({dict, list})
_LARGEST = 1e38  # What MAVLink's 32-bit floats can hold.


def load_json(text: str) -> Any:
    limits.require_at_most(text.count("{") + text.count("["), limits.ELEMENTS, "objects and lists")
    limits.require_at_most(text.count(","), limits.CELLS, "values")
    try:
        tree = json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: this is not valid JSON ({error.msg}); "
            "mend it or export the file again"
        ) from None
    except RecursionError:
        raise InputError(limits.TOO_DEEP) from None
    except ValueError:
        raise InputError("holds a number with thousands of digits; export it again") from None
    level = [tree] if isinstance(tree, (dict, list)) else []
    for _ in range(limits.NESTING):
        level = [
            child
            for node in level
            for child in (node.values() if isinstance(node, dict) else node)
            if type(child) in _CONTAINERS
        ]
    if level:
        raise InputError(limits.TOO_DEEP)
    return tree


def _wrong(value: Any, where: str, wanted: str) -> InputError:
    found = "missing" if value is None else quoted(value)
    return InputError(f"{where} is {found}, but must be {wanted}")


def as_object(value: Any, where: str, *keys: str) -> Object:
    """An object, in which `keys` may be looked up whatever their letter case in the file."""
    if not isinstance(value, dict):
        raise _wrong(value, where, "an object")
    for key, proper in _misspelt(tuple(value), keys):
        value[proper] = value.pop(key)
    return value


@lru_cache(maxsize=64)
def _misspelt(present: tuple[str, ...], keys: tuple[str, ...]) -> list[tuple[str, str]]:
    missing = {key.lower(): key for key in keys if key not in present}
    return [(key, missing[key.lower()]) for key in present if key.lower() in missing]


def as_list(value: Any, where: str, at_least: int = 0) -> list[Any]:
    if not isinstance(value, list) or len(value) < at_least:
        raise _wrong(value, where, f"a list of {at_least} or more" if at_least else "a list")
    return value


def as_number(value: Any, where: str, *, null: float | None = None) -> float:
    """A finite number, even one in quotes. Null and NaN give `null`, where that is allowed."""
    number: Any = plain_number(value) if isinstance(value, str) else value
    if null is not None and (value is None or number != number):
        return null
    if type(number) not in _NUMBERS or not abs(number) < _LARGEST:
        raise _wrong(value, where, "a number")
    return float(number)


def as_numbers(values: list[Any], where: str, nulls: tuple[float | None, ...]) -> list[float]:
    """One number for each of `nulls`, which say what a null stands for in that place."""
    return [
        float(value)
        if type(value) in _NUMBERS and -_LARGEST < value < _LARGEST
        else as_number(value, f"{where}[{index}]", null=nulls[index])
        for index, value in enumerate(values[: len(nulls)])
    ]


def as_whole(value: Any, where: str, low: int, high: int) -> int:
    number = value if type(value) is int else as_number(value, where)
    if not low <= number <= high or number % 1:
        raise _wrong(value, where, f"a whole number from {low} to {high}")
    return int(number)


def as_flag(value: Any, where: str) -> bool:
    word = str(value).lower()
    if word not in ("true", "false", "1", "0"):
        raise _wrong(value, where, "true or false")
    return word in ("true", "1")


def dump_json(tree: Any, indent: int) -> str:
    """JSON has no NaN, so it becomes null, which QGroundControl reads as NaN."""
    return (
        json.dumps(json.loads(json.dumps(tree), parse_constant=lambda _: None), indent=indent)
        + "\n"
    )
