"""`warmtour warm-up`: compile the search kernels ahead of time."""

import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

_NOTICE = "Compiling the search for this computer. This happens once, and can take a minute."


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = "Set WARMTOUR_CACHE_DIR to choose where the compiled code is kept."


def run(args: Namespace) -> int:
    from planner.search.cache import cache_folder

    started_s = time.monotonic()
    warm_up_with_progress()
    print(f"The search is ready after {time.monotonic() - started_s:.1f} s, in {cache_folder()}")
    return 0


def warm_up_with_progress() -> None:
    """Load the daemon's kernels, and show progress if they have to be compiled."""
    from planner.search.warm_up import warm_up

    with compile_progress():
        warm_up()


@contextmanager
def compile_progress() -> Iterator[None]:
    """Show on stderr any compiling that happens inside the block. Silent with a warm cache."""
    from planner.search.cache import compile_listeners

    kernels = 0

    def report() -> None:
        nonlocal kernels
        kernels += 1
        if kernels == 1:
            print(_NOTICE, file=sys.stderr)
            cleanup.callback(print, file=sys.stderr)
        print(".", end="", file=sys.stderr, flush=True)

    with ExitStack() as cleanup:
        compile_listeners.append(report)
        cleanup.callback(compile_listeners.remove, report)
        yield
