"""OpenAir airspace, in WinPilot's first form and in Naviter's version 2."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from planner.costs.geometry.geodesy import WGS84
from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document
from planner.formats.input_file import InputFile
from planner.formats.text import one_line, quoted
from planner.formats.text.quantities import angle, checked, plain_number
from planner.formats.zones import hours
from planner.formats.zones.airspace import Restriction, level_in
from planner.formats.zones.outlines import Outline, in_layer, zones_document
from planner.formats.zones.polygons import Ring

_NAUTICAL_MILE_M = 1852.0
# A cable is drawn as a line of two points, and has no width of its own.
_CABLE_M = 5.0
# An arc's chords stay this near to it, which the margin round a zone covers.
_ARC_ERROR_M = 1.0
_CLASS = re.compile(r"^[ \t]*AC[ \t]+\w", re.I | re.M)
_SHAPE = re.compile(r"^[ \t]*(DP[ \t]*\d|V[ \t]+X[ \t]*=)", re.I | re.M)
_RECORD = re.compile(r"(A[ACHLNY]|D[ABCPY]|V)(?![A-Za-z])\s*(.*)", re.I)
_UNFLOWN = re.compile(r"[*#;]|[AST][A-Z]\b", re.I)
_PLACE = re.compile(r"(\d[^A-Z]{0,30}[NS])[\s,]*(\d[^A-Z]{0,30}[EW])")
_DMS = re.compile(r"(\d{1,3}):(\d{1,2}(?:\.\d+)?)(?::(\d{1,2}(?:\.\d+)?))?\s*([NSEW])")
_UNCONTROLLED = frozenset({"F", "G"})
# These are there to inform a pilot, and ask nothing of a drone.
_INFORMATION = frozenset({"FIR", "UIR", "FIS", "ACCSEC", "GSEC", "W", "VFRSEC", "VFRR", "TRZ"})

Place = tuple[float, float]


@dataclass
class _Block:
    """One airspace, as far as it has been read. `fault` is the first line that could not be."""

    line: int
    fields: dict[str, str] = field(default_factory=dict)
    times: list[str] = field(default_factory=list)
    ring: list[Place] = field(default_factory=list)
    airway: list[Place] = field(default_factory=list)
    circles: list[tuple[Place, float]] = field(default_factory=list)
    centre: Place | None = None
    clockwise: bool = True
    width_m: float = 0.0
    fault: str = ""


def recognises(file: InputFile) -> bool:
    head = file.text[:200_000]
    return bool(_CLASS.search(head) and _SHAPE.search(head))


def read(file: InputFile) -> Document:
    limits.require_at_most(file.text.count("\n"), limits.LINES, "lines")
    blocks, vertices = [_Block(1)], 0
    for number, line in enumerate(file.text.split("\n"), 1):
        tidy = one_line(line[:300])
        if not (record := _RECORD.match(tidy)):
            # Comments, labels and pens are passed over, but a damaged vertex must not be.
            if not _UNFLOWN.match(tidy) and _PLACE.search(tidy.partition("*")[0]):
                blocks[-1].fault = f"line {number}: {quoted(tidy)} is no command of OpenAir"
            continue
        command, value = record[1].upper(), record[2]
        block = blocks[-1]
        drawn = block.ring or block.circles or block.airway
        if command == "AC" or (command == "AN" and drawn and "AN" in block.fields):
            blocks.append(block := _Block(number))
        count = len(block.ring)
        try:
            _follow(block, command, value)
        except InputError as error:
            block.fault = block.fault or f"line {number}: {error}"
        vertices += len(block.ring) - count
        limits.require_at_most(vertices, limits.ZONE_VERTICES, "zone vertices")
    limits.require_at_most(
        sum(len(it.circles) for it in blocks) + len(blocks), limits.ZONES, "zones"
    )
    # A file with no types uses classes F and G for what has no class, such as danger areas.
    has_types = any("AY" in block.fields for block in blocks)
    outlines = [it for block in blocks for it in _outlines(block, _airspace(block, has_types))]
    layer = file.options.zone_layer
    chosen = [it for it in outlines if in_layer(layer, it.name, *it.airspace.labels)]
    return zones_document(chosen, file.options)


def _follow(block: _Block, command: str, value: str) -> None:
    text = re.split(r"[*;]", value)[0].strip().upper()
    if command == "AN":
        block.fields[command] = value.partition(" *")[0].strip()
    elif command == "AA":
        block.times.append(text)
    elif command.startswith("A"):
        block.fields[command] = text
    elif command == "V":
        name, _, setting = (part.strip() for part in text.partition("="))
        if name == "X":
            (block.centre,) = _places(setting, 1)
        elif name == "D":
            block.clockwise = setting != "-"
        elif name == "W":
            block.width_m = _miles_m(setting)
    elif command in ("DP", "DY"):
        (block.ring if command == "DP" else block.airway).extend(_places(text, 1))
    elif block.centre is None:
        raise InputError(f"{command} has no centre, which V X= sets")
    elif command == "DC":
        block.circles.append((block.centre, _miles_m(text)))
    elif command == "DB":
        ends = _places(text, 2)
        block.ring += (
            ends[0],
            *_arc(block, *(_polar(block.centre, end) for end in ends))[1:-1],
            ends[1],
        )
    else:
        radius, *angles = text.split(",")
        bearings = [it for it in map(plain_number, angles) if it is not None and abs(it) <= 720]
        if len(bearings) != 2:
            raise InputError(f"{quoted(text)} is not a radius and two bearings")
        block.ring += _arc(block, (bearings[0], _miles_m(radius)), (bearings[1], _miles_m(radius)))


def _miles_m(text: str) -> float:
    miles = plain_number(text.removesuffix("NM"))
    if miles is None or not 0 < miles <= 500:
        raise InputError(f"{quoted(text)} is no length in nautical miles")
    return miles * _NAUTICAL_MILE_M


def _places(text: str, count: int) -> list[Place]:
    pairs = [[_degrees(half) for half in halves] for halves in _PLACE.findall(text)]
    if len(pairs) != count:
        raise InputError(f"{quoted(text)} is not {count} position(s), as in 47:00:30N 008:10:00E")
    return [checked(lat, lon) for lat, lon in pairs]


def _degrees(text: str) -> float:
    if (dms := _DMS.fullmatch(text)) and float(dms[2]) <= 60 and float(dms[3] or 0) <= 60:
        degrees = int(dms[1]) + float(dms[2]) / 60 + float(dms[3] or 0) / 3600
        return -degrees if dms[4] in "SW" else degrees
    if (found := angle(text)) is None:
        raise InputError(f"{quoted(text)} is not degrees, minutes and seconds")
    return found[0]


def _polar(centre: Place, place: Place) -> tuple[float, float]:
    bearing_deg, _, range_m = WGS84.inv(*centre[::-1], *place[::-1])
    return bearing_deg, range_m


def _arc(block: _Block, start: tuple[float, float], end: tuple[float, float]) -> list[Place]:
    """From one bearing and range to another. The two ranges of `DB` seldom quite agree."""
    assert block.centre
    turn = 1 if block.clockwise else -1
    sweep_deg = turn * ((turn * (end[0] - start[0])) % 360 or 360)
    step_deg = math.degrees(math.sqrt(8 * _ARC_ERROR_M / max(start[1], end[1], 100.0)))
    shares = np.linspace(0, 1, min(math.ceil(abs(sweep_deg) / step_deg), 1000) + 1)
    lat, lon = (np.full(len(shares), degrees) for degrees in block.centre)
    ranges_m = start[1] + shares * (end[1] - start[1])
    lon, lat, _ = WGS84.fwd(lon, lat, start[0] + shares * sweep_deg, ranges_m)
    return list(zip(lat.tolist(), lon.tolist(), strict=True))


def _outlines(block: _Block, airspace: Restriction) -> Iterator[Outline]:
    where, name = f"line {block.line}", block.fields.get("AN", "")
    shapes: list[tuple[Ring, float]] = [([centre], radius_m) for centre, radius_m in block.circles]
    if block.ring:
        shapes.append((block.ring, _CABLE_M if len(set(block.ring)) == 2 else 0.0))
    if block.airway:
        shapes.append((block.airway, block.width_m / 2))
        block.fault = block.fault or ("" if block.width_m else "its airway has no width (V W=)")
    if block.fault:
        known = [*block.ring, *block.airway, *filter(None, [block.centre])]
        yield Outline(where, name, known, airspace=airspace, fault=block.fault)
        return
    for ring, radius_m in shapes:
        yield Outline(where, name, ring, radius_m=radius_m, airspace=airspace)


def _airspace(block: _Block, has_types: bool) -> Restriction:
    texts = [block.fields.get(key, "") for key in ("AL", "AH")]
    floor, ceiling = map(level_in, texts)
    doubt = "taken as without a floor or a ceiling, as it cannot be read"
    doubt *= any(text and not level for text, level in zip(texts, (floor, ceiling), strict=True))
    try:
        periods = tuple(map(_period, block.times)) or hours.ALWAYS
    except InputError:
        periods, doubt = hours.ALWAYS, "taken as always in force, as its hours are not given"
    grade, kind = block.fields.get("AC", ""), block.fields.get("AY", "").replace("NONE", "")
    is_free = (kind or grade) in _INFORMATION or (has_types and grade in _UNCONTROLLED and not kind)
    labels = tuple(filter(None, (grade, kind)))
    return Restriction(floor, ceiling, periods, labels, not is_free, official=True, doubt=doubt)


def _period(text: str) -> hours.Period:
    """`NONE` alone says that the hours are announced elsewhere."""
    start, slash, end = text.partition("/")
    if not slash:
        raise InputError("no period")
    return hours.checked_period(hours.moment(start), hours.moment(end, is_end=True))
