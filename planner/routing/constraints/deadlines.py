"""Deadlines as the search sees them, and the earliest that a stop could be reached."""

import math

import numpy as np

from planner.routing.instance.estimates import Network

# A stop that cannot be on time is still wanted a little after its earliest arrival.
_GRACE_SHARE = 1.1
_GRACE_S = 10.0


class Deadlines:
    """`due_s` has, by node, the latest arrival that is on time for all of a visit's stops.

    A `hopeless` stop is late even if it is flown first. It is given a later time to meet instead,
    so that it is served soon and not last; `or_soon_s` is `due_s` with those.
    """

    def __init__(self, network: Network, allowed: np.ndarray) -> None:
        setup = network.setup
        self.of_stop = {
            s.id: s.deadline_s for s in setup.stops.values() if s.deadline_s is not None
        }
        self.hopeless: dict[str, float] = {}
        self.due_s = np.full(len(network), math.inf)
        self.or_soon_s = self.due_s.copy()
        for stop, due_s in self.of_stop.items():
            index = setup.visit_of[stop]
            place = [step.id for step in setup.visits[index].steps].index(stop)
            offset_s = network.offset_s(index, place, setup.lead) if place else 0.0
            drones = np.flatnonzero(allowed[:, index]).tolist()
            soonest_s = offset_s + min(_direct_s(network, drone, index) for drone in drones)
            self.due_s[index] = min(self.due_s[index], due_s - offset_s)
            if due_s * _GRACE_SHARE < soonest_s:
                due_s = self.hopeless[stop] = soonest_s * _GRACE_SHARE + _GRACE_S
            self.or_soon_s[index] = min(self.or_soon_s[index], due_s - offset_s)


def fastest_drone(network: Network, allowed: np.ndarray, index: int) -> int:
    """The drone that could be at a visit first."""
    drones = np.flatnonzero(allowed[:, index]).tolist()
    return min(drones, key=lambda drone: _direct_s(network, drone, index))


def _direct_s(network: Network, drone: int, index: int) -> float:
    air = network.setup.flyers[drone].drone.airborne
    leg_s = network.matrix("duration_s", drone)[network.start(drone), index]
    return float(leg_s) + (air.delay_s if air else 0.0)
