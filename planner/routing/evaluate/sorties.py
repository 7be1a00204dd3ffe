"""Flies a drone's routes one after another, each with the start and the ending that it gets."""

from collections.abc import Sequence

from planner.costs.legs.terminals import Terminal
from planner.routing.evaluate.sortie import Sortie
from planner.routing.instance.instance import Instance


class SortieCache:
    """Remembers each sortie that it has flown, as the search's proposals share most of theirs."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._flown: dict[tuple[object, ...], Sortie] = {}

    def fly(
        self, drone: int, routes: Sequence[tuple[int, ...]], *, cut_short: bool = True
    ) -> list[Sortie]:
        """The sorties that take off. A mission that is `cut_short` may give up its own ending."""
        prepared = self._instance.fleet[drone]
        clock_s = prepared.ready_s
        is_split = cut_short or len(routes) > 1
        # A mission drawn with no take-off gets one in every sortie, once it is split.
        gets_take_off = len(routes) > 1 and prepared.start.level
        sorties = []
        for number, route in enumerate(routes):
            if route or prepared.drone.airborne or self._flies_empty(drone):
                start = prepared.restart if number or gets_take_off else prepared.start
                is_last = number == len(routes) - 1 and not (prepared.final.open and is_split)
                ending = prepared.final if is_last else prepared.interim
                sortie = self._one(drone, number, route, (start, ending), clock_s)
                if not sortie.fits and ending is not prepared.interim and (is_split or not route):
                    homeward = self._one(drone, number, route, (start, prepared.interim), clock_s)
                    sortie = min(sortie, homeward, key=lambda option: option.needed_wh)
                sorties.append(sortie)
                clock_s = sortie.finish_s
            clock_s += self._instance.problem.turnaround_s
        return sorties

    def _flies_empty(self, drone: int) -> bool:
        problem, lead = self._instance.problem, self._instance.setup.lead
        return problem.flies_empty and not problem.mission.steps and drone == lead

    def _one(
        self,
        drone: int,
        number: int,
        route: tuple[int, ...],
        ends: tuple[Terminal, Terminal],
        start_s: float,
    ) -> Sortie:
        key = drone, number, route, ends, start_s
        if key not in self._flown:
            self._flown[key] = Sortie(self._instance, drone, number, route, ends, start_s)
        return self._flown[key]
