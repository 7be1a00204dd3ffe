"""The result of one check."""

from typing import Literal, NamedTuple

Level = Literal["ok", "warn", "fail"]


class Finding(NamedTuple):
    """Anything but `ok` comes with what to do about it."""

    level: Level
    subject: str
    text: str
