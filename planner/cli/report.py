"""`warmtour report`: turn a flight log into one HTML file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from planner.errors import InputError


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "log", metavar="LOG", type=Path, help="a .wtlog file, or a state folder for its latest run"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        type=Path,
        default="report.html",
        help="default: %(default)s",
    )


def run(args: Namespace) -> int:
    from planner.flight_report.history import History
    from planner.flight_report.page import render
    from planner.formats.text import printable
    from planner.formats.writing import replace_files

    if args.output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{args.output}: a report's name must end in .html")
    if not args.output.parent.is_dir():
        raise InputError(f"{args.output}: the folder {args.output.parent} does not exist")
    replace_files({args.output: render(History(args.log))})
    print(f"Wrote {printable(str(args.output))}")
    return 0
