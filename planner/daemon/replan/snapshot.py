"""Turns the job and the fleet, as they are at one moment, into a problem for the router."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from msgspec.structs import replace

from planner.config import Config
from planner.daemon.fleet.availability import Fleet, Lineup
from planner.daemon.fleet.battery import cruise_share
from planner.daemon.fleet.conditions import Sky
from planner.daemon.fleet.drone import Member
from planner.daemon.job.model import Entry, Job
from planner.daemon.job.vehicle_mission import Chart
from planner.daemon.replan.join import Join
from planner.mission.model import Home, Step, Stop
from planner.routing.problem import Drone, Problem


class Seat(NamedTuple):
    """A drone in a problem. `route` is the wanted steps that its chart holds after the join."""

    member: Member
    chart: Chart
    join: Join
    route: tuple[str, ...]
    charge: float


class Situation(NamedTuple):
    """A problem, with what is needed to act on its plan. `seats` go with the problem's drones."""

    problem: Problem
    seats: tuple[Seat, ...]
    job: Job
    lineup: Lineup
    zones_digest: int
    made_at: float


class Snapshot(NamedTuple):
    """The parts from which a situation is made."""

    config: Config
    job: Job
    fleet: Fleet
    lineup: Lineup
    sky: Sky
    now: float

    def reserved(self) -> set[str]:
        """The steps that are being flown, or may be, by a drone that is not planned for now."""
        members, job = self.fleet.members, self.job
        reserved = {step_id for m in members.values() for step_id in m.progress.undecided}
        for system_id in self.lineup.waited_for:
            for chart in filter(None, (job.charts.get(system_id), job.intents.get(system_id))):
                reserved.update(i for i in chart.ids() if job.wants(i, chart))
        return reserved

    def situation(
        self,
        joins: Mapping[int, Join],
        routes: Mapping[int, tuple[str, ...]] | None = None,
        withheld: Collection[str] = (),
    ) -> Situation:
        """The problem for drones that join as given. Given `routes` are followed, not searched."""
        job = self.job
        left_out = self.reserved().union(withheld)
        for system_id, join in joins.items():
            left_out.update(i for i in join.arrivals_s if job.wants(i, job.charts[system_id]))
            if join.airborne and job.keep_order and len(self.fleet.members) == 1:
                left_out.update(_out_of_turn(job, job.charts[system_id], join))
        entries = {i: e for i, e in job.entries.items() if e.open and i not in left_out}
        seats, drones, claimed = [], [], set[str]()
        for system_id, join in joins.items():
            member, chart = self.fleet.members[system_id], job.charts[system_id]
            held = (i for i in chart.ids(join.keep) if i in entries and job.wants(i, chart))
            seat = Seat(member, chart, join, tuple(held), member.gauge.charge)
            wished = seat.route if routes is None else routes.get(system_id, ())
            route = tuple(i for i in wished if i in entries and i not in claimed)
            claimed.update(route)
            seats.append(seat)
            drones.append(self._drone(seat, route, bound=routes is not None))
        problem = self._problem(entries, drones or [self._stand_in(entries)], claimed)
        if routes is not None:
            problem = replace(problem, keep_order=True)
        return Situation(problem, tuple(seats), job, self.lineup, self.sky.digest, self.now)

    def _problem(self, entries: dict[str, Entry], drones: list[Drone], placed: set[str]) -> Problem:
        job = self.job
        rate = self.fleet.clock_rate
        corner_cuts_m = (member.performance.corner_cut_m for member in self.fleet.heard)
        steps = tuple(_with_time_left(entry, self.now, rate) for entry in entries.values())
        return Problem(
            mission=replace(job.outline, steps=steps, home=drones[0].home),
            drones=tuple(drones),
            zones=self.sky.zones,
            margin_m=max([self.config.zones.margin_m, *corner_cuts_m]),
            wind=self.sky.wind(job),
            objective=self.config.objective,
            keep_order=job.keep_order,
            loose=frozenset(i for i, entry in entries.items() if entry.loose and i not in placed),
        )

    def _drone(self, seat: Seat, route: tuple[str, ...], bound: bool) -> Drone:
        member, airborne, gauge = seat.member, seat.join.airborne, seat.member.gauge
        assert member.home is not None
        until_join = cruise_share(member.performance, airborne.delay_s) if airborne else 0.0
        charge = max(seat.charge - until_join * gauge.draw_factor, 0.0)
        wind, shift_m_s = self.sky.wind(self.job), self.config.job.wind_shift_m_s
        return Drone(
            home=member.home,
            aircraft=member.aircraft,
            autopilot=member.autopilot,
            airborne=airborne,
            charge=charge if member.has_battery_limit else 1.0,
            draw_factor=gauge.draw_factor,
            in_hand=gauge.in_hand(member.performance, wind, shift_m_s),
            transit_alt_m=member.settings.transit_alt_m,
            route=route,
            bound=frozenset(route if bound else ()),
        )

    def _stand_in(self, entries: dict[str, Entry]) -> Drone:
        """Before any vehicle is known, a drone at the first stop gives the route an order."""
        stops = (entry.step for entry in entries.values() if isinstance(entry.step, Stop))
        first = next(stops, Home(0.0, 0.0))
        return Drone(self.job.outline.home or Home(first.lat, first.lon), self.config.aircraft)


def _out_of_turn(job: Job, chart: Chart, join: Join) -> set[str]:
    """Stops that the flight has left out and gone past. They wait for the next (safety rule 3).

    One that has been moved, or is urgent, is the operator's own wish.
    """
    ordered = {i: entry for i, entry in job.entries.items() if not entry.loose}
    gone_past = (e.rank for i, e in ordered.items() if e.visit is not None or i in join.arrivals_s)
    last_rank = max(gone_past, default=-1)
    unmoved = (entry for entry in ordered.values() if entry.revision <= job.outline_revision)
    behind = (entry.step for entry in unmoved if entry.rank < last_rank)
    waiting = {step.id for step in behind if isinstance(step, Stop) and not step.urgent}
    return waiting.difference(chart.ids(join.keep))


def time_left_s(entry: Entry, now: float, clock_rate: float) -> float | None:
    """The time to a stop's deadline, on the vehicle's clock."""
    if not isinstance(entry.step, Stop) or entry.step.deadline_s is None:
        return None
    return entry.step.deadline_s - (now - entry.deadline_from) * clock_rate


def _with_time_left(entry: Entry, now: float, clock_rate: float) -> Step:
    left_s = time_left_s(entry, now, clock_rate)
    return entry.step if left_s is None else replace(entry.step, deadline_s=max(left_s, 0.0))
