"""What the search minimises: one criterion, or several joined by weights."""

from typing import Literal

from msgspec import Struct


class Objective(Struct, frozen=True, forbid_unknown_fields=True):
    """The `[objective]` table of the configuration. With no weight set, it is time alone."""

    distance: float = 0.0
    time: float = 0.0
    energy: float = 0.0
    wear: float = 0.0
    risk: float = 0.0
    join: Literal["sum", "product"] = "sum"
