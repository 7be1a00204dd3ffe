"""Turns the parcels on board, and the pick-ups already made, into terms that the router knows."""

from collections.abc import Collection, Mapping

from msgspec.structs import replace

from planner.daemon.fleet import cargo
from planner.daemon.fleet.availability import Fleet
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.job.model import FlightJob, Parcel
from planner.daemon.replan.join import Join
from planner.mission.model import Stop
from planner.routing.problem import Drone


class Manifest:
    """The state of the parcels once each drone has flown its frozen stops.

    `stops` has the drops whose pick-up is behind them: each is now a plain delivery, which only the
    drone that has its parcel may fly. `withheld` has the stops that cannot be planned, and why.
    """

    def __init__(
        self, job: FlightJob, fleet: Fleet, joins: Mapping[int, Join], wanted: Collection[str]
    ) -> None:
        self._job, self._joins = job, joins
        self.stops: dict[str, Stop] = {}
        self.withheld: dict[str, str] = {}
        self._bound: dict[str, int] = {}
        self._on_board: set[str] = set()
        self._passed: set[str] = set()
        self._cargo = self._after_frozen_stops(fleet)
        self._parcels = {(parcel.stop, parcel.collected): parcel for parcel in self._cargo}
        steps = (job.entries[stop_id].step for stop_id in wanted)
        stops = [s for s in steps if isinstance(s, Stop) and (s.deliver_kg or s.after)]
        for stop in stops:
            self._place(stop)
        self._withhold_pairs([s for s in stops if s.after and s.id not in self.stops], wanted)

    def loaded(self, drone: Drone, system_id: int) -> Drone:
        """The drone with what it carries."""
        bound = frozenset(stop for stop, carrier in self._bound.items() if carrier == system_id)
        if drone.airborne is None:
            return replace(drone, bound=drone.bound | bound)
        return replace(
            drone,
            bound=drone.bound | bound,
            on_board=bound & self._on_board,
            load_kg=cargo.load_kg(self._cargo, system_id),
        )

    def _after_frozen_stops(self, fleet: Fleet) -> cargo.Cargo:
        """What is on a drone at its base could as well go on another, unless it collected it."""
        job = self._job
        parcels = tuple(
            parcel
            for parcel in job.cargo
            if (drone := fleet.drones.get(parcel.system_id))
            and (parcel.collected or self._is_under_way(drone))
        )
        for drone in fleet.found:
            join, mission = self._joins.get(drone.system_id), job.missions.get(drone.system_id)
            frozen = (
                (i for i in join.arrivals_s if job.wants(i, mission)) if join and mission else ()
            )
            for entry in map(job.entries.get, dict.fromkeys([*drone.progress.undecided, *frozen])):
                if entry and entry.open and isinstance(entry.step, Stop):
                    parcels = cargo.after_visit(parcels, drone.system_id, entry.step)
                    self._passed.add(entry.step.id)
        return parcels

    def _is_under_way(self, drone: ManagedDrone) -> bool:
        join = self._joins.get(drone.system_id)
        return join.airborne is not None if join else not cargo.is_loading(drone, self._job)

    def _place(self, stop: Stop) -> None:
        needed: list[tuple[Parcel | None, float]] = []
        if stop.deliver_kg:
            needed.append((self._parcels.get((stop.id, False)), stop.deliver_kg))
        first = self._job.entries.get(stop.after or "")
        if stop.after and (first is None or first.visit is not None or stop.after in self._passed):
            kg = first.step.collect_kg if first and isinstance(first.step, Stop) else 0.0
            needed += [(self._parcels.get((stop.after, True)), kg)] * bool(kg)
            self.stops[stop.id] = replace(stop, after=None, deliver_kg=stop.deliver_kg + kg)
        carrier = next((parcel.system_id for parcel, _ in reversed(needed) if parcel), None)
        if carrier is None:
            return
        if carrier not in self._joins:
            self.withheld[stop.id] = f"its parcel is on board vehicle {carrier}"
            return
        self._bound[stop.id] = carrier
        if all(parcel and parcel.system_id == carrier and parcel.kg >= kg for parcel, kg in needed):
            self._on_board.add(stop.id)

    def _withhold_pairs(self, seconds: list[Stop], wanted: Collection[str]) -> None:
        """No stop is planned without the one that it is after, nor a pick-up without its drop."""
        entries, count = self._job.entries, -1
        pairs = [(second.after or "", second.id) for second in seconds]
        elsewhere = [s for s in self._job.open_stops() if s.after in wanted and s.id not in wanted]
        pairs += [(second.after or "", second.id) for second in elsewhere]

        def is_out(stop_id: str) -> bool:
            return stop_id not in wanted or stop_id in self.withheld

        while count < (count := len(self.withheld)):
            for first, second in pairs:
                has_parcel = isinstance(step := entries[first].step, Stop) and step.collect_kg > 0
                if is_out(first) and not is_out(second):
                    self.withheld[second] = f"it is after {first}, which is not flown yet"
                elif is_out(second) and not is_out(first) and has_parcel:
                    self.withheld[first] = f"its parcel is for {second}, which must wait"
