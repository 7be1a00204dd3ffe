"""What each stop does to the load on board, and which stops are bound to each other."""

from collections.abc import Iterable, Sequence

from planner.mission.model import Stop
from planner.routing.problem import Drone


class Parcels:
    """`pairs` has each stop that is `after` another of the job, with that other one.

    They form no cycle, as a request or a file that holds one is refused. `change_kg` has what a
    stop adds to the load, for every stop that handles a parcel.
    """

    def __init__(self, stops: Sequence[Stop]) -> None:
        self._stops = {
            stop.id: stop for stop in stops if stop.deliver_kg or stop.collect_kg or stop.after
        }
        firsts = {stop.after for stop in self._stops.values()}
        by_id = {stop.id: stop for stop in stops if stop.id in firsts}
        self.pairs = [(by_id[s.after], s) for s in self._stops.values() if s.after in by_id]
        self.change_kg = {
            id_: stop.collect_kg - stop.deliver_kg
            for id_, stop in self._stops.items()
            if stop.deliver_kg or stop.collect_kg
        }
        self._firsts = {second.id: first for first, second in self.pairs}
        self._seconds: dict[str, list[str]] = {}
        for first, second in self.pairs:
            self._seconds.setdefault(first.id, []).append(second.id)
            if first.collect_kg:
                self.change_kg[second.id] = self.change_kg.get(second.id, 0.0) - first.collect_kg

    def from_base(self, route: Iterable[str]) -> dict[str, float]:
        """What must be loaded for these stops."""
        stops = (self._stops[id_] for id_ in route if id_ in self._stops)
        return {stop.id: stop.deliver_kg for stop in stops if stop.deliver_kg}

    def start_kg(self, drone: Drone, route: Iterable[str]) -> float:
        """The load with which a drone begins a sortie. In the air it has what it has."""
        return drone.load_kg if drone.airborne else sum(self.from_base(route).values(), 0.0)

    def linked(self, stop: Stop) -> list[str]:
        """The stop and all that `after` binds to it, each behind the one that it is after."""
        while (first := self._firsts.get(stop.id)) is not None:
            stop = first
        group = [stop.id]
        for id_ in group:
            group += self._seconds.get(id_, ())
        return group
