"""`warmtour console`: serve the operator's live map."""

import signal
import sys
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from planner.cli import options
from planner.cli.connection import add_connection_arguments, client_from
from planner.errors import OperationError


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--port",
        type=options.whole(0, 65_535),
        default=8570,
        metavar="N",
        help="the port to serve on; 0 takes a free one (default %(default)s)",
    )
    add(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="the address to serve on; beyond loopback a token is needed (default %(default)s)",
    )
    add("--token-file", type=Path, metavar="FILE", help="the token (default: a new one each start)")
    add("--tiles", metavar="URL", help="map tiles, as in http://localhost:8080/{z}/{x}/{y}.png")
    add("--tiles-credit", metavar="TEXT", default="", help="whom to credit for the tiles")
    add_connection_arguments(parser)


def require_web_server() -> None:
    if find_spec("aiohttp") is None:
        raise OperationError(
            "the console needs aiohttp: install warmtour with its `console` extra, "
            'as in pip install ".[console]"'
        )


def run(args: Namespace) -> int:
    require_web_server()
    import asyncio

    from planner.console.access import Access
    from planner.console.server import serve
    from planner.console.tiles import Tiles

    access = Access.for_host(args.host, args.token_file)
    tiles = Tiles(args.tiles, args.tiles_credit) if args.tiles else None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        asyncio.run(serve(lambda: client_from(args), access, args.port, tiles, _announce))
    return 0


def _announce(address: str) -> None:
    print("The console is at this address. Ctrl-C stops it.", file=sys.stderr, flush=True)
    print(address, flush=True)
