"""Cuts one long route into sorties, for the route search to start from."""

from collections.abc import Sequence

import numpy as np

from planner.routing.instance.instance import Instance, Routes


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
    if not prepared.flies_again:
        return (tuple(route),)
    energies, end = estimates.legs("energy_wh", 0), estimates.end(0)
    sorties: list[list[int]] = [[]]
    at, left_wh = estimates.start(0), prepared.now_wh / energies.scale
    for node in route:
        if energies.values[at, node] + energies.values[node, end] > left_wh:
            sorties.append([])
            at, left_wh = estimates.restart(0), prepared.full_wh / energies.scale
        left_wh -= energies.values[at, node]
        sorties[-1].append(at := node)
    return tuple(map(tuple, sorties))
