"""Starts the daemon: opens what a configuration names, joins the parts, and runs the loop."""

import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import structlog

from mavlink_bridge.links import Link, LinkError, open_link
from mavlink_bridge.protocol.signing import Signing
from planner import __version__
from planner.api.keys import read_signing_key
from planner.config import Config
from planner.costs.geometry.terrain import Terrain
from planner.daemon.core import Core, companion_for
from planner.daemon.flight_log.format import Start
from planner.daemon.flight_log.recorder import Recorder
from planner.daemon.job.clock import Boot, resumed
from planner.daemon.runtime.log_stream import LogStream
from planner.daemon.runtime.logs import logging_to_stderr
from planner.daemon.runtime.loop import Loop
from planner.daemon.runtime.recording import Recording
from planner.daemon.runtime.sockets import Sockets
from planner.daemon.runtime.state_folder import StateFolder, state_path
from planner.daemon.runtime.worker import Worker
from planner.errors import InputError
from planner.formats.document import Document, ReadOptions
from planner.formats.elevation import read_terrain
from planner.formats.reading import read_zone_files

log = structlog.get_logger()

# The loop gives up the GIL at each system call, and would wait 5 ms to get it back from the
# search thread's Python.
_SWITCH_INTERVAL_S = 0.0002


def serve(config: Config, load_kernels: Callable[[], None]) -> None:
    """Run until SIGTERM or SIGINT."""
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    with logging_to_stderr() as stderr, ExitStack() as stack:
        loop = _assemble(config, load_kernels, stderr, stack)
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: loop.ask_to_stop())
        log.info(
            f"warmtour {__version__} has started",
            links=list(config.mavlink.links),
            control=config.api.control,
            events=config.api.events,
            state_dir=str(state_path(config)),
            advise=config.daemon.advise,
            approve=config.daemon.approve,
        )
        loop.run()
        log.info("warmtour has stopped")


def opened_link(url: str) -> Link:
    try:
        return open_link(url)
    except LinkError as error:
        raise InputError(str(error)) from None


def configured_zones(config: Config) -> Document:
    options = ReadOptions(lift=config.zones.lift, zone_radius=config.zones.radius)
    return read_zone_files(config.zones.files, options)


def _boot_id() -> str:
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return ""


def configured_terrain(config: Config) -> Terrain | None:
    return read_terrain(config.terrain.paths) if config.terrain.paths else None


def _assemble(
    config: Config, load_kernels: Callable[[], None], stderr: LogStream, stack: ExitStack
) -> Loop:
    airspace = configured_zones(config)
    terrain = configured_terrain(config)
    for doubt in (*airspace.warnings, *(terrain.notes if terrain else ())):
        log.warning(doubt)
    zones, key_file = airspace.zones, config.mavlink.signing_key_file
    key = read_signing_key(key_file) if key_file else None
    folder = stack.enter_context(closing(StateFolder(state_path(config))))
    sockets = stack.enter_context(closing(Sockets(config.api)))
    links = [stack.enter_context(closing(opened_link(url))) for url in config.mavlink.links]
    store, saved = folder.open_store()
    stack.callback(store.close)
    signing = Signing(key, folder.signing_timestamp()) if key else None
    now, log_bytes = time.monotonic(), round(config.daemon.log_mb * 1e6)
    saved = resumed(saved, now, Boot(_boot_id(), time.time() - now))
    recorder = Recorder(folder.path / "logs", log_bytes, Start(config, zones, saved), now, signing)
    return Loop(
        core=Core(
            config, companion_for(config, signing=signing), saved, store, now, zones, terrain
        ),
        links=links,
        sockets=sockets,
        worker=stack.enter_context(closing(Worker(load_kernels))),
        recorder=stack.enter_context(closing(Recording(recorder))),
        stderr=stderr,
        save_signing=lambda: folder.save_signing(signing) if signing else None,
    )
