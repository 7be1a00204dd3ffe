"""Whether the waits in a vehicle's mission still suit the time windows.

A mission cannot name a time of day, so each wait is a hold that was worked out for one launch time.
A real launch is at another, and a flight drifts.
"""

from collections.abc import Iterable, Sequence

from mavlink_bridge.items import MissionItem
from planner.daemon.replan.snapshot import Participant, Situation
from planner.mission.commands import hold_s
from planner.mission.model import Stop
from planner.mission.plan import Flight

# Waits this much too short, or too long, are worth an upload. The first is less than the margin
# with which a window is planned for.
_TOO_SHORT_S = 2.0
_TOO_LONG_S = 10.0
# From so near, a stop cannot be changed in any case.
_TOO_NEAR_S = 3.0


def are_wrong(situation: Situation, each: Participant, flight: Flight | None) -> bool:
    """Whether the stops after the join would be served too early, or needlessly late."""
    held = _with_windows(situation, each.route[: len(each.route) - each.beyond])
    if not held or flight is None:
        return False
    held_s, planned_s = (
        _holds_s(each.mission.owners, each.mission.items),
        _holds_s(flight.owners, flight.items),
    )
    short_s = 0.0
    for stop in held:
        if stop.id not in planned_s:
            return True
        short_s += planned_s[stop.id] - held_s[stop.id]
        if not -_TOO_LONG_S <= short_s <= _TOO_SHORT_S:
            return True
    return False


def is_wrong_ahead(situation: Situation, each: Participant) -> bool:
    """The same for the stop that the vehicle is flying to, which only a diversion can change."""
    for stop in _with_windows(situation, each.join.arrivals_s):
        arrival_s = each.join.arrivals_s[stop.id]
        opens_s = (
            situation.job.entries[stop.id].opens_in_s(situation.made_at, situation.pace) or 0.0
        )
        wait_s = _holds_s(each.mission.owners, each.mission.items)[stop.id] - stop.hold_s
        needed_s = max(opens_s - arrival_s, 0.0)
        if arrival_s > _TOO_NEAR_S and not needed_s <= wait_s <= needed_s + 2 * _TOO_LONG_S:
            return True
    return False


def _with_windows(situation: Situation, ids: Iterable[str]) -> list[Stop]:
    steps = (entry.step for entry in map(situation.job.entries.get, ids) if entry)
    return [step for step in steps if isinstance(step, Stop) and step.earliest_s is not None]


def _holds_s(owners: Sequence[str | None], items: Sequence[MissionItem]) -> dict[str | None, float]:
    """The hold of each step's first item, which is where it waits."""
    return {owner: hold_s(item) for owner, item in zip(owners[::-1], items[::-1], strict=True)}
