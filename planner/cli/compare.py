"""`warmtour compare`: run search methods side by side, on files or on random inputs."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from planner.cli import trials as shared
from planner.cli.options import number, whole
from planner.cli.warm_up import compile_progress
from planner.errors import InputError
from planner.search.methods import METHODS, find_method

if TYPE_CHECKING:
    from planner.config import Config
    from planner.report.trials import Case

_USUAL_SIZES = "10,20,50,100,200"


def add_arguments(parser: ArgumentParser) -> None:
    parser.usage = "warmtour compare [FILE...] [options]"
    parser.epilog = "example: warmtour compare towers.csv --methods anytime,colony --plot costs.png"
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="missions, point files or cost matrices")
    add(
        "--sizes",
        metavar="N,N...",
        type=_sizes,
        help=f"random inputs, one for each seed (default with no FILE: {_USUAL_SIZES})",
    )
    add(
        "--methods",
        "--method",
        action="extend",
        type=lambda text: [name.strip() for name in text.split(",")],
        metavar="NAME,NAME...",
        help=f"(default: all of {', '.join(METHODS)})",
    )
    add(
        "--set",
        action="append",
        default=[],
        metavar="METHOD.NAME=VALUE",
        help="a method's parameter, as in colony.ants=50; repeatable",
    )
    add("--optimum", type=number(1e-300, 1e300), metavar="COST", help="of FILE, if it is known")
    output = parser.add_argument_group("output")
    output.add_argument("--plot", type=Path, metavar="IMAGE", help=".png, .svg, .pdf or .jpg")
    add = output.add_mutually_exclusive_group().add_argument
    add("--csv", action="store_true", help="print CSV in place of the table")
    add("--json", action="store_true", help="print JSON, with every run")
    shared.add_trial_arguments(parser, seeds=3)


def _sizes(text: str) -> list[int]:
    from planner.report.trials import MAX_NODES

    return sorted({whole(3, MAX_NODES)(size) for size in text.split(",")})


def run(args: Namespace) -> int:
    from planner.report import contest
    from planner.report.charts import draw_contest
    from planner.report.picture import check_image_path
    from planner.report.trials import Trial, check_trial_count, random_case

    if args.plot:
        check_image_path(args.plot)
    config = shared.read_config(args)
    methods, files = _methods(args, config), _files(args, config)
    work, seeds = shared.chosen_work(args, config), shared.chosen_seeds(args)
    sizes = args.sizes or ([] if files else _sizes(_USUAL_SIZES))
    check_trial_count((len(files) + len(sizes)) * len(seeds) * len(methods))
    inputs = [(case, seed) for case in files for seed in seeds]
    inputs += [(random_case(size, seed), seed) for size in sizes for seed in seeds]
    trials = [
        Trial(case, method, seed, work, parameters)
        for case, seed in inputs
        for method, parameters in methods.items()
    ]
    rows = contest.rows_of(trials, shared.run_where_asked(args, trials))
    if args.csv:
        shared.show(contest.as_csv(rows))
    else:
        with compile_progress():
            bounds = {case.name: contest.bound_of(case, rows) for case in files}
        reference = "the optimum given" if args.optimum else "the best route that any run found"
        shared.show(
            contest.as_json(rows, bounds)
            if args.json
            else contest.as_table(rows, bounds, reference)
        )
    if args.plot:
        draw_contest(args.plot, rows)
    return 0


def _methods(args: Namespace, config: Config) -> dict[str, dict[str, Any]]:
    """Each method with its parameters: the configuration's, and over them those of `--set`."""
    methods: dict[str, dict[str, Any]] = {name: {} for name in args.methods or METHODS}
    if config.search.method in methods:
        methods[config.search.method] |= config.search.parameters
    for text in args.set:
        key, values = shared.parse_values("--set", text)
        method, dot, name = key.partition(".")
        if not dot or len(values) > 1:
            raise InputError(f"--set: {text!r} is not METHOD.NAME=VALUE, as in colony.ants=50")
        if find_method(method).name not in methods:
            raise InputError(f"--set: method {method} is not among --methods; add it there")
        methods[method][name] = values[0]
    for method, parameters in methods.items():
        find_method(method).checked_parameters(parameters)
    return methods


def _files(args: Namespace, config: Config) -> list[Case]:
    if args.optimum and (len(args.files) != 1 or args.sizes):
        raise InputError("--optimum is that of one FILE: give just one, and no --sizes")
    if not args.files and (args.wind or args.zones):
        raise InputError("--wind and --zones apply to a mission: give a FILE")
    return [replace(case, optimum=args.optimum) for case in shared.read_cases(args, config)]
