"""The pieces from which each method lays out its list."""

from collections.abc import Sequence

from mavlink_bridge.acceptance import Refusal
from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.lists import shift_jump
from mavlink_bridge.tracking.vehicle import TrackedVehicle
from mavlink_bridge.write import Write


def in_place(vehicle: TrackedVehicle, keep: int, tail: Sequence[MissionItem]) -> Write:
    """The kept items under their old numbers, then the tail."""
    held = vehicle.held or ()
    target = vehicle.telemetry.current if vehicle.telemetry.armed else None
    kept = {index: index for index in range(keep)}
    return Write((*held[:keep], *tail), keep, kept, held, keep, target, renumbered=target is None)


def moved_route(write: Write, to: int) -> list[MissionItem]:
    """An `in_place` write's items from the vehicle's target on, renumbered to start at `to`."""
    assert write.target is not None
    route = write.items[write.target :]
    if any(item.command == Command.JUMP and item.params[0] < write.target for item in route):
        raise Refusal("the mission jumps back to an item already flown, so it cannot be moved")
    return [shift_jump(item, to - write.target) for item in route]
