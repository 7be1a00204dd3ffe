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
    add(
        "--tiles",
        metavar="FILE|URL",
        help="a map: raster MBTiles, or a server as in http://localhost:8080/{z}/{x}/{y}.png",
    )
    add(
        "--terrain",
        type=Path,
        action="append",
        metavar="PATH",
        help="an elevation file or a folder of them, for shaded relief and the height profile",
    )
    add("--tiles-credit", metavar="TEXT", default="", help="whom to credit for the map or terrain")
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

    from planner.config import load_config
    from planner.console.access import Access
    from planner.console.backdrop import Backdrop
    from planner.console.server import serve
    from planner.console.tiles import open_tiles
    from planner.formats.elevation import read_terrain

    access = Access.for_host(args.host, args.token_file)
    backdrop = Backdrop(
        tiles=open_tiles(args.tiles, args.tiles_credit) if args.tiles else None,
        terrain=read_terrain(args.terrain) if args.terrain else None,
        limits=load_config(args.config).terrain if args.config else None,
        credit=args.tiles_credit,
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        asyncio.run(serve(lambda: client_from(args), access, args.port, backdrop, _announce))
    return 0


def _announce(address: str) -> None:
    print("The console is at this address. Ctrl-C stops it.", file=sys.stderr, flush=True)
    print(address, flush=True)
