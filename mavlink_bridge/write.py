"""A write: the list that a vehicle is to hold, and the scheme that puts it there."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, ClassVar

from msgspec import Struct

from mavlink_bridge.items import MissionItem

if TYPE_CHECKING:
    from mavlink_bridge.protocol.channel import Task
    from mavlink_bridge.swap.attempt import Attempt
    from mavlink_bridge.vehicle import Vehicle


class Write(Struct, frozen=True):
    """`items` is exactly what the vehicle will hold, with the new tail from `tail_at` on.

    `kept` maps the new index of each carried-over item to its old one. The write was laid out on
    `base`, of which `keep` items stay, for a vehicle heading for `target` (None on the ground).
    If it is `renumbered`, the vehicle's index changes at the commit.
    """

    items: tuple[MissionItem, ...]
    tail_at: int
    kept: dict[int, int]
    base: tuple[MissionItem, ...] = ()
    keep: int = 0
    target: int | None = None
    renumbered: bool = False
    scheme: str = ""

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


class Verdict(Struct, frozen=True):
    """A scheme's finding. `held` is the new list as the vehicle has it, if it does."""

    outcome: Outcome
    reason: str = ""
    held: tuple[MissionItem, ...] | None = None
    mission_id: int = 0


class Scheme(ABC):
    """One way to replace a vehicle's mission. `Attempt` runs the steps and watches the guards."""

    name: ClassVar[str]

    @abstractmethod
    def layout(self, vehicle: Vehicle, keep: int, tail: Sequence[MissionItem]) -> Write:
        """The list that would result. Raises `Refusal`."""

    @abstractmethod
    def estimate_s(self, vehicle: Vehicle, item_count: int) -> float:
        """How long `send` should take for a tail of this length."""

    @abstractmethod
    def send(self, attempt: Attempt) -> Task[None]:
        """Everything up to the commit's acknowledgement. `Setback` may be thrown in at any wait."""

    def back_out(self, attempt: Attempt) -> Task[None]:
        """Leave nothing half done on the vehicle after `send` was cut short."""
        yield from ()

    @abstractmethod
    def confirm(self, attempt: Attempt) -> Task[Verdict]:
        """Find out what the vehicle holds, now that the commit may have landed."""
