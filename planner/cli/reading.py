"""The flags that settle how a file is read, for every command that reads one."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from planner.cli.options import lat_lon, number
from planner.formats.document import DEFAULT_ALT_M, ReadOptions
from planner.mission.model import Home


def add_reading_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("reading files").add_argument
    add(
        "--home",
        type=lat_lon,
        action="append",
        metavar="LAT,LON",
        help="where the drone takes off and lands (default: the file's home, or its first point); "
        "plan takes one for each drone",
    )
    add(
        "--alt",
        type=number(0.5, 10_000),
        metavar="M",
        help=f"altitude for points that have none (default: {DEFAULT_ALT_M:g})",
    )
    add(
        "--above",
        choices=("home", "ground", "sea"),
        help="what --alt and a point file's heights are measured from (default: home)",
    )
    add(
        "--heights",
        choices=("auto", "use", "ignore"),
        default="auto",
        help="whether a point file's heights are flight altitudes",
    )
    add(
        "--columns",
        type=lambda text: tuple(text.split(",")),
        default=(),
        metavar="ROLE=COLUMN,...",
        help="a table's columns, as in lat=North,lon=3,alt= or, in order, name,lat,lon",
    )
    add(
        "--order",
        choices=("lat,lon", "lon,lat"),
        metavar="lat,lon|lon,lat",
        help="which coordinate comes first",
    )
    add("--crs", metavar="EPSG:N", help="the grid of a file in metres that does not name its own")
    add("--layer", metavar="NAME", help="the sheet, folder, line, route or track to read")
    add("--encoding", metavar="NAME", help="the encoding of a file that is not UTF-8, as in cp1251")
    add("--zone-layer", metavar="NAME", help="the folder or names to read from a zone file")
    add(
        "--zone-kind",
        choices=("keep-in", "keep-out"),
        help="what the polygons of a zone file mean, where it does not say",
    )
    add_zone_arguments(add)
    add("--unrounded", action="store_true", help="leave a TSPLIB file's distances unrounded")


def add_zone_arguments(add: Callable[..., object]) -> None:
    add(
        "--lift",
        action="append",
        default=[],
        metavar="NAME",
        help="a zone, or a kind of zone, that you are authorised to enter; repeatable",
    )
    add(
        "--zone-radius",
        metavar="METRES|PROPERTY",
        help="the radius of a zone file's points and lines, or the property that holds it",
    )


def reading_options(args: Namespace) -> ReadOptions:
    return ReadOptions(
        home=Home(*args.home[0]) if args.home else None,
        alt_m=args.alt,
        encoding=args.encoding,
        columns=args.columns,
        order=args.order,
        layer=args.layer,
        heights=args.heights,
        zone_layer=args.zone_layer,
        zone_kind=args.zone_kind,
        unrounded=args.unrounded,
        crs=args.crs,
        at=getattr(args, "at", None),
        lift=tuple(args.lift),
        zone_radius=args.zone_radius,
        above=args.above,
        has_terrain=bool(getattr(args, "terrain", None)),
    )
