"""Plain ways to cut a route into sorties, for the search to start from.

`scale` turns the energy matrix's figures into the flight model's.
"""

from collections.abc import Sequence

import numpy as np

from planner.routing.instance.estimates import Network
from planner.routing.instance.setup import Routes

Sorties = tuple[tuple[int, ...], ...]


def cut_in_order(network: Network, route: Sequence[int], scale: float) -> Sorties:
    """Sorties of the first drone, each as long as will fit."""
    flyer = network.setup.flyers[0]
    if not flyer.flies_again:
        return (tuple(route),)
    energies_wh, end = network.matrix("energy_wh", 0), network.end(0)
    sorties: list[list[int]] = [[]]
    at, left_wh = network.start(0), flyer.now_wh / scale
    for node in route:
        if energies_wh[at, node] + energies_wh[node, end] > left_wh:
            sorties.append([])
            at, left_wh = network.restart(0), flyer.full_wh / scale
        left_wh -= energies_wh[at, node]
        sorties[-1].append(at := node)
    return tuple(map(tuple, sorties))


def deal_out(network: Network, route: Sequence[int], scale: float) -> Routes:
    """Deal a tour's sorties to the fleet or, if they are too few, equal shares of its time."""
    count = len(network.setup.flyers)
    sorties = cut_in_order(network, route, scale)
    if len(sorties) < count:
        legs_s = network.matrix("duration_s", 0)[route[:-1], route[1:]]
        clock_s = np.where(np.isfinite(legs_s), legs_s, 0.0).cumsum()
        cuts = np.searchsorted(clock_s, clock_s[-1] * np.arange(1, count) / count) + 1
        sorties = tuple(tuple(part.tolist()) for part in np.split(np.array(route), cuts))
    return tuple(sorties[drone::count] for drone in range(count))


def start_now(network: Network, drone: int, sorties: Sorties, scale: float) -> Sorties:
    """Fly on the battery that is in the drone if it serves anything, and await no better."""
    if sorties[0] or len(sorties) == 1:
        return sorties
    setup, later = network.setup, sorties[1:]
    in_order = setup.problem.keep_order or any(visit.stays_put for visit in setup.visits)
    starts = later[:1] if in_order else [route[k:] for route in later for k in range(len(route))]
    runs = (route[: _fitting_now(network, drone, route, scale)] for route in starts)
    now = max(runs, key=lambda run: (run in later, len(run)))
    left = (tuple(node for node in route if node not in now) for route in later)
    return (now, *filter(None, left))


def _fitting_now(network: Network, drone: int, route: tuple[int, ...], scale: float) -> int:
    """The longest start of a route that sortie 0 can fly."""
    energies_wh = network.matrix("energy_wh", drone)
    out_wh = energies_wh[[network.start(drone), *route[:-1]], route].cumsum()
    needed_wh = (out_wh + energies_wh[route, network.end(drone)]) * scale
    return int(np.flatnonzero(needed_wh <= network.setup.flyers[drone].now_wh).max(initial=-1)) + 1
