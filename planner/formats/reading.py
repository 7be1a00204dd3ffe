"""Reading a file: tells its format from its content, and puts its name on every error."""

import re
from collections.abc import Callable
from itertools import islice
from os import PathLike
from pathlib import Path, PurePath

from msgspec.structs import replace

from planner.errors import InputError
from planner.formats import (
    delimited,
    features,
    geojson,
    gpx,
    kml,
    limits,
    qgc_plan,
    vertex_list,
    wpl,
    xlsx,
)
from planner.formats.archive import Archive
from planner.formats.document import DEFAULTS, Document, ReadOptions
from planner.formats.json_tree import load_json
from planner.formats.text import decode, one_line, printable, quoted
from planner.formats.xml_tree import load_xml
from planner.mission.commands import UNEXPANDED, has_position

_HEAD_CHARACTERS = 20_000
_JSON = re.compile(r"(//.*\s*)?(\{|\[\s*[\[{\]])")
_XML = re.compile(r"<[?!]|<(\w+:)?(kml|gpx|document|folder|placemark|html)\b", re.I)
_TSPLIB = re.compile(r"^[ \t]*(DIMENSION[ \t]*[:= ][ \t]*-?\d|\w+_SECTION[ \t:]*$)", re.I | re.M)
_RALLY = re.compile(r"(#.*\n\s*)*RALLY[ \t]+-?\d", re.I)
# One of these opens each point. Counting them refuses a huge file before it is parsed.
_POINT_MARKS = ('"command"', '"Point"', "<Point>", "<wpt ", "<rtept ", "<trkpt ")
_JSON_VERTEX = re.compile(r"\[\s*[-\d]")
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file; save it as .xlsx or CSV",
    b"\x1f\x8b": "is packed with gzip; unpack it first",
    b"\x00\x00\x27\x0a": "is a shapefile; export it as GeoJSON, KML or CSV",
    b"SQLite format": "is a GeoPackage or a database; export it as GeoJSON, KML or CSV",
    b"%PDF": "is a PDF; export its points as CSV",
}


def read_file(path: str | PathLike[str], options: ReadOptions = DEFAULTS) -> Document:
    """A mission, a list of points or a cost matrix."""
    return replace(read_bytes(str(path), _content(Path(path)), options), path=Path(path))


def read_bytes(name: str, content: bytes, options: ReadOptions = DEFAULTS) -> Document:
    return _named(name, lambda: _with_stops(_Reader(name, options, zones=False).read(content)))


def read_zones(path: str | PathLike[str], options: ReadOptions = DEFAULTS) -> Document:
    """A file's zones. `options.home` settles whether a bare polygon keeps in or out."""
    return replace(read_zone_bytes(str(path), _content(Path(path)), options), path=Path(path))


def read_zone_bytes(name: str, content: bytes, options: ReadOptions = DEFAULTS) -> Document:
    return _named(name, lambda: _only_zones(name, _Reader(name, options, zones=True).read(content)))


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{printable(str(path))}: cannot be read: {cause}") from None


def _named(name: str, read: Callable[[], Document]) -> Document:
    try:
        return replace(read(), name=name)
    except InputError as error:
        raise InputError(f"{printable(name)}: {error}") from None


def _with_stops(document: Document) -> Document:
    mission = document.mission
    flies = any(has_position(item) or item.command == UNEXPANDED for item in mission.items)
    if flies or mission.steps or mission.base or document.table:
        return document
    if document.zones:
        rally = " and rally points" if document.rally else ""
        raise InputError(f"holds no stops, only a fence{rally}; give it with --zones")
    raise InputError("holds no stops" + ", only rally points" * bool(document.rally))


def _only_zones(name: str, document: Document) -> Document:
    if not document.zones:
        raise InputError("holds no zones: it has no fence")
    stem = one_line(PurePath(name).stem)
    zones = tuple(replace(zone, id=f"{stem}:{zone.id}") for zone in document.zones)
    if document.mission.drawn:  # What was assumed of its mission is beside the point.
        return Document(format=document.format, zones=zones)
    return replace(document, zones=zones)


