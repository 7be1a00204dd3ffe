"""One sortie flown through the flight model, and, if it is chosen, turned into mission items."""

import math
from collections.abc import Sequence
from functools import cached_property

from msgspec.structs import replace

from mavlink_bridge.items import Frame
from planner.costs.flight.model import Waypoint, flight_model
from planner.mission import commands
from planner.mission.assemble import Assembly, assemble
from planner.mission.model import Position, Stop
from planner.mission.plan import Flight
from planner.routing.instance.drones import Terminal
from planner.routing.instance.setup import Setup
from planner.routing.instance.wind_shift import allowance_along_wh, minds_a_shift
from planner.routing.itinerary import REJOIN, lay_out
from planner.routing.walk import Walk, on_the_ground


class Flown:
    """`needed_wh` includes the allowance for a wind shift.

    It is infinite if the wind forbids a leg, or an `obstacle` leaves it no way. The times are then
    those of calm air and of a straight leg.
    """

    def __init__(
        self,
        setup: Setup,
        drone: int,
        sortie: int,
        route: Sequence[int],
        ends: tuple[Terminal, Terminal],
        start_s: float,
    ) -> None:
        self.drone, self.sortie, self.route = drone, sortie, route
        self._setup = setup
        self._flyer = flyer = setup.flyers[drone]
        air = flyer.drone.airborne
        start, ending = ends
        self._itinerary = lay_out(setup, flyer, route, start, ending)
        self._path, reached = self._walk(start)
        entry = (air.speed_m_s, air.course_deg) if air else (0.0, 0.0)
        track = flyer.model.fly(self._path, *entry)
        self.usable_wh = flyer.full_wh if sortie else flyer.now_wh
        self.obstacle = self._itinerary.obstacle
        self._used_wh = (
            math.inf if self.obstacle else float(track.energy_wh[-1]) + self._homing_wh()
        )
        self.needed_wh = self._used_wh + self._allowance_wh(ending)
        self.fits = self.needed_wh <= self.usable_wh and self.needed_wh < math.inf
        if not math.isfinite(track.departure_s[-1]):
            calm = flight_model(flyer.drone.aircraft, flyer.drone.autopilot)
            track = calm.fly(self._path, *entry)
        self.totals = track.totals
        self.finish_s = start_s + float(track.arrival_s[-1])
        self._times_s = track.arrival_s + start_s
        self._reached = reached

    @cached_property
    def arrivals_s(self) -> dict[str, float]:
        """By stop id, in the order flown."""
        times_s = self._times_s.tolist()
        return {stop: times_s[at] for stop, at in self._reached if not stop.startswith(REJOIN)}

    def _walk(self, start: Terminal) -> tuple[list[Waypoint], list[tuple[str, int]]]:
        """The path, and each stop's index in it."""
        flyer, mission = self._flyer, self._setup.problem.mission
        prefix, legs, detours, suffix, _ = self._itinerary
        origin = Waypoint(*start.place[:3]) if flyer.drone.airborne else on_the_ground(flyer.home)
        walk = Walk(origin, flyer.home, flyer.model)
        path = walk.follow(mission.prefix if prefix is None else prefix)
        reached = []
        for step, _, end, _ in legs:
            if points := detours.get(step.id if step else None):
                path += [Waypoint(p.lat, p.lon, p.alt, end.speed_m_s) for p in points]
            if not isinstance(step, Stop):
                items = step.items if step else suffix or mission.suffix
                walk.follow(commands.anchored(items, end.lat, end.lon), end.speed_m_s)
                continue
            reached.append((step.id, len(path)))
            if step.items:
                walk.stop_at(step, end)
            else:
                path.append(Waypoint(end[0], end[1], end[2], end[3], step.hold_s))
        return path, reached

    def _homing_wh(self) -> float:
        """A mission that ends in the air must still leave the energy to come home."""
        flyer, last = self._flyer, self._path[-1]
        if last.ground or math.isinf(flyer.full_wh):
            return 0.0
        last = last._replace(hold_s=0.0)
        return flyer.model.fly([last, *flyer.model.return_path(last, flyer.home)]).totals.energy_wh

    def _allowance_wh(self, ending: Terminal) -> float:
        """The start is left out: no route changes what it takes to turn home from there."""
        table, visits = self._setup.table, self._setup.visits
        if not minds_a_shift(self._flyer):
            return 0.0
        rows = table.rows(place for index in self.route for place in visits[index].places)
        if not len(rows):
            return 0.0
        return float(allowance_along_wh(self._flyer, table, rows, ending.place)[-1])

    @property
    def charge_at_landing(self) -> float | None:
        return self._charge_after(self._used_wh)

    def _charge_after(self, energy_wh: float) -> float | None:
        drone, capacity_wh = self._flyer.drone, self._flyer.model.performance.capacity_wh
        if math.isinf(capacity_wh):
            return None
        if math.isinf(energy_wh):
            return 0.0
        charge = 1.0 if self.sortie else drone.charge
        return charge - energy_wh * drone.draw_factor / capacity_wh

    @property
    def _spare_charge(self) -> float | None:
        left, flyer = self._charge_after(self.needed_wh), self._flyer
        kept = flyer.model.performance.reserve + flyer.drone.in_hand.errors
        return None if left is None else left - kept

    def flight(self) -> Flight:
        owners = self.assembly.owners
        if len(self.arrivals_s) < len(self._reached):
            owners = tuple(
                None if owner and owner.startswith(REJOIN) else owner for owner in owners
            )
        return Flight(
            drone=self.drone,
            sortie=self.sortie,
            stops=tuple(self.arrivals_s),
            arrivals_s=tuple(self.arrivals_s.values()),
            items=self.assembly.items,
            owners=owners,
            path=tuple([Position(point[0], point[1], point[2]) for point in self._path]),
            totals=self.totals,
            charge_at_landing=self.charge_at_landing,
            times_s=tuple(self._times_s.tolist()),
            spare_charge=self._spare_charge,
        )

    @cached_property
    def assembly(self) -> Assembly:
        flyer, mission = self._flyer, self._setup.problem.mission
        prefix, legs, detours, suffix, _ = self._itinerary
        home, air = flyer.home, flyer.drone.airborne
        if flyer.guesses_elevation:
            home, detours = replace(home, elevation_m=None), self._detours_above_the_sea()
        return assemble(
            replace(mission, home=home),
            [leg.step for leg in legs if leg.step],
            prefix=prefix,
            suffix=suffix,
            state=air.state if air else (),
            detours=detours,
            cruise_m_s=flyer.model.performance.speed_m_s,
        )

    def _detours_above_the_sea(self) -> dict[str | None, list[Position]]:
        """Take an estimated elevation out again: the items must not depend on a guess."""
        detours = dict(self._itinerary.detours)
        elevation_m = self._flyer.home.elevation_m or 0.0
        frame: int = Frame.HOME
        for leg in self._itinerary.legs:
            frame = leg.step.frame if isinstance(leg.step, Stop) else frame
            key = leg.step.id if leg.step else None
            if frame == Frame.SEA_LEVEL and key in detours:
                detours[key] = [replace(p, alt=p.alt + elevation_m) for p in detours[key]]
        return detours
