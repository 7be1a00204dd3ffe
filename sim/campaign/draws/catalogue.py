"""Every draw with its chance, and how they are combined."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from random import Random
from typing import NamedTuple

from planner.errors import InputError
from sim.campaign.draws import approvals, areas, deliveries, jobs, limits, losses
from sim.campaign.scenario import Scenario

_NO_DRAW = "none"


class Draw(NamedTuple):
    """`change` returns the new scenario, or None for one that it does not suit.

    A flight has at most one draw of each `group`. A draw with no group is never combined.
    """

    change: Callable[[Scenario, Random], Scenario | None]
    chance: float
    group: str | None = None


# In the order in which they are made. One that takes incidents away comes after those that add any.
DRAWS = {
    "cleared": Draw(losses.cleared, 0.04, "loss"),
    "empty-reboot": Draw(losses.empty_reboot, 0.04, "loss"),
    "area-search": Draw(areas.area_search, 0.01),
    "full-disk": Draw(losses.full_disk, 0.05, "loss"),
    "drawn-delivery": Draw(jobs.drawn_delivery, 0.05, "job"),
    "mixed-frames": Draw(jobs.mixed_frames, 0.05, "job"),
    "low-stops": Draw(jobs.low_stops, 0.04, "job"),
    "fence": Draw(limits.fence, 0.08, "job"),
    "small-space": Draw(limits.small_space, 0.03, "space"),
    "fence-in-flight": Draw(limits.fence_in_flight, 0.015),
    "failsafe": Draw(limits.failsafe, 0.025),
    "deliveries": Draw(deliveries.deliveries, 0.03),
    "time-windows": Draw(deliveries.time_windows, 0.02),
    "approve": Draw(approvals.approve, 0.04),
    "hills": Draw(jobs.hills, 0.03),
}


def check_names(names: Sequence[str]) -> None:
    for name in names:
        if name not in DRAWS and name != _NO_DRAW:
            raise InputError(f"--draw: there is no {name!r}; use {', '.join(DRAWS)} or {_NO_DRAW}")


def with_draws(scenario: Scenario, names: Sequence[str] | None = None) -> Scenario:
    """Make the named draws, or else each by its chance.

    Each has its own random numbers, so a new draw changes only the flights that it falls on.
    """
    if names is None:
        names = _by_chance(scenario.seed)
    for name, draw in DRAWS.items():
        if name in names and (changed := draw.change(scenario, Random(f"{name} {scenario.seed}"))):
            scenario = replace(changed, draws=(*scenario.draws, name))
    return scenario


def _by_chance(seed: int) -> list[str]:
    fallen = [
        name for name, draw in DRAWS.items() if Random(f"{name}? {seed}").random() < draw.chance
    ]
    Random(seed).shuffle(fallen)
    groups = {DRAWS[name].group: name for name in fallen}
    return [groups[None]] if None in groups else list(groups.values())
