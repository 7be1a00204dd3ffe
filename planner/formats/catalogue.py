"""Every format: how it is recognised, read and written. A new format is one row here."""

from collections.abc import Callable, Sequence
from typing import NoReturn

from msgspec import Struct

from mavlink_bridge.items import MissionItem
from planner.errors import InputError
from planner.formats.document import Document
from planner.formats.input_file import InputFile
from planner.formats.maps import geojson, gpx, kml
from planner.formats.matrices import tsplib
from planner.formats.missions import litchi, qgc_plan, qgc_plan_writing, wpl
from planner.formats.missions.dji import reading as dji_reading
from planner.formats.missions.dji import writing as dji_writing
from planner.formats.points import delimited, xlsx
from planner.formats.points.route import ListedRoute
from planner.formats.text import quoted
from planner.formats.zones import vertex_list

Reader = Callable[[InputFile], Document]
# A file's content, and warnings of what it could not hold.
Rendered = tuple[str | bytes, list[str]]


def _no_zones(file: InputFile) -> NoReturn:
    raise InputError("holds no zones: its format has only points; give it as the job's file")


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


def _refused(recognises: Callable[[InputFile], object], advice: str) -> Format:
    """A kind of file that users may well try, and what to do instead."""

    def refuse(file: InputFile) -> NoReturn:
        raise InputError(advice)

    return Format("", recognises, refuse, refuse)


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
    _refused(_starts(b"\x00\x00\x27\x0a"), "is a shapefile; export it as GeoJSON, KML or CSV"),
    _refused(
        _starts(b"SQLite format"), "is a GeoPackage or a database; export it as GeoJSON, KML or CSV"
    ),
    _refused(_starts(b"%PDF"), "is a PDF; export its points as CSV"),
    Format("xlsx", xlsx.recognises, xlsx.read),
    Format(
        "dji",
        dji_reading.recognises,
        dji_reading.read,
        kml.read_zones,
        (".kmz",),
        render_mission=dji_writing.render,
        by_suffix=False,
    ),
    Format("kmz", kml.members, kml.read_stops, kml.read_zones),
    _refused(
        lambda file: file.archive.is_zip,
        "is an archive with no KML in it; export it as KML, GeoJSON or CSV",
    ),
    Format(
        "plan",
        qgc_plan.recognises,
        qgc_plan.read,
        qgc_plan.read,
        (".plan",),
        render_mission=qgc_plan_writing.render,
    ),
    Format(
        "geojson",
        lambda file: file.json is not None,
        geojson.read_stops,
        geojson.read_zones,
        (".geojson", ".json"),
        render_routes=geojson.render,
    ),
    Format(
        "kml", kml.recognises, kml.read_stops, kml.read_zones, (".kml",), render_routes=kml.render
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
    Format("poly", vertex_list.recognises, vertex_list.refuse_stops, vertex_list.read),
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
    ),
)
