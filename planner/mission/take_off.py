"""Gives a drawn mission the take-off without which a vehicle on the ground would not start it."""

from collections.abc import Iterable

from msgspec.structs import replace

from mavlink_bridge.items import MissionItem
from mavlink_bridge.lists import TAKEOFFS
from planner.mission import commands
from planner.mission.assemble import take_off
from planner.mission.model import Home, Mission

_LOWEST_M = 2.0


def with_take_off(mission: Mission, home: Home, default_m: float, *, vtol: bool) -> Mission:
    """The mission, opening with a climb to its first leg's height unless it has a take-off."""
    if not mission.drawn or any(item.command in TAKEOFFS for item in mission.prefix):
        return mission
    heights_m = (commands.height_m(s.alt + s.leg_rise_m, s.frame, home) for s in mission.stops)
    height_m = next((height for height in heights_m if height >= _LOWEST_M), default_m)
    climb = take_off(home, height_m, vtol=vtol)
    steps = (
        step if step.seq is None else replace(step, seq=step.seq + 1, items=_shifted(step.items))
        for step in mission.steps
    )
    return replace(
        mission,
        prefix=(*climb, *_shifted(mission.prefix)),
        prefix_path=(*commands.flown_path(climb, mission.home), *mission.prefix_path),
        steps=tuple(steps),
        suffix=_shifted(mission.suffix),
        suffix_seq=None if mission.suffix_seq is None else mission.suffix_seq + 1,
    )


def _shifted(items: Iterable[MissionItem]) -> tuple[MissionItem, ...]:
    """The items, with each jump aimed one item later."""
    targets = ((item, commands.jump_target(item)) for item in items)
    return tuple(item if at is None else commands.aimed_at(item, at + 1) for item, at in targets)
