"""The optional map tiles: the one thing that the page may fetch from elsewhere."""

import re
from dataclasses import dataclass

from planner.errors import InputError

_ORIGIN = re.compile(r"https?://[A-Za-z0-9.-]+(:\d{1,5})?(?=/)")


@dataclass(frozen=True)
class Tiles:
    """`url` has {z}, {x} and {y} in it. `credit` is shown in the map's corner."""

    url: str
    credit: str = ""

    def __post_init__(self) -> None:
        if not _ORIGIN.match(self.url) or not all(f"{{{name}}}" in self.url for name in "zxy"):
            raise InputError(
                f"--tiles: {self.url!r} is not an address with one host and {{z}}, {{x}} and {{y}},"
                " such as http://localhost:8080/{z}/{x}/{y}.png"
            )

    @property
    def origin(self) -> str:
        return "/".join(self.url.split("/")[:3])
