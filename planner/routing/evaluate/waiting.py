"""When a sortie should launch, and how long it must then wait at each stop for its window."""

import math
from collections.abc import Container, Mapping
from enum import Enum
from typing import NamedTuple

from planner.mission.model import Stop

# A launch is never put off to the last moment for a deadline: somebody has to start it.
_LAUNCH_MARGIN_S = 10.0
_ROUNDING_S = 1e-6


class Launch(Enum):
    """How far a launch is put off. Each is tried in turn, until the battery lasts for the waits."""

    PROMPT = "no stop is made late, or later than it was, and each deadline keeps a margin"
    IN_TIME = "no stop is made late, and none that is urgent is kept waiting"
    LATEST = "there is no waiting in the air, whatever that makes late"


class Waiting(NamedTuple):
    """The launch is put off by `delay_s`. `waits_s` has the stops that are still reached early."""

    delay_s: float = 0.0
    waits_s: Mapping[str, float] = {}


def least_waiting(
    arrivals_s: Mapping[str, float],
    stops: Mapping[str, Stop],
    halts: Container[str],
    launch: Launch | None,
) -> Waiting:
    """`arrivals_s` are those of a flight that never waits, but comes to rest at the `halts`.

    A drone that is in the air has no `launch` to put off.
    """
    waited_s, room_s = 0.0, 0.0 if launch is None else math.inf
    for id_, arrival_s in arrivals_s.items():
        waited_s = max(waited_s, (stops[id_].earliest_s or 0.0) - arrival_s)
        room_s = min(room_s, _room_s(stops[id_], arrival_s, waited_s, launch))
    delay_s = waited_s = min(waited_s, room_s)
    waits_s = {}
    for id_, arrival_s in arrivals_s.items():
        early_s = (stops[id_].earliest_s or 0.0) - arrival_s - waited_s - _ROUNDING_S
        if early_s > 0 or id_ in halts:
            # ArduPilot cuts a hold to whole seconds.
            waits_s[id_] = float(max(math.ceil(early_s), 1))
            waited_s += waits_s[id_]
    return Waiting(delay_s, waits_s)


def _room_s(stop: Stop, arrival_s: float, waited_s: float, launch: Launch | None) -> float:
    """How long a stop lets the launch be put off. What is `waited_s` before it costs it nothing."""
    if launch is Launch.LATEST:
        return math.inf
    if stop.urgent:
        return waited_s
    slack_s = math.inf if stop.deadline_s is None else stop.deadline_s - arrival_s
    if launch is Launch.PROMPT:
        return max(waited_s, slack_s - _LAUNCH_MARGIN_S)
    return max(waited_s, slack_s - 1) if waited_s <= slack_s + 1 else math.inf
