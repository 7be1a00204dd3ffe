"""Turns the job and the fleet, as they are at one moment, into a problem for the router."""

from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from msgspec.structs import replace

from planner.config import Config
from planner.costs.flight.performance import performance
from planner.costs.vertical.airspace import LegAirspace
from planner.daemon.fleet.availability import Fleet
from planner.daemon.fleet.battery import cruise_share
from planner.daemon.fleet.conditions import Conditions
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.job.model import WINDOW_MARGIN_S, Entry, FlightJob
from planner.daemon.job.vehicle_mission import VehicleMission
from planner.daemon.replan import windows
from planner.daemon.replan.join import Join
from planner.daemon.replan.join_height import leg_alt_m
from planner.daemon.replan.manifest import Manifest
from planner.mission.model import Home, Mission, Step, Stop
from planner.mission.plan import Flight, Plan
from planner.mission.take_off import with_take_off
from planner.routing.problem import Drone, Problem, make_problem


class Participant(NamedTuple):
    """A drone in a problem. `route` is the wanted steps that its mission holds after the join."""

    drone: ManagedDrone
    mission: VehicleMission
    join: Join
    route: tuple[str, ...]
    charge: float
    beyond: int = 0
    """If the mission is a window, so many steps at the end of `route` are not in it yet."""


class Situation(NamedTuple):
    """A problem, with what is needed to act on its plan. `participants` go with its drones."""

    problem: Problem
    participants: tuple[Participant, ...]
    job: FlightJob
    zones_digest: int
    made_at: float
    withheld: Mapping[str, str] = {}
    """The stops that wait for a parcel or for their pair, and why."""
    pace: float = 1.0

    def next_flights(self, plan: Plan) -> list[tuple[Participant, Flight | None]]:
        """Each participant with its first sortie, which is the only one that is uploaded."""
        flights = {flight.drone: flight for flight in plan.flights if flight.sortie == 0}
        return [(each, flights.get(number)) for number, each in enumerate(self.participants)]


