"""What `solve` returns."""

from dataclasses import dataclass
from typing import NamedTuple


class Pass(NamedTuple):
    """One line of the stack's protocol. Round 0 is the tour that the stack was given."""

    round: int
    method: str
    cost: float


@dataclass(frozen=True)
class Solution:
    order: list[int]
    """Every node once, from `start`. A path finishes with `end`."""
    cost: float
    """With the leg back, for a closed tour. `inf` if no tour without a missing leg was found."""
    protocol: tuple[Pass, ...]
    """The cost after each pass of the 2PE/1PM/DC stack."""
    optimal: bool
    """It is proven that no order is cheaper."""
    stalled: bool
    """The method stopped by itself, with a proof or for want of progress: more time is no use."""
    elapsed_s: float
    moves: int
    """How many moves the method tried, over all its threads, if it counts them."""
