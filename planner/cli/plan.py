"""`warmtour plan`: plan a mission, a point file or a cost matrix on the ground."""

from __future__ import annotations

import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mavlink_bridge.firmware import FIRMWARES, firmware
from planner.actions import parse_actions
from planner.cli.options import lat_lon, moment, number, whole, wind
from planner.cli.reading import add_reading_arguments, reading_options
from planner.cli.warm_up import compile_progress
from planner.costs.objective import CRITERIA, Objective
from planner.errors import InputError
from planner.formats.text import printable
from planner.mission.conditions import Wind
from planner.mission.model import Home
from planner.routing.constants import MAX_DRONES, TURNAROUND_S
from planner.search.pool import MAX_THREADS

if TYPE_CHECKING:
    from planner.cli.plan_output import PlanOutput
    from planner.config import Config, Effort
    from planner.formats.document import Document
    from planner.ground import PlannedFile
    from planner.mission.area import Area
    from planner.routing.problem import Problem

_BY_CAMERA = object()
_FEWEST_ITEMS = 5
_STOPS_WITHOUT_PROGRESS = 5_000
_UNITS = {"distance": " (m)", "time": " (s)", "energy": " (Wh)"}


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "warmtour plan FILE [-o OUT] [options]"
    parser.epilog = "example: warmtour plan towers.csv --endurance 25 -o towers.plan --plot map.png"
    parser.add_argument("file", metavar="FILE", help="a mission, a point file or a cost matrix")
    parser.add_argument("--config", metavar="FILE", help="the aircraft and other settings, in TOML")
    _add_output_arguments(parser.add_argument_group("output").add_argument)
    _add_job_arguments(parser.add_argument_group("the job").add_argument)
    _add_area_arguments(parser.add_argument_group("area search").add_argument)
    _add_height_arguments(parser.add_argument_group("terrain and airspace").add_argument)
    search = parser.add_argument_group("the search")
    add = search.add_mutually_exclusive_group().add_argument
    add(
        "--budget",
        type=number(0, 86_400),
        metavar="SECONDS",
        help="time to search (default: 1, and more above 1,000 stops)",
    )
    add("--iterations", type=whole(0, 10**12), metavar="N", help="fixed work, to be reproducible")
    add = search.add_argument
    add("--seed", type=whole(0, 2**63 - 1), metavar="N", help="for random choices (default: 0)")
    add("--threads", type=whole(1, MAX_THREADS), metavar="N", help="(default: the cores, up to 4)")
    add("--method", metavar="NAME", help="how a single tour is searched (default: anytime)")
    add_reading_arguments(parser)


def _add_output_arguments(add: Any) -> None:
    kinds = ".plan, .waypoints, .csv, .geojson, .kml, .gpx or .tour"
    add("-o", "--output", metavar="OUT", help=f"write the result: {kinds}")
    add("--format", choices=("dji", "litchi"), help="write OUT as DJI's .kmz or Litchi's .csv")
    add("--dji-model", metavar="MODEL", help="for a .kmz, if FILE names none (default: M3E)")
    add("--force", "--overwrite-input", action="store_true", help="let OUT replace the input")
    add("--json", action="store_true", help="print JSON in place of the summary")
    add("--plot", type=Path, metavar="IMAGE", help="draw the route: .png, .svg, .pdf or .jpg")
    add("--protocol", action="store_true", help="print the cost after each pass of the stack")


