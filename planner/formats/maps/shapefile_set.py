"""ESRI shapefiles: shapes in a `.shp`, their properties in a `.dbf`, and their grid in a `.prj`."""

import codecs
import io
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import shapely

from planner.errors import InputError
from planner.formats import limits
from planner.formats.input_file import InputFile
from planner.formats.maps.features import Feature, Vertex, in_degrees
from planner.formats.packing import SHAPEFILE_COMPANIONS, SHAPEFILE_SIGNATURE
from planner.formats.points.grids import Grid
from planner.formats.text.decoding import decode

_HEADER_BYTES = 100
_POINT, _LINE, _POLYGON, _MULTIPOINT = 1, 3, 5, 8
_DAMAGED = "is a damaged or cut-off shapefile; export it again"


def _members(file: InputFile) -> list[str]:
    return [name for name in file.archive.names if name.lower().endswith(".shp")]


def recognises(file: InputFile) -> bool:
    return file.content.startswith(SHAPEFILE_SIGNATURE) or bool(_members(file))


def features(file: InputFile) -> list[Feature]:
    """Each shapefile in an archive is a layer."""
    if not file.archive.is_zip:
        return _layer(file, "", file.content, {})
    names = {name.lower(): name for name in file.archive.names}
    found: list[Feature] = []
    for member in _members(file):
        beside = {
            suffix: names.get(member.lower()[:-4] + suffix) for suffix in SHAPEFILE_COMPANIONS
        }
        parts = {suffix: file.archive.read(name) for suffix, name in beside.items() if name}
        found += _layer(file, PurePosixPath(member).stem, file.archive.read(member), parts)
        limits.require_at_most(len(found), limits.POINTS, "shapes")
    if len(_members(file)) > 1 and not (file.options.layer or file.options.zone_layer):
        file.notes.append(
            f"all {len(_members(file))} shapefiles in it are read (--layer picks one)"
        )
    return found


def _layer(file: InputFile, layer: str, shp: bytes, parts: dict[str, bytes]) -> list[Feature]:
    import shapefile

    shapefile.VERBOSE = False
    _check_sizes(shp)
    try:
        with warnings.catch_warnings(action="ignore"):
            shapes = list(shapefile.Reader(shp=io.BytesIO(shp)).iterShapes())
            records = _records(file, parts) if ".dbf" in parts else [{}] * len(shapes)
    except InputError:
        raise
    except Exception:  # pyshp raises whatever its parsing of bad bytes happens to.
        raise InputError(_DAMAGED) from None
    if len(records) != len(shapes):
        raise InputError(f"has {len(shapes):,} shapes, but its .dbf has {len(records):,} rows")
    found = [
        Feature(kind, f"shape {number}", "", rings, record, (layer,))
        for number, (shape, record) in enumerate(zip(shapes, records, strict=True), 1)
        if record is not None
        for kind, rings in _geometries(shape)
    ]
    if ".dbf" not in parts:
        file.warnings.append("it has no .dbf beside it, so its shapes have no names or properties")
    wkt = decode(parts[".prj"])[0].strip()[:20_000] if ".prj" in parts else ""
    if wkt and not re.match(r"[A-Z_]{5,15}\s*\[", wkt, re.I) and not file.options.crs:
        raise InputError("its .prj is not well-known text; name the grid with --crs")
    if not wkt and not file.options.crs:
        if any(max(map(abs, it.parts[0][0][:2])) > 360 for it in found if it.parts):
            raise InputError("has no .prj beside it to name its grid; add that, or give --crs")
        file.warnings.append("it has no .prj beside it, and is taken as WGS84 degrees (--crs)")
    return in_degrees(found, Grid(wkt) if "[" in wkt else None, file)


def _check_sizes(shp: bytes) -> None:
    """The library believes each count in the file, so none may exceed the bytes that are there."""
    at, shapes, vertices = _HEADER_BYTES, 0, 0
    end = 2 * int.from_bytes(shp[24:28])
    if not shp.startswith(SHAPEFILE_SIGNATURE) or not at <= end <= len(shp):
        raise InputError(_DAMAGED)
    while at < end:
        size = 2 * int.from_bytes(shp[at + 4 : at + 8])
        kind = int.from_bytes(shp[at + 8 : at + 12], "little")
        parts, points = 0, 0
        if kind > 30:
            raise InputError("holds 3D surfaces; export its points or its outlines")
        if kind % 10 in (_LINE, _POLYGON) and at + 52 <= end:
            parts, points = struct.unpack_from("<2I", shp, at + 44)
        elif kind % 10 == _MULTIPOINT and at + 48 <= end:
            (points,) = struct.unpack_from("<I", shp, at + 44)
        at, shapes, vertices = at + 8 + size, shapes + 1, vertices + points
        if size < 4 + 4 * parts + 16 * points or at > end or parts > points:
            raise InputError(_DAMAGED)
        limits.require_at_most(shapes, limits.POINTS, "shapes")
    limits.require_at_most(vertices, limits.ZONE_VERTICES, "vertices")


