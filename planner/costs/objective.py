"""What the search minimises: one criterion, or several joined by weights."""

import math
from typing import Literal

from msgspec import Struct

from planner.errors import InputError

CRITERIA = ("distance", "time", "energy", "wear", "risk")
# Whatever the weights, a certain loss costs as much as this much flight. So each metre inside a
# zone with a risk of 1% a kilometre counts twice.
LOSS_PRICE_M = 1e5
# The risk criterion counts one loss in this much ordinary flight.
FLIGHT_PER_LOSS_M = 1e7


class Objective(Struct, frozen=True, forbid_unknown_fields=True):
    """The `[objective]` table of the configuration. With no weight set, it is time alone."""

    distance: float = 0.0
    time: float = 0.0
    energy: float = 0.0
    wear: float = 0.0
    risk: float = 0.0
    join: Literal["sum", "product"] = "sum"

    def __post_init__(self) -> None:
        for name in CRITERIA:
            if not 0 <= (weight := getattr(self, name)) < math.inf:
                raise InputError(f"objective.{name}: {weight:g} is no weight; give 0 or more")
        if self.join not in ("sum", "product"):
            raise InputError(f"objective.join: {self.join!r} is neither 'sum' nor 'product'")

    @property
    def shares(self) -> dict[str, float]:
        """The criteria in use, with weights that add up to 1."""
        weights = {name: weight for name in CRITERIA if (weight := getattr(self, name))}
        total = sum(weights.values())
        return {name: weight / total for name, weight in weights.items()} or {"time": 1.0}

    @property
    def loss_price_m(self) -> float:
        """The length of detour that is worth flying to avoid one expected loss."""
        return LOSS_PRICE_M + self.shares.get("risk", 0.0) * FLIGHT_PER_LOSS_M