def _add_job_arguments(add: Any) -> None:
    add("--keep-order", action="store_true", help="never re-order the stops")
    add("--minimise", "--minimize", choices=CRITERIA, help="what to save (default: time)")
    add("--zones", action="append", default=[], metavar="FILE", help="zones to respect; repeatable")
    add("--ignore-fence", action="store_true", help="leave out the fence that FILE itself holds")
    add("--margin", type=number(0, 10_000), metavar="M", help="clearance from zones (default: 10)")
    add("--wind", type=wind, metavar="FROM,SPEED", help="in degrees and m/s, such as 270,4")
    add(
        "--endurance",
        type=number(0.01, 100_000),
        metavar="MINUTES",
        help="flight time on a full battery, reserve included (default: unlimited)",
    )
    add(
        "--turnaround",
        type=number(0, 86_400),
        metavar="SECONDS",
        help=f"time on the ground between sorties (default: {TURNAROUND_S:g})",
    )
    add(
        "--mission-items",
        type=whole(_FEWEST_ITEMS, 65_535),
        metavar="N",
        help="the most rows in a mission file, home included (default: what the autopilot holds)",
    )
    add("--drones", type=whole(1, MAX_DRONES), default=1, metavar="N", help="share among N drones")
    add(
        "--capacity",
        type=number(0, 2000),
        metavar="KG",
        help="the most that parcels on board may weigh together (default: no limit)",
    )
    add(
        "--end", type=lat_lon, metavar="LAT,LON", help="where the last sortie lands (default: home)"
    )
    add(
        "--actions",
        metavar="TEXT",
        help="what to do at each stop that names nothing, as in 'release' or 'photo pitch=-30'",
    )
    add(
        "--autopilot",
        choices=[each.name for each in FIRMWARES],
        help="the firmware that will fly it (default: the file's, or else ArduPilot)",
    )
    add(
        "--transit-alt",
        type=lambda text: tuple(map(number(1, 10_000), text.split(","))),
        default=(),
        metavar="M[,M...]",
        help="each drone's height between stops; from one value they step up by 10 m",
    )


def _add_area_arguments(add: Any) -> None:
    add(
        "--cover",
        type=number(0.5, 5000),
        nargs="?",
        const=_BY_CAMERA,
        metavar="SWATH_M",
        help="search FILE's polygons with lines this far apart (default: from [camera])",
    )
    add("--last-seen", type=lat_lon, metavar="LAT,LON", help="search near this position first")


def _add_height_arguments(add: Any) -> None:
    add(
        "--terrain",
        action="append",
        default=[],
        metavar="PATH",
        help="an elevation file (.hgt, .hgt.zip or GeoTIFF) or a folder of them; repeatable",
    )
    add(
        "--clearance",
        type=number(0, 10_000),
        metavar="M",
        help="the least height above the ground of a leg that warmtour makes (default: 20)",
    )
    add(
        "--max-height",
        type=number(1, 20_000),
        metavar="M",
        help="the most height above the ground (default: no limit)",
    )
    add(
        "--at",
        type=moment,
        metavar="TIME",
        help="when the flight begins, for zones that have hours, as in 2030-01-07T12:00Z "
        "(default: now)",
    )


def run(args: Namespace) -> int:
    from msgspec.structs import replace

    from planner import ground
    from planner.cli.plan_output import print_output
    from planner.config import load_config, sets_budget

    config = load_config(args.config)
    if args.minimise:
        config = replace(config, objective=replace(Objective(), **{args.minimise: 1.0}))
    given = {name: getattr(args, name) for name in ("iterations", "seed", "threads", "method")}
    if args.actions is not None:
        config = replace(config, job=replace(config.job, actions=parse_actions(args.actions)))
    swath_m = None if args.cover is _BY_CAMERA else args.cover
    document, areas = ground.read_job(
        args.file, reading_options(args), config, args.cover is not None, swath_m, args.last_seen
    )
    document = replace(document, autopilot=args.autopilot or document.autopilot)
    document = replace(document, dji_model=args.dji_model)
    effort = ground.chosen_effort(
        config.search, document, sets_budget(args.config), budget_s=args.budget, **given
    )
    _check_outputs(args, document)
    if document.table:
        from planner.cli.plan_matrix import plan_matrix

        report = plan_matrix(args, document, document.table, effort)
    else:
        report = _plan_mission(args, document, areas, config, effort)
    print_output(args, report)
    return 0


def _check_outputs(args: Namespace, document: Document) -> None:
    from planner.formats.writing import check_output

    if args.output is not None:
        check_output(args.output, document, overwrite_input=args.force, format=args.format)
    elif args.format:
        raise InputError("--format needs a file to write; add -o OUT")
    if args.plot:
        from planner.report.picture import check_image_path

        check_image_path(args.plot)


