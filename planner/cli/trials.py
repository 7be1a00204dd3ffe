"""The flags and the set-up that `compare` and `tune` share."""

from __future__ import annotations

import json
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from planner.cli.options import number, whole, wind
from planner.cli.reading import add_reading_arguments, reading_options
from planner.cli.warm_up import compile_progress
from planner.errors import InputError

if TYPE_CHECKING:
    from planner.config import Config
    from planner.report.trials import Case, Run, Trial, Work

DEFAULT_BUDGET_S = 0.2


def add_trial_arguments(parser: ArgumentParser, seeds: int) -> None:
    group = parser.add_argument_group("each run")
    add = group.add_mutually_exclusive_group().add_argument
    default = f"(default: the configuration's, or {DEFAULT_BUDGET_S})"
    add("--budget", type=number(0, 86_400), metavar="SECONDS", help=default)
    add("--iterations", type=whole(0, 10**12), metavar="N", help="fixed work, to be reproducible")
    add = group.add_argument
    add("--threads", type=whole(1, 64), metavar="N", help="(default: the configuration's, or 1)")
    add("--seeds", type=whole(1, 10_000), default=seeds, metavar="N", help=f"(default: {seeds})")
    add("--seed", type=whole(0, 2**62), default=0, metavar="N", help="the first seed (default: 0)")
    add = parser.add_argument_group("where to run").add_mutually_exclusive_group().add_argument
    add("--processes", type=whole(1, 256), metavar="N", help="(default: as many as fill the cores)")
    add("--scheduler", metavar="ADDRESS", help="an existing Dask cluster, as in tcp://HOST:8786")
    add = parser.add_argument_group("a mission's costs").add_argument
    add("--config", metavar="FILE", help="the aircraft and other settings, in TOML")
    add("--zones", action="append", default=[], metavar="FILE", help="zones to respect; repeatable")
    add("--wind", type=wind, metavar="FROM,SPEED", help="in degrees and m/s, such as 270,4")
    add_reading_arguments(parser)


def read_config(args: Namespace) -> Config:
    from planner.config import load_config

    return load_config(args.config, DEFAULT_BUDGET_S)


def read_cases(args: Namespace, config: Config) -> list[Case]:
    """One for each file. Files of one name go by their paths."""
    from dataclasses import replace

    from planner.formats.text import printable
    from planner.ground import Choices
    from planner.mission.conditions import Wind
    from planner.report.cases import read_case

    choices = Choices(zone_files=tuple(args.zones), wind=Wind(*args.wind or ()))
    cases = {path: read_case(path, reading_options(args), config, choices) for path in args.files}
    names = [case.name for case in cases.values()]
    return [
        replace(case, name=printable(path)) if names.count(case.name) > 1 else case
        for path, case in cases.items()
    ]


def chosen_work(args: Namespace, config: Config) -> Work:
    from planner.report.trials import Work
    from planner.search import checks

    search, threads = config.search, args.threads or config.search.threads
    is_given = args.budget is not None or args.iterations is not None
    return Work(
        checks.checked_budget(search.budget_s if args.budget is None else args.budget),
        checks.checked_iterations(args.iterations if is_given else search.iterations),
        None if threads is None else checks.checked_threads(threads),
    )


def chosen_seeds(args: Namespace) -> range:
    return range(args.seed, args.seed + args.seeds)


def run_where_asked(args: Namespace, trials: Sequence[Trial]) -> list[Run]:
    """Runs that share a core would each get less of their budget, so by default none do."""
    from planner.report.trials import run_trials

    processes, threads = args.processes, trials[0].work.threads or 1
    if processes is None and threads > 1:
        processes = max(1, (os.cpu_count() or 1) // threads)
    with compile_progress():
        return run_trials(trials, processes, args.scheduler)


def parse_values(flag: str, text: str) -> tuple[str, list[Any]]:
    """NAME=A,B as the name and its values: numbers and lists as JSON has them, or else words."""
    name, _, values = text.partition("=")
    if not name.strip() or not values.strip():
        raise InputError(f"{flag}: {text!r} is not NAME=VALUE")
    try:
        return name.strip(), json.loads(f"[{values}]")
    except (ValueError, RecursionError):
        return name.strip(), [value.strip() for value in values.split(",")]


def show(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))
