"""Writing a plan: picks the format by extension, says what is lost, and never half-writes."""

import os
import re
import secrets
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Literal

from msgspec import Struct

from mavlink_bridge.firmware import FirmwareName
from mavlink_bridge.items import MissionItem
from planner.errors import InputError, OperationError
from planner.formats.catalogue import FORMATS, Format
from planner.formats.document import Document
from planner.formats.matrices.tsplib import render_tour
from planner.formats.missions import qgc_plan_writing, wpl
from planner.formats.missions.camera_flight import lost_from_other_app
from planner.formats.missions.dji.models import model_numbers
from planner.formats.points.route import routes_of
from planner.formats.text import printable, quoted
from planner.mission.conditions import Zone
from planner.mission.model import Home, Mission
from planner.mission.plan import Flight

_BY_SUFFIX = {suffix: it for it in FORMATS if it.by_suffix for suffix in it.suffixes}
_BY_NAME = {it.name: it for it in FORMATS if it.suffixes}
_TOUR_SUFFIXES = (".tour", ".txt")


class Written(Struct, frozen=True):
    """The files made, and what they could not carry."""

    paths: tuple[Path, ...]
    warnings: tuple[str, ...] = ()


def _format_for(path: Path, document: Document, name: str | None) -> Format:
    shown, suffix = printable(str(path)), path.suffix.lower()
    if name is not None and name not in _BY_NAME:
        raise InputError(f"{quoted(name)} is none of the formats {', '.join(_BY_NAME)}")
    format = _BY_NAME.get(name or document.format)
    if format and suffix in format.suffixes:
        return format
    if format and name:
        raise InputError(f"{shown}: for --format {name}, end the name in {format.suffixes[0]}")
    if suffix not in _BY_SUFFIX:
        raise InputError(
            f"{shown}: for this input, end the name in one of {', '.join(_BY_SUFFIX)}, "
            "or in .kmz with --format dji"
        )
    return _BY_SUFFIX[suffix]


def check_output(
    path: str | PathLike[str],
    document: Document,
    *,
    overwrite_input: bool = False,
    format: str | None = None,
) -> None:
    """Refuse an output that could not be written, before any time is spent on planning."""
    path = Path(path)
    shown, suffix = printable(str(path)), path.suffix.lower()
    if not document.table:
        _format_for(path, document, format)
    elif format or suffix not in _TOUR_SUFFIXES:
        suffixes = ", ".join(_TOUR_SUFFIXES)
        raise InputError(f"{shown}: for this input, end the name in one of {suffixes}")
    if document.dji_model:
        model_numbers(document.dji_model)
    if document.unexpanded and suffix != ".plan":
        document.require_flyable()
    try:
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{shown}: is a folder, or is in a folder that does not exist")
        source = document.path
        same = source is not None and path.exists() and source.exists() and path.samefile(source)
    except OSError as error:
        raise InputError(f"{shown}: cannot be written: {error.strerror}") from None
    if same and not overwrite_input:
        raise InputError(f"{shown}: is the input; choose another name, or add --overwrite-input")


def write_file(
    path: str | PathLike[str],
    document: Document,
    flights: Sequence[Flight],
    *,
    overwrite_input: bool = False,
    format: str | None = None,
) -> Written:
    """Write the flights planned for `document`. A mission format takes one file for each."""
    path = Path(path)
    check_output(path, document, overwrite_input=overwrite_input, format=format)
    chosen = _format_for(path, document, format)
    files = {}
    if chosen.render_routes:
        files[path] = chosen.render_routes(routes_of(flights, document), document)
    elif chosen.render_mission:
        for flight in flights:
            target = _numbered(path, flight, flights)
            check_output(target, document, overwrite_input=overwrite_input, format=format)
            files[target] = chosen.render_mission(flight.items, document)
    replace_files({target: content for target, (content, _) in files.items()})
    warnings = [warning for _, some in files.values() for warning in some]
    if chosen.name != document.format:
        warnings += lost_from_other_app(document)
    warnings += _left_over(path, files, document)
    return Written(tuple(files), tuple(dict.fromkeys(warnings)))


def write_tour(
    path: str | PathLike[str],
    document: Document,
    routes: Sequence[Sequence[int]],
    *,
    overwrite_input: bool = False,
) -> Written:
    """Write routes through `document.table`, as zero-based nodes, in TSPLIB's tour format."""
    path = Path(path)
    check_output(path, document, overwrite_input=overwrite_input)
    size = len({node for route in routes for node in route})
    replace_files({path: render_tour(path.name, size, routes)})
    return Written((path,))


def render_items(
    items: Sequence[MissionItem],
    home: Home | None,
    format: Literal["plan", "waypoints"],
    *,
    zones: Sequence[Zone] = (),
    autopilot: FirmwareName | None = None,
) -> str:
    """A mission as a file's text. Only a plan can hold the zones."""
    document = Document(mission=Mission(home=home), zones=tuple(zones), autopilot=autopilot)
    return (qgc_plan_writing if format == "plan" else wpl).render(items, document)[0]


def _numbered(path: Path, flight: Flight, flights: Sequence[Flight]) -> Path:
    stem = path.stem
    if len({other.drone for other in flights}) > 1:
        stem += f"-drone{flight.drone}"
    if sum(other.drone == flight.drone for other in flights) > 1:
        stem += f"-sortie{flight.sortie}"
    return path.with_stem(stem)


def _left_over(path: Path, written: Collection[Path], document: Document) -> Iterator[str]:
    """An earlier run with other sorties wrote other names. They may be the user's, so they stay."""
    stem, suffix = re.escape(path.stem), re.escape(path.suffix)
    family = re.compile(rf"{stem}(-drone\d+)?(-sortie\d+)?{suffix}")
    ours = {it.resolve() for it in (*written, document.path) if it}
    with suppress(OSError):
        found = (it for it in path.parent.iterdir() if family.fullmatch(it.name))
        if names := sorted(it.name for it in found if it.resolve() not in ours):
            yield (
                f"left over from an earlier run, and no part of this plan: {', '.join(names[:20])}"
                f"{' and more' * (len(names) > 20)}; delete them, so that none is flown by mistake"
            )


def replace_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write every file beside its target, and only then move each into place."""
    moves: list[tuple[Path, Path]] = []
    try:
        for path, content in contents.items():
            target = path.resolve()  # Write through a link, and do not replace it.
            draft = target.with_name(f".warmtour-{secrets.token_hex(6)}.tmp")
            moves.append((draft, target))
            with draft.open("xb") as file:
                file.write(
                    content.encode(errors="replace") if isinstance(content, str) else content
                )
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
        for draft, path in moves:
            draft.replace(path)
    except OSError as error:
        raise OperationError(
            f"{printable(str(path))}: cannot be written: {error.strerror}"
        ) from None
    finally:
        for draft, _ in moves:
            with suppress(OSError):
                draft.unlink()
