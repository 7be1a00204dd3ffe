"""Every format: how it is recognised, read and written. A new format is one row here."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from msgspec import Struct

from mavlink_bridge.items import MissionItem
from planner.errors import InputError
from planner.formats.document import Document
from planner.formats.input_file import InputFile
from planner.formats.maps import geojson, gpx, kml, shapefile_set
from planner.formats.maps.features import Feature, areas_from, stops_from
from planner.formats.matrices import tsplib
from planner.formats.missions import litchi, qgc_mission, qgc_plan, qgc_plan_writing, wpl
from planner.formats.missions.dji import reading as dji_reading
from planner.formats.missions.dji import writing as dji_writing
from planner.formats.points import delimited, xlsx
from planner.formats.points.route import ListedRoute
from planner.formats.text import quoted
from planner.formats.zones import ed269, openair, vertex_list
from planner.formats.zones.map_shapes import zones_from

Reader = Callable[[InputFile], Document]
# A file's content, and warnings of what it could not hold.
Rendered = tuple[str | bytes, list[str]]


def _no_zones(file: InputFile) -> NoReturn:
    raise InputError("holds no zones: its format has only points; give it as the job's file")


def _no_areas(file: InputFile) -> NoReturn:
    raise InputError("holds no areas; give polygons as GeoJSON, KML, a shapefile or a .poly")


def _only_zones(file: InputFile) -> NoReturn:
    raise InputError("holds no stops, only airspace; give it with --zones")


class Format(Struct, frozen=True):
    """`suffixes` choose the format for an output, and `name` is what `Document.format` holds.

    A format that is written has one renderer: `render_mission` makes a file for each flight, and
    `render_routes` one file for all. Without `by_suffix`, its suffix chooses it only for an input
    of the same format.
    """

    name: str
    recognises: Callable[[InputFile], object]
    read_stops: Reader
    read_zones: Reader = _no_zones
    suffixes: tuple[str, ...] = ()
    render_mission: Callable[[Sequence[MissionItem], Document], Rendered] | None = None
    render_routes: Callable[[Sequence[ListedRoute], Document], Rendered] | None = None
    by_suffix: bool = True
    read_areas: Reader = _no_areas


def _map(
    name: str,
    recognises: Callable[[InputFile], object],
    features: Callable[[InputFile], Sequence[Feature]],
    **others: Any,
) -> Format:
    """A format of points, lines and polygons, which may be stops, zones or areas."""
    readers: dict[str, Any] = {
        "read_stops": lambda file: stops_from(features(file), file.options),
        "read_zones": lambda file: zones_from(features(file), file.options),
        "read_areas": lambda file: areas_from(features(file), file.options),
    }
    return Format(name, recognises, **(readers | others))


def _refused(recognises: Callable[[InputFile], object], advice: str) -> Format:
    """A kind of file that users may well try, and what to do instead."""

    def refuse(file: InputFile) -> NoReturn:
        raise InputError(advice)

    return Format("", recognises, refuse, refuse, read_areas=refuse)


def _other_xml(file: InputFile) -> NoReturn:
    raise InputError(f"is XML of the kind {quoted(file.xml.tag)}, not KML or GPX; export it as KML")


def _starts(signature: bytes) -> Callable[[InputFile], bool]:
    return lambda file: file.content.startswith(signature)


# A file is read by the first row that recognises it. Binary formats come before any row that
# looks at the text, and the last row takes whatever is left.
FORMATS = (
    _refused(
        _starts(b"\xd0\xcf\x11\xe0"),
        "is an old or password-protected Excel file; save it as .xlsx or CSV",
    ),
    _refused(_starts(b"\x1f\x8b"), "is packed with gzip; unpack it first"),
    _map("shapefile", shapefile_set.recognises, shapefile_set.features),
    _refused(
        _starts(b"SQLite format"), "is a GeoPackage or a database; export it as GeoJSON, KML or CSV"
    ),
    _refused(_starts(b"%PDF"), "is a PDF; export its points as CSV"),
    Format("xlsx", xlsx.recognises, xlsx.read),
    _map(
        "dji",
        dji_reading.recognises,
        kml.features,
        read_stops=dji_reading.read,
        suffixes=(".kmz",),
        render_mission=dji_writing.render,
        by_suffix=False,
    ),
    _map("kmz", kml.members, kml.features),
    _refused(
        lambda file: file.archive.is_zip,
        "is an archive with no KML, shapefile or single file of another kind in it; unpack it",
    ),
    Format(
        "plan",
        qgc_plan.recognises,
        qgc_plan.read,
        qgc_plan.read,
        (".plan",),
        render_mission=qgc_plan_writing.render,
    ),
    Format("mission", qgc_mission.recognises, qgc_mission.read, qgc_mission.read),
    _map("ed269", ed269.recognises, ed269.features, read_stops=_only_zones),
    _map(
        "geojson",
        lambda file: file.json is not None,
        geojson.features,
        suffixes=(".geojson", ".json"),
        render_routes=geojson.render,
    ),
    _map("kml", kml.recognises, kml.features, suffixes=(".kml",), render_routes=kml.render),
    _refused(
        lambda file: file.xml.tag == "mission",
        "is an INAV mission, which warmtour does not read; export its points as KML, GPX or CSV",
    ),
    Format("gpx", gpx.recognises, gpx.read, suffixes=(".gpx",), render_routes=gpx.render),
    Format("", lambda file: file.xml.tag, _other_xml, _other_xml),
    Format(
        "waypoints",
        wpl.recognises,
        wpl.read,
        wpl.read,
        (".waypoints", ".txt"),
        render_mission=wpl.render,
    ),
    _refused(vertex_list.is_rally, "holds only rally points, which are neither stops nor zones"),
    Format("tsplib", tsplib.recognises, tsplib.read),
    Format("openair", openair.recognises, _only_zones, openair.read),
    Format(
        "poly",
        vertex_list.recognises,
        vertex_list.refuse_stops,
        vertex_list.read,
        read_areas=vertex_list.read_area,
    ),
    # A table's reader tells Litchi's by its headings.
    Format(
        "litchi",
        lambda file: False,
        delimited.read,
        suffixes=(".csv",),
        render_mission=litchi.render,
        by_suffix=False,
    ),
    Format(
        "csv",
        lambda file: True,
        delimited.read,
        vertex_list.read,
        (".csv",),
        render_routes=delimited.render,
        read_areas=vertex_list.read_area,
    ),
)
