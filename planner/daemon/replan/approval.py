"""Names each proposal, and keeps to the order that an operator has approved (safety rule 9).

What is approved is an order and a sharing of stops, and not a list of items. The drones fly on
while the operator thinks, so the join and the legs are planned and checked again afterwards.
"""

import hashlib
from collections.abc import Collection, Sequence

import msgspec
from msgspec.structs import replace

from planner.costs.flight.model import Waypoint, flight_model
from planner.costs.geometry.geodesy import distance_m
from planner.daemon.fleet.availability import Fleet
from planner.daemon.fleet.conditions import Conditions
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.job.model import StopOrder
from planner.daemon.job.state import DaemonState
from planner.daemon.replan.proposal import Proposal
from planner.daemon.replan.snapshot import Situation
from planner.mission.model import Stop
from planner.mission.plan import Plan

_MOST_REMEMBERED = 200

_Routes = dict[int, tuple[str, ...]]


class Approvals:
    """`latest` is the order of the latest plan that called for a write."""

    def __init__(self, state: DaemonState, fleet: Fleet, conditions: Conditions) -> None:
        self.latest: StopOrder | None = None
        self._state, self._fleet, self._conditions = state, fleet, conditions
        self._shown: dict[str, StopOrder] = {}
        self._shown_under: object = None
        self._planned: set[str] = set()
        self._extending = False

    @property
    def plan_id(self) -> str:
        return self.latest.plan_id if self.latest else ""

    @property
    def to_follow(self) -> StopOrder | None:
        """The approved order, while it has yet to be written or its window is to be extended."""
        job, order = self._state.job, self._state.job.approved
        if order is None or order.zones_digest != self._conditions.digest:
            return None
        if not order.is_sent:
            return order if order.revision == job.revision else None
        return order if self._extending and job.uploaded_revision == job.revision else None

    @property
    def has_doubtful_visit(self) -> bool:
        """After a race a stop may count as passed and still be ahead. A plan would drop it."""
        missions = self._state.job.missions
        return any(
            drone.progress.undecided.intersection(missions[drone.system_id].ids(drone.current))
            for drone in self._fleet.flying
        )

    def note_plan(self, situation: Situation, plan: Plan, proposals: Sequence[Proposal]) -> None:
        """A plan keeps the last one's id if only what has been flown since sets them apart."""
        if self._shown_under != (basis := self._basis(situation.job.revision)):
            self._shown, self._shown_under, self.latest = {}, basis, None
        routes = _routes(situation, plan, proposals)
        self._planned = {stop_id for route in routes.values() for stop_id in route}
        if not proposals or (self.latest and _is_followed(self.latest, situation, routes)):
            return
        content = (situation.job.revision, situation.zones_digest, sorted(routes.items()))
        digest = hashlib.blake2b(msgspec.msgpack.encode(content), digest_size=4).hexdigest()
        self.latest = StopOrder(f"{content[0]}-{digest}", *content[:2], routes)
        self._shown[self.plan_id] = self.latest
        if len(self._shown) > _MOST_REMEMBERED:
            del self._shown[next(iter(self._shown))]

    def shown(self, plan_id: str) -> StopOrder | None:
        """The order of this id, unless the job, the zones, the limits or the fleet have changed."""
        is_current = self._shown_under == self._basis(self._state.job.revision)
        return self._shown.get(plan_id) if is_current else None

    def why_unsafe(self, order: StopOrder) -> str | None:
        """What can be told at once. The exact answer comes from the plan that follows the order."""
        if order is self.latest:
            return None
        passed = {i for drone in self._fleet.found for i in drone.progress.undecided}
        ahead = {i: self._open(route, passed) for i, route in order.routes.items()}
        if {stop.id for stops in ahead.values() for stop in stops} > self._planned - passed:
            return "some of its stops can no longer be flown"
        for system_id, stops in ahead.items():
            drone = self._fleet.drones[system_id]
            if stops and self._least_charge(drone, stops) < drone.reserve:
                return f"vehicle {system_id} would land below its battery reserve"
        return None

    def must_turn(self, order: StopOrder) -> frozenset[int]:
        """The drones that are heading for another stop than the first of the order."""
        missions = self._state.job.missions
        return frozenset(
            drone.system_id
            for drone in self._fleet.flying
            if [stop.id for stop in self._open(order.routes.get(drone.system_id, ()))[:1]]
            != list(missions[drone.system_id].ids(drone.current)[:1])
        )

    def unapproved(self, order: StopOrder, system_ids: Collection[int]) -> set[str]:
        """The stops that a plan for these drones must leave alone."""
        approved = {stop_id for i in system_ids for stop_id in order.routes.get(i, ())}
        return {stop.id for stop in self._state.job.open_stops()} - approved

    def is_kept(self, order: StopOrder, situation: Situation, plan: Plan) -> bool:
        """Whether a plan that was told to follow the order could do so."""
        flights = situation.next_flights(plan)
        routes = {each.drone.system_id: flight.stops if flight else () for each, flight in flights}
        return _is_followed(order, situation, routes)

    def begin_extension(self) -> None:
        self._extending = True

    def note_sent(self, order: StopOrder) -> None:
        """From now on the order allows only the extension of a window."""
        job, self._extending = self._state.job, False
        self._shown, self.latest = {}, None
        if job.approved is order and not order.is_sent:
            self._state.record(replace(job, approved=replace(order, is_sent=True)))

    def withdraw(self, order: StopOrder) -> None:
        self._extending = False
        self._shown.pop(order.plan_id, None)
        self.latest = None
        self._state.record(replace(self._state.job, approved=None))
        self._state.alert(
            f"the approved route {order.plan_id} can no longer be flown safely, and was not sent; "
            "a new one is proposed"
        )

    def _basis(self, revision: int) -> object:
        limits = [replace(drone.limits, mission_items=None) for drone in self._fleet.found]
        return revision, self._conditions.digest, limits, self._fleet.availability.planned

    def _open(self, route: Sequence[str], passed: Collection[str] = ()) -> list[Stop]:
        entries = filter(None, (self._state.job.entries.get(i) for i in route if i not in passed))
        return [entry.step for entry in entries if entry.open and isinstance(entry.step, Stop)]

    def _least_charge(self, drone: ManagedDrone, stops: Sequence[Stop]) -> float:
        """What straight and level legs through the stops to the nearest ending would leave."""
        if not drone.has_battery_limit or drone.home is None:
            return 1.0
        job, here = self._state.job, drone.position
        endings = [Waypoint(point.lat, point.lon, here.alt) for point in job.outline.suffix_path]
        endings.append(Waypoint(drone.home.lat, drone.home.lon, here.alt))
        path = [Waypoint(here.lat, here.lon, here.alt)]
        path += [Waypoint(stop.lat, stop.lon, here.alt, hold_s=stop.hold_s) for stop in stops]
        path.append(min(endings, key=lambda ending: distance_m(stops[-1], ending)))
        wind = self._conditions.wind(job)
        track = flight_model(drone.aircraft, drone.vehicle.autopilot.name, wind).fly(path)
        return drone.gauge.charge - drone.share_of_battery(track.totals.energy_wh)


def _routes(situation: Situation, plan: Plan, proposals: Sequence[Proposal]) -> _Routes:
    """Each drone's stops once the proposals are written, from its frozen ones on."""
    routes: _Routes = {proposal.drone.system_id: () for proposal in proposals}
    for each, flight in situation.next_flights(plan):
        planned = flight.stops if flight else ()
        after_join = planned if each.drone.system_id in routes else each.route
        routes[each.drone.system_id] = (*each.join.arrivals_s, *after_join)
    return routes


def _is_followed(order: StopOrder, situation: Situation, routes: _Routes) -> bool:
    """Whether the stops that are still free to plan have the same drones and the same order."""
    free = {stop.id for stop in situation.problem.mission.stops}
    return all(
        [i for i in route if i in free] == [i for i in order.routes.get(system_id, ()) if i in free]
        for system_id, route in routes.items()
    )
