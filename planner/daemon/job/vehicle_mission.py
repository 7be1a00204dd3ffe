"""A vehicle's mission list, with the stop that each item belongs to."""

from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.lists import TAKEOFFS, same_items, still_to_fly
from mavlink_bridge.path import names_a_position
from planner.mission.commands import LANDING_STARTS, flown_path, has_jumps
from planner.mission.model import Home, LastingState, Position
from planner.mission.state import speed_m_s, state_after


def is_place(item: MissionItem) -> bool:
    """Whether the vehicle flies a leg to this item."""
    return item.command not in TAKEOFFS and names_a_position(item)


def live_part(items: Sequence[MissionItem], index: int) -> range:
    """The indices that are flown from `index` on. Waypoints that follow a return never are.

    Only a take-off, a jump or a landing sequence could lead on from there.
    """
    live = still_to_fly(items, index)
    at = next((at for at in live if items[at].command == Command.RETURN_TO_LAUNCH), live.stop)
    rest = items[at + 1 : live.stop]
    leads_on = any(item.command in TAKEOFFS | LANDING_STARTS for item in rest)
    if leads_on or not any(map(is_place, rest)) or has_jumps(items[: live.stop]):
        return live
    return range(index, at + 1)


class VehicleMission(Struct, frozen=True, dict=True):
    """What a vehicle holds, as of a `revision` of the job. `owners` gives each item's step.

    Only `items[first:end]` are live: the rest is padding, or an idle bank. The ending, which is
    never changed once begun, starts at `ending_at`. `state` is in force before `first`. A mission
    is `ours` if we wrote it, and `flown` once the vehicle has been seen flying it. A `detached` one
    could not be joined with a fleet's job, and is left alone.
    """

    items: tuple[MissionItem, ...] = ()
    owners: tuple[str | None, ...] = ()
    revision: int = 0
    first: int = 0
    ending_at: int = 0
    end: int = 0
    state: LastingState = ()
    zones_digest: int = 0
    ours: bool = False
    flown: bool = False
    detached: bool = False
    extension_point: int | None = None
    """In a window of a longer route, the index at which the vehicle waits for the next."""

    @property
    def live_items(self) -> tuple[MissionItem, ...]:
        return self.items[self.first : self.end]

    @cached_property
    def has_jumps(self) -> bool:
        return has_jumps(self.live_items)

    def ids(self, start: int = 0, stop: int | None = None) -> tuple[str, ...]:
        """The steps that own the live items from `start` up to `stop`, in order."""
        owners = self.owners[max(start, self.first) : self.end if stop is None else stop]
        return tuple(owner for owner in dict.fromkeys(owners) if owner is not None)

    def places(self, start: int) -> Iterator[int]:
        """The indices, from `start` on, of the live items that are flown to."""
        return (i for i in range(max(start, self.first), self.end) if is_place(self.items[i]))

    def path(
        self, start: int, home: Home | None, position: Position | None = None
    ) -> tuple[Position, ...]:
        """The points that the live items from `start` on fly through, after `position` or home."""
        return flown_path(self.items[max(start, self.first) : self.end], home, position)

    def step_at(self, index: int) -> range:
        """The indices of this item and of the others that belong with it."""
        owner, start, stop = self.owners[index], index, index + 1
        while owner is not None and start > self.first and self.owners[start - 1] == owner:
            start -= 1
        while owner is not None and stop < self.end and self.owners[stop] == owner:
            stop += 1
        return range(start, stop)

    def completes_step(self, index: int) -> bool:
        """Whether a step counts as flown with this item: its last place, or else its last item."""
        step = self.step_at(index)
        places = [i for i in step if is_place(self.items[i])]
        return self.owners[index] is not None and index == (places or step)[-1]

    def state_at(self, index: int) -> LastingState:
        return state_after(self.items[self.first : index], self.state)

    def speed_at(self, index: int) -> float:
        """The speed that has been set by this index, or 0 for the vehicle's own."""
        return speed_m_s(self.state_at(index)) or 0.0

    def disowning(self, indices: Collection[int]) -> Self:
        """This mission, in which flying these items no longer counts for any stop."""
        owners = tuple(None if i in indices else owner for i, owner in enumerate(self.owners))
        return replace(self, owners=owners)

    def describes(self, held: Sequence[MissionItem]) -> bool:
        """Whether a list read from the vehicle is this one, whatever lies in its idle part."""
        is_same = same_items(held[self.first : self.end], self.live_items)
        return is_same and live_part(held, self.first).stop <= self.end
