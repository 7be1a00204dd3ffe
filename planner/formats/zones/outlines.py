"""Shapes to zones: settles which restrict the flight, and whether each keeps in or keeps out."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document, ReadOptions
from planner.formats.text import listed, one_line, quoted
from planner.formats.text.json_tree import as_flag, as_number
from planner.formats.zones import hours, polygons
from planner.formats.zones.airspace import Restriction
from planner.formats.zones.polygons import Ring
from planner.mission.conditions import Zone
from planner.mission.fence import open_ring
from planner.mission.parse import UniqueNames

# A shape that cannot be read is taken to reach no further than this from its known points.
NEAR_M = 10_000.0
# A file that spans less than this is about one place, so that any job that uses it is there.
_LOCAL_M = 50_000.0
_DEGREE_M = 111_000.0


class Outline(Struct):
    """A polygon with its holes, or all within `radius_m` of a `ring` that is a point or a line.

    A `boundary` is a bare line or list of vertices, which keeps in if it holds home. Any other
    outline keeps out unless its `properties` say otherwise: a no-fly zone can hold home too. With
    a `fault`, which says what to do, it is meant as a zone and only its place is known.
    """

    where: str
    name: str
    ring: Ring
    holes: Sequence[Ring] = ()
    properties: Mapping[str, Any] = {}
    boundary: bool = False
    radius_m: float = 0.0
    airspace: Restriction = Restriction()
    fault: str = ""


def in_layer(layer: str | None, *names: str) -> bool:
    """Whether one of the names is the layer asked for, which may hold `*` and `?`."""
    if layer is None:
        return True
    wanted = layer.casefold()
    return any(name.casefold() == wanted or fnmatchcase(name.casefold(), wanted) for name in names)


def flight_time(options: ReadOptions) -> datetime:
    return options.at or datetime.now(UTC)


class _Box:
    """The extent of some places, in metres north and east of `origin`, or else of the first."""

    def __init__(self, places: Ring, origin: tuple[float, float] | None = None) -> None:
        self.origin = origin or places[0]
        offsets = (np.array(places) - self.origin + 180) % 360 - 180
        offsets *= _DEGREE_M, _DEGREE_M * math.cos(math.radians(self.origin[0]))
        self._low, self._high = offsets.min(axis=0), offsets.max(axis=0)
        self.span_m = math.dist(self._low, self._high)

    def is_near(self, places: Ring, within_m: float) -> bool:
        other = _Box(places, self.origin)
        gaps_m = np.maximum(other._low - self._high, self._low - other._high).clip(0)
        return math.hypot(*gaps_m) <= within_m


def zones_document(outlines: Sequence[Outline], options: ReadOptions) -> Document:
    if not outlines:
        layer = f" in {quoted(options.zone_layer)}" if options.zone_layer else ""
        raise InputError(f"holds no zones{layer}: a zone is a polygon, a closed line or a circle")
    vertices = sum(len(ring) for outline in outlines for ring in (outline.ring, *outline.holes))
    limits.require_at_most(vertices, limits.ZONE_VERTICES, "zone vertices")
    builder = _ZoneList(outlines, options)
    for number, outline in enumerate(outlines, 1):
        builder.add(outline, one_line(outline.name[: limits.NAME_CHARACTERS]) or str(number))
        limits.require_at_most(len(builder.zones), limits.ZONES, "zones and periods")
    notes, warnings = (
        tuple(
            text.replace("{}", listed([*dict.fromkeys(names)], 3)) for text, names in said.items()
        )
        for said in (builder.notes, builder.warnings)
    )
    zones = tuple(builder.zones)
    return Document(zones=zones, notes=notes, warnings=warnings, lifted=tuple(builder.lifted))


class _ZoneList:
    """`notes` and `warnings` hold, for each sentence, the zones that it is about."""

    def __init__(self, outlines: Sequence[Outline], options: ReadOptions) -> None:
        self.zones: list[Zone] = []
        self.lifted: dict[str, None] = {}
        self.notes: dict[str, list[str]] = defaultdict(list)
        self.warnings: dict[str, list[str]] = defaultdict(list)
        self._options, self._at = options, flight_time(options)
        self._names = UniqueNames()
        places = [point[:2] for point in options.job] or [
            outline.ring[0] for outline in outlines if outline.ring
        ]
        box = _Box(places) if places else None
        self._job = box if box and (options.job or box.span_m < _LOCAL_M) else None

    def _is_near(self, outline: Outline) -> bool:
        if not (self._job and outline.ring):
            return True
        return self._job.is_near(outline.ring, NEAR_M + outline.radius_m)

    def _note(self, text: str, outline: Outline, name: str) -> None:
        if self._is_near(outline):
            self.notes[text].append(name)

    def add(self, outline: Outline, name: str) -> None:
        airspace = outline.airspace
        lifts = [it for it in self._options.lift if in_layer(it, name, *airspace.labels)]
        self.lifted.update(dict.fromkeys(lifts))
        if lifts and airspace.lifted_floor:
            self._note("lifted up to the height that can be authorised: {}", outline, name)
            airspace = replace(airspace, floor=airspace.lifted_floor)
        elif lifts:
            return self._note("lifted, on your authority: {}", outline, name)
        if not airspace.restricts:
            return self._note("for information only, and not avoided: {}", outline, name)
        if not (periods := hours.still_to_come(airspace.periods, self._at)):
            return self._note("no longer in force: {}", outline, name)
        if airspace.doubt:
            self._note("{}: " + airspace.doubt, outline, name)
        floor, ceiling = airspace.bounds()
        above = (floor or ceiling).above if floor or ceiling else "ground"  # type: ignore[union-attr]
        heights: dict[str, Any] = {
            "floor_m": floor and floor.metres,
            "ceiling_m": ceiling and ceiling.metres,
            "above": above,
            "ceiling_above": ceiling.above if ceiling and ceiling.above != above else None,
        }
        try:
            shapes = list(self._shapes(outline, name))
        except InputError as error:
            shapes = self._in_place_of(outline, name, str(error))
        limits.require_at_most(len(shapes) * len(periods), limits.ZONES, "zones and periods")
        for starts, ends in periods:
            when = f" from {starts:%Y-%m-%d %H:%M}Z" if starts and len(periods) > 1 else ""
            self.zones += (
                replace(it, id=self._names.claim(it.id + when), starts=starts, ends=ends, **heights)
                for it in shapes
            )
        return None

    def _in_place_of(self, outline: Outline, name: str, fault: str) -> list[Zone]:
        """A shape that cannot be read stops a job near it. An unknown job is kept well away."""
        if self._job is None and outline.ring:
            self.warnings["cannot be read, so all within 10 km is closed: {}"].append(name)
            return [Zone(name, (), outline.ring[0], _Box(outline.ring).span_m + NEAR_M)]
        if self._is_near(outline):
            raise InputError(
                f"{outline.where}: {quoted(name)} cannot be made a zone: {fault}; "
                "--lift NAME leaves it out"
            )
        self.notes["cannot be read, but far from the job: {}"].append(name)
        return []

    def _shapes(self, outline: Outline, name: str) -> Iterator[Zone]:
        if outline.fault:
            raise InputError(outline.fault)
        ring, radius_m = outline.ring, outline.radius_m
        if not radius_m and len(set(ring)) < 3:
            raise InputError("a zone needs 3 or more different vertices")
        keep_in = self._keeps_in(outline, name)
        stated = outline.properties.get("risk")
        risk = None if stated is None else as_number(stated, "risk")
        if risk is not None and (risk < 0 or keep_in):
            raise InputError("a risk is from 0 up, and only for a keep-out zone")
        if len(set(ring)) == 1:
            yield Zone(name, (), ring[0], radius_m, risk, keep_in)
            return
        rings = [ring]
        if radius_m:
            rings = polygons.widened(ring, radius_m)
        elif outline.airspace.official and not keep_in:
            rings = polygons.simple_rings(ring, outline.holes)
        elif outline.holes and not keep_in:
            self.warnings["the holes in {} are closed to flight too"].append(name)
        yield from (Zone(name, open_ring(it), risk=risk, keep_in=keep_in) for it in rings)
        for hole in outline.holes if keep_in else ():
            if len(set(hole)) < 3:
                raise InputError("a hole needs 3 or more different vertices")
            yield Zone(f"{name}-hole", open_ring(hole))

    def _keeps_in(self, outline: Outline, name: str) -> bool:
        options, values = self._options, outline.properties
        if (stated := values.get("keepin", values.get("inclusion"))) is not None:
            return as_flag(stated, "keep_in")
        if outline.airspace.official or options.zone_kind:
            return options.zone_kind == "keep-in" and not outline.airspace.official
        home = options.home if outline.boundary else None
        keep_in = bool(home and polygons.holds(outline.ring, home.lat, home.lon))
        kind = "keep-in, as home is inside" if keep_in else "keep-out"
        self.notes[f"taken as {kind}: {{}} (--zone-kind settles it)"].append(name)
        return keep_in
