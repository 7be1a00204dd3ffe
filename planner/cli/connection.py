"""The flags that say how to reach a daemon, for every command that is its client."""

import re
from argparse import SUPPRESS, ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from planner.api.requests import DEFAULT_CONTROL, DEFAULT_EVENTS
from planner.cli import options

if TYPE_CHECKING:
    from planner.api.client import Client

# A daemon that listens on every interface is reached on this computer's loopback.
_ANY_INTERFACE = re.compile(r"^tcp://(\*|0\.0\.0\.0|\[::\]):")


class _Default(str):
    """An endpoint that was not given as a flag, and so gives way to the configuration's."""


def add_connection_arguments(parser: ArgumentParser, defaults: bool = True) -> None:
    """A subcommand's parser takes them without `defaults`, so they may stand on either side."""
    group = parser.add_argument_group("reaching the daemon")

    def add(flag: str, metavar: str, default: object, job: str, **details: Any) -> None:
        job += f" (default {default})" if default else ""
        default = default if defaults else SUPPRESS
        group.add_argument(flag, metavar=metavar, default=default, help=job, **details)

    add("--config", "FILE", None, "its configuration, for the endpoints and its public key")
    add("--control", "ENDPOINT", _Default(DEFAULT_CONTROL), "its control socket")
    add("--events", "ENDPOINT", _Default(DEFAULT_EVENTS), "its event socket")
    add("--key", "FILE", None, "this client's .key_secret, if the daemon asks for keys")
    add("--server-key", "FILE", None, "the daemon's public .key")
    add(
        "--timeout", "SECONDS", 5, "how long to wait for an answer", type=options.number(0.01, 3600)
    )


def client_from(args: Namespace) -> "Client":
    from planner.api.client import Client

    control, events, server_key = args.control, args.events, args.server_key
    if args.config:
        from planner.config import load_config

        api = load_config(args.config).api
        control, events = _endpoint(control, api.control), _endpoint(events, api.events)
        server_key = server_key or (api.key_file if args.key else None)
    return Client(control, events, timeout_s=args.timeout, key=args.key, server_key=server_key)


def _endpoint(flag: str, configured: str) -> str:
    return (
        _ANY_INTERFACE.sub("tcp://127.0.0.1:", configured) if isinstance(flag, _Default) else flag
    )
