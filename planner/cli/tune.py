"""`warmtour tune`: find a method's best parameters for the user's missions and budget."""

from argparse import ArgumentParser, Namespace
from functools import partial
from typing import Any

from planner.cli import trials as shared
from planner.search.methods import find_method


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "warmtour tune FILE... [options]"
    parser.epilog = "example: warmtour tune a.plan b.csv --method colony --grid beta=2,4,8"
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="missions, point files or cost matrices")
    add("--method", metavar="NAME", help="(default: the configuration's, or anytime)")
    add(
        "--grid",
        action="append",
        default=[],
        metavar="NAME=A,B...",
        help="a parameter's values to try; repeatable (default: the method's usual grid)",
    )
    shared.add_trial_arguments(parser, seeds=5)


def run(args: Namespace) -> int:
    from planner.report.tuning import as_toml, tune, usual_grid

    config = shared.read_config(args)
    method = find_method(args.method or config.search.method).name
    present = dict(config.search.parameters) if method == config.search.method else {}
    grid: dict[str, list[Any]] = {}
    for text in args.grid:
        name, values = shared.parse_values("--grid", text)
        grid.setdefault(name, []).extend(values)
    tuning = tune(
        shared.read_cases(args, config),
        method,
        present,
        grid or usual_grid(method),
        shared.chosen_work(args, config),
        shared.chosen_seeds(args),
        partial(shared.run_where_asked, args),
    )
    shared.show(as_toml(tuning))
    return 0
