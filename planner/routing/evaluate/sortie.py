"""One sortie flown through the flight model, and, if it is chosen, turned into mission items."""

import math
from collections.abc import Sequence
from functools import cache, cached_property, partial

from planner.costs.flight.model import flight_model
from planner.costs.legs.terminals import Terminal
from planner.mission.assemble import Assembly
from planner.mission.commands import has_jumps
from planner.mission.model import Position
from planner.mission.plan import Flight
from planner.routing.evaluate.repeats import lap_draw_wh_s, with_repeats
from planner.routing.instance.instance import Instance
from planner.routing.instance.wind_shift import has_shift_margin, shift_margin_along_wh


class Sortie:
    """`needed_wh` includes the margin for a wind shift.

    It is infinite if the wind forbids a leg, or an `obstacle` leaves it no way. The times are then
    those of calm air and of a straight leg. A mission that never ends is flown for one round, and
    then goes on using `endless_wh_s`.
    """

    def __init__(
        self,
        instance: Instance,
        drone: int,
        number: int,
        route: Sequence[int],
        ends: tuple[Terminal, Terminal],
        start_s: float,
    ) -> None:
        self.drone, self.number, self.route = drone, number, route
        self._instance, self.start_s = instance, start_s
        self._prepared = prepared = instance.fleet[drone]
        air = prepared.drone.airborne
        start, ending = ends
        self._itinerary = instance.setup.builders[drone].lay_out(
            [instance.visits[i] for i in route], start, ending
        )
        self.path, self.reached, endless_from = self._itinerary.path, self._itinerary.reached, None
        self.repeats = instance.setup.may_repeat and has_jumps(self.assembly.items)
        if instance.setup.may_repeat:
            self.path, self.reached, endless_from = with_repeats(
                self.assembly, self._itinerary, prepared.home, prepared.model.performance
            )
        entry = (air.speed_m_s, air.course_deg) if air else (0.0, 0.0)
        track = prepared.model.fly(self.path, *entry)
        self.usable_wh = prepared.full_wh if number else prepared.now_wh
        self.obstacle = self._itinerary.obstacle
        used_wh = math.inf if self.obstacle else float(track.energy_wh[-1]) + self._homing_wh()
        self.needed_wh = used_wh + self._shift_margin_wh(ending)
        self.charge_at_landing = self._charge_after(used_wh)
        self.fits = self.needed_wh <= self.usable_wh and self.needed_wh < math.inf
        if not math.isfinite(track.departure_s[-1]):
            calm = flight_model(prepared.drone.aircraft, prepared.drone.autopilot)
            track = calm.fly(self.path, *entry)
        self.totals = track.totals
        self.finish_s = start_s + float(track.arrival_s[-1])
        self._times_s = track.arrival_s + start_s
        self.endless_wh_s = None
        if endless_from is not None:
            self.endless_wh_s = lap_draw_wh_s(track, endless_from, prepared.model)

    @cached_property
    def arrivals_s(self) -> dict[str, float]:
        """By stop id, in the order flown."""
        times_s = self._times_s.tolist()
        return {stop: times_s[at] for stop, at in self.reached.items()}

    def _homing_wh(self) -> float:
        """A mission that ends in the air must still leave the energy to come home."""
        prepared, last = self._prepared, self.path[-1]
        if last.ground or math.isinf(prepared.full_wh):
            return 0.0
        last = last._replace(hold_s=0.0)
        return prepared.model.fly(
            [last, *prepared.model.return_path(last, prepared.home)]
        ).totals.energy_wh

    def _shift_margin_wh(self, ending: Terminal) -> float:
        """The start is left out: no route changes what it takes to turn home from there."""
        table, visits = self._instance.setup.table, self._instance.visits
        places = [place for index in self.route for place in visits[index].places]
        if not (places and has_shift_margin(self._prepared)):
            return 0.0
        margins_wh = shift_margin_along_wh(self._prepared, table, table.rows(places), ending.place)
        return float(margins_wh[-1])

    def _charge_after(self, energy_wh: float) -> float | None:
        drone, capacity_wh = self._prepared.drone, self._prepared.model.performance.capacity_wh
        if math.isinf(capacity_wh):
            return None
        charge = 1.0 if self.number else drone.charge
        return (
            0.0 if math.isinf(energy_wh) else charge - energy_wh * drone.draw_factor / capacity_wh
        )

    def flight(self) -> Flight:
        left = self._charge_after(self.needed_wh)
        kept = self._prepared.model.performance.reserve + self._prepared.drone.in_hand.errors
        return Flight(
            drone=self.drone,
            sortie=self.number,
            stops=tuple(self.arrivals_s),
            arrivals_s=tuple(self.arrivals_s.values()),
            items=self.assembly.items,
            owners=self.assembly.owners,
            path=tuple([Position(point[0], point[1], point[2]) for point in self.path]),
            totals=self.totals,
            charge_at_landing=self.charge_at_landing,
            times_s=tuple(self._times_s.tolist()),
            spare_charge=None if left is None else left - kept,
        )

    @cached_property
    def assembly(self) -> Assembly:
        return self._itinerary.assemble()


class SortieCache:
    """Remembers each sortie that it has flown, as the search's proposals share most of theirs."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._one = cache(partial(Sortie, instance))

    def fly(
        self, drone: int, routes: Sequence[tuple[int, ...]], *, cut_short: bool = True
    ) -> list[Sortie]:
        """The sorties that take off. A mission that is `cut_short` may give up its own ending."""
        problem, prepared = self._instance.problem, self._instance.fleet[drone]
        is_lead = drone == self._instance.setup.lead
        flies_empty = problem.flies_empty and not problem.mission.steps and is_lead
        clock_s = prepared.ready_s
        is_split = cut_short or len(routes) > 1
        # A mission drawn with no take-off gets one in every sortie, once it is split.
        gets_take_off = len(routes) > 1 and prepared.start.level
        sorties = []
        for number, route in enumerate(routes):
            if route or prepared.drone.airborne or flies_empty:
                start = prepared.restart if number or gets_take_off else prepared.start
                is_last = number == len(routes) - 1 and not (prepared.final.open and is_split)
                ending = prepared.final if is_last else prepared.interim
                sortie = self._one(drone, number, route, (start, ending), clock_s)
                if not sortie.fits and ending is not prepared.interim and (is_split or not route):
                    homeward = self._one(drone, number, route, (start, prepared.interim), clock_s)
                    sortie = min(sortie, homeward, key=lambda option: option.needed_wh)
                sorties.append(sortie)
                clock_s = sortie.finish_s
            clock_s += problem.turnaround_s
        return sorties
