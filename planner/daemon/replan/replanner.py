"""The cycle of one update: want a plan, search, judge the result, upload, and settle."""

import math
from typing import NamedTuple

from msgspec.structs import replace

from planner.config import Config, Effort
from planner.daemon.fleet.availability import Fleet, Lineup
from planner.daemon.fleet.conditions import Sky
from planner.daemon.fleet.drone import Role
from planner.daemon.job.state import Ledger
from planner.daemon.replan import handover
from planner.daemon.replan import proposal as verdict
from planner.daemon.replan.announce import Bulletin
from planner.daemon.replan.forecast import Outlook
from planner.daemon.replan.join import Join, join_at_target, nears_unwanted
from planner.daemon.replan.join_timing import Rendezvous
from planner.daemon.replan.snapshot import Situation, Snapshot
from planner.daemon.replan.trigger import Pacing, Want
from planner.daemon.replan.uploads import Uploads, credit_charts
from planner.mission.plan import Plan
from planner.routing.problem import Problem

_PRESSING_BUDGET_S = 0.1
_POLISH_BUDGET_S = 1.0
_POLISH_ROUNDS = 5
_FORECAST_PERIOD_S = 10.0
_TIGHT_FORECAST_PERIOD_S = 3.0
_RETRY_S = 0.2
_FAILURE_RETRY_S = 3.0


class Search(NamedTuple):
    """Work for the router. With no `effort`, it is a forecast of the present routes."""

    number: int
    problem: Problem
    effort: Effort | None


class _Running(NamedTuple):
    search: Search
    situation: Situation
    joins: dict[int, Join]
    want: Want | None = None
    withholding: bool = False


class _Handover(NamedTuple):
    routes: handover.Routes
    since: float


