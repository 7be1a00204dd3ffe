"""What each drone flies first, whatever it costs: urgent stops, then a block that it has begun."""

import math

from planner.routing.instance.estimates import Network
from planner.routing.instance.present import Present

# An urgent stop leaves the drone that has it only for one that is there this much sooner.
_SOONER_S = 10.0


def choose_heads(network: Network, present: Present) -> list[list[int]]:
    """For each drone, the visits that open its route. Each goes to whoever is there soonest."""
    setup = network.setup
    heads: list[list[int]] = [[] for _ in setup.flyers]
    marked = (setup.visit_of[stop.id] for stop in setup.stops.values() if stop.urgent)
    waiting = sorted({index for index in marked if _may_lead(present, index)})
    clocks = {drone: _Clock(network, drone) for drone in range(len(heads))} if waiting else {}
    claims = {index: _claim(present, index) for index in waiting}
    while waiting:
        offers = [
            (claims[index], arrival_s - _SOONER_S * (present.holder[index] == drone), index, drone)
            for drone, clock in clocks.items()
            for index in waiting
            if present.allowed[drone, index] and (arrival_s := clock.arrival_s(index)) < math.inf
        ]
        if not offers:
            break
        _, _, index, drone = min(offers)
        clocks[drone].visit(index)
        heads[drone].append(index)
        waiting.remove(index)
    for drone, head in enumerate(heads):
        begun = _begun_block(present, drone, heads)
        if begun is not None and _Clock(network, drone, head).arrival_s(begun) < math.inf:
            head.append(begun)
    return heads


def _may_lead(present: Present, index: int) -> bool:
    """Even an urgent stop crosses no barrier, unless it was never drawn behind one."""
    setup = present.setup
    return (
        setup.visits[index].section == 0 or setup.visits[index].steps[0].id in setup.problem.loose
    )


def _claim(present: Present, index: int) -> tuple[float, float]:
    """Among urgent stops the higher priority goes first, and then the earlier deadline."""
    stops = [stop for stop in present.setup.visits[index].stops if stop.urgent]
    deadlines_s = (stop.deadline_s for stop in stops if stop.deadline_s is not None)
    return -max(stop.priority for stop in stops), min(deadlines_s, default=math.inf)


def _begun_block(present: Present, drone: int, heads: list[list[int]]) -> int | None:
    """The block that opens a flying drone's route, unless something else must come before it."""
    setup = present.setup
    taken = {index for head in heads for index in head}
    index = next((index for index in present.routes[drone] if index not in taken), None)
    if index is None or not setup.flyers[drone].drone.airborne:
        return None
    if not any(stop.block for stop in setup.visits[index].stops[:1]):
        return None
    unplaced = (n for n, holder in enumerate(present.holder) if holder < 0 and n not in present.new)
    is_first = all(present.ranks[n] >= present.ranks[index] for n in unplaced if n not in taken)
    return index if is_first else None


class _Clock:
    """A drone's time and energy along the start of its route."""

    def __init__(self, network: Network, drone: int, head: list[int] | None = None) -> None:
        flyer = network.setup.flyers[drone]
        self._times_s = network.matrix("duration_s", drone)
        self._energies_wh = network.matrix("energy_wh", drone)
        self._at, self._end = network.start(drone), network.end(drone)
        self._now_s = flyer.drone.airborne.delay_s if flyer.drone.airborne else 0.0
        self._left_wh = flyer.now_wh
        for index in head or ():
            self.visit(index)

    def arrival_s(self, index: int) -> float:
        """Infinite if the drone could not come home from there."""
        needed_wh = self._energies_wh[self._at, index] + self._energies_wh[index, self._end]
        if needed_wh > self._left_wh or math.isinf(needed_wh):
            return math.inf
        return self._now_s + float(self._times_s[self._at, index])

    def visit(self, index: int) -> None:
        self._now_s += float(self._times_s[self._at, index])
        self._left_wh -= float(self._energies_wh[self._at, index])
        self._at = index
