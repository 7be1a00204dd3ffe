"""One sortie flown through the flight model, and, if it is chosen, turned into mission items."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, partial
from itertools import accumulate

from planner.costs.flight.load import load_factor
from planner.costs.flight.model import FlightModel, Track, flight_model
from planner.costs.legs.terminals import Terminal
from planner.mission.assemble import Assembly
from planner.mission.commands import has_jumps
from planner.mission.model import Position, Step, Stop
from planner.mission.plan import Flight
from planner.routing.evaluate.loading import Loading, with_load
from planner.routing.evaluate.repeats import lap_draw_wh_s, with_repeats
from planner.routing.evaluate.waiting import Launch, least_waiting
from planner.routing.instance.instance import Instance
from planner.routing.instance.wind_shift import has_shift_margin, shift_margin_along_wh


class Sortie:
    """`needed_wh` includes the margin for a wind shift.

    It is infinite if the wind forbids a leg, or an `obstacle` leaves it no way. The times are then
    those of calm air and of a straight leg. A mission that never ends is flown for one round, and
    then goes on using `endless_wh_s`. `start_s` is put off if that saves waiting in the air.
    """

    def __init__(
        self,
        instance: Instance,
        drone: int,
        number: int,
        route: Sequence[int],
        ends: tuple[Terminal, Terminal],
        start_s: float,
        launch: Launch,
    ) -> None:
        self.drone, self.number, self.route = drone, number, route
        self._instance, self._ends = instance, ends
        self._prepared = prepared = instance.fleet[drone]
        ending = ends[1]
        self.ends_elsewhere = prepared.ends_elsewhere and ending is prepared.final
        self.waits_s: Mapping[str, float] = {}
        track = self._fly(prepared.model)
        if instance.setup.has_windows and math.isfinite(track.departure_s[-1]):
            delay_s, track = self._wait_for_windows(track, start_s, launch)
            start_s += delay_s
        self.start_s, self.waited_s = start_s, sum(self.waits_s.values())
        self.loading = Loading()
        if (parcels := instance.setup.parcels).change_kg or prepared.drone.load_kg:
            start_kg = parcels.start_kg(prepared.drone, self.reached)
            changes = ((at, parcels.change_kg.get(stop, 0.0)) for stop, at in self.reached.items())
            track, self.loading = with_load(track, prepared.drone.aircraft, start_kg, changes)
        self.usable_wh = prepared.full_wh if number else prepared.now_wh
        self.obstacle, self.closed_legs = self._itinerary.obstacle, self._itinerary.closed
        used_wh = math.inf if self.obstacle else float(track.energy_wh[-1]) + self._homing_wh()
        self.needed_wh = used_wh + self._shift_margin_wh(ending)
        self.charge_at_landing = self._charge_after(used_wh)
        self.fits = self.needed_wh <= self.usable_wh and self.needed_wh < math.inf
        if not math.isfinite(track.departure_s[-1]):
            track = self._fly(flight_model(prepared.drone.aircraft, prepared.drone.autopilot))
        self.totals = track.totals
        self.finish_s = start_s + float(track.arrival_s[-1])
        self._times_s = track.arrival_s + start_s
        self.endless_wh_s = None
        if self._endless_from is not None:
            self.endless_wh_s = lap_draw_wh_s(track, self._endless_from, prepared.model)

    def _fly(self, model: FlightModel) -> Track:
        """Lay the route out with its actions and `waits_s`, and time it."""
        setup, prepared = self._instance.setup, self._prepared
        visits = [self._instance.visits[index] for index in self.route]
        if setup.has_actions or self.waits_s:
            visits = [
                visit._replace(steps=tuple(map(self._as_flown, visit.steps))) for visit in visits
            ]
        self._itinerary = itinerary = setup.builders[self.drone].lay_out(visits, *self._ends)
        self.path, self.reached, self._endless_from = itinerary.path, itinerary.reached, None
        self.repeats = False
        if setup.may_repeat:
            assembly = itinerary.assemble()
            self.repeats = has_jumps(assembly.items)
            self.path, self.reached, self._endless_from = with_repeats(
                assembly, itinerary, prepared.home, model.performance
            )
        air = prepared.drone.airborne
        return model.fly(self.path, *((air.speed_m_s, air.course_deg) if air else ()))

    def _as_flown(self, step: Step) -> Step:
        if not isinstance(step, Stop):
            return step
        return self._instance.setup.as_flown(step, self._prepared, self.waits_s.get(step.id, 0.0))

    def _wait_for_windows(
        self, track: Track, start_s: float, launch: Launch
    ) -> tuple[float, Track]:
        """How long to put the launch off, and the flight with its waits.

        To wait, the drone must stop, which itself takes time. So the waits are worked out again
        from the flight that has them.
        """
        stops, rule = self._instance.stops, None if self._prepared.drone.airborne else launch
        for _ in range(2):
            times_s = (track.arrival_s + start_s).tolist()
            waited_s = accumulate((self.waits_s.get(id_, 0.0) for id_ in self.reached), initial=0.0)
            rows = zip(self.reached.items(), waited_s, strict=False)
            unhindered_s = {id_: times_s[at] - before_s for (id_, at), before_s in rows}
            delay_s, waits_s = least_waiting(unhindered_s, stops, self.waits_s, rule)
            if waits_s == self.waits_s:
                break
            self.waits_s = waits_s
            track = self._fly(self._prepared.model)
        return delay_s, track

    @cached_property
    def arrivals_s(self) -> dict[str, float]:
        """When each stop's service starts, by its id, in the order flown."""
        times_s, waits_s = self._times_s.tolist(), self.waits_s
        return {stop: times_s[at] + waits_s.get(stop, 0.0) for stop, at in self.reached.items()}

    def _homing_wh(self) -> float:
        """A mission that ends in the air must still leave the energy to come home."""
        prepared, last = self._prepared, self.path[-1]
        if last.ground or math.isinf(prepared.full_wh):
            return 0.0
        last = last._replace(hold_s=0.0)
        way_home = prepared.model.fly([last, *prepared.model.return_path(last, prepared.home)])
        return way_home.totals.energy_wh * load_factor(prepared.drone.aircraft, self.loading.end_kg)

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
            waits_s=dict(self.waits_s),
            parcels_kg=self._instance.setup.parcels.from_base(self.reached),
            load_kg=self.loading.start_kg,
        )

    @cached_property
    def assembly(self) -> Assembly:
        return self._itinerary.assemble()


