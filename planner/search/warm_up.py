"""Loads or compiles, ahead of time, every kernel that the daemon needs."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from planner.search.pool import default_threads

# What each family is for, and the module whose `load_kernels()` runs each of its kernels once.
FAMILIES: dict[str, str] = {
    "tours": "planner.search.methods",
    "fleets and sorties": "planner.search.routes.engine",
}


def warm_up(progress: Callable[[str, int, int], None] | None = None) -> None:
    """Load the kernels from the cache, or compile them, so that no search has to.

    `progress(family, families_done, families)` is called before each kernel that this process has
    to compile, so never when the cache is warm.
    """
    from planner.search.cache import compile_listeners

    with contextlib.closing(_CompilerProcess()) as compiler:
        for done, (family, module) in enumerate(FAMILIES.items()):

            def report(family: str = family, done: int = done) -> None:
                if done < len(FAMILIES) - 1:
                    compiler.start([*FAMILIES.values()][-1])
                if progress:
                    progress(family, done, len(FAMILIES))

            compile_listeners.append(report)
            try:
                compiler.wait_for(module)
                import_module(module).load_kernels()
            finally:
                compile_listeners.remove(report)


class _CompilerProcess:
    """A second process, which compiles one family into the cache on another core.

    If it fails, the kernels are not in the cache, and are compiled here as usual.
    """

    def __init__(self) -> None:
        self._module: str | None = None
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, module: str) -> None:
        from planner.search.cache import cache_folder

        is_python = sys.executable and not getattr(sys, "frozen", False)
        if self._module or default_threads() < 2 or not is_python:
            return
        self._module = module
        with contextlib.suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-c", f"import {module}; {module}.load_kernels()"],
                cwd=Path(__file__).resolve().parents[2],  # So that it imports this very package.
                env=os.environ | {"WARMTOUR_CACHE_DIR": str(cache_folder().resolve())},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )

    def wait_for(self, module: str) -> None:
        if self._process and module == self._module:
            self._process.wait()

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