def _plan_mission(
    args: Namespace, document: Document, areas: tuple[Area, ...], config: Config, effort: Effort
) -> PlanOutput:
    from planner import ground
    from planner.cli.plan_output import PlanOutput
    from planner.report.plan_json import plan_json
    from planner.report.summary import summary

    choices = ground.Choices(
        drones=len(args.home) if args.home and args.drones == 1 else args.drones,
        homes=tuple(Home(*home) for home in args.home or ()),
        capacity_kg=args.capacity,
        end=args.end,
        areas=areas,
        terrain_paths=tuple(args.terrain),
        clearance_m=args.clearance,
        max_height_m=args.max_height,
        keep_order=args.keep_order,
        zone_files=tuple(args.zones),
        own_fence=not args.ignore_fence,
        margin_m=args.margin,
        wind=Wind(*args.wind or ()),
        endurance_min=args.endurance,
        transit_alts_m=args.transit_alt,
        turnaround_s=TURNAROUND_S if args.turnaround is None else args.turnaround,
        mission_items=args.mission_items - 1
        if args.mission_items
        else _usual_space(args.output, document),
    )
    document, problem = ground.pose(document, reading_options(args), config, choices)
    with compile_progress():
        planned = ground.plan_document(document, problem, effort, _progress(problem))
    written = None
    if args.output is not None:
        if not planned.plan.flights and planned.plan.skipped:
            first = planned.plan.skipped[0]
            cause = printable(f"every stop is skipped; {first.id}: {first.reason}")
            hint = " (see --ignore-fence)" if document.zones and not args.ignore_fence else ""
            raise InputError(f"{printable(args.output)}: not written, as {cause}{hint}")
        written = planned.write(args.output, overwrite_input=args.force, format=args.format)
    if args.plot:
        _draw(args.plot, planned)
    criteria = list(config.objective.shares)
    unit = _UNITS.get(criteria[0], "") if len(criteria) == 1 else ""
    return PlanOutput(summary(planned), plan_json(planned), planned.plan.protocol, unit, written)


def _progress(problem: Problem) -> Callable[[str], None]:
    """Names each stage on stderr, for a job that is large enough to keep its user waiting."""
    count, started_s = len(problem.mission.stops), time.monotonic()

    def show(stage: str) -> None:
        if count > _STOPS_WITHOUT_PROGRESS:
            print(
                f"{count:,} stops, {time.monotonic() - started_s:.0f} s: {stage}", file=sys.stderr
            )

    return show


def _usual_space(output: str | None, document: Document) -> int | None:
    """What most boards hold, if missions are to be written for an autopilot.

    A mission that cannot be split gets a warning instead, as the board may hold more.
    """
    from planner.costs.legs.terminals import is_indivisible

    is_mission = output is not None and Path(output).suffix.lower() in (
        ".plan",
        ".waypoints",
        ".txt",
    )
    return (
        firmware(document.autopilot).capacity
        if is_mission and not is_indivisible(document.mission)
        else None
    )


def _draw(path: Path, planned: PlannedFile) -> None:
    from planner.cover import plan_covered_percent
    from planner.report.coverage import draw_coverage
    from planner.report.heights import profiles
    from planner.report.picture import draw_routes
    from planner.report.text import distance

    plan, problem = planned.plan, planned.problem
    skipped = {each.id for each in plan.skipped}
    title = Path(planned.document.name).name
    given = plan.comparison.given.path if plan.comparison and not problem.areas else ()
    stops = [stop for stop in problem.mission.stops if not stop.sweep]
    if problem.areas:
        title += f": {plan_covered_percent(problem, plan):.1f}% covered"
        title += f" in {distance(plan.totals.distance_m)}"
    elif plan.comparison:
        before, after = plan.comparison.given.totals.distance_m, plan.totals.distance_m
        title += f": {distance(before)} as given, {distance(after)} planned"
    draw_routes(
        path,
        given,
        [(flight.drone, flight.path) for flight in plan.flights],
        homes=[drone.home for drone in problem.drones],
        zones=problem.during(plan.finish_s).zones,
        stops=[stop for stop in stops if stop.id not in skipped],
        skipped=[stop for stop in stops if stop.id in skipped],
        title=title,
        profiles=profiles(problem, plan),
        underlay=partial(draw_coverage, problem=problem, plan=plan),
    )
