"""A stored mission read as a program: which items move the vehicle, and where jumps lead."""

from collections.abc import Iterator, Sequence

from mavlink_bridge.items import Command, MissionItem

TAKEOFFS = {Command.TAKEOFF, Command.VTOL_TAKEOFF}
LANDINGS = {Command.LAND, Command.VTOL_LAND}
JUMPS = {Command.JUMP, Command.DO_JUMP_TAG}
WAYPOINTS = {
    Command.WAYPOINT,
    Command.LOITER_UNLIMITED,
    Command.LOITER_TURNS,
    Command.LOITER_TIME,
    Command.LOITER_TO_ALT,
    Command.SPLINE_WAYPOINT,
    Command.PAYLOAD_PLACE,
}
PLACES = WAYPOINTS | TAKEOFFS | LANDINGS
NAVIGATION = PLACES | {Command.RETURN_TO_LAUNCH, Command.NAV_DELAY}

_MOST_STEPS = 5000

JumpCounts = dict[int, int]
"""How often the jump at each index has been taken."""


def index_after(items: Sequence[MissionItem], index: int, jumps: JumpCounts) -> int:
    """The index that follows, counting a jump if it is taken."""
    item = items[index]
    if item.command not in JUMPS or 0 <= item.params[1] <= jumps.get(index, 0):
        return index + 1
    jumps[index] = jumps.get(index, 0) + 1
    if item.command == Command.JUMP:
        return max(0, int(item.params[0]))
    tags = (
        at
        for at, tag in enumerate(items)
        if tag.command == Command.JUMP_TAG and tag.params[0] == item.params[0]
    )
    return next(tags, len(items))


def items_from(
    items: Sequence[MissionItem], index: int, jumps: JumpCounts
) -> Iterator[MissionItem]:
    """The items that would be run, with an endless loop cut off after its second round."""
    counts = dict(jumps)
    for _ in range(_MOST_STEPS):
        if index >= len(items):
            return
        item = items[index]
        if item.command in JUMPS and item.params[1] < 0 and counts.get(index) != jumps.get(index):
            return
        yield item
        index = index_after(items, index, counts)


def speed_set_by(item: MissionItem) -> float | None:
    """The level speed that an item asks for, if it does."""
    is_level = item.command == Command.CHANGE_SPEED and item.params[0] not in (2, 3)
    return item.params[1] if is_level and item.params[1] > 0 else None


def hold_s(item: MissionItem) -> float:
    """How long the vehicle stays at a waypoint. Circles and payloads take a fixed time."""
    match item.command:
        case Command.LOITER_UNLIMITED:
            return float("inf")
        case Command.LOITER_TURNS:
            return 18.0 * max(0.0, item.params[0])
        case Command.PAYLOAD_PLACE:
            return 20.0
        case Command.LOITER_TO_ALT:
            return 0.0
    return item.params[0] if item.params[0] > 0 else 0.0