class Replanner:
    """Searches and writes take turns, so a plan always rests on what the vehicles hold."""

    def __init__(self, config: Config, ledger: Ledger, fleet: Fleet, sky: Sky) -> None:
        self.uploads = Uploads(ledger, self._retry)
        self.outlook = Outlook()
        self.lineup = Lineup()
        self.bulletin = Bulletin(ledger, self.outlook)
        self._config, self._ledger, self._fleet, self._sky = config, ledger, fleet, sky
        self._pacing, self._rendezvous = Pacing(), Rendezvous()
        self._want: Want | None = None
        self._running: _Running | None = None
        self._handover: _Handover | None = None
        self._unsettled: _Running | None = None
        self._searches = 0
        self._polishes = 0
        self._forecast_at = math.inf
        self._failure = ""

    @property
    def search(self) -> Search | None:
        """The search that should be running. Any other is no longer wanted."""
        return self._running.search if self._running else None

    @property
    def is_rethinking(self) -> bool:
        """Whether something has happened that no plan has yet taken into account."""
        wants = (self._want, self._running.want if self._running else None)
        return any(want and not want.polish for want in wants)

    def want(self, want: Want) -> None:
        """Ask for a plan. It ends a running search, unless updates have kept doing that."""
        running = self._running
        if running and (want.pressing or not self._is_overdue(running)):
            self._running = None
            want.absorb(running.want)
        self._want = want.absorb(self._want)
        self._polishes = 0

    def start_afresh(self, reason: str) -> None:
        """Drop whatever was planned: the drones, or what they hold, are not as it assumed."""
        self.uploads.offer(None, [])
        self._handover = self._unsettled = None
        earlier = self._running.want if self._running else None
        self._running = None
        self._pacing.not_before = 0.0
        self.want(Want(self._ledger.now, [reason]).absorb(earlier))

    def advance(self) -> None:
        now, job = self._ledger.now, self._ledger.job
        if not (self._running and self._running.want) and not job.paused:
            self.uploads.start_those_allowed()
        if self.uploads.busy or self._running:
            return
        if self._unsettled and not self.uploads.waiting:
            self._settle(self._unsettled)
        if self._want and self._is_due(self._want):
            self._start_search(self._want)
        elif now >= self._forecast_at and not self._handover:
            self._start_forecast()

    def finish(self, number: int, result: Plan | str) -> None:
        """Take a search's plan, or the reason why it failed."""
        running = self._running
        if running is None or running.search.number != number:
            return
        self._running = None
        if isinstance(result, str):
            self._fail(running, result)
        elif running.want is not None:
            self._failure = ""
            self._take_plan(running, running.want, result)
        elif self.uploads.busy or self.uploads.waiting:
            return  # the routes that were forecast are on their way out
        elif drift := self.outlook.note_forecast(running.situation, result):
            self.want(drift)

    def snapshot(self) -> Snapshot:
        ledger = self._ledger
        return Snapshot(self._config, ledger.job, self._fleet, self.lineup, self._sky, ledger.now)

    def _is_overdue(self, running: _Running) -> bool:
        want, effort = running.want, running.search.effort
        if want is None or effort is None or want.polish or want.budget_s:
            return False
        return self._ledger.now - want.since > effort.budget_s

    def _is_due(self, want: Want) -> bool:
        if want.polish and self.uploads.waiting:
            return False
        if self._ledger.now >= self._pacing.not_before or want.pressing:
            return True
        flying = (m for m in self._fleet.heard if m.role is Role.FLYING)
        held_back = self._pacing.not_before - self._ledger.now > _RETRY_S and not self._failure
        return held_back and any(nears_unwanted(member, self._ledger.job) for member in flying)

    def _effort(self, want: Want) -> Effort:
        effort = self._config.search
        if want.polish:
            return replace(effort, budget_s=max(effort.budget_s, _POLISH_BUDGET_S), threads=1)
        if want.pressing or self._handover:
            return replace(effort, budget_s=min(effort.budget_s, _PRESSING_BUDGET_S))
        return replace(effort, budget_s=want.budget_s or effort.budget_s)

    def _start_search(self, want: Want) -> None:
        snapshot, effort = self.snapshot(), self._effort(want)
        if not self.lineup.planned and snapshot.job.charts:
            self._want = None  # a plan is wanted again as soon as a drone can take one
            return
        if self.uploads.waiting:  # what has not gone out yet is out of date
            self.uploads.offer(None, [])
            want.absorb(self._unsettled.want if self._unsettled else None)
        self._unsettled = None
        joins = self._rendezvous.joins(snapshot, want, effort.budget_s)
        if joins is None:
            return
        routes, withheld = None, set[str]()
        if self._handover:
            routes = self._handover.routes
            if snapshot.now - self._handover.since < self._config.fleet.silence_s:
                withheld = handover.held_by_others(snapshot, joins, routes)
        self._want = None
        situation = snapshot.situation(joins, routes, withheld)
        search = self._numbered(situation, effort)
        self._running = _Running(search, situation, joins, want, bool(withheld))

    def _start_forecast(self) -> None:
        snapshot = self.snapshot()
        members = [self._fleet.members[system_id] for system_id in self.lineup.planned]
        flying = [member for member in members if member.role is Role.FLYING]
        period_s = _TIGHT_FORECAST_PERIOD_S if self.outlook.is_tight else _FORECAST_PERIOD_S
        self._forecast_at = snapshot.now + period_s / self._fleet.clock_rate if flying else math.inf
        joins = {member.system_id: Join() for member in members}
        charts, wind = snapshot.job.charts, self._sky.wind(snapshot.job)
        joins |= {m.system_id: join_at_target(m, charts[m.system_id], wind) for m in flying}
        if joins and not self.uploads.waiting:
            situation = snapshot.situation(joins)
            self._running = _Running(self._numbered(situation, None), situation, joins)

    def _numbered(self, situation: Situation, effort: Effort | None) -> Search:
        self._searches += 1
        return Search(self._searches, situation.problem, effort)

    def _take_plan(self, running: _Running, want: Want, plan: Plan) -> None:
        situation, now = running.situation, self._ledger.now
        if not want.repeated and self._begins_with_unwanted(situation, plan):
            want.repeated = True
            self._want = want.absorb(self._want)
            return
        stepping = self._handover is not None
        proposals = verdict.proposals(
            situation,
            plan,
            self._sky,
            asked=want.asked,
            handing_over=stepping,
            releasing=running.withholding,
        )
        if not stepping:
            self.bulletin.announce(situation, want, plan, bool(proposals))
            routes = handover.planned_routes(situation, plan)
            snapshot = self.snapshot()._replace(job=situation.job)
            writes = proposals and not (self._config.daemon.advise or snapshot.job.paused)
            if writes and handover.held_by_others(snapshot, running.joins, routes):
                self._handover = _Handover(routes, now)
                step = Want(now, want.reasons, pressing=True, diverting=want.diverting)
                self._want = step.absorb(self._want)
                return
        credit_charts(self._ledger, situation, proposals, self._sky)
        self.uploads.offer(situation, [*proposals, *self._clearings()])
        self._unsettled, self._forecast_at = running, now
        if self._want:
            self._pacing.hold(now + _RETRY_S)
        elif not (plan.stalled or stepping) and self._may_polish(situation):
            self._polishes += 1
            self._want = Want(now, ["more search found a better route"], polish=True)

    def _may_polish(self, situation: Situation) -> bool:
        """A write that nobody asked for may cross a launch, so it must be all or nothing."""
        is_safe = all(seat.member.heard.writes_whole for seat in situation.seats)
        return is_safe and self._polishes < _POLISH_ROUNDS

    def _begins_with_unwanted(self, situation: Situation, plan: Plan) -> bool:
        """Whether a stop that would be frozen at once has changed since the search began."""
        entries, revision = self._ledger.job.entries, situation.job.revision
        firsts = (i for flight in plan.flights if flight.sortie == 0 for i in flight.stops[:2])
        return any(i not in entries or entries[i].revision > revision for i in firsts)

    def _clearings(self) -> list[verdict.Proposal]:
        charts, alt_m = self._ledger.job.charts, self._config.job.default_alt_m
        return [
            verdict.clearing(member, charts[system_id], alt_m)
            for system_id in self.lineup.benched
            if charts[system_id].ids() and not charts[system_id].detached
            if not (member := self._fleet.members[system_id]).telemetry.armed
        ]

    def _settle(self, done: _Running) -> None:
        """Every write that a plan called for has ended without a retry."""
        ledger, situation = self._ledger, done.situation
        self._unsettled = None
        if done.withholding and not self.uploads.refusals:
            self._want = Want(ledger.now, ["stops were handed over"], True).absorb(self._want)
            return
        self._handover = None
        revision = situation.job.revision
        if self.uploads.take_written():
            in_air = any(seat.join.airborne for seat in situation.seats)
            piled_up = ledger.job.revision > revision
            self._pacing.note_upload(ledger.now, self._fleet.clock_rate, in_air, piled_up)
        confirmed = situation.seats and not self.uploads.refusals
        if confirmed and revision > ledger.job.uploaded_revision and self._others_agree():
            ledger.record(replace(ledger.job, uploaded_revision=revision))

    def _others_agree(self) -> bool:
        """Whether the drones that we are waiting for are known to hold nothing out of date."""
        job = self._ledger.job
        charts = map(job.charts.get, self.lineup.waited_for)
        return all(c and not any(job.has_changed(i, c) for i in c.ids()) for c in charts)

    def _retry(self, reason: str) -> None:
        earlier = self._unsettled.want if self._unsettled else None
        self._unsettled = None
        want = Want(self._ledger.now, [] if earlier and not earlier.polish else [reason])
        self.want(want.absorb(earlier))
        want.pressing = False
        self._pacing.not_before = self._ledger.now + _RETRY_S / self._fleet.clock_rate

    def _fail(self, running: _Running, reason: str) -> None:
        if reason != self._failure:
            self._ledger.alert(f"planning failed, so the vehicles keep their missions: {reason}")
        self._failure = reason
        if running.want is not None:
            self._handover = None
            self._want = running.want.absorb(self._want)
            self._want.pressing = False
            self._pacing.hold(self._ledger.now + _FAILURE_RETRY_S)
