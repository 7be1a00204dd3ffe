"""No drone carries more than its capacity, or delivers what it does not have on board."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from planner.costs.flight.load import load_factor, unloaded_mass_kg
from planner.routing.constraints.base import Constraint
from planner.routing.evaluate.evaluation import Evaluation
from planner.routing.evaluate.sortie import Sortie, SortieCache
from planner.routing.instance.drones import PreparedDrone
from planner.routing.instance.instance import Instance, Refusals
from planner.routing.instance.setup import Setup
from planner.search.routes.task import RouteTask, RouteVehicle

# Whatever is minimised, the energy that parcels take has at least this weight. So of two routes
# that take about as long, the one that drops the heavy parcel first is chosen.
_LEAST_WEIGHT = 0.05
_ROUNDING_KG = 1e-9
_NOT_ON_BOARD = "its parcel is not on board; it waits for a drone to load at base"


class Loads(Constraint):
    """Every sortie from the ground loads afresh. `Sortie` counts the energy of its load."""

    def __init__(self, instance: Instance, sorties: SortieCache) -> None:
        super().__init__(instance, sorties)
        self._to_deliver = instance.setup.parcels.from_base(instance.stops)
        self.adds_cost = self.may_fail = bool(instance.setup.parcels.change_kg)
        for drone, each in enumerate(instance.problem.drones):
            lacking = self._to_deliver.keys() - each.on_board if each.airborne else ()
            instance.allowed[drone, [instance.visit_of[stop] for stop in lacking]] = False

    @staticmethod
    def refusals(setup: Setup, prepared: PreparedDrone) -> Refusals:
        if (capacity_kg := prepared.drone.aircraft.capacity_kg) is None:
            return {}
        weights_kg = ((stop.id, max(stop.deliver_kg, stop.collect_kg)) for stop in setup.stops)
        return {
            id_: f"its parcel of {kg:g} kg is above the capacity of {capacity_kg:g} kg"
            for id_, kg in weights_kg
            if kg > capacity_kg + _ROUNDING_KG and id_ not in prepared.drone.on_board
        }

    def restrict(self, task: RouteTask) -> RouteTask:
        instance, parcels = self.instance, self.instance.setup.parcels
        if not (parcels.change_kg or any(drone.load_kg for drone in instance.problem.drones)):
            return task
        deliveries, collections = np.zeros((2, len(instance.estimates)))
        paired = {first.id for first, _ in parcels.pairs}
        for stop in instance.stops.values():
            deliveries[instance.visit_of[stop.id]] += stop.deliver_kg
            collections[instance.visit_of[stop.id]] += stop.collect_kg * (stop.id not in paired)
        vehicles = [self._loaded(*each) for each in enumerate(task.vehicles)]
        return replace(task, vehicles=vehicles, deliveries=deliveries, collections=collections)

    def violation(self, sortie: Sortie) -> str | None:
        """A load that is in the air already may be too heavy, but never grows."""
        drone, loading = self.instance.problem.drones[sortie.drone], sortie.loading
        lacking = self._to_deliver.keys() & sortie.reached.keys() - drone.on_board
        if drone.airborne and lacking:
            return _NOT_ON_BOARD
        most_kg = max(_capacity_kg(self.instance, sortie.drone), drone.load_kg)
        if loading.peak_kg > most_kg + _ROUNDING_KG:
            return f"{loading.peak_kg:g} kg would be on board, and the capacity is {most_kg:g} kg"
        return None

    def assess(self, evaluation: Evaluation) -> Evaluation:
        if not self.adds_cost:
            return evaluation
        price = sum(s.loading.extra_wh * self._cost_per_wh(s.drone) for s in evaluation.sorties)
        score = evaluation.score
        return evaluation._replace(score=score._replace(cost=round(score.cost + price, 6)))

    def holds_back(self, index: int) -> str | None:
        stops, drones = self.instance.visits[index].stops, self.instance.problem.drones
        is_lacking = any(
            stop.deliver_kg and all(d.airborne and stop.id not in d.on_board for d in drones)
            for stop in stops
        )
        return _NOT_ON_BOARD if is_lacking else None

    def warnings(self, sortie: Sortie) -> Iterator[str]:
        drone = self.instance.problem.drones[sortie.drone]
        for stop in sorted(drone.on_board - sortie.reached.keys()) if drone.airborne else ():
            yield f"the parcel for {stop} is on board, and is brought back undelivered"

    def remarks(self, evaluation: Evaluation) -> Iterator[str]:
        stops, parcels = self.instance.stops, self.instance.setup.parcels
        drops = [*self._to_deliver, *(b.id for a, b in parcels.pairs if a.collect_kg)]
        idle = [s for s in drops if s in stops and stops[s].actions is None and not stops[s].items]
        if idle:
            yield (
                f"nothing is released at {len(idle)} of the stops that get a parcel, the first "
                f"being {idle[0]}; give them actions, or set [job] actions"
            )
        lacks_mass = any(unloaded_mass_kg(d.aircraft) is None for d in self.instance.problem.drones)
        if self.adds_cost and self.instance.has_batteries and lacks_mass:
            yield "the battery's figures leave out the parcels' weight; set aircraft.mass_kg"

    def _loaded(self, drone: int, vehicle: RouteVehicle) -> RouteVehicle:
        instance, own = self.instance, self.instance.problem.drones[drone]
        held = {instance.visit_of[stop] for stop in own.on_board if stop in instance.stops}
        wh_per_kg_s = self._wh_per_kg_s(drone)
        return replace(
            vehicle,
            capacity=_capacity_kg(instance, drone) + _ROUNDING_KG,
            on_board=held if own.airborne else None,
            start_load=own.load_kg,
            resource_per_load=wh_per_kg_s,
            cost_per_load=wh_per_kg_s * self._cost_per_wh(drone),
        )

    def _wh_per_kg_s(self, drone: int) -> float:
        """The search takes the draw to grow evenly, up to its true value at the heaviest load."""
        prepared, changes_kg = self.instance.fleet[drone], self.instance.setup.parcels.change_kg
        all_kg = sum(map(abs, changes_kg.values())) + prepared.drone.load_kg
        most_kg = max(min(_capacity_kg(self.instance, drone), all_kg), 1e-3)
        return prepared.cruise_wh_s * (load_factor(prepared.drone.aircraft, most_kg) - 1) / most_kg

    def _cost_per_wh(self, drone: int) -> float:
        weight = max(self.instance.problem.objective.shares.get("energy", 0.0), _LEAST_WEIGHT)
        prepared = self.instance.fleet[drone]
        return weight * prepared.cost_per_s / prepared.cruise_wh_s


def _capacity_kg(instance: Instance, drone: int) -> float:
    capacity_kg = instance.problem.drones[drone].aircraft.capacity_kg
    return math.inf if capacity_kg is None else capacity_kg
