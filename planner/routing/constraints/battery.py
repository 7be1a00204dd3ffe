"""Every sortie lands with its reserve. A drone on the ground may fly again on a new battery."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from planner.costs.flight.load import load_factor
from planner.costs.geometry.geodesy import Floats
from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.sortie import Sortie, SortieCache
from planner.routing.instance.drones import PreparedDrone
from planner.routing.instance.instance import Instance, Refusals, Routes
from planner.routing.instance.setup import Setup
from planner.routing.instance.splitting import ends_wh, holds_wh
from planner.routing.instance.wind_shift import shift_margin_from_wh
from planner.search.routes.task import RouteTask, RouteVehicle

# In the air, more work is taken on only with this share of a battery to spare. Without it, the
# last stop would come and go with each reading of the battery.
SPARE_SHARE = 0.01
_OUT_OF_RANGE = {
    "battery": "out of range: a full battery cannot fly there and back and keep its reserve",
    "flight time": "out of range: there and back takes longer than the vehicle's flight time limit",
}
_IF_THE_WIND_SHIFTS = " if the wind shifts; use a larger battery, or lower job.wind_shift_m_s"

_MOST_TRIES = 8

_Sorties = tuple[tuple[int, ...], ...]


class Battery(Constraint):
    def __init__(self, instance: Instance, sorties: SortieCache) -> None:
        super().__init__(instance, sorties)
        self.may_fail = instance.has_batteries

    @staticmethod
    def refusals(setup: Setup, prepared: PreparedDrone) -> Refusals:
        """Judged from home on a full battery as configured, so that a verdict holds steady."""
        if math.isinf(prepared.nominal_wh):
            return {}
        table, rows, drone = setup.table, setup.rows, prepared.drone
        energy_wh = table.energy_wh(prepared.model)
        factors: tuple[Floats | float, ...] = 1.0, 1.0
        if setup.parcels.change_kg:
            loads_kg = np.array([(s.deliver_kg, s.collect_kg) for s in setup.stops]).T
            # A parcel that is collected for another stop need not be carried all the way home.
            paired = {first.id for first, _ in setup.parcels.pairs}
            loads_kg[1, [stop.id in paired for stop in setup.stops]] = 0.0
            factors = tuple(load_factor(drone.aircraft, loads_kg))
        trips_wh = [
            np.add(*map(np.multiply, factors, ends_wh(table, energy_wh, start, end, rows)))
            for start in (prepared.restart, prepared.start)[: 1 if drone.airborne else 2]
            for end in (
                (prepared.interim, prepared.final) if prepared.ends_elsewhere else (prepared.end,)
            )
        ]
        stays_wh = holds_wh(setup.stays_s(prepared), prepared) * factors[0]
        spare_wh = prepared.nominal_wh - np.min(trips_wh, 0) - stays_wh
        beyond = np.flatnonzero(spare_wh < shift_margin_from_wh(prepared, table, rows))
        # A drone that is on its way to a stop may be nearer to it than home is.
        on_its_way = set(drone.route if drone.airborne and len(beyond) else ())
        reason = _OUT_OF_RANGE[prepared.limited_by]
        return {
            setup.stops[index].id: reason + _IF_THE_WIND_SHIFTS * int(spare_wh[index] >= 0)
            for index in beyond
            if setup.stops[index].id not in on_its_way
        }

    def restrict(self, task: RouteTask) -> RouteTask:
        return replace(task, vehicles=[self._limited(*each) for each in enumerate(task.vehicles)])

    def decode(self, routes: Routes) -> Routes:
        return tuple(self._starting_now(drone, each) for drone, each in enumerate(routes))

    def violation(self, sortie: Sortie) -> str | None:
        # The way home may use the spare share, and so may urgent stops and a block in progress.
        stops = (stop for index in sortie.route for stop in self.instance.visits[index].stops)
        takes_on_work = not all(stop.urgent or (stop.block and not stop.sweep) for stop in stops)
        is_first = sortie.number == 0
        limit_wh = self._limits_wh[sortie.drone] if is_first and takes_on_work else sortie.usable_wh
        if sortie.needed_wh <= limit_wh:
            return None
        return f"the {self.instance.fleet[sortie.drone].limited_by} leaves no room for it"

    def warnings(self, sortie: Sortie) -> Iterator[str]:
        prepared, left = self.instance.fleet[sortie.drone], sortie.charge_at_landing
        if sortie.route or sortie.fits or math.isinf(sortie.needed_wh):
            return
        if left is not None and left < prepared.model.performance.reserve:
            yield f"even the shortest way home breaks the reserve, landing with {max(0, left):.0%}"
        air, most_s = prepared.drone.airborne, prepared.drone.limits.max_flight_s
        if air and most_s and air.flown_s + sortie.totals.duration_s > most_s:
            yield "even the shortest way home passes the vehicle's flight time limit"

    @cached_property
    def _limits_wh(self) -> list[float]:
        """What each drone's first sortie may use. Its present route may keep what it takes."""
        limits_wh = [prepared.now_wh for prepared in self.instance.fleet]
        for drone, prepared in enumerate(self.instance.fleet):
            if prepared.drone.airborne and prepared.now_wh < math.inf:
                route = tuple(self.instance.present.routes[drone])
                (held,) = self.sorties.fly(drone, [route], cut_short=False)
                capacity_wh = prepared.model.performance.capacity_wh
                whole_wh = capacity_wh if prepared.limited_by == "battery" else prepared.full_wh
                limit_wh = prepared.now_wh - SPARE_SHARE * whole_wh
                limits_wh[drone] = max(limit_wh, held.needed_wh if held.fits else 0.0)
        return limits_wh

    def _limited(self, drone: int, vehicle: RouteVehicle) -> RouteVehicle:
        prepared, estimates = self.instance.fleet[drone], self.instance.estimates
        if math.isinf(prepared.full_wh):
            return vehicle
        energies = estimates.legs("energy_wh", drone)
        return replace(
            vehicle,
            legs=replace(vehicle.legs, resource=energies.values),
            resource_scale=energies.scale,
            limit=self._limits_wh[drone] * (1 + 1e-9),
            sorties=vehicle.sorties and replace(vehicle.sorties, limit=prepared.full_wh),
        )

    def _starting_now(self, drone: int, sorties: _Sorties) -> _Sorties:
        """Fly on the battery that is in the drone if it serves anything, and await no better.

        The search would wait, as an empty first sortie is one sortie fewer.
        """
        if sorties[0] or len(sorties) == 1:
            return sorties
        later = sorties[1:]
        if self.instance.setup.has_deliveries:
            return self._starting_exactly(drone, later)
        in_order = self.instance.problem.keep_order or self.instance.present.has_fixed_visits
        tails = later[:1] if in_order else [r[k:] for r in later for k in range(len(r))]
        runs = (tail[: self._fitting_now(drone, tail)] for tail in tails)
        now = max(runs, key=lambda run: (run in later, len(run)))
        left = (tuple(node for node in route if node not in now) for route in later)
        return (now, *filter(None, left))

    def _starting_exactly(self, drone: int, later: _Sorties) -> _Sorties:
        """With loads, pairs or windows only the exact test can say how much may be flown now."""
        route, rest = later[0], later[1:]
        longest = self._fitting_now(drone, route)
        counts = dict.fromkeys([len(route), *range(longest, max(longest - _MOST_TRIES, 0), -1)])
        count = next((n for n in counts if self.sorties.allows(drone, [route[:n], route[n:]])), 0)
        return (route[:count], *filter(None, [route[count:]]), *rest)

    def _fitting_now(self, drone: int, route: tuple[int, ...]) -> int:
        """The length of the longest start of a route that the first sortie can fly."""
        estimates = self.instance.estimates
        energies = estimates.legs("energy_wh", drone)
        out_wh = energies.values[[estimates.start(drone), *route[:-1]], route].cumsum()
        needed_wh = (out_wh + energies.values[route, estimates.end(drone)]) * energies.scale
        return int(np.flatnonzero(needed_wh <= self._limits_wh[drone]).max(initial=-1)) + 1
