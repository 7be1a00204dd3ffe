"""Writing a plan: picks the format by extension, says what is lost, and never half-writes."""

import os
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Literal

from msgspec import Struct

from mavlink_bridge.items import Command, Frame, MissionItem
from planner.errors import InputError, OperationError
from planner.formats import delimited, geojson, gpx, kml, litchi, qgc_plan_writing, wpl
from planner.formats.document import Document
from planner.formats.qgc_plan import PlanSource, pattern_name
from planner.formats.route import Route, routes_of
from planner.formats.table import TableSource
from planner.formats.text import listed, printable
from planner.mission.conditions import Zone
from planner.mission.fence import is_fence
from planner.mission.model import Home, Mission
from planner.mission.plan import Flight

_FORMATS = {
    ".plan": "plan",
    ".waypoints": "waypoints",
    ".txt": "waypoints",
    ".csv": "csv",
    ".geojson": "geojson",
    ".json": "geojson",
    ".kml": "kml",
    ".gpx": "gpx",
}
_TOUR_SUFFIXES = (".tour", ".txt")
_MAPS: dict[str, Callable[[Sequence[Route]], str]] = {
    "geojson": geojson.render,
    "kml": kml.render,
    "gpx": gpx.render,
}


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
    suffixes = _TOUR_SUFFIXES if document.table else tuple(_FORMATS)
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
    format = _FORMATS[path.suffix.lower()]
    texts: dict[Path, str] = {}
    if format in ("plan", "waypoints"):
        warnings = list(_lost_in_mission(document, format))
        for flight in flights:
            target = _numbered(path, flight, flights)
            check_output(target, document, overwrite_input=overwrite_input)
            texts[target], more = _render(flight.items, document, format)
            warnings += more
    else:
        routes = routes_of(flights, document)
        texts[path] = (
            delimited.render(routes, document) if format == "csv" else _MAPS[format](routes)
        )
        warnings = list(_lost_in_points(document, flights, format))
    _replace_files(texts)
    return Written(tuple(texts), tuple(dict.fromkeys(warnings)))


def write_tour(
    path: str | PathLike[str],
    document: Document,
    routes: Sequence[Sequence[int]],
    *,
    overwrite_input: bool = False,
) -> Written:
    """Write routes through `document.table`, as zero-based nodes, in TSPLIB's tour format."""
    from planner.formats.tsplib import render_tour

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
    autopilot: Literal["ardupilot", "px4"] | None = None,
) -> str:
    """A mission as a file's text. Only a plan can hold the zones."""
    document = Document(mission=Mission(home=home), zones=tuple(zones), autopilot=autopilot)
    return _render(items, document, format)[0]


def _render(items: Sequence[MissionItem], document: Document, format: str) -> tuple[str, list[str]]:
    if format == "plan":
        return qgc_plan_writing.render(items, document)
    source = document.source if isinstance(document.source, wpl.WplSource) else None
    return wpl.render(items, document.mission.home, source), []


def _numbered(path: Path, flight: Flight, flights: Sequence[Flight]) -> Path:
    stem = path.stem
    if len({other.drone for other in flights}) > 1:
        stem += f"-drone{flight.drone}"
    if sum(other.drone == flight.drone for other in flights) > 1:
        stem += f"-sortie{flight.sortie}"
    return path.with_stem(stem)


def _lost_in_mission(document: Document, format: str) -> Iterator[str]:
    source, mission = document.source, document.mission
    if isinstance(source, wpl.WplSource) and source.comments:
        yield "the input's comments are left out, as QGroundControl cannot read them"
    if format == "waypoints" and isinstance(source, PlanSource):
        if document.zones and not any(map(is_fence, mission.items)):
            yield "a .waypoints file cannot hold the fence; write a .plan to keep it"
        if document.rally:
            yield "a .waypoints file cannot hold the rally points; write a .plan to keep them"
        for pattern in source.patterns:
            yield f"the {pattern_name(pattern.record)} is written as plain waypoints"
    if any(stop.priority != 1 or stop.urgent or stop.deadline_s for stop in mission.stops):
        yield "priorities and deadlines shaped the route, but a mission file cannot hold them"


def _lost_in_points(document: Document, flights: Sequence[Flight], format: str) -> Iterator[str]:
    mission, source = document.mission, document.source
    kind = f"a {format.upper()} file"
    commands = {item.command for item in mission.items} - {Command.WAYPOINT}
    if commands:
        names = [_command_name(command) for command in sorted(commands)]
        yield f"{kind} holds places, not commands; left out: {listed(names, 8)}"
    if document.zones or document.rally:
        yield f"the fence and rally points are left out of {kind}; write a .plan to keep them"
    as_given = (
        format == "csv" and isinstance(source, TableSource) and litchi.is_litchi(source.headings)
    )
    if not as_given and any(stop.frame != Frame.HOME for stop in mission.stops):
        yield "altitudes above the sea or the terrain are written as if above home"
    if format == "csv" and any(map(_has_detour, flights)):
        yield "a CSV file lists only the stops: the detours between them are left out"
    if format != "csv" and isinstance(source, TableSource) and source.unread:
        yield f"columns left out: {listed([source.headings[k] for k in source.unread])}"


def _command_name(command: int) -> str:
    return Command(command).name if command in set(Command) else f"command {command}"


def _has_detour(flight: Flight) -> bool:
    return any(
        owner is None and item.origin is None and item.command == Command.WAYPOINT
        for item, owner in zip(flight.items, flight.owners, strict=True)
    )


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