def _records(file: InputFile, parts: dict[str, bytes]) -> list[dict[str, Any] | None]:
    """The rows of the table, with None for one that is marked as deleted."""
    import shapefile

    dbf = parts[".dbf"]
    count, head_bytes, row_bytes = struct.unpack_from("<IHH", dbf, 4)
    limits.require_at_most(count, limits.POINTS, "shapes")
    limits.require_at_most(count * (head_bytes // 32), limits.CELLS, "cells")
    text = re.sub(rb"[ \0]+", b" ", dbf[head_bytes : head_bytes + 1_000_000])
    page = file.options.encoding or _code_page(parts.get(".cpg", b"")) or decode(text)[1]
    encoding = (page or "utf-8").partition(" ")[0]
    table = shapefile.Reader(dbf=io.BytesIO(dbf), encoding=encoding, encodingErrors="replace")
    rows = iter(table.iterRecords())
    flags = dbf[head_bytes : head_bytes + count * row_bytes : row_bytes]
    return [next(rows).as_dict(date_strings=True) if flag == 32 else None for flag in flags]


def _code_page(cpg: bytes) -> str | None:
    name = cpg.decode("ascii", "ignore").strip()[:40].removeprefix("ANSI ")
    name = (
        f"iso-8859-{name[4:]}"
        if name.startswith("8859")
        else f"cp{name}"
        if name.isdigit()
        else name
    )
    with suppress(LookupError, ValueError):
        b"a".decode(name)
        return codecs.lookup(name).name
    return None


def _geometries(shape: Any) -> Iterator[tuple[Any, list[list[Vertex]]]]:
    heights = [*getattr(shape, "z", ()), *[0.0] * len(shape.points)]
    vertices = [
        (at[0], at[1], z if abs(z) < 1e5 else None)
        for at, z in zip(shape.points, heights, strict=False)
    ]
    kind = shape.shapeType % 10
    if not vertices:
        yield "point", []
    elif kind in (_POINT, _MULTIPOINT):
        yield from (("point", [[vertex]]) for vertex in vertices)
    else:
        starts = list(shape.parts)
        if starts[:1] != [0] or starts != sorted(set(starts)) or starts[-1] >= len(vertices):
            raise InputError(_DAMAGED)
        rings = [vertices[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)]
        yield from (("line", [it]) for it in rings) if kind == _LINE else _polygons(rings)


def _polygons(rings: list[list[Vertex]]) -> Iterator[tuple[str, list[list[Vertex]]]]:
    """A hole runs anticlockwise, inside an outer ring. Many writers get only the second right."""
    if len(rings) == 1 or not all(
        len(ring) > 3 and all(abs(x) + abs(y) < 1e9 for x, y, _ in ring) for ring in rings
    ):
        yield from (("area", [ring]) for ring in rings)
        return
    flat = [shapely.Polygon([vertex[:2] for vertex in ring]) for ring in rings]
    anticlockwise = [polygon.exterior.is_ccw for polygon in flat]
    inner = [k for k, is_ccw in enumerate(anticlockwise) if is_ccw]
    outer = sorted(set(range(len(flat))) - set(inner), key=lambda k: flat[k].area)
    groups = {k: [ring] for k, ring in enumerate(rings)}
    limits.require_at_most(len(inner) * len(outer), limits.ELEMENTS, "pairs of rings in a shape")
    shells = np.array([flat[k] for k in outer], dtype=object)
    shapely.prepare(shells)
    for k in inner if outer else ():
        around = np.flatnonzero(shapely.intersects_xy(shells, *rings[k][0][:2]))
        if larger := [outer[j] for j in around if shells[j].area > flat[k].area][:1]:
            groups[larger[0]] += groups.pop(k)
    yield from (("area", group) for group in groups.values())
