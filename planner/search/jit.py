"""The decorators that compile the search.

None of them uses `fastmath`, which would break `inf` as "no such leg".

numba would optimise each helper together with all that it calls, and make machine code of it, once
for each kind of caller. Only a kernel's machine code ever runs, so helpers here stop short of that.
It makes the first start about twice as quick.
"""

import functools
import gc
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite.binding import Linkage
from numba import types
from numba.core import codegen, compiler, registry
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from planner.search.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It holds no GIL, is cached, and may make arrays."""
    return _cached(function, makes_arrays=True)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes no arrays, and so need not count references to them at each step."""
    return _cached(function, makes_arrays=False)


def helper(function: Function) -> Function:
    """Compile a function into the kernels that call it. It makes no arrays."""
    return _linked(function, is_inlined=False)


def inlined(function: Function) -> Function:
    """A small `helper`, whose body replaces each call."""
    return _linked(function, is_inlined=True)


class _HelperCode(codegen.JITCodeLibrary):
    """Intermediate code, which is only ever linked into a kernel."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelCode(codegen.JITCodeLibrary):
    """Keeps its helpers private, so that LLVM may drop the many arguments that they do not read."""

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal
        super()._optimize_final_module()


class _KernelCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _KernelCode(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # The compiler makes millions of objects, and nearly all of them stay in use.
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


def _cached(function: Function, *, makes_arrays: bool) -> Function:
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": makes_arrays}
    dispatcher = numba.njit(nogil=True, pipeline_class=_KernelCompiler, **options)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = KernelCache(function)
    return dispatcher


@functools.cache
def _compiled(function: Callable[..., Any], arguments: tuple, is_inlined: bool) -> Any:
    flags, cpu = compiler.Flags(), registry.cpu_target
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.error_model, flags.nrt, flags.forceinline = "numpy", False, is_inlined
    code = _HelperCode(cpu.target_context.codegen(), function.__qualname__)
    contexts = cpu.typing_context, cpu.target_context
    return compiler.compile_extra(*contexts, function, arguments, None, flags, {}, code)


def _linked(function: Function, *, is_inlined: bool) -> Function:
    """Let compiled code call `function`. Python still calls it as it is."""

    class Typing(AbstractTemplate):
        key = function

        def generic(self, positional: tuple, named: dict[str, Any]) -> Any:
            call = inspect.signature(function).bind(*positional, **named)
            call.apply_defaults()
            kinds = (a if isinstance(a, types.Type) else numba.typeof(a) for a in call.args)
            result = _compiled(function, tuple(map(types.unliteral, kinds)), is_inlined)
            return result.signature.replace(pysig=call.signature)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = _compiled(function, signature.args, is_inlined)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    infer_global(function, types.Function(Typing))
    lower_builtin(function, types.VarArg(types.Any))(lower)
    return function
