"""Loads or compiles, ahead of time, every kernel that the daemon needs."""

from collections.abc import Callable
from importlib import import_module

# What each family is for, and the module whose `load_kernels()` runs each of its kernels once.
FAMILIES: dict[str, str] = {
    "tours": "planner.search.rehearsal",
    "fleets and sorties": "planner.search.routes.engine",
}


def warm_up(progress: Callable[[str, int, int], None] | None = None) -> None:
    """Load the kernels from the cache, or compile them, so that no search has to.

    `progress(family, families_done, families)` is called before each kernel that has to be
    compiled, so never when the cache is warm.
    """
    from planner.search.cache import compile_listeners

    for done, (family, module) in enumerate(FAMILIES.items()):

        def report(family: str = family, done: int = done) -> None:
            if progress:
                progress(family, done, len(FAMILIES))

        compile_listeners.append(report)
        try:
            import_module(module).load_kernels()
        finally:
            compile_listeners.remove(report)
