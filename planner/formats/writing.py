"""Writing a plan: picks the format by extension, says what is lost, and never half-writes."""

import os
import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Literal

from msgspec import Struct

from mavlink_bridge.firmware import FirmwareName
from mavlink_bridge.items import MissionItem
from planner.errors import InputError, OperationError
from planner.formats.catalogue import FORMATS
from planner.formats.document import Document
from planner.formats.matrices.tsplib import render_tour
from planner.formats.missions import qgc_plan_writing, wpl
from planner.formats.points.route import routes_of
from planner.formats.text import printable
from planner.mission.conditions import Zone
from planner.mission.model import Home, Mission
from planner.mission.plan import Flight

_BY_SUFFIX = {suffix: format for format in FORMATS for suffix in format.suffixes}
_TOUR_SUFFIXES = (".tour", ".txt")


class Written(Struct, frozen=True):
    """The files made, and what they could not carry."""

    paths: tuple[Path, ...]
    warnings: tuple[str, ...] = ()


def check_output(
    path: str | PathLike[str], document: Document, *, overwrite_input: bool = False
) -> None:
    """Refuse an output that could not be written, before any time is spent on planning."""
    path = Path(path)
    shown, suffix = printable(str(path)), path.suffix.lower()
    suffixes = _TOUR_SUFFIXES if document.table else tuple(_BY_SUFFIX)
    if suffix not in suffixes:
        raise InputError(f"{shown}: for this input, end the name in one of {', '.join(suffixes)}")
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
) -> Written:
    """Write the flights planned for `document`. A mission format takes one file for each."""
    path = Path(path)
    check_output(path, document, overwrite_input=overwrite_input)
    format = _BY_SUFFIX[path.suffix.lower()]
    files = {}
    if format.render_routes:
        files[path] = format.render_routes(routes_of(flights, document), document)
    elif format.render_mission:
        for flight in flights:
            target = _numbered(path, flight, flights)
            check_output(target, document, overwrite_input=overwrite_input)
            files[target] = format.render_mission(flight.items, document)
    _replace_files({target: text for target, (text, _) in files.items()})
    warnings = dict.fromkeys(warning for _, some in files.values() for warning in some)
    return Written(tuple(files), tuple(warnings))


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
    _replace_files({path: render_tour(path.name, size, routes)})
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


def _replace_files(texts: Mapping[Path, str]) -> None:
    """Write every file beside its target, and only then move each into place."""
    moves: list[tuple[Path, Path]] = []
    try:
        for path, text in texts.items():
            target = path.resolve()  # Write through a link, and do not replace it.
            draft = target.with_name(f".warmtour-{secrets.token_hex(6)}.tmp")
            moves.append((draft, target))
            with draft.open("xb") as file:
                file.write(text.encode(errors="replace"))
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