def _count_vertices(text: str) -> None:
    """Refuses JSON with too many vertices before the far slower parse."""
    vertices = islice(_JSON_VERTEX.finditer(text), limits.ZONE_VERTICES + 1)
    limits.require_at_most(sum(1 for _ in vertices), limits.ZONE_VERTICES, "vertices")


class _Reader:
    """Hands content to the module for its format, to be read as stops or as zones."""

    def __init__(self, name: str, options: ReadOptions, *, zones: bool) -> None:
        self._name = name
        self._options = options
        self._zones = zones
        self._from_features = features.read_zones if zones else features.read_stops

    def read(self, content: bytes) -> Document:
        limits.require_at_most(len(content), limits.FILE_BYTES, "bytes")
        for signature, advice in _OTHER_FILES.items():
            if content.startswith(signature):
                raise InputError(advice)
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._archive(content)
        return self._encoded(content)

    def _archive(self, content: bytes) -> Document:
        archive = Archive(content)
        if any(name.startswith("xl/") for name in archive.names) and not self._zones:
            return xlsx.read(archive, self._options)
        maps = [n for n in archive.names if n.lower().endswith(".kml") and "__MACOSX" not in n]
        if not maps:
            raise InputError("is an archive with no KML in it; export it as KML, GeoJSON or CSV")
        main = min(maps, key=lambda name: (name.lower() != "doc.kml", name.count("/")))
        document = replace(self._encoded(archive.read(main)), format="kmz")
        warning = f"only {quoted(main)} is read, of the {len(maps)} KML files inside"
        return document.warning(warning) if len(maps) > 1 else document

    def _encoded(self, content: bytes) -> Document:
        text, guessed = decode(content, self._options.encoding)
        document = self._text(text)
        warning = f"the file is not UTF-8 and was read as {guessed}; if names look wrong, "
        return document.warning(warning + "give its --encoding") if guessed else document

    def _text(self, text: str) -> Document:
        head = text.lstrip()[:_HEAD_CHARACTERS]
        if not head:
            raise InputError("is empty")
        if _JSON.match(head) or _XML.match(head):
            limits.require_at_most(max(map(text.count, _POINT_MARKS)), limits.POINTS, "points")
            return self._xml(text) if head[0] == "<" else self._json(text)
        if wpl.HEADER.search(head):
            return wpl.read(text, self._options)
        if _RALLY.match(head):
            raise InputError("holds only rally points, which are neither stops nor zones")
        if self._zones:
            return vertex_list.read(self._name, text, self._options)
        if _TSPLIB.search(head):
            from planner.formats import tsplib  # It needs numpy, which is slow to import.

            return tsplib.read(text, self._options)
        if vertex_list.is_fence(self._name, text) and not self._options.columns:
            raise InputError(
                "holds no stops, only a fence; give it with --zones, "
                "or add --columns lat,lon to visit its vertices"
            )
        return delimited.read(text, self._options)

    def _json(self, text: str) -> Document:
        if text.count("[") > limits.ZONE_VERTICES:
            _count_vertices(text)
        tree = load_json(text)
        if isinstance(tree, dict) and {"mission", "filetype"} & {key.lower() for key in tree}:
            return qgc_plan.read(tree, self._options)
        return self._from_features(geojson.features_of(tree), "geojson", self._options)

    def _xml(self, text: str) -> Document:
        root = load_xml(text)
        if root.tag == "gpx" and not self._zones:
            return gpx.read(root, self._options)
        if root.tag in ("kml", "document", "folder", "placemark"):
            return self._from_features(kml.features_of(root), "kml", self._options)
        wanted = "KML" if self._zones else "KML or GPX"
        raise InputError(f"is XML of the kind {quoted(root.tag)}, not {wanted}; export it as KML")
