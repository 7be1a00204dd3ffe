"""Fly candidate routes through the flight model, and rank them by what really comes of it.

The search works on matrices, which know no corners. Batteries and deadlines are decided here.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from planner.costs.legs.terminals import Terminal
from planner.routing.constraints.deadlines import Deadlines
from planner.routing.instance.estimates import Network
from planner.routing.instance.setup import Routes
from planner.routing.sortie import Flown

# The share of its priority that a stop still earns when it is served late.
LATE_SHARE = 0.5
# In the air, more work is taken on only with this share of a battery to spare. Without it, the
# last stop would come and go with each reading of the battery.
SPARE_SHARE = 0.01


class Score(NamedTuple):
    """Lower is better, field by field.

    `span` is when a fleet finishes, or how many sorties a lone drone needs.
    """

    breaks_a_limit: bool
    delays_a_head: bool
    lost_value: float
    overdue: int
    span: float
    cost: float

    @property
    def faults(self) -> tuple[bool, bool, float, int]:
        """What goes wrong, as opposed to how long it all takes."""
        return self.breaks_a_limit, self.delays_a_head, self.lost_value, self.overdue

    @property
    def gives_something_up(self) -> bool:
        """Whether there is a fault besides the lateness of stops that no order serves in time."""
        return self.breaks_a_limit or self.delays_a_head or bool(self.lost_value)


class Outcome(NamedTuple):
    """`flown` leaves out sorties that never take off, and `overruns` has those that ask too much.

    `late` has stop ids, and `unserved` visits.
    """

    routes: Routes
    flown: tuple[Flown, ...]
    overruns: tuple[Flown, ...]
    late: tuple[str, ...]
    unserved: tuple[int, ...]
    score: Score

    @property
    def finish_s(self) -> float:
        return max((flown.finish_s for flown in self.flown), default=0.0)

    @property
    def is_flawless(self) -> bool:
        """Whether every stop is served in time, as far as any route could."""
        return not any(self.score.faults)


class Judge:
    """Remembers each sortie that it has flown, as candidates share most of theirs."""

    def __init__(
        self,
        network: Network,
        deadlines: Deadlines,
        heads: Sequence[Sequence[int]],
        held: Sequence[Sequence[int]],
    ) -> None:
        self.setup = setup = network.setup
        self._network = network
        self.deadlines = deadlines
        self._heads = [tuple(head) for head in heads]
        self._flown: dict[tuple[object, ...], Flown] = {}
        self.values = [0.0] * len(setup.visits)
        for stop in setup.stops.values():
            self.values[setup.visit_of[stop.id]] += stop.priority
        # Leaving out a barrier cuts the mission short there, so it outweighs all stops together.
        total = sum(self.values) + 1
        for index, visit in enumerate(setup.visits if setup.indivisible else ()):
            self.values[index] += total * visit.has_barrier
        problem = setup.problem
        priced = any(not zone.no_fly for zone in problem.zones)
        self.times_alone = problem.objective.shares.keys() == {"time"} and not priced
        self.limits_wh = [self._limit_wh(drone, tuple(route)) for drone, route in enumerate(held)]

    def _limit_wh(self, drone: int, held: tuple[int, ...]) -> float:
        """What sortie 0 may use. Whatever the present route takes of the spare stays allowed."""
        flyer = self.setup.flyers[drone]
        if not flyer.drone.airborne or math.isinf(flyer.now_wh):
            return flyer.now_wh
        (flown,) = self._fly_all(drone, (held,), cut_short=False)
        limit_wh = flyer.now_wh - SPARE_SHARE * flyer.model.performance.capacity_wh
        return max(limit_wh, flown.needed_wh if flown.fits else 0.0)

    def _overruns(self, flown: Flown) -> bool:
        if flown.sortie or flown.route == self._heads[flown.drone]:
            return bool(flown.route) and not flown.fits
        return bool(flown.route) and not (
            flown.fits and flown.needed_wh <= self.limits_wh[flown.drone]
        )

    def __call__(self, sorties: Sequence[Sequence[Sequence[int]]]) -> Outcome:
        routes = tuple(tuple(map(tuple, each)) for each in sorties)
        served = {index for each in routes for route in each for index in route}
        unserved = tuple(index for index in range(len(self.values)) if index not in served)
        flown = tuple(
            flight
            for drone, each in enumerate(routes)
            for flight in self._fly_all(drone, each, cut_short=bool(unserved))
        )
        late, overdue = self._lateness(flown)
        overruns = tuple(filter(self._overruns, flown))
        finish_s = max((each.finish_s for each in flown), default=0.0)
        score = Score(
            bool(overruns),
            any(r[0][: len(head)] != head for r, head in zip(routes, self._heads, strict=True)),
            round(self._lost_value(unserved, late), 9),
            overdue,
            round(finish_s, 6) if len(routes) > 1 else len(routes[0]),
            round(self._cost(flown), 6),
        )
        return Outcome(routes, flown, overruns, late, unserved, score)

    def alone(self, drone: int, index: int) -> Flown:
        """The flight that goes straight to one visit."""
        return self._fly_all(drone, ((index,),), cut_short=True)[0]

    def _fly_all(
        self, drone: int, sorties: Sequence[tuple[int, ...]], *, cut_short: bool
    ) -> list[Flown]:
        flyer = self.setup.flyers[drone]
        air = flyer.drone.airborne
        clock_s = air.delay_s if air else 0.0
        is_split = cut_short or len(sorties) > 1
        # A mission drawn with no take-off gets one in every sortie, once it is split.
        gets_take_off = len(sorties) > 1 and flyer.start.level
        flown = []
        for sortie, route in enumerate(sorties):
            if route or air or self._flies_empty(drone):
                start = flyer.restart if sortie or gets_take_off else flyer.start
                is_last = sortie == len(sorties) - 1 and not (flyer.final.open and is_split)
                ending = flyer.final if is_last else flyer.interim
                each = self._fly(drone, sortie, route, (start, ending), clock_s)
                if not each.fits and ending is not flyer.interim and (is_split or not route):
                    homeward = self._fly(drone, sortie, route, (start, flyer.interim), clock_s)
                    each = min(each, homeward, key=lambda option: option.needed_wh)
                flown.append(each)
                clock_s = each.finish_s
            clock_s += self.setup.problem.turnaround_s
        return flown

    def _flies_empty(self, drone: int) -> bool:
        problem = self.setup.problem
        return problem.flies_empty and not problem.mission.steps and drone == self.setup.lead

    def _fly(
        self,
        drone: int,
        sortie: int,
        route: tuple[int, ...],
        ends: tuple[Terminal, Terminal],
        start_s: float,
    ) -> Flown:
        key = drone, sortie, route, ends, start_s
        if key not in self._flown:
            self._flown[key] = Flown(self.setup, drone, sortie, route, ends, start_s)
        return self._flown[key]

    def _lateness(self, flown: Sequence[Flown]) -> tuple[tuple[str, ...], int]:
        """The stops that are late, and how many that had to be are later than they need be."""
        due_s, hopeless = self.deadlines.of_stop, self.deadlines.hopeless
        if not due_s:
            return (), 0
        arrivals_s = [pair for each in flown for pair in each.arrivals_s.items()]
        late = {stop: at_s for stop, at_s in arrivals_s if at_s > due_s.get(stop, at_s)}
        return tuple(late), sum(at_s > hopeless.get(stop, at_s) for stop, at_s in late.items())

    def _lost_value(self, unserved: Sequence[int], late: Sequence[str]) -> float:
        """What no route could earn, a hopeless stop's share for being on time, is not lost."""
        setup, hopeless = self.setup, self.deadlines.hopeless
        missed = sum(setup.stops[stop].priority for stop in late if stop not in hopeless)
        missed -= sum(setup.stops[s].priority for s in hopeless if setup.visit_of[s] in unserved)
        return sum(self.values[index] for index in unserved) + (1 - LATE_SHARE) * missed

    def _cost(self, flown: Sequence[Flown]) -> float:
        if self.times_alone:
            return sum(each.totals.duration_s for each in flown)
        return sum(self._network.total("cost", f.drone, f.sortie, f.route) for f in flown)
