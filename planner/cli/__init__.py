"""The `warmtour` command: picks a subcommand's module, and turns errors into exit statuses.

A command's module has `add_arguments(parser)` and `run(args) -> int`. It imports anything heavy
inside `run`, so that help is immediate.
"""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from planner import __version__
from planner.errors import InputError, OperationError

COMMANDS = {
    "plan": "plan a mission or point file on the ground",
    "run": "run the daemon that re-plans in flight",
    "ctl": "send the daemon one request, or follow its events",
    "console": "serve the operator's live map",
    "sim": "simulate a vehicle, a whole flight or a campaign",
    "compare": "compare search methods on a file or on random inputs",
    "tune": "find the best search parameters for your missions",
    "warm-up": "compile the search kernels ahead of time",
    "doctor": "check an installation and its autopilot",
    "replay": "rerun a flight log and explain each decision",
    "report": "turn a flight log into one HTML page",
    "keys": "make keys for sockets and MAVLink signing",
    "schema": "print the JSON Schema of the daemon's messages",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # Let `--home -35.36,149.17` be a value: no option of ours starts with a digit.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(prog="warmtour", description="Plan drone routes, and re-plan them in flight.")
    parser.add_argument("--version", action="version", version=f"warmtour {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, job in COMMANDS.items():
        command = commands.add_parser(name, help=job, description=job[0].upper() + job[1:] + ".")
        if argv and argv[0] == name:
            module = import_module(f"planner.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(argv)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Return 0 when done, 2 for bad input or usage, and 1 for anything else."""
    try:
        args = parse(sys.argv[1:] if argv is None else argv)
        status = args.run(args)
        sys.stdout.flush()
        return status
    except (InputError, OperationError) as error:
        print(f"warmtour: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        needs = "planning takes about 300 MB, and 600 MB for 50,000 stops"
        print(f"warmtour: out of memory; {needs}, so free some or split the job", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 1
    except OSError as error:
        if not isinstance(error, BrokenPipeError):  # a reader such as `head` may simply leave
            print(f"warmtour: {error}", file=sys.stderr)
        # What is still buffered would only fail again when the interpreter exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
