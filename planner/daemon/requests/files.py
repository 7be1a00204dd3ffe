"""Reads the file that comes with a `load`. That may take seconds, so any thread can do it."""

from collections.abc import Callable
from typing import NamedTuple

from msgspec.structs import replace

from planner.api import requests
from planner.costs.geometry.zones import validate_zone
from planner.errors import InputError
from planner.formats.document import Document, ReadOptions
from planner.formats.reading import read_bytes
from planner.mission.model import Home
from planner.validation import validate

ReadFile = Callable[[], Document]
"""Gives what `FileTask.read` gave on another thread, or raises what it raised."""


class FileTask(NamedTuple):
    """A request's file, and the home and altitude to assume where its options name none."""

    file: requests.File
    home: Home | None
    default_alt_m: float
    has_terrain: bool = False

    def read(self) -> Document:
        try:
            options = validate(self.file.options, ReadOptions)
        except InputError as error:
            raise InputError(f"file.options: {error}") from None
        options = replace(
            options,
            home=options.home or self.home,
            alt_m=options.alt_m or self.default_alt_m,
            first_is_base=False,
            has_terrain=self.has_terrain,
            max_stops=requests.MAX_STOPS,
        )
        file = self.file
        content = file.content_base64 if file.content is None else file.content.encode()
        document = read_bytes(file.name, content or b"", options)
        document.require_flyable()
        for zone in document.zones:
            validate_zone(zone)
        return document
