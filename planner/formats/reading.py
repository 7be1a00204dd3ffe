"""Reading a file: tells its format from its content, and puts its name on every error."""

import gc
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path, PurePath

from msgspec.structs import replace

from planner.errors import InputError
from planner.formats import limits
from planner.formats.catalogue import FORMATS, Format
from planner.formats.document import DEFAULTS, Document, ReadOptions
from planner.formats.input_file import InputFile
from planner.formats.packing import content_of
from planner.formats.text import listed, one_line, printable
from planner.mission.commands import UNEXPANDED, has_position

_PAPERWORK = re.compile(r"(^|/)(readme|licen[cs]e)[^/]*$|\.(pdf|md|html?)$", re.I)


def read_file(path: str | PathLike[str], options: ReadOptions = DEFAULTS) -> Document:
    """A mission, a list of points or a cost matrix."""
    return replace(read_bytes(str(path), content_of(Path(path)), options), path=Path(path))


def read_bytes(name: str, content: bytes, options: ReadOptions = DEFAULTS) -> Document:
    return _read(InputFile(name, content, options), _stops)


def read_zones(path: str | PathLike[str], options: ReadOptions = DEFAULTS) -> Document:
    """A file's zones. `options.home` settles whether a bare polygon keeps in or out."""
    return replace(read_zone_bytes(str(path), content_of(Path(path)), options), path=Path(path))


def read_zone_bytes(name: str, content: bytes, options: ReadOptions = DEFAULTS) -> Document:
    return _read(InputFile(name, content, options), _zones)


def read_zone_files(
    paths: Iterable[str | PathLike[str]], options: ReadOptions, job_file: Path | None = None
) -> Document:
    """The zones of several files, each note and warning under its file's name."""
    options = replace(options, at=options.at or datetime.now(UTC))
    read = []
    for path in map(Path, paths):
        is_job_file = job_file is not None and os.path.realpath(path) == os.path.realpath(job_file)
        read.append(
            (one_line(path.name), read_zones(path, replace(options, is_job_file=is_job_file)))
        )
    unused = set(options.lift).difference(*(document.lifted for _, document in read))
    return Document(
        zones=tuple(zone for _, document in read for zone in document.zones),
        notes=tuple(f"{name}: {note}" for name, document in read for note in document.notes),
        warnings=(
            *(f"{name}: {doubt}" for name, document in read for doubt in document.warnings),
            *[f"nothing is lifted by {listed(sorted(unused))}: no zone has that name or kind"]
            * bool(unused),
        ),
    )


def read_areas(path: str | PathLike[str], options: ReadOptions = DEFAULTS) -> Document:
    """A file's polygons, as `areas`."""
    file = InputFile(str(path), content_of(Path(path)), options)
    return replace(_read(file, lambda format, file: format.read_areas(file)), path=Path(path))


@contextmanager
def _without_collection() -> Iterator[None]:
    """Reading makes many objects and no cycles. Searching them all, again and again, is slow."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _read(file: InputFile, read: Callable[[Format, InputFile], Document]) -> Document:
    name = file.name
    try:
        with _without_collection():
            file = _unwrapped(file)
            format = next(format for format in FORMATS if format.recognises(file))
            document = read(format, file)
    except InputError as error:
        raise InputError(f"{printable(name)}: {error}") from None
    document = document.noting(*dict.fromkeys(file.notes)).warning(*dict.fromkeys(file.warnings))
    return replace(document, name=name, format=document.format or format.name)


def _unwrapped(file: InputFile) -> InputFile:
    """Authorities often zip their one file. It may be an archive itself, but none deeper is."""
    limits.require_at_most(len(file.content), limits.FILE_BYTES, "bytes")
    names = [name for name in file.archive.names if not _PAPERWORK.search(name)]
    if len(names) != 1 or names[0].lower().endswith((".kml", ".wpml", ".shp")):
        return file
    inner = file.member(names[0])
    limits.require_at_most(len(inner.content), limits.FILE_BYTES, "bytes")
    return inner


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
    if document.mission.drawn and not document.zones:
        raise InputError("holds no zones: it has no fence")
    stem = one_line(PurePath(file.name).stem)
    zones = tuple(replace(zone, id=f"{stem}:{zone.id}") for zone in document.zones)
    # The notes of a mission file are about its stops, which are not wanted here.
    return Document(zones=zones) if document.mission.drawn else replace(document, zones=zones)