class Snapshot(NamedTuple):
    """The parts from which a situation is made."""

    config: Config
    job: FlightJob
    fleet: Fleet
    conditions: Conditions
    now: float

    def situation(
        self,
        joins: Mapping[int, Join],
        routes: Mapping[int, tuple[str, ...]] | None = None,
        withheld: Collection[str] = (),
        start_from: Mapping[int, tuple[str, ...]] = MappingProxyType({}),
    ) -> Situation:
        """The problem for drones that join as given. Given `routes` are followed, not searched.

        Otherwise the search starts from what each drone holds, or from its route in `start_from`.
        """
        job, left_out = self.job, self._reserved(joins).union(withheld)
        entries = {i: e for i, e in job.entries.items() if e.open and i not in left_out}
        manifest = Manifest(job, self.fleet, joins, entries)
        entries |= {i: replace(entries[i], step=stop) for i, stop in manifest.stops.items()}
        entries = {i: entry for i, entry in entries.items() if i not in manifest.withheld}
        participants, drones, placed = [], [], set[str]()
        for system_id, join in joins.items():
            drone, mission = self.fleet.drones[system_id], job.missions[system_id]
            held = tuple(
                i for i in mission.ids(join.keep) if i in entries and job.wants(i, mission)
            )
            later = drone.planned_route if mission.extension_point is not None else ()
            within, held = len(held), (*dict.fromkeys((*held, *filter(entries.get, later))),)
            wished = (
                start_from.get(system_id, held) if routes is None else routes.get(system_id, ())
            )
            route = tuple(i for i in wished if i in entries and i not in placed)
            placed.update(route)
            beyond = len(held) - within
            participants.append(Participant(drone, mission, join, held, drone.gauge.charge, beyond))
            routed = self._routed(drone, join, route, bound=routes is not None)
            routed = self._at_leg_height(
                manifest.loaded(routed, system_id), mission, join, drone.airspace
            )
            search_s, has_zones = (
                self.config.search.budget_s,
                bool(self.conditions.zones or self.conditions.terrain),
            )
            drones.append(
                windows.with_space(routed, drone, mission, join, search_s, has_zones=has_zones)
            )
        absent = [
            self._when_back(d) for d in self.fleet.found if d.home and d.system_id not in joins
        ]
        drones, rate = drones or absent[:1] or [self._stand_in()], self.fleet.pace
        steps = tuple(_with_time_left(entry, self.now, rate) for entry in entries.values())
        problem = make_problem(
            self.config,
            self._startable(replace(job.outline, steps=steps, home=drones[0].home), drones),
            drones,
            zones=(*self.conditions.zones, *self.conditions.later_zones),
            # Heights above a home that is only a stand-in would say nothing of the ground.
            terrain=self.conditions.terrain if participants or absent else None,
            begins_at=self.conditions.hours.begins_at,
            wind=self.conditions.wind(job),
            keep_order=job.keep_order or routes is not None,
            loose=(i for i, entry in entries.items() if entry.loose and i not in placed),
            absent=absent,
            keeps_pending=True,
        )
        return Situation(
            problem,
            tuple(participants),
            job,
            self.conditions.digest,
            self.now,
            manifest.withheld,
            rate,
        )

    def _startable(self, mission: Mission, drones: Sequence[Drone]) -> Mission:
        """What we write on the ground has a take-off, whether or not one was drawn."""
        if (drone := next((each for each in drones if not each.airborne), None)) is None:
            return mission
        # A take-off at 0, 0 is given each vehicle's own position when it is sent.
        pad = drone.home if len(drones) == 1 else replace(drone.home, lat=0.0, lon=0.0)
        vtol = performance(drone.aircraft).airframe.transitions
        return with_take_off(mission, pad, self.config.job.default_alt_m, vtol=vtol)

    def _reserved(self, joins: Mapping[int, Join]) -> set[str]:
        """The steps that are not to be planned: frozen, just passed, or with an absent drone."""
        job = self.job
        reserved = {step_id for drone in self.fleet.found for step_id in drone.progress.undecided}
        for system_id in self.fleet.availability.waited_for:
            for mission in filter(None, (job.missions.get(system_id), job.sending.get(system_id))):
                reserved.update(i for i in mission.ids() if job.wants(i, mission))
        for system_id, join in joins.items():
            reserved.update(i for i in join.arrivals_s if job.wants(i, job.missions[system_id]))
            if join.airborne and job.keep_order and len(self.fleet.drones) == 1:
                reserved.update(_out_of_turn(job, job.missions[system_id], join))
        return reserved

    def _routed(
        self, drone: ManagedDrone, join: Join, route: tuple[str, ...], bound: bool
    ) -> Drone:
        """A drone as the router sees it, with the charge that it will have at the join."""
        assert drone.home is not None
        gauge, wind = drone.gauge, self.conditions.wind(self.job)
        used = cruise_share(drone.performance, join.airborne.delay_s) if join.airborne else 0.0
        charge = max(gauge.charge - used * gauge.draw_factor * drone.load_factor, 0.0)
        flown_s = drone.flown_s + (join.airborne.delay_s if join.airborne else 0.0)
        return Drone(
            home=drone.home,
            aircraft=drone.aircraft,
            autopilot=drone.vehicle.autopilot.name,
            airborne=join.airborne and replace(join.airborne, flown_s=flown_s),
            charge=charge if drone.has_battery_limit else 1.0,
            draw_factor=gauge.draw_factor,
            in_hand=gauge.in_hand(drone.performance, wind, self.config.job.wind_shift_m_s),
            transit_alt_m=drone.settings.transit_alt_m,
            route=route,
            bound=frozenset(route if bound else ()),
            limits=drone.limits,
        )

    def _at_leg_height(
        self, drone: Drone, mission: VehicleMission, join: Join, airspace: LegAirspace
    ) -> Drone:
        if drone.airborne is None:
            return drone
        height_m = leg_alt_m(self.job, mission, join, drone.home, airspace)
        return replace(drone, airborne=replace(drone.airborne, leg_alt_m=height_m))

    def _when_back(self, drone: ManagedDrone) -> Drone:
        """A drone that takes no part now, as it would set out on a new battery."""
        return replace(self._routed(drone, Join(), (), bound=False), charge=1.0, draw_factor=1.0)

    def _stand_in(self) -> Drone:
        """Before any vehicle is known, a drone at the first stop gives the route an order."""
        first = next(iter(self.job.open_stops()), Home(0.0, 0.0))
        return Drone(self.job.outline.home or Home(first.lat, first.lon), self.config.aircraft)


def _out_of_turn(job: FlightJob, mission: VehicleMission, join: Join) -> set[str]:
    """Stops that the flight has left out and gone past. They wait for the next (safety rule 3).

    One that has been moved, or is urgent, is the operator's own wish.
    """
    ordered = {i: entry for i, entry in job.entries.items() if not entry.loose}
    gone_past = (e.rank for i, e in ordered.items() if e.visit is not None or i in join.arrivals_s)
    last_rank = max(gone_past, default=-1)
    unmoved = (entry for entry in ordered.values() if entry.revision <= job.outline_revision)
    behind = (entry.step for entry in unmoved if entry.rank < last_rank)
    waiting = {step.id for step in behind if isinstance(step, Stop) and not step.urgent}
    return waiting.difference(mission.ids(join.keep))


def _with_time_left(entry: Entry, now: float, clock_rate: float) -> Step:
    step, left_s = entry.step, entry.time_left_s(now, clock_rate)
    if left_s is not None:
        step = replace(step, deadline_s=max(left_s, 0.0))
    if (opens_s := entry.opens_in_s(now, clock_rate)) is not None:
        margin_s = (
            WINDOW_MARGIN_S if left_s is None else min(WINDOW_MARGIN_S, (left_s - opens_s) / 2)
        )
        step = replace(step, earliest_s=max(opens_s + margin_s, 0.0))
    return step
