"""Lets a kernel see, without the GIL, that its time is up or that it was cancelled."""

import ctypes
import sys
import time
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from planner.search.jit import inlined

NEVER_NS = 2**62

# The C function behind time.perf_counter_ns, which is there on every operating system.
_WRITES_TO_POINTER = sys.version_info >= (3, 13)
_C_CLOCK = "PyTime_PerfCounterRaw" if _WRITES_TO_POINTER else "_PyTime_GetPerfCounter"
binding.add_symbol(_C_CLOCK, ctypes.cast(ctypes.pythonapi[_C_CLOCK], ctypes.c_void_p).value)


class Limit(NamedTuple):
    """When a kernel must return: at `at_ns` on `now_ns`'s clock, or once `cancelled[0]` is set."""

    at_ns: int
    cancelled: np.ndarray


def now_ns() -> int:
    """The monotonic clock, in Python or in a kernel, where it takes about 30 ns."""
    return time.perf_counter_ns()


@intrinsic
def _read_clock(_typing_context: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        def call(result: Any, *arguments: Any) -> Any:
            shape = ir.FunctionType(result, [argument.type for argument in arguments])
            function = cgutils.get_or_insert_function(builder.module, shape, _C_CLOCK)
            return builder.call(function, arguments)

        if not _WRITES_TO_POINTER:
            return call(ir.IntType(64))
        reading = cgutils.alloca_once(builder, ir.IntType(64))
        call(ir.IntType(32), reading)
        return builder.load(reading)

    return types.int64(), generate


@overload(now_ns, jit_options={"_nrt": False})
def _compiled_now_ns() -> Any:
    return lambda: _read_clock()


@inlined
def expired(limit: Limit) -> bool:
    # The call to the clock also keeps the compiler from reading the flag only once.
    return now_ns() >= limit.at_ns or limit.cancelled[0] != 0
