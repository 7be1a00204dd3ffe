"""`warmtour sim`: a simulated vehicle, a whole flight with the daemon, or a campaign of many."""

import signal
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from planner.cli import options
from planner.cli.console import require_web_server
from planner.cli.reading import add_reading_arguments, reading_options
from planner.errors import InputError

_AUTOPILOTS = ("ardupilot", "px4", "px4-1.15")
_FLY_SPEEDUP, _CONSOLE_SPEEDUP = 40.0, 2.0
_VEHICLE_ENDURANCE_MIN = 40.0
_SUITE_FLIGHTS = {"mixed": 200, "battery": 20, "fleet": 10}


def add_arguments(parser: ArgumentParser) -> None:
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, job, add, simulate in (
        ("vehicle", "run a simulated autopilot on real MAVLink links", _add_vehicle, _vehicle),
        ("fly", "fly a job with the daemon, and change it in the air", _add_fly, _fly),
        ("campaign", "fly many seeded flights with faults", _add_campaign, _campaign),
    ):
        command = commands.add_parser(name, help=job, description=f"{job[0].upper()}{job[1:]}.")
        add(command)
        command.set_defaults(simulate=simulate)


def run(args: Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up, as for Ctrl-C
    return args.simulate(args)


def _add_conditions(parser: ArgumentParser, usual_speedup: str) -> None:
    add = parser.add_argument
    add(
        "--speedup",
        type=options.number(0.1, 1000),
        metavar="X",
        help=f"simulated seconds to the real second (default {usual_speedup})",
    )
    add(
        "--loss",
        type=options.number(0, 1),
        default=0.0,
        metavar="FRACTION",
        help="the share of MAVLink messages lost, each way",
    )
    add(
        "--wind",
        type=options.wind,
        default=(0.0, 0.0),
        metavar="FROM,SPEED",
        help="in degrees and m/s",
    )
    add("--seed", type=options.whole(0, 2**63), default=0, metavar="N", help="for all chance")


def _add_terrain(add: Callable[..., object]) -> None:
    add(
        "--terrain",
        type=Path,
        action="append",
        default=[],
        metavar="PATH",
        help="the ground: an elevation file, or a folder of them",
    )


def _add_vehicle(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--autopilot", required=True, choices=_AUTOPILOTS, help="the firmware to imitate")
    add(
        "--mavlink",
        required=True,
        action="append",
        metavar="URL",
        help="a link, such as udpout:127.0.0.1:14550; repeat it for more",
    )
    add("--home", type=options.lat_lon, metavar="LAT,LON", help="where it stands")
    add("--sysid", type=options.whole(1, 254), default=1, metavar="N", help="its system id")
    add(
        "--endurance",
        type=options.number(0.1, 1e4),
        default=_VEHICLE_ENDURANCE_MIN,
        metavar="MINUTES",
        help="how long a full battery lasts at 10 m/s (default %(default)g)",
    )
    add("--packs", type=int, choices=(1, 2), default=1, help="how many packs the battery has")
    add(
        "--charge",
        type=options.number(1, 100),
        default=100.0,
        metavar="PERCENT",
        help="what is in the first battery",
    )
    add(
        "--mission-items",
        type=options.whole(1, 32767),
        metavar="N",
        help="the most items that fit, home not counted (default 649, or 500 on PX4)",
    )
    _add_terrain(add)
    _add_conditions(parser, usual_speedup="1")
    parser.set_defaults(speedup=1.0)


def _add_fly(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("file", nargs="?", type=Path, metavar="FILE", help="the job (default: a bundled one)")
    add("--autopilot", choices=_AUTOPILOTS, help="default: ardupilot, or a mix for a fleet")
    add(
        "--drones",
        type=options.whole(1, 20),
        metavar="N",
        help="share the job among N drones, one of which drops out",
    )
    add("--search", action="store_true", help="fly a bundled area search, with a sighting part-way")
    add("--zones", type=Path, action="append", default=[], metavar="FILE", help="no-fly zones")
    ground = parser.add_mutually_exclusive_group().add_argument
    _add_terrain(ground)
    ground("--hills", action="store_true", help="fly over a landscape generated from --seed")
    add("--endurance", type=options.number(1, 1e4), metavar="MINUTES", help="of one battery")
    add("--config", type=Path, metavar="FILE", help="the aircraft and the planning, as for `run`")
    add("--json", action="store_true", help="print the result as JSON")
    add("--plot", type=Path, metavar="IMAGE", help="draw the track over the order as drawn")
    add("--console", action="store_true", help="be the operator yourself, on a live map")
    _add_conditions(parser, f"{_FLY_SPEEDUP:g}, or {_CONSOLE_SPEEDUP:g} with --console")
    add_reading_arguments(parser)


def _add_campaign(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--suite",
        choices=_SUITE_FLIGHTS,
        default="mixed",
        help="every kind of fault (the default), tight batteries, or fleets that lose a drone",
    )
    add(
        "--flights",
        type=options.whole(1, 1_000_000),
        metavar="N",
        help=f"default: {', '.join(f'{n} {suite}' for suite, n in _SUITE_FLIGHTS.items())}; "
        "1 also prints the flight's timeline",
    )
    add("--seed", type=options.whole(0, 2**62), default=0, metavar="N", help="of the first flight")
    add(
        "--draw",
        action="append",
        metavar="NAME",
        help="put this in every flight, such as fence or hills, and nothing by chance; "
        "repeat it for more, or give `none`",
    )
    add(
        "--sabotage",
        choices=("plain-upload", "no-read-back"),
        help="swap missions unsafely, to see that the campaign fails",
    )
    add("--json", action="store_true", help="print the result as JSON")
    where = parser.add_mutually_exclusive_group().add_argument
    where("--processes", type=options.whole(1, 256), metavar="N", help="default: one a core")
    where("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _vehicle(args: Namespace) -> int:
    from mavlink_bridge.links import LinkError
    from planner.formats.elevation import read_terrain
    from sim.landscape import standing_on
    from sim.physics.battery import Battery
    from sim.serve import serve
    from sim.setup import DEFAULT_HOME, Setup, rows_for

    setup = Setup(
        args.autopilot,
        home=args.home or DEFAULT_HOME,
        system_id=args.sysid,
        battery=Battery.lasting(60 * args.endurance, packs=args.packs),
        charge_percent=args.charge,
        capacity=args.mission_items and rows_for(args.autopilot, args.mission_items),
        wind=args.wind,
        streams_at_boot=True,
        patience=max(1.0, args.speedup),
    )
    if args.terrain:
        setup = standing_on(read_terrain(args.terrain), setup)
    try:
        serve(setup, args.mavlink, speedup=args.speedup, loss=args.loss, seed=args.seed, say=_say)
    except LinkError as error:
        raise InputError(str(error)) from None
    except KeyboardInterrupt:
        _say("stopped")
    return 0


def _fly(args: Namespace) -> int:
    with TemporaryDirectory(prefix="warmtour-") as folder:
        return _fly_with_folder(args, Path(folder))


def _fly_with_folder(args: Namespace, folder: Path) -> int:
    from planner.cli.warm_up import warm_up_with_progress
    from planner.report.picture import check_image_path
    from sim.fly import report
    from sim.fly.console import fly_with_console
    from sim.fly.flight import fly
    from sim.fly.scenario import make_scenario

    if args.console:
        if args.json or args.plot:
            raise InputError("--console flies until Ctrl-C, so it has no --json or --plot result")
        require_web_server()
        warm_up_with_progress()
    if args.plot:
        check_image_path(args.plot)
    scenario = make_scenario(
        args.file,
        reading_options(args),
        config_path=args.config,
        zone_paths=args.zones,
        autopilot=args.autopilot,
        drones=args.drones,
        endurance_min=args.endurance,
        wind=args.wind,
        terrain_paths=args.terrain,
        hills=(args.seed, folder) if args.hills else None,
        search=args.search,
    )
    speedup = args.speedup or (_CONSOLE_SPEEDUP if args.console else _FLY_SPEEDUP)
    if args.console:
        with suppress(KeyboardInterrupt):
            fly_with_console(scenario, speedup=speedup, loss=args.loss, seed=args.seed, say=_say)
        return 0
    record = fly(scenario, speedup=speedup, loss=args.loss, seed=args.seed, say=_say)
    result = report.summarise(scenario, record)
    print(report.as_json(result) if args.json else report.as_text(result))
    if args.plot:
        report.draw(args.plot, scenario, record)
    return 0 if result.passed else 1


def _campaign(args: Namespace) -> int:
    from planner.cli.warm_up import warm_up_with_progress
    from sim.campaign import report
    from sim.campaign.draws.catalogue import check_names

    check_names(args.draw or ())
    if args.scheduler is None:
        warm_up_with_progress()
    seeds = range(args.seed, args.seed + (args.flights or _SUITE_FLIGHTS[args.suite]))
    summary = report.run_campaign(
        args.suite, seeds, args.sabotage, args.processes, args.scheduler, args.draw
    )
    print(report.as_json(summary) if args.json else report.as_text(summary))
    return 0 if summary.passed else 1
