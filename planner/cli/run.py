"""`warmtour run`: the daemon."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, TypeVar

from planner.cli import options

if TYPE_CHECKING:
    from msgspec import Struct

    from planner.config import Config

Table = TypeVar("Table", bound="Struct")


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--config", metavar="FILE", help="a TOML configuration; these options override it")
    add(
        "--mavlink",
        metavar="URL",
        action="append",
        help="a link, such as /dev/serial0,921600 (repeatable; default udpin:127.0.0.1:14540)",
    )
    add(
        "--system-id",
        metavar="N",
        action="append",
        type=options.whole(1, 255),
        help="a vehicle to manage (repeatable; default: the first one heard on each link)",
    )
    add("--control", metavar="ENDPOINT", help="where to take requests (tcp://127.0.0.1:5570)")
    add("--events", metavar="ENDPOINT", help="where to publish events (tcp://127.0.0.1:5571)")
    add("--subscribe", metavar="ENDPOINT", action="append", help="a publisher of requests")
    add("--state-dir", metavar="DIR", help="where the job is stored (~/.local/state/warmtour)")
    add("--budget", metavar="SECONDS", type=options.number(0.001, 60), help="for a search (0.2)")
    add("--advise", action="store_true", help="plan and publish, but never write to a vehicle")
    add("--approve", action="store_true", help="write only the plans that an operator approves")


def run(args: Namespace) -> int:
    from planner.daemon.runtime.service import serve

    config = configuration(args)
    serve(config, lambda: _load_kernels(config))
    return 0


def configuration(args: Namespace) -> "Config":
    from planner.config import DAEMON_BUDGET_S, load_config

    config = load_config(args.config, DAEMON_BUDGET_S)
    return _overridden(
        config,
        mavlink=_overridden(config.mavlink, links=args.mavlink, system_ids=args.system_id),
        api=_overridden(
            config.api, control=args.control, events=args.events, subscribe=args.subscribe
        ),
        daemon=_overridden(
            config.daemon, state_dir=args.state_dir, advise=args.advise, approve=args.approve
        ),
        search=_overridden(config.search, budget_s=args.budget),
    )


def _overridden(table: Table, **values: object) -> Table:
    from msgspec.structs import asdict

    given = {k: tuple(v) if isinstance(v, list) else v for k, v in values.items() if v}
    return type(table)(**asdict(table) | given)


def _load_kernels(config: "Config") -> None:
    from planner.cli.warm_up import warm_up_with_progress
    from planner.search.methods import find_method, load_method

    find_method(config.search.method).checked_parameters(config.search.parameters)
    warm_up_with_progress()
    load_method(config.search.method)
