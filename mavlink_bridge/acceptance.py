"""Would an autopilot accept this mission?

ArduPilot applies half of a file that holds one bad item, and PX4 checks a list only after the old
one is gone. So we check first. The rules that they share are here, and the rest in each profile.
"""

from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType

from msgspec.structs import replace

from mavlink_bridge.firmware import firmware
from mavlink_bridge.firmware.profile import VehicleSetup
from mavlink_bridge.geometry import Position
from mavlink_bridge.items import Command, Frame, MissionItem, command_name, plain_frame
from mavlink_bridge.lists import FLOWN_TO, POSITIONED

_PLAIN_FRAMES = (Frame.HOME, Frame.SEA_LEVEL)
_MAX_ALT_M = 83_000.0
_MAX_PARAM = 3e38


class Refusal(ValueError):
    """A mission cannot be written as asked. The message says why."""


class TooManyItems(Refusal):
    """The list does not fit the vehicle's mission space."""


def fit(autopilot: str, item: MissionItem) -> MissionItem:
    """The item as it is sent: the same meaning, less the values that get it refused."""
    if item.origin is None and _is_plain_waypoint(item):
        return item
    profile = firmware(autopilot)
    unpositioned = item.command in profile.commands and item.command not in POSITIONED
    frame = Frame.NONE if unpositioned else plain_frame(item.frame)
    return profile.fit(replace(item, frame=frame, origin=None))


def _is_plain_waypoint(item: MissionItem) -> bool:
    """Most items are this, which needs no tidying and has no flaw of its own."""
    hold_s, radius_m, pass_m, yaw_deg = item.params
    return (
        item.command == Command.WAYPOINT
        and item.frame in _PLAIN_FRAMES
        and pass_m == 0
        and item.alt != 0
        and abs(hold_s) + abs(radius_m) + abs(item.alt) < _MAX_ALT_M
        and not abs(yaw_deg) > 360  # NaN leaves it free
        and 0 < abs(item.lat) <= 90
        and abs(item.lon) <= 180
    )


def check_mission(
    autopilot: str,
    items: Sequence[MissionItem],
    fence: Sequence[MissionItem] = (),
    parameters: Mapping[str, float] = MappingProxyType({}),
    position: Position | None = None,
    *,
    home: tuple[float, float, float] | None = None,
    capacity: int | None = None,
    also_knows: Collection[int] = (),
) -> None:
    """Raise `Refusal` unless the autopilot would take these items, once `fit` has tidied them.

    `position` is the vehicle's. `also_knows` lists commands that it has been seen to hold.
    """
    profile = firmware(autopilot)
    title, capacity = profile.title, capacity or profile.capacity
    if len(items) > capacity:
        raise TooManyItems(
            f"{title} holds {capacity} mission items and this mission needs {len(items)}; "
            "split the job"
        )
    check_items(autopilot, items, also_knows=also_knows)
    if flaw := profile.mission_flaw(items, VehicleSetup(fence, parameters, position, home)):
        raise Refusal(f"{title} would refuse {flaw}")


def check_items(
    autopilot: str, items: Sequence[MissionItem], *, also_knows: Collection[int] = ()
) -> None:
    """The part of `check_mission` that holds for each item wherever it stands."""
    profile = firmware(autopilot)
    title, known = profile.title, profile.commands.union(also_knows)
    for number, item in enumerate(items, 1):
        flaw = None
        if item.command not in known:
            flaw = "it has no such mission command"
        elif not _is_plain_waypoint(item):
            item = fit(autopilot, item)
            flaw = _flaw(item, len(items)) or profile.item_flaw(item)
        if flaw:
            name = command_name(item.command)
            raise Refusal(f"{title} would refuse item {number} ({name}): {flaw}")


def _flaw(item: MissionItem, count: int) -> str | None:
    if any(abs(value) > _MAX_PARAM for value in (*item.params, item.alt)):
        return "a parameter is infinite"
    if item.command == Command.JUMP and not 0 <= item.params[0] < count:
        return "it jumps to an item that is not in the mission"
    if item.frame == Frame.NONE and item.command not in FLOWN_TO:
        return "parameter 5 or 6 is too large" if max(abs(item.lat), abs(item.lon)) > 2e9 else None
    if item.frame not in (Frame.SEA_LEVEL, Frame.HOME, Frame.TERRAIN, Frame.NONE):
        return f"frame {item.frame} is not supported; give a latitude and a longitude"
    if not (abs(item.lat) <= 90 and abs(item.lon) <= 180):
        return f"{item.lat}, {item.lon} is no position"
    return None if abs(item.alt) < _MAX_ALT_M else f"{item.alt} m is no altitude"
