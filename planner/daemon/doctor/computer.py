"""Checks this computer: the settings' files, the state folder, the kernels and their speed."""

import platform
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from planner.config import Config
from planner.daemon.doctor.finding import Finding
from planner.daemon.doctor.terrain import check_terrain_files
from planner.daemon.runtime.access import checked_keys
from planner.daemon.runtime.service import configured_zones
from planner.daemon.runtime.state_folder import StateFolder, state_path
from planner.errors import InputError, OperationError

_SPEED_TEST_STOPS = 200
_GOOD_EXCESS = 0.01


def check_computer(config: Config) -> Iterator[Finding]:
    system = f"{platform.machine()}, Python {platform.python_version()}"
    if sys.maxsize < 2**32:
        yield Finding("fail", "system", f"{system}: numba needs a 64-bit operating system")
        return
    yield Finding("ok", "system", system)
    yield from check_port(_board(), config.mavlink.links)
    yield _check_files(config)
    yield from check_terrain_files(config)
    yield _check_state(config)
    yield _check_cache()
    yield _check_speed(config)


def _board() -> str:
    try:
        return Path("/proc/device-tree/model").read_text(errors="replace")
    except OSError:
        return ""


def check_port(board: str, links: Sequence[str]) -> Iterator[Finding]:
    if "Raspberry Pi 5" in board and any(link.startswith("/dev/serial0") for link in links):
        advice = "the header's pins are /dev/ttyAMA0"
        yield Finding(
            "warn", "link", f"on a Raspberry Pi 5, /dev/serial0 is the debug port; {advice}"
        )


def _check_files(config: Config) -> Finding:
    try:
        keys, airspace = checked_keys(config.api), configured_zones(config)
    except InputError as error:
        return Finding("fail", "settings", str(error))
    if config.api.insecure and not keys:
        return Finding("warn", "settings", "insecure = true: make keys with `warmtour keys zmq`")
    if airspace.warnings:
        return Finding("warn", "settings", "; ".join(airspace.warnings))
    access = f"{len(keys.clients)} client keys" if keys else "sockets on loopback"
    return Finding("ok", "settings", f"{access}, {len(airspace.zones)} zones from files")


def _check_state(config: Config) -> Finding:
    path = state_path(config)
    try:
        StateFolder(path).close()
    except InputError as error:
        return Finding("fail", "state", str(error))
    except OperationError as error:
        return Finding("warn", "state", f"{error}; stop it, or it will hold the link too")
    free_mb = shutil.disk_usage(path).free / 1e6
    if free_mb < config.daemon.log_mb + 50:
        return Finding("warn", "state", f"{path}: {free_mb:.0f} MB free; free more, or cut log_mb")
    return Finding("ok", "state", f"{path}, {free_mb:,.0f} MB free")


def _check_cache() -> Finding:
    from planner.search.cache import cache_folder
    from planner.search.warm_up import warm_up

    compiled = []
    warm_up(lambda family, *_: compiled.append(family))
    folder = cache_folder()
    if str(folder.parent) == tempfile.gettempdir() and folder.name.startswith("warmtour-"):
        advice = "no cache folder can be written, so each start compiles; set WARMTOUR_CACHE_DIR"
        return Finding("fail", "kernels", advice)
    return Finding("ok", "kernels", f"{'now compiled' if compiled else 'ready'} in {folder}")


def _check_speed(config: Config) -> Finding:
    import numpy as np

    from planner.search.solve import solve

    points = np.random.default_rng(0).random((_SPEED_TEST_STOPS, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2)
    budget_s = config.search.budget_s
    quick, slow = (
        solve(costs, s, threads=config.search.threads) for s in (budget_s, 10 * budget_s)
    )
    excess = max(quick.cost / slow.cost - 1, 0.0)
    text = (
        f"{_SPEED_TEST_STOPS} stops in {quick.elapsed_s * 1000:.0f} ms, {excess:.2%} above a "
        "search with ten times the budget"
    )
    if excess > _GOOD_EXCESS:
        return Finding("warn", "speed", f"{text}; raise budget_s under [search]")
    return Finding("ok", "speed", text)
