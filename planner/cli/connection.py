"""The flags that say how to reach a daemon, for every command that is its client."""

from argparse import SUPPRESS, ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from planner.api.requests import DEFAULT_CONTROL, DEFAULT_EVENTS
from planner.cli import options

if TYPE_CHECKING:
    from planner.api.client import Client


def add_connection_arguments(parser: ArgumentParser, defaults: bool = True) -> None:
    """A subcommand's parser takes them without `defaults`, so they may stand on either side."""
    group = parser.add_argument_group("reaching the daemon")

    def add(flag: str, metavar: str, default: object, job: str, **details: Any) -> None:
        job += f" (default {default})" if default else ""
        default = default if defaults else SUPPRESS
        group.add_argument(flag, metavar=metavar, default=default, help=job, **details)

    add("--control", "ENDPOINT", DEFAULT_CONTROL, "its control socket")
    add("--events", "ENDPOINT", DEFAULT_EVENTS, "its event socket")
    add("--key", "FILE", None, "this client's .key_secret, if the daemon asks for keys")
    add("--server-key", "FILE", None, "the daemon's public .key")
    add(
        "--timeout", "SECONDS", 5, "how long to wait for an answer", type=options.number(0.01, 3600)
    )


def client_from(args: Namespace) -> "Client":
    from planner.api.client import Client

    return Client(
        args.control, args.events, timeout_s=args.timeout, key=args.key, server_key=args.server_key
    )
