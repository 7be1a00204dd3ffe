"""Shapes from a map or a polygon file to zones: settles whether each keeps in or keeps out."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

import shapely
from msgspec import Struct

from planner.costs.geometry.geodesy import Plane
from planner.errors import InputError
from planner.formats import limits
from planner.formats.document import Document, ReadOptions
from planner.formats.text import listed, one_line, quoted
from planner.formats.text.json_tree import as_flag, as_number
from planner.mission.conditions import Zone
from planner.mission.fence import open_ring
from planner.mission.model import Home
from planner.mission.parse import UniqueNames

Ring = Sequence[tuple[float, float]]


class Outline(Struct):
    """A polygon with its holes, or a circle round the one vertex of `ring`.

    A `boundary` is a bare line or list of vertices, which keeps in if it holds home. Any other
    outline keeps out unless its `properties` say otherwise: a no-fly zone can hold home too.
    """

    where: str
    name: str
    ring: Ring
    holes: Sequence[Ring] = ()
    properties: Mapping[str, object] = {}
    boundary: bool = False


def radius_of(properties: Mapping[str, object]) -> object:
    return _property(properties, "radius_m", "radius")


def _property(properties: Mapping[str, object], *keys: str) -> object:
    values = (value for key, value in properties.items() if key.lower() in keys)
    return next((value for value in values if value not in (None, "")), None)


def in_layer(layer: str | None, *names: str) -> bool:
    """Whether one of the names is the layer asked for, which may hold `*` and `?`."""
    if layer is None:
        return True
    wanted = layer.casefold()
    return any(name.casefold() == wanted or fnmatchcase(name.casefold(), wanted) for name in names)


def _holds(ring: Ring, home: Home) -> bool:
    outline = Plane(*ring[0]).project(*zip((home.lat, home.lon), *ring, strict=True))
    return len(ring) > 2 and bool(shapely.contains_xy(shapely.Polygon(outline[1:]), *outline[0]))


def zones_document(outlines: Sequence[Outline], options: ReadOptions) -> Document:
    if not outlines:
        layer = f" in {quoted(options.zone_layer)}" if options.zone_layer else ""
        raise InputError(f"holds no zones{layer}: a zone is a polygon, a closed line or a circle")
    vertices = sum(len(ring) for outline in outlines for ring in (outline.ring, *outline.holes))
    limits.require_at_most(vertices, limits.ZONE_VERTICES, "zone vertices")
    names = UniqueNames()
    zones: list[Zone] = []
    assumed: dict[bool, list[str]] = {True: [], False: []}
    filled = []
    for number, outline in enumerate(outlines, 1):
        name = names.claim(one_line(outline.name[: limits.NAME_CHARACTERS]) or str(number))
        keep_in = _stated_kind(outline, options)
        if keep_in is None:
            keep_in = bool(outline.boundary and options.home and _holds(outline.ring, options.home))
            assumed[keep_in].append(name)
        zones.append(_zone(name, outline, keep_in))
        if keep_in:
            holes = (Outline(outline.where, "", hole) for hole in outline.holes)
            zones += (_zone(names.claim(f"{name}-hole"), hole, False) for hole in holes)
        elif outline.holes:
            filled.append(name)
    kinds = {True: "keep-in, as home is inside", False: "keep-out"}
    notes = [
        f"taken as {kinds[keep_in]}: {listed(ids, 3)} (--zone-kind settles it)"
        for keep_in, ids in assumed.items()
        if ids
    ]
    warnings = [f"the holes in {listed(filled, 3)} are closed to flight too"] if filled else []
    return Document(zones=tuple(zones), notes=tuple(notes), warnings=tuple(warnings))


def _stated_kind(outline: Outline, options: ReadOptions) -> bool | None:
    stated = _property(outline.properties, "keep_in", "inclusion")
    if stated is not None:
        return as_flag(stated, f"{outline.where}: keep_in")
    return options.zone_kind == "keep-in" if options.zone_kind else None


def _zone(name: str, outline: Outline, keep_in: bool) -> Zone:
    stated = _property(outline.properties, "risk")
    risk = None if stated is None else as_number(stated, f"{outline.where}: risk")
    if risk is not None and (risk < 0 or keep_in):
        raise InputError(f"{outline.where}: a risk is from 0 up, and only for a keep-out zone")
    if len(outline.ring) == 1 and (radius := radius_of(outline.properties)) is not None:
        radius_m = as_number(radius, f"{outline.where}: radius")
        if radius_m <= 0:
            raise InputError(f"{outline.where}: the radius must be above 0 m")
        return Zone(name, (), outline.ring[0], radius_m, risk, keep_in)
    if len(set(outline.ring)) < 3:
        raise InputError(f"{outline.where}: a zone needs 3 or more different vertices")
    return Zone(name, open_ring(outline.ring), risk=risk, keep_in=keep_in)
