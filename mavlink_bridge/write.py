"""A write: the list that a vehicle is to hold, and how the attempt to put it there ended."""

from enum import StrEnum

from msgspec import Struct

from mavlink_bridge.items import MissionItem


class Write(Struct, frozen=True):
    """`items` is exactly what the vehicle will hold, with the new tail from `tail_at` on.

    `kept` maps the new index of each carried-over item to its old one. The write was laid out on
    `base`, of which `keep` items stay, for a vehicle heading for `target` (None on the ground).
    If it is `renumbered`, the vehicle's index changes at the commit. One that `overwrites_flown`
    items may leave those changed even if it is not applied.
    """

    items: tuple[MissionItem, ...]
    tail_at: int
    kept: dict[int, int]
    base: tuple[MissionItem, ...] = ()
    keep: int = 0
    target: int | None = None
    renumbered: bool = False
    method: str = ""
    overwrites_flown: bool = False

    def new_index(self, old_index: int) -> int:
        """Where a vehicle heading for `old_index` should head in the new list."""
        return max(
            (new for new, old in self.kept.items() if old == old_index), default=self.tail_at
        )


class Outcome(StrEnum):
    """How a write ended."""

    CONFIRMED = "confirmed"
    NOT_APPLIED = "not applied"
    RACED = "raced"
    UNKNOWN = "unknown"


class WriteResult(Struct, frozen=True):
    """What a write came to. `held` is the new list as the vehicle has it, if it does."""

    outcome: Outcome
    reason: str = ""
    held: tuple[MissionItem, ...] | None = None
    mission_id: int = 0
