"""`warmtour ctl`: send the daemon one request, or follow its events."""

import json
import math
import sys
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from planner.actions import parse_actions
from planner.api.requests import MAX_MESSAGE_BYTES
from planner.cli import options
from planner.cli.connection import add_connection_arguments, client_from
from planner.cli.reading import add_reading_arguments, add_zone_arguments, reading_options
from planner.errors import InputError

if TYPE_CHECKING:
    from planner.api.client import Client

Fields = dict[str, Any]


def add_arguments(parser: ArgumentParser) -> None:
    _add_common(parser, defaults=True)
    operations = parser.add_subparsers(title="operations", metavar="OP", required=True)

    def op(name: str, job: str, fields: Callable[[Namespace], Fields] | None = None) -> Any:
        aliases = [name.replace("_", "-")] if "_" in name else []
        command = operations.add_parser(name, aliases=aliases, help=job, description=job)
        command.set_defaults(op=name, fields=fields or (lambda _: {}))
        _add_common(command, defaults=False)
        return command

    op("status", "show the job, the route and the vehicles")
    op("watch", "print events as they happen")
    load = op("load", "replace the job with a mission or point file", _load)
    load.add_argument("file", metavar="FILE")
    load.add_argument("--keep-order", action="store_true", help="fly the stops in the order given")
    add_reading_arguments(load)
    _add_stop_arguments(op("add_stops", "add stops, or move those whose id is known", _add_stops))
    remove = op("remove_stops", "remove stops", lambda args: {"ids": args.ids})
    remove.add_argument("ids", metavar="ID", nargs="+")
    restore = op(
        "restore_stops",
        "bring back stops that a change of the vehicle's mission left out",
        lambda args: {"ids": args.ids or None},
    )
    restore.add_argument("ids", metavar="ID", nargs="*", help="default: all of them")
    _add_area_arguments(op("add_areas", "search the polygons of a file", _add_areas))
    areas = op("remove_areas", "stop searching areas", lambda args: {"ids": args.ids})
    areas.add_argument("ids", metavar="ID", nargs="+")
    op("reset", "clear the job, the pause, the wind and the zones; no vehicle may be armed")
    approve = op("approve", "accept a proposed plan", lambda args: {"plan_id": args.plan_id})
    approve.add_argument(
        "plan_id", metavar="PLAN_ID", nargs="?", help="as `status` showed it (default: the latest)"
    )
    zones = op("set_zones", "replace the operator's zones; with none given, lift them", _set_zones)
    zones.add_argument("files", metavar="FILE", nargs="*", help="a file of no-fly zones")
    zones.add_argument("--circle", metavar="ID,LAT,LON,RADIUS", action="append", default=[])
    zones.add_argument("--risk", type=options.number(0, 1), help="chance of loss per km inside")
    add_zone_arguments(zones.add_argument)
    wind = op("set_wind", "override the vehicle's wind estimate", _set_wind)
    wind.add_argument("wind", metavar="FROM,SPEED", type=options.wind, help="degrees and m/s")
    op("clear_wind", "go back to the vehicle's wind estimate")
    replan = op(
        "replan", "search now", lambda a: {"budget_s": a.budget, "reorder": not a.keep_order}
    )
    replan.add_argument("--budget", metavar="SECONDS", type=options.number(0.001, 60))
    replan.add_argument("--keep-order", action="store_true", help="free no order that is kept")
    op("pause", "stop writing to the vehicles; the flight goes on")
    op("resume", "write to the vehicles again")
    mission = op("mission", "print the mission that a vehicle holds, as a file", _mission)
    mission.add_argument("--system-id", metavar="N", type=options.whole(1, 255))
    mission.add_argument("--format", choices=("plan", "waypoints"), default="plan")


def _add_common(parser: ArgumentParser, defaults: bool) -> None:
    """These may stand before the operation or after it."""

    add_connection_arguments(parser, defaults)
    default = False if defaults else SUPPRESS
    parser.add_argument("--json", action="store_true", default=default, help="print JSON")


def _add_stop_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("stops", metavar="ID,LAT,LON[,ALT]", nargs="+", help="ALT is in metres")
    add("--above", choices=("home", "ground", "sea"), help="what ALT counts from (default: home)")
    add("--hold", metavar="SECONDS", type=options.number(0, 3600), help="how long to wait there")
    add("--priority", type=options.number(1e-6, 1e6), help="its worth when not everything fits")
    add("--urgent", action="store_true", default=None, help="fly there next")
    add("--deadline", metavar="SECONDS", type=options.number(0, 604_800), help="from now")
    add("--earliest", metavar="SECONDS", type=options.number(0, 604_800), help="from now")
    add("--deliver", metavar="KG", type=options.number(0, 1e5), help="a parcel to bring from base")
    add("--collect", metavar="KG", type=options.number(0, 1e5), help="a parcel to pick up there")
    add("--after", metavar="ID", help="the stop to visit first, and whose parcel to bring")
    add("--actions", metavar="TEXT", help="what to do there, as in 'winch 12; release'")


def _add_area_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE")
    add("--swath", metavar="M", type=options.number(0.5, 5000), help="default: from [camera]")
    add("--last-seen", metavar="LAT,LON", type=options.lat_lon, help="search near there first")
    add_reading_arguments(parser)


