"""The decorators that compile the search.

None of them uses `fastmath`, which would break `inf` as "no such leg".
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from planner.search.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Counting references to a NamedTuple's arrays costs more than most moves do, so only a function
# that makes arrays gets numba's runtime (`_nrt`).
_LEAN = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def _cached(function: Function, options: dict[str, Any]) -> Function:
    dispatcher = numba.njit(nogil=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = KernelCache(function)
    return dispatcher


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It holds no GIL, is cached, and may make arrays."""
    return _cached(function, _LEAN | {"_nrt": True})


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes no arrays, and is faster for it."""
    return _cached(function, _LEAN)


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it. It makes no arrays."""
    return register_jitable(**_LEAN)(function)


def inlined(function: Function) -> Function:
    """A small `helper`, whose body replaces each call."""
    return register_jitable(forceinline=True, **_LEAN)(function)
