"""warmtour's public Python API. Names that are not listed here may change between releases."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Loaded on first use, so that `warmtour --help` does not wait for numba.
_EXPORTS = {
    "Client": "planner.api.client",
    "InputError": "planner.errors",
    "OperationError": "planner.errors",
    "plan_file": "planner.ground",
    "solve": "planner.search.solve",
    "solve_deliveries": "planner.search.deliveries",
    "solve_fleet": "planner.search.fleet",
    "solve_orienteering": "planner.search.orienteering",
    "warm_up": "planner.search.warm_up",
}

__all__ = list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module 'planner' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_EXPORTS[name]), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *_EXPORTS})
