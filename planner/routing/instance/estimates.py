"""Matrices over the search's nodes: the visits, and then three terminals for each drone."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from planner.costs.flight.model import FlightModel, Waypoint
from planner.costs.geometry.geodesy import Floats
from planner.costs.matrices import submatrix
from planner.mission.commands import dwell_s
from planner.mission.model import Barrier, Step
from planner.mission.plan import Totals
from planner.routing.instance.drones import Flyer
from planner.routing.instance.setup import Setup
from planner.routing.instance.wind_shift import allowance_from_wh

Measure = Literal["cost", "duration_s", "energy_wh"]


class Network:
    """Each matrix is made on first use. What is spent at a visit is in the legs that leave it.

    The energy of a leg to an end includes the allowance for a wind shift, so routes end near home.
    """

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        # A jump with nothing before it takes place where its drone starts.
        nowhere = (setup.flyers[setup.lead].start.place,)
        paths = [visit.places or nowhere for visit in setup.visits]
        paths += [(end.place,) for f in setup.flyers for end in (f.start, f.end, f.restart)]
        self._paths = paths
        self._entries = setup.table.rows(path[0] for path in paths)
        self._exits = setup.table.rows(path[-1] for path in paths)
        self._matrices: dict[tuple[Measure, FlightModel, float | None], Floats] = {}

    def __len__(self) -> int:
        return len(self._paths)

    def start(self, drone: int) -> int:
        return len(self.setup.visits) + 3 * drone

    def end(self, drone: int) -> int:
        return self.start(drone) + 1

    def restart(self, drone: int) -> int:
        return self.start(drone) + 2

    @cached_property
    def points(self) -> Floats:
        return self.setup.table.xy()[self._entries]

    def matrix(self, measure: Measure, drone: int) -> Floats:
        flyer = self.setup.flyers[drone]
        key = measure, flyer.model, flyer.drone.transit_alt_m
        if key not in self._matrices:
            self._matrices[key] = self._build(measure, flyer)
        return self._matrices[key]

    def total(self, measure: Measure, drone: int, sortie: int, route: Sequence[int]) -> float:
        """A sortie's measure, from its start to its end."""
        nodes = np.array(
            [self.restart(drone) if sortie else self.start(drone), *route, self.end(drone)]
        )
        return float(self.matrix(measure, drone)[nodes[:-1], nodes[1:]].sum())

    def offset_s(self, visit: int, index: int, drone: int) -> float:
        """How long after the arrival at a visit its step number `index` is reached."""
        setup = self.setup
        steps, model = setup.visits[visit].steps[:index], setup.flyers[drone].model
        passed = sum(len(setup.places[step.id]) for step in steps) + bool(
            setup.visits[visit].rejoin
        )
        rows = setup.table.rows(self._paths[visit][: passed + 1])
        legs_s = setup.table.duration_s(model)[rows[:-1], rows[1:]].sum()
        return float(legs_s) + sum(_stay(step, model).duration_s for step in steps)

    def _build(self, measure: Measure, flyer: Flyer) -> Floats:
        setup = self.setup
        if measure == "cost":
            legs = setup.table.objective(flyer.model, setup.problem.objective)
        else:
            legs = getattr(setup.table, measure)(flyer.model)
        matrix = submatrix(legs, self._exits, self._entries)
        ends = [self.end(drone) for drone in range(len(setup.flyers))]
        if measure != "cost":
            matrix[:, ends] += [getattr(each.end.totals, measure) for each in setup.flyers]
        if measure == "energy_wh":
            for end, each in zip(ends, setup.flyers, strict=True):
                matrix[:, end] += allowance_from_wh(each, setup.table, self._exits)
        else:
            matrix[:, [end for end, f in zip(ends, setup.flyers, strict=True) if f.end.open]] = 0.0
        if measure != "cost":
            matrix += self._spent(measure, flyer, legs)[:, None]
        return matrix

    def _spent(self, measure: Measure, flyer: Flyer, legs: Floats) -> Floats:
        setup, model = self.setup, flyer.model
        spent = np.zeros(len(self))
        for node, visit in enumerate(setup.visits):
            for step in visit.steps:
                if step.items or isinstance(step, Barrier) or step.hold_s:
                    spent[node] += getattr(_stay(step, model), measure)
            if len(visit.places) > 1:
                rows = setup.table.rows(visit.places)
                spent[node] += legs[rows[:-1], rows[1:]].sum()
            if (transit_m := flyer.drone.transit_alt_m) is not None and visit.places:
                spent[node] += getattr(_dip(model, transit_m, visit.places[0].alt), measure)
        for drone, each in enumerate(setup.flyers):
            spent[self.start(drone)] = getattr(each.start.totals, measure)
            spent[self.restart(drone)] = getattr(each.restart.totals, measure)
        return spent


def _stay(step: Step, model: FlightModel) -> Totals:
    if not isinstance(step, Barrier):
        return model.hold(dwell_s(step))
    landings = sum(point.alt == 0 for point in step.path)
    aircraft = model.performance
    return model.hold(landings * (aircraft.landing_s + aircraft.takeoff_s))


@lru_cache(maxsize=1024)
def _dip(model: FlightModel, transit_m: float, alt_m: float) -> Totals:
    """From the transit altitude to a stop's, and back."""
    if transit_m == alt_m:
        return Totals()
    path = [Waypoint(0.0, 0.0, height_m) for height_m in (transit_m, alt_m, transit_m)]
    return model.fly(path).totals