def run(args: Namespace) -> int:
    from planner.api.client import checked
    from planner.report.daemon import print_proposals, print_reply

    with client_from(args) as client:
        if args.op == "watch":
            return _watch(client, args.json)
        if args.op == "approve" and args.plan_id is None:
            args.plan_id = _latest_plan_id(client, shows=not args.json)
        answer = client.send({"op": args.op, **args.fields(args)})
        if args.op == "approve" and not (answer["ok"] or args.json):
            print_proposals(client.status())
    if args.json:
        print(json.dumps(answer))
    checked(answer)
    if not args.json:
        print_reply(args.op, answer)
    return 0


def _latest_plan_id(client: "Client", shows: bool) -> str:
    from planner.report.daemon import print_proposals

    status = client.status()
    plan_ids = [vehicle.proposed.plan_id for vehicle in status.vehicles if vehicle.proposed]
    if not plan_ids:
        raise InputError("there is nothing to approve, as no plan is proposed")
    if shows:
        print_proposals(status)
    return plan_ids[0]


def _watch(client: "Client", as_json: bool) -> int:
    import msgspec

    from planner.report.daemon import event_line

    last_seq = None
    try:
        with client.watch() as events:
            for event in events:
                if last_seq is not None and event.seq != last_seq + 1:
                    lost = event.seq - last_seq - 1
                    gap = f"{lost} events were missed" if lost > 0 else "the daemon has restarted"
                    print(f"warmtour: {gap}", file=sys.stderr)
                last_seq = event.seq
                line = msgspec.json.encode(event).decode() if as_json else event_line(event)
                print(line, flush=True)
    except KeyboardInterrupt:
        pass
    return 0


def _load(args: Namespace) -> Fields:
    from planner.formats.packing import content_of

    path = Path(args.file)
    content = content_of(path)
    if len(content) > (most := MAX_MESSAGE_BYTES * 3 // 4 - 4096):
        raise InputError(f"{path}: the daemon takes files of at most {most:,} bytes")
    sent = {"name": path.name, "content_base64": content, "options": reading_options(args)}
    return {"file": sent, "keep_order": args.keep_order}


def _add_stops(args: Namespace) -> Fields:
    shared = {"hold_s": args.hold, "priority": args.priority, "urgent": args.urgent}
    shared |= {"deadline_s": args.deadline, "earliest_s": args.earliest, "after": args.after}
    shared |= {"deliver_kg": args.deliver, "collect_kg": args.collect, "above": args.above}
    shared |= {"actions": None if args.actions is None else parse_actions(args.actions)}
    names = ("id", "lat", "lon", "alt")
    stops = (_record(text, (2, 3), "ID,LAT,LON or ID,LAT,LON,ALT") for text in args.stops)
    return {"stops": [dict(zip(names, stop, strict=False)) | shared for stop in stops]}


def _add_areas(args: Namespace) -> Fields:
    from planner.formats.reading import read_areas

    areas = read_areas(args.file, reading_options(args)).areas
    has_priorities = any(area.priority != 1 for area in areas)
    shared = {"swath_m": args.swath, "alt": args.alt, "above": args.above or "home"}
    return {
        "areas": [
            {"id": area.name, "polygon": area.ring, "holes": area.holes, **shared}
            | {"last_seen": args.last_seen, "priority": area.priority if has_priorities else None}
            for area in areas
        ]
    }


def _set_zones(args: Namespace) -> Fields:
    from planner.api.requests import MAX_ZONES
    from planner.formats.document import ReadOptions
    from planner.formats.reading import read_zones
    from planner.formats.text import printable

    zones: list[Fields] = []
    for text in args.circle:
        name, lat, lon, radius_m = _record(text, (3,), "ID,LAT,LON,RADIUS")
        zones.append({"id": name, "center": (lat, lon), "radius_m": radius_m, "risk": args.risk})
    asked = ReadOptions(zone_kind="keep-out", lift=tuple(args.lift), zone_radius=args.zone_radius)
    for name in args.files:
        document = read_zones(name, asked)
        for doubt in (*document.notes, *document.warnings):
            print(printable(f"warmtour: {name}: {doubt}"), file=sys.stderr)
        if len(zones) + len(document.zones) > MAX_ZONES:
            raise InputError(
                f"{name}: a request holds at most {MAX_ZONES:,} zones; name the file under "
                "[zones] in the configuration"
            )
        for zone in document.zones:
            if zone.keep_in:
                raise InputError(
                    f"{name}: holds a keep-in fence; upload it to the vehicle, or name the file "
                    "under [zones] in the configuration"
                )
            shape = {"polygon": zone.polygon} if zone.polygon else {"center": zone.center}
            risk = zone.risk if args.risk is None else args.risk
            zones.append({"id": zone.id, **shape, "radius_m": zone.radius_m or None, "risk": risk})
            heights = "floor_m", "ceiling_m", "above", "ceiling_above"
            zones[-1] |= {key: getattr(zone, key) for key in heights if zone.has_heights}
            hours = {"starts": zone.starts, "ends": zone.ends}
            zones[-1] |= {key: time.isoformat() for key, time in hours.items() if time}
    return {"zones": zones}


def _set_wind(args: Namespace) -> Fields:
    return {"from_deg": args.wind[0], "speed_m_s": args.wind[1]}


def _mission(args: Namespace) -> Fields:
    return {"system_id": args.system_id, "format": args.format}


def _record(text: str, counts: tuple[int, ...], shape: str) -> list[Any]:
    """An id and some numbers, with commas between them."""
    name, *numbers = text.split(",")
    try:
        values = [float(number) for number in numbers]
    except ValueError:
        values = []
    if len(values) not in counts or not all(map(math.isfinite, values)):
        raise InputError(f"{text!r} is not {shape}")
    return [name, *values]
