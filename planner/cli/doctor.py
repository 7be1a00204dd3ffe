"""`warmtour doctor`: check an installation and its autopilot."""

from argparse import ArgumentParser, Namespace
from collections import Counter
from itertools import chain

from planner.cli import options
from planner.cli.run import add_arguments as add_daemon_arguments
from planner.cli.run import configuration


def add_arguments(parser: ArgumentParser) -> None:
    add_daemon_arguments(parser)
    parser.add_argument(
        "--wait",
        metavar="SECONDS",
        type=options.number(1, 600),
        default=10.0,
        help="how long to listen for a vehicle (default 10)",
    )
    parser.epilog = "Give it the options of `warmtour run`. The exit status is 1 if a check fails."


def run(args: Namespace) -> int:
    from planner.cli.warm_up import compile_progress
    from planner.daemon.doctor.computer import check_computer
    from planner.daemon.doctor.vehicles import check_vehicles
    from planner.formats.text import printable

    config, levels = configuration(args), Counter[str]()
    with compile_progress():
        computer = list(check_computer(config))
    for level, subject, text in chain(computer, check_vehicles(config, args.wait)):
        levels[level] += 1
        label = level if level == "ok" else level.upper()
        print(f"{label:<5} {subject:<10} {printable(text)}", flush=True)
    print(f"\n{levels['fail']} failed, {levels['warn']} to look at, {levels['ok']} fine.")
    return 1 if levels["fail"] else 0