class SortieCache:
    """Remembers each sortie that it has flown, as the search's proposals share most of theirs."""

    def __init__(self, instance: Instance, violation: Callable[[Sortie], str | None]) -> None:
        self._instance, self._violation = instance, violation
        self._sortie = cache(partial(Sortie, instance))

    def allows(self, drone: int, routes: Sequence[tuple[int, ...]]) -> bool:
        """Whether these sorties keep every constraint."""
        return not any(each.route and self._violation(each) for each in self.fly(drone, routes))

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
                if sortie.ends_elsewhere:
                    sorties += self._ending_elsewhere(sortie, start, clock_s, cut_short=cut_short)
                    break
                if not sortie.fits and ending is not prepared.interim and (is_split or not route):
                    homeward = self._one(drone, number, route, (start, prepared.interim), clock_s)
                    sortie = min(sortie, homeward, key=lambda option: option.needed_wh)
                sorties.append(sortie)
                clock_s = sortie.finish_s
            clock_s += problem.turnaround_s
        return sorties

    def _one(
        self,
        drone: int,
        number: int,
        route: tuple[int, ...],
        ends: tuple[Terminal, Terminal],
        start_s: float,
    ) -> Sortie:
        for launch in Launch:
            sortie = self._sortie(drone, number, route, ends, start_s, launch)
            if sortie.fits or not sortie.waited_s or self._instance.problem.drones[drone].airborne:
                break
        return sortie

    def _ending_elsewhere(
        self, direct: Sortie, start: Terminal, clock_s: float, *, cut_short: bool
    ) -> list[Sortie]:
        """The last sortie. It comes home for a new battery, or for the stops that are left."""
        drone, number, prepared = direct.drone, direct.number, self._instance.fleet[direct.drone]
        if direct.fits and not (cut_short and prepared.drone.airborne):
            return [direct]
        homeward = self._one(drone, number, tuple(direct.route), (start, prepared.interim), clock_s)
        if not homeward.fits:
            return [min(direct, homeward, key=lambda option: option.needed_wh)]
        if not prepared.flies_again:
            return [homeward]
        clock_s = homeward.finish_s + self._instance.problem.turnaround_s
        ferry = self._one(drone, number + 1, (), (prepared.restart, prepared.final), clock_s)
        return [homeward, ferry] if ferry.fits else [homeward]
