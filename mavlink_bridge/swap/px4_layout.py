"""The list that PX4 is sent. It takes whole lists only, and checks even the items already flown."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from mavlink_bridge.acceptance import Refusal
from mavlink_bridge.geometry import distance_m
from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import TAKEOFFS, has_position, next_navigation
from mavlink_bridge.swap import guards
from mavlink_bridge.swap.layout import in_place, moved_route
from mavlink_bridge.tracking.vehicle import TrackedVehicle
from mavlink_bridge.write import Write

_WORTH_DROPPING = 4
_DEFAULT_FIRST_DISTANCE_M = 900.0


def px4_layout(
    vehicle: TrackedVehicle, keep: int, tail: Sequence[MissionItem], delay_s: float
) -> Write:
    """Drop the flown items if the leg is long enough for that to be safe; else keep the numbering.

    A shorter list must name its target, and PX4 turns back if it has passed that meanwhile. A list
    that names none leaves the index alone, so it can land while the vehicle passes waypoints.
    """
    write = in_place(vehicle, keep, [_placed(vehicle, item) for item in tail])
    target = write.target
    if target is None:
        return write
    if any(
        item.command == Command.JUMP and item.params[0] <= target for item in write.items[target:]
    ):
        raise Refusal("PX4 would restart the count of the DO_JUMP loop that it is flying")
    # A return along the mission may fly the flown items backwards.
    may_drop = guards.is_long_leg(vehicle, delay_s) and not vehicle.limits.returns.by_mission
    if len(write.items) > vehicle.mission_space or (may_drop and target > _WORTH_DROPPING):
        return _without_flown_items(vehicle, write)
    items = starting_nearby(vehicle, write.items, target)
    return replace(
        write, items=items, kept={i: i for i in write.kept if items[i] is write.items[i]}
    )


def starting_nearby(
    vehicle: TrackedVehicle, items: tuple[MissionItem, ...], target: int
) -> tuple[MissionItem, ...]:
    """The items, with a flown first position moved here if PX4 1.15 might find it too far away."""
    first, position = next_navigation(items, 0), vehicle.telemetry.position
    limit_m = vehicle.parameters.get("MIS_DIST_1WP", _DEFAULT_FIRST_DISTANCE_M)
    if first >= target or position is None or not has_position(items[first]):
        return items
    if not 0 < limit_m / 2 < distance_m(position, (items[first].lat, items[first].lon)):
        return items
    return (*items[:first], _takeoff_here(vehicle), *items[first + 1 :])


def _without_flown_items(vehicle: TrackedVehicle, write: Write) -> Write:
    """A take-off that is never flown, the speed in force (replayed on resuming), then the route."""
    assert write.target is not None
    flown = write.items[: write.target]
    speeds = [i for i, item in enumerate(flown) if item.command == Command.CHANGE_SPEED][-1:]
    head = [_takeoff_here(vehicle), *(flown[index] for index in speeds)]
    carried = [*speeds, *range(write.target, write.keep)]
    return replace(
        write,
        items=(*head, *moved_route(write, len(head))),
        tail_at=1 + len(carried),
        kept=dict(enumerate(carried, 1)),
        renumbered=True,
    )


def _takeoff_here(vehicle: TrackedVehicle) -> MissionItem:
    alt_m = float(max(math.floor(vehicle.telemetry.alt_m), 1))
    return _placed(
        vehicle, MissionItem(Command.TAKEOFF, Frame.HOME, (0, 0, 0, math.nan), alt=alt_m)
    )


def _placed(vehicle: TrackedVehicle, item: MissionItem) -> MissionItem:
    """To PX4, 0, 0 is a place in the Atlantic."""
    if item.command not in TAKEOFFS or has_position(item):
        return item
    if vehicle.telemetry.position is None:
        raise Refusal("PX4 needs a position for the take-off, and the vehicle has no fix yet")
    lat, lon = vehicle.telemetry.position
    return replace(item, lat=lat, lon=lon)
