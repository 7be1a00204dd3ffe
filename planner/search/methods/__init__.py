"""The registry of search methods. Each file in this package is one, named with "-" for "_".

A method's file has:

- a docstring whose first line says what it does;
- `search(job, parameters)`, which offers its tours to the `Job`, and at least one;
- one subclass of `MethodParameters`, of any name, if it has settings;
- `load_kernels()`, if one iteration on a small matrix does not run all of its kernels.
"""

import functools
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import msgspec

from planner.errors import InputError
from planner.search.pool import default_threads, run_on_threads

if TYPE_CHECKING:
    from planner.search.job import Job

DEFAULT_METHOD = "anytime"
METHODS = tuple(
    module.name.replace("_", "-")
    for module in pkgutil.iter_modules(__path__)
    if not module.name.startswith("_")
)


class MethodParameters(msgspec.Struct, frozen=True, kw_only=True):
    """A method's settings: typed fields, each with a default."""


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    parameters: type[MethodParameters]
    search: Callable[["Job", Any], None]

    def checked_parameters(self, given: Mapping[str, Any] | None) -> MethodParameters:
        if given is None:
            return self.parameters()
        if not isinstance(given, Mapping):
            raise InputError(f"parameters must be a dict of names and values, not {given!r}")
        valid = self.parameters.__struct_fields__
        for name in given:
            if name not in valid:
                choice = f"choose from {', '.join(valid)}" if valid else "it takes none"
                raise InputError(f"method {self.name} has no parameter {name!r}: {choice}")
        # A value from a numpy grid is as good as a plain one.
        plain = {k: v.tolist() if hasattr(v, "tolist") else v for k, v in given.items()}
        try:
            return msgspec.convert(plain, self.parameters, strict=False)
        except msgspec.ValidationError as error:
            raise InputError(f"a parameter of method {self.name} is not valid: {error}") from None


def find_method(name: str) -> Method:
    """The method of this name, with none of its kernels loaded yet."""
    module = _module(name)
    summary = (module.__doc__ or "").partition("\n")[0]
    own = (kind for kind in MethodParameters.__subclasses__() if kind.__module__ == module.__name__)
    parameters = getattr(module, "Parameters", None) or next(own, MethodParameters)
    return Method(name, summary, parameters, module.search)


def load_method(name: str) -> Method:
    """The method of this name, with its kernels loaded or compiled."""
    _check_name(name)
    return _loaded(name)


def load_kernels() -> None:
    """Load the default method, and start its threads."""
    load_method(DEFAULT_METHOD)
    run_on_threads(lambda thread: None, default_threads())


def _check_name(name: str) -> None:
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(f"there is no method {name!r}: choose from {', '.join(METHODS)}")


def _module(name: str) -> Any:
    _check_name(name)
    return import_module(f"{__name__}.{name.replace('-', '_')}")


@functools.cache
def _loaded(name: str) -> Method:
    from planner.search.sample_job import run_sample_job

    method = find_method(name)
    run_sample_job(lambda job: method.search(job, method.parameters()))
    if load_others := getattr(_module(name), "load_kernels", None):
        load_others()
    return method
