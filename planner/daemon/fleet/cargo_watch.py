"""Loads each drone in the job's record, and reports a parcel that is not going to its stop."""

import operator

from planner.daemon.fleet import cargo
from planner.daemon.fleet.availability import Fleet
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.phase import Phase
from planner.daemon.job.state import DaemonState

_MOST_NAMED = 5


class CargoWatch:
    """Both look again only when the job or a drone has changed, as they run on every message."""

    def __init__(self, state: DaemonState, fleet: Fleet) -> None:
        self._state, self._fleet = state, fleet
        self._loaded_for: dict[int, tuple[object, ...]] = {}
        self._watched: tuple[object, ...] = ()

    def follow(self, drone: ManagedDrone) -> None:
        state, system_id = self._state, drone.system_id
        seen = state.job.entries, state.job.missions[system_id], drone.planned_route
        if not cargo.is_loading(drone, state.job):
            self._loaded_for.pop(system_id, None)
        elif not _are_the_same(seen, self._loaded_for.get(system_id, ())):
            self._loaded_for[system_id], before = seen, state.job
            state.record(cargo.reloaded(before, drone))
            count = sum(parcel.system_id == system_id for parcel in state.job.cargo)
            if count and state.job.cargo is not before.cargo and not seen[1].flown:
                kg = cargo.load_kg(state.job.cargo, system_id)
                drone.vehicle.say(f"Load {count} parcel{'s' * (count > 1)}, {kg:g} kg")
        drone.load_kg = cargo.load_kg(state.job.cargo, system_id)

    def watch(self, *, is_settled: bool) -> None:
        """Until the plans are settled, a parcel may yet be put on the route."""
        job, fleet = self._state.job, self._fleet
        seen = job, *fleet.availability.waited_for, *(drone.phase for drone in fleet.found)
        if not is_settled or _are_the_same(seen, self._watched):
            return
        self._watched = seen
        for drone in (drone for drone in fleet.found if drone.system_id in job.missions):
            is_counted_on = drone.system_id in fleet.availability.waited_for
            ids = cargo.undelivered(
                job, drone, flies_on=is_counted_on or drone.phase is Phase.FLYING
            )
            more = f" and {len(ids) - _MOST_NAMED} more" * (len(ids) > _MOST_NAMED)
            message = (
                f"vehicle {drone.system_id} has on board, and is not delivering, the "
                f"parcel{'s' * (len(ids) > 1)} for {', '.join(map(repr, ids[:_MOST_NAMED]))}{more}"
            )
            self._state.alerts.update("parcel", message if ids else None, drone.system_id)


def _are_the_same(one: tuple[object, ...], other: tuple[object, ...]) -> bool:
    return len(one) == len(other) and all(map(operator.is_, one, other))
