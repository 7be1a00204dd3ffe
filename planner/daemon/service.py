"""Starts the daemon: opens what a configuration names, joins the parts, and runs the loop."""

import os
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import structlog

from mavlink_bridge.links import Link, LinkError, open_link
from planner import __version__
from planner.config import Config
from planner.daemon.core import Core, companion_for
from planner.daemon.logs import start_logging
from planner.daemon.loop import Loop
from planner.daemon.sockets import Sockets
from planner.daemon.store import Store
from planner.daemon.worker import Worker
from planner.errors import InputError
from planner.formats.document import ReadOptions
from planner.formats.reading import read_zones

log = structlog.get_logger()


def state_folder(config: Config) -> Path:
    """The configured folder, or else systemd's, or else the user's own."""
    if named := config.daemon.state_dir or os.environ.get("STATE_DIRECTORY"):
        return Path(named)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "warmtour"


def serve(config: Config, load_kernels: Callable[[], None]) -> None:
    """Run until SIGTERM or SIGINT."""
    start_logging()
    zones = [zone for name in config.zones.files for zone in read_zones(name, ReadOptions()).zones]
    with ExitStack() as stack:
        links = [stack.enter_context(closing(_link(url))) for url in config.mavlink.links]
        sockets = stack.enter_context(closing(Sockets(config.api)))
        folder = _made(state_folder(config))
        store = stack.enter_context(closing(Store(folder / "job.sqlite")))
        core = Core(config, companion_for(config), store.load(), store, time.monotonic(), zones)
        loop = Loop(core, links, sockets, stack.enter_context(closing(Worker(load_kernels))))
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: loop.ask_to_stop())
        log.info(
            f"warmtour {__version__} has started",
            links=list(config.mavlink.links),
            control=config.api.control,
            events=config.api.events,
            state_dir=str(folder),
            advise=config.daemon.advise,
        )
        loop.run()
    log.info("warmtour has stopped")


def _link(url: str) -> Link:
    try:
        return open_link(url)
    except LinkError as error:
        raise InputError(str(error)) from None


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {folder} for the state: {error.strerror}") from None
    return folder
