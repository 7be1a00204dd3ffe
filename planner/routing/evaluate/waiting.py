"""When a sortie should launch, and how long it must then wait at each stop for its window."""

import math
from collections.abc import Container, Mapping
from typing import NamedTuple

from planner.mission.model import Stop

# A launch is never put off to the last moment for a deadline: somebody has to start it.
_LAUNCH_MARGIN_S = 10.0
_ROUNDING_S = 1e-6


class Waiting(NamedTuple):
    """The launch is put off by `delay_s`. `waits_s` has the stops that are still reached early."""

    delay_s: float = 0.0
    waits_s: Mapping[str, float] = {}


def least_waiting(
    arrivals_s: Mapping[str, float],
    stops: Mapping[str, Stop],
    halts: Container[str],
    *,
    on_the_ground: bool,
) -> Waiting:
    """`arrivals_s` are those of a flight that never waits, but comes to rest at the `halts`.

    Waiting moves to the ground as far as that makes no stop late, or later than it was.
    """
    waited_s, room_s = 0.0, math.inf
    for id_, arrival_s in arrivals_s.items():
        stop = stops[id_]
        waited_s = max(waited_s, (stop.earliest_s or 0.0) - arrival_s)
        if stop.deadline_s is not None:
            room_s = min(room_s, max(waited_s, stop.deadline_s - _LAUNCH_MARGIN_S - arrival_s))
    delay_s = waited_s = min(waited_s, room_s) if on_the_ground else 0.0
    waits_s = {}
    for id_, arrival_s in arrivals_s.items():
        early_s = (stops[id_].earliest_s or 0.0) - arrival_s - waited_s - _ROUNDING_S
        if early_s > 0 or id_ in halts:
            # ArduPilot cuts a hold to whole seconds.
            waits_s[id_] = float(max(math.ceil(early_s), 1))
            waited_s += waits_s[id_]
    return Waiting(delay_s, waits_s)
