"""A file about to be read, and each way of parsing it, done at most once and within limits."""

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import ReadOptions
from planner.formats.text.archive import Archive
from planner.formats.text.decoding import decode
from planner.formats.text.json_tree import load_json
from planner.formats.text.xml_tree import load_xml

_HEAD_CHARACTERS = 20_000
_JSON = re.compile(r"(//.*\s*)?(\{|\[\s*[\[{\]])")
_XML = re.compile(r"<[?!]|<(\w+:)?(kml|gpx|document|folder|placemark|html|mission)\b", re.I)
# One of these opens each point. Counting them refuses a huge file before it is parsed.
_PIN_MARKS = ('"Point"', "<Point>")
_POINT_MARKS = (*_PIN_MARKS, '"command"', "<wpt ", "<rtept ", "<trkpt ")
_JSON_VERTEX = re.compile(r"\[\s*[-\d]")


@dataclass(frozen=True)
class InputFile:
    """`notes` and `warnings` collect what parsing assumed, in the file or in its members.

    `unpacked` counts the bytes of the archive that it came out of, if any.
    """

    name: str
    content: bytes
    options: ReadOptions
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unpacked: int = 0

    @cached_property
    def archive(self) -> Archive:
        """The file as a zip archive, which is empty if the file is not one."""
        return Archive(self.content, self.unpacked)

    def member(self, name: str) -> "InputFile":
        content = self.archive.read(name)
        return replace(self, name=name, content=content, unpacked=self.archive.unpacked)

    @cached_property
    def text(self) -> str:
        """The file decoded, or nothing if it is an archive."""
        if self.archive.is_zip:
            return ""
        text, guessed = decode(self.content, self.options.encoding)
        if not text or text.isspace():
            raise InputError("is empty")
        if guessed:
            self.warnings.append(
                f"the file is not UTF-8 and was read as {guessed}; if names look wrong, "
                "give its --encoding"
            )
        return text

    @cached_property
    def head(self) -> str:
        """Enough of the text to tell its format."""
        return self.text.lstrip()[:_HEAD_CHARACTERS]

    @cached_property
    def json(self) -> Any:
        """The parsed JSON, or None if the file is not JSON."""
        if not _JSON.match(self.head):
            return None
        if self.text.count("[") > limits.ZONE_VERTICES:
            vertices = islice(_JSON_VERTEX.finditer(self.text), limits.ZONE_VERTICES + 1)
            limits.require_at_most(sum(1 for _ in vertices), limits.ZONE_VERTICES, "vertices")
        return load_json(self.within_point_limit())

    @property
    def json_keys(self) -> set[str]:
        """The keys at the top of the JSON, in lower case."""
        return set(map(str.lower, self.json)) if isinstance(self.json, dict) else set()

    @cached_property
    def xml(self) -> Element:
        """The root, whose tag is empty if the file is not XML."""
        return load_xml(self.within_point_limit()) if _XML.match(self.head) else Element("")

    def within_point_limit(self) -> str:
        if not self.options.layer:  # then every pin on a map is a stop
            pins = max(map(self.text.count, _PIN_MARKS))
            limits.require_at_most(pins, self.options.max_stops, "points")
        limits.require_at_most(max(map(self.text.count, _POINT_MARKS)), limits.POINTS, "points")
        return self.text
