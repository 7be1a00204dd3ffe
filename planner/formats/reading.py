"""Reading a file: tells its format from its content, and puts its name on every error."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path, PurePath

from msgspec.structs import replace

from planner.errors import InputError
from planner.formats import limits
from planner.formats.catalogue import FORMATS, Format
from planner.formats.document import DEFAULTS, Document, ReadOptions
from planner.formats.input_file import InputFile
from planner.formats.text import one_line, printable
from planner.mission.commands import UNEXPANDED, has_position


def read_file(path: str | PathLike[str], options: ReadOptions = DEFAULTS) -> Document:
    """A mission, a list of points or a cost matrix."""
    return replace(read_bytes(str(path), _content(Path(path)), options), path=Path(path))


def read_bytes(name: str, content: bytes, options: ReadOptions = DEFAULTS) -> Document:
    return _read(InputFile(name, content, options), _stops)


def read_zones(path: str | PathLike[str], options: ReadOptions = DEFAULTS) -> Document:
    """A file's zones. `options.home` settles whether a bare polygon keeps in or out."""
    return replace(read_zone_bytes(str(path), _content(Path(path)), options), path=Path(path))


def read_zone_bytes(name: str, content: bytes, options: ReadOptions = DEFAULTS) -> Document:
    return _read(InputFile(name, content, options), _zones)


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{printable(str(path))}: cannot be read: {cause}") from None


def _read(file: InputFile, read: Callable[[Format, InputFile], Document]) -> Document:
    try:
        limits.require_at_most(len(file.content), limits.FILE_BYTES, "bytes")
        format = next(format for format in FORMATS if format.recognises(file))
        document = read(format, file).warning(*file.warnings)
    except InputError as error:
        raise InputError(f"{printable(file.name)}: {error}") from None
    return replace(document, name=file.name, format=document.format or format.name)


def _stops(format: Format, file: InputFile) -> Document:
    document = format.read_stops(file)
    mission = document.mission
    flies = any(has_position(item) or item.command == UNEXPANDED for item in mission.items)
    if flies or mission.steps or mission.base or document.table:
        return document
    if document.zones:
        rally = " and rally points" if document.rally else ""
        raise InputError(f"holds no stops, only a fence{rally}; give it with --zones")
    raise InputError("holds no stops" + ", only rally points" * bool(document.rally))


def _zones(format: Format, file: InputFile) -> Document:
    document = format.read_zones(file)
    if not document.zones:
        raise InputError("holds no zones: it has no fence")
    stem = one_line(PurePath(file.name).stem)
    zones = tuple(replace(zone, id=f"{stem}:{zone.id}") for zone in document.zones)
    # The notes of a mission file are about its stops, which are not wanted here.
    return Document(zones=zones) if document.mission.drawn else replace(document, zones=zones)
