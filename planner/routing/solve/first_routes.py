"""Cuts one long route into sorties, for the route search to start from."""

from collections.abc import Sequence

import numpy as np

from planner.routing.instance.instance import Instance, Routes

_LARGE_JOB_MARGIN = 0.03


def deal_out(instance: Instance, route: Sequence[int]) -> Routes:
    """Deal a route's sorties to the fleet or, if they are too few, equal shares of its time."""
    count = len(instance.fleet)
    sorties = _cut_by_battery(instance, route)
    if len(sorties) < count:
        legs_s = instance.estimates.matrix("duration_s", 0)[route[:-1], route[1:]]
        clock_s = np.where(np.isfinite(legs_s), legs_s, 0.0).cumsum()
        cuts = np.searchsorted(clock_s, clock_s[-1] * np.arange(1, count) / count) + 1
        sorties = tuple(tuple(part.tolist()) for part in np.split(np.array(route), cuts))
    return tuple(sorties[drone::count] for drone in range(count))


def _cut_by_battery(instance: Instance, route: Sequence[int]) -> tuple[tuple[int, ...], ...]:
    """Sorties of the first drone, each as long as will fit."""
    prepared, estimates = instance.fleet[0], instance.estimates
    if not (prepared.flies_again and route):
        return (tuple(route),)
    energies, nodes = estimates.legs("energy_wh", 0), np.array(route, dtype=int)
    # A large job is slow to evaluate, so its first sorties should be sure to fit.
    scale = energies.scale * (1 + _LARGE_JOB_MARGIN * estimates.is_large)
    on_wh = (scale * energies.values[np.array([estimates.start(0), *route[:-1]]), nodes]).tolist()
    out_wh = (scale * energies.values[estimates.restart(0), nodes]).tolist()
    home_wh = (scale * energies.values[nodes, estimates.end(0)]).tolist()
    sorties: list[list[int]] = [[]]
    left_wh = prepared.now_wh
    for node, on, out, home in zip(route, on_wh, out_wh, home_wh, strict=True):
        if on + home > left_wh:
            sorties.append([])
            left_wh, on = prepared.full_wh, out
        left_wh -= on
        sorties[-1].append(node)
    return tuple(map(tuple, sorties))
