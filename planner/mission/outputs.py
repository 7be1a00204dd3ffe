"""Servos, relays and grippers that are switched on at one stop and off at a later one.

A servo has no value that means "off", so each output's resting value is read from the mission.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from mavlink_bridge.items import Command, MissionItem
from planner.mission.model import Mission

SET_RELAY = 181
SET_ACTUATOR = 187
# These are set back when a span is interrupted. A gripper is not, as that would drop its load.
SWITCHED = frozenset({Command.SET_SERVO, SET_RELAY, SET_ACTUATOR})

Channel = tuple[int, object]


class OutputSpans(NamedTuple):
    """`legs` has each step that must stay just before the next one.

    `resting` has, for each output that makes a span, the command that switches it off.
    """

    legs: set[int]
    resting: tuple[MissionItem, ...]


def channel_of(item: MissionItem) -> Channel:
    """PX4's actuator command sets the outputs whose parameters are not NaN."""
    if item.command == SET_ACTUATOR:
        return item.command, tuple(value == value for value in item.params)
    return item.command, item.params[0]


def value_of(item: MissionItem) -> tuple[float, ...]:
    values = item.params if item.command == SET_ACTUATOR else item.params[1:2]
    return tuple(value for value in values if value == value)


def find_spans(mission: Mission) -> OutputSpans:
    """An output that is set and set back within one stop, as for a drop, makes no span."""
    left_at: dict[Channel, dict[int, MissionItem]] = defaultdict(dict)
    parts = [mission.prefix, *(step.items for step in mission.steps), mission.suffix]
    for index, items in enumerate(parts, -1):
        for item in items:
            if item.command in SWITCHED or item.command == Command.GRIPPER:
                left_at[channel_of(item)][index] = item
    legs, resting = set[int](), []
    for commands in left_at.values():
        off = _resting_command(commands)
        found = list(_legs_while_on(list(commands.items()), off))
        legs.update(found)
        if found and off and off.command in SWITCHED:
            resting.append(replace(off, origin=None))
    return OutputSpans(legs, tuple(resting))


def _resting_command(commands: dict[int, MissionItem]) -> MissionItem | None:
    """The value before the first stop, or else the last one. None if that is the first one too."""
    first, last = commands[min(commands)], commands[max(commands)]
    if first.command in (SET_RELAY, Command.GRIPPER):
        return replace(first, params=(first.params[0], 0.0, 0.0, 0.0))
    if -1 in commands:
        return first
    return None if value_of(first) == value_of(last) else last


def _legs_while_on(
    commands: Sequence[tuple[int, MissionItem]], off: MissionItem | None
) -> Iterator[int]:
    """If nothing tells which value is off, every leg between the commands counts as on."""
    if len({value_of(item) for _, item in commands}) > 1:
        for (since, item), (until, _) in pairwise(commands):
            if off is None or value_of(item) != value_of(off):
                yield from range(since, until)
