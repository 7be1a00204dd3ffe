"""Estimated legs between the search's nodes: the visits, then four terminals for each drone."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from typing import Any, Literal

import numpy as np

from planner.costs.flight.model import FlightModel, Waypoint
from planner.costs.geometry.geodesy import Floats, Indices
from planner.costs.matrices import submatrix
from planner.costs.on_demand import MOST_ROWS_IN_A_MATRIX, Legs
from planner.mission.commands import dwell_s, heights_within_m
from planner.mission.model import Barrier, Step
from planner.mission.plan import Totals
from planner.routing.instance.drones import PreparedDrone
from planner.routing.instance.fitted_legs import fit_legs
from planner.routing.instance.leg_matrix import LegMatrix
from planner.routing.instance.setup import Setup
from planner.routing.instance.visits import Visit
from planner.routing.instance.wind_shift import shift_margin_from_wh

Measure = Literal["cost", "duration_s", "energy_wh"]


class Estimates:
    """Each matrix is made on first use. What is spent at a visit is in the legs that leave it.

    The energy of a leg to an end includes the margin for a wind shift, so routes end near home.
    """

    def __init__(self, setup: Setup, visits: Sequence[Visit]) -> None:
        self._setup, self._visits = setup, visits
        # A jump with nothing before it takes place where its drone starts.
        nowhere = (setup.fleet[setup.lead].start.place,)
        paths = [visit.places or nowhere for visit in visits]
        paths += [(end.place,) for f in setup.fleet for end in (f.start, f.end, f.restart, f.final)]
        self._paths = paths
        self._entries = setup.table.rows(path[0] for path in paths)
        self._exits = setup.table.rows(path[-1] for path in paths)
        self._legs: dict[tuple[Measure, FlightModel, float | None], LegMatrix] = {}

    def __len__(self) -> int:
        return len(self._paths)

    @property
    def is_large(self) -> bool:
        """Whether its matrices are only `FittedLegs`, which take indices but no slices."""
        return len(self._visits) > MOST_ROWS_IN_A_MATRIX

    def start(self, drone: int) -> int:
        return len(self._visits) + 4 * drone

    def end(self, drone: int) -> int:
        return self.start(drone) + 1

    def restart(self, drone: int) -> int:
        return self.start(drone) + 2

    def last_end(self, drone: int) -> int:
        """Where the last sortie ends. Only in a job that ends elsewhere is that not `end`."""
        prepared = self._setup.fleet[drone]
        return self.start(drone) + (3 if prepared.ends_elsewhere and prepared.flies_again else 1)

    @cached_property
    def points(self) -> Floats:
        return self._setup.table.xy()[self._entries]

    def legs(self, measure: Measure, drone: int) -> LegMatrix:
        """Drones that fly alike share theirs."""
        prepared = self._setup.fleet[drone]
        key = measure, prepared.model, prepared.drone.transit_alt_m
        if key not in self._legs:
            self._legs[key] = LegMatrix(self._build(measure, prepared))
        return self._legs[key]

    def matrix(self, measure: Measure, drone: int) -> Floats:
        return self.legs(measure, drone).values

    def nodes(
        self, drone: int, sortie: int, route: Sequence[int], *, is_last: bool = False
    ) -> Indices:
        """A sortie's nodes, from its start to its end."""
        start = self.restart(drone) if sortie else self.start(drone)
        return np.array([start, *route, self.last_end(drone) if is_last else self.end(drone)])

    def total(
        self,
        measure: Measure,
        drone: int,
        sortie: int,
        route: Sequence[int],
        *,
        is_last: bool = False,
    ) -> float:
        nodes = self.nodes(drone, sortie, route, is_last=is_last)
        return float(self.matrix(measure, drone)[nodes[:-1], nodes[1:]].sum())

    def _build(self, measure: Measure, prepared: PreparedDrone) -> Floats:
        setup = self._setup
        if measure == "cost":
            legs = setup.table.objective(prepared.model, setup.problem.objective)
        else:
            legs = getattr(setup.table, measure)(prepared.model)
        leaving = np.zeros(len(self)) if measure == "cost" else self._spent(measure, prepared, legs)
        every, fleet = np.arange(len(self)), range(len(setup.fleet))
        if self.is_large:
            arriving = np.zeros(len(self))
            for drone, each in enumerate(setup.fleet):
                arriving[self.last_end(drone)] = getattr(each.final.totals, measure, 0.0)
                arriving[self.end(drone)] = getattr(each.end.totals, measure, 0.0)
            fitted = fit_legs(legs, setup.table.xy(), self._exits, self._entries, leaving, arriving)
            # Only a battery needs the ways out and home to be right before they are flown.
            from_row = cache(lambda row: legs[row, self._entries])
            to_row = cache(lambda row: legs[self._exits, row])
            for drone in fleet if measure == "energy_wh" else ():
                for start in (self.start(drone), self.restart(drone)):
                    out = from_row(self._exits[start]) + leaving[start] + arriving
                    fitted.correct(start, every, out)
                home = to_row(self._entries[self.end(drone)])
                fitted.correct(
                    every, self.end(drone), self._to_the_end(measure, drone, home) + leaving
                )
            matrix: Any = fitted
        else:
            matrix = submatrix(legs, self._exits, self._entries)
            for drone, each in enumerate(setup.fleet):
                end = self.end(drone)
                matrix[:, end] = self._to_the_end(measure, drone, matrix[:, end])
                if self.last_end(drone) != end:
                    matrix[:, self.last_end(drone)] += getattr(each.final.totals, measure, 0.0)
            if leaving.any():
                matrix += leaving[:, None]
        for drone in fleet:
            if (last := self.last_end(drone)) != self.end(drone):
                matrix[last, every], matrix[last, self.end(drone)] = np.inf, 0.0
        return matrix

    def _to_the_end(self, measure: Measure, drone: int, legs: Floats) -> Floats:
        """The legs from every node to a drone's end, with what is spent on ending there."""
        prepared = self._setup.fleet[drone]
        if measure == "energy_wh":
            legs = legs + shift_margin_from_wh(prepared, self._setup.table, self._exits)
        elif prepared.end.open:
            return np.zeros(len(legs))
        return legs + getattr(prepared.end.totals, measure, 0.0)

    def _spent(self, measure: Measure, prepared: PreparedDrone, legs: Legs) -> Floats:
        setup, model = self._setup, prepared.model
        spent = np.zeros(len(self))
        for node, visit in enumerate(self._visits):
            for given in visit.steps:
                step = given if isinstance(given, Barrier) else setup.as_flown(given, prepared)
                if step.items or isinstance(step, Barrier) or step.hold_s:
                    spent[node] += getattr(_stay(step, model), measure)
            if len(visit.places) > 1:
                rows = setup.table.rows(visit.places)
                spent[node] += legs[rows[:-1], rows[1:]].sum()
            if (transit_m := prepared.drone.transit_alt_m) is not None and visit.places:
                # Over known ground, the transit altitude is only the least that a leg flies at.
                leg_m = visit.places[0].leg_alt_m
                top_m = max(transit_m, leg_m) if prepared.airspace.relief else transit_m
                spent[node] += getattr(_up_and_down(model, (top_m, leg_m)), measure)
        for drone, each in enumerate(setup.fleet):
            spent[self.start(drone)] = getattr(each.start.totals, measure)
            spent[self.restart(drone)] = getattr(each.restart.totals, measure)
        return spent


def _stay(step: Step, model: FlightModel) -> Totals:
    if not isinstance(step, Barrier):
        waiting, moving = model.hold(dwell_s(step)), _up_and_down(model, heights_within_m(step))
        return Totals(
            0.0, waiting.duration_s + moving.duration_s, waiting.energy_wh + moving.energy_wh
        )
    landings = sum(point.alt == 0 for point in step.path)
    aircraft = model.performance
    return model.hold(landings * (aircraft.landing_s + aircraft.takeoff_s))


@lru_cache(maxsize=1024)
def _up_and_down(model: FlightModel, heights_m: tuple[float, ...]) -> Totals:
    """Through these heights on the spot, and back to the first."""
    if len(set(heights_m)) == 1:
        return Totals()
    return model.fly([Waypoint(0.0, 0.0, each) for each in (*heights_m, heights_m[0])]).totals
