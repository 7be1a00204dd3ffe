"""The cycle of one update: a trigger, a search, and the uploads that its plan calls for."""

import math
from typing import NamedTuple

from msgspec.structs import replace

from planner.config import Config, Effort
from planner.daemon.fleet.availability import Fleet
from planner.daemon.fleet.conditions import Conditions
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.job.model import StopOrder
from planner.daemon.job.state import DaemonState
from planner.daemon.replan import ownership
from planner.daemon.replan.announce import Announcer
from planner.daemon.replan.approval import Approvals
from planner.daemon.replan.forecast import Forecast
from planner.daemon.replan.handover import Handover, to_be_cleared
from planner.daemon.replan.holds import Hold
from planner.daemon.replan.join import Join, join_at_target, nears_unwanted
from planner.daemon.replan.join_timing import JoinTiming
from planner.daemon.replan.leg_ahead import LegAhead
from planner.daemon.replan.proposal import clearing, proposals
from planner.daemon.replan.snapshot import Situation, Snapshot
from planner.daemon.replan.trigger import RateLimit, Trigger
from planner.daemon.replan.uploads import Uploads
from planner.daemon.replan.windows import ExtensionWatch
from planner.mission.plan import Plan
from planner.routing.problem import Problem

_URGENT_BUDGET_S = 0.1
_POLISH_BUDGET_S = 1.0
_POLISH_ROUNDS = 5
_FORECAST_PERIOD_S = 10.0
_TIGHT_FORECAST_PERIOD_S = 3.0
_REFRESH_PERIOD_S = 3.0
_RETRY_S = 0.2
_FAILURE_RETRY_S = 3.0


class SearchTask(NamedTuple):
    """Work for the router. With no `effort`, it is a forecast of the present routes."""

    number: int
    problem: Problem
    effort: Effort | None


class _Round(NamedTuple):
    """One search, with what it was made from. One that leads to no upload has no `trigger`."""

    search: SearchTask
    situation: Situation
    trigger: Trigger | None = None
    withholds: bool = False
    approved: StopOrder | None = None
    is_leg_ahead: bool = False


class Replanner:
    """Searches and writes take turns, so a plan always rests on what the vehicles hold.

    A round is `_searching`, and then `_uploading` until its writes have ended. `hold` is what last
    kept the latest trigger from becoming an upload.
    """

    def __init__(
        self, config: Config, state: DaemonState, fleet: Fleet, conditions: Conditions
    ) -> None:
        self.config, self.state, self.fleet, self.conditions = config, state, fleet, conditions
        self.uploads, self.forecast = Uploads(state, conditions, self._retry), Forecast()
        self.announcer = Announcer(state, self.forecast, conditions)
        self.approvals = Approvals(state, fleet, conditions)
        self.hold: Hold | None = None
        self._rate_limit, self._join_timing = RateLimit(), JoinTiming()
        self._extensions, self._leg_ahead = ExtensionWatch(), LegAhead()
        self._trigger: Trigger | None = None
        self._searching: _Round | None = None
        self._uploading: _Round | None = None
        self._handover: Handover | None = None
        self._searches = self._polishes = 0
        self._long_search: Trigger | None = None
        self._skips_judged: object = None
        self._forecast_at = math.inf
        self._failure = ""

    @property
    def search(self) -> SearchTask | None:
        """The search that should be running. Any other is no longer wanted."""
        return self._searching.search if self._searching else None

    @property
    def is_planning(self) -> bool:
        """Whether something has happened that no plan has yet taken into account."""
        triggers = (self._trigger, _trigger_of(self._searching))
        return any(t and not (t.polish or t.refresh) for t in triggers)

    @property
    def is_working(self) -> bool:
        """Whether a search, a forecast or a write is due or under way."""
        is_forecasting = self._searching is not None or self.state.now >= self._forecast_at
        return self.is_planning or is_forecasting or self.uploads.busy or bool(self.uploads.waiting)

    @property
    def writes_freely(self) -> bool:
        """Whether a plan goes out without the operator doing anything more."""
        mode, is_approved = self.config.daemon, self.approvals.to_follow is not None
        return not (mode.advise or self.state.job.paused) and (is_approved or not mode.approve)

    def is_mending(self, drone: ManagedDrone) -> bool:
        """Whether work is under way that may yet give this drone a safer route."""
        is_planned = drone.system_id in self.fleet.availability.planned
        return is_planned and self.writes_freely and self.is_working

    def snapshot(self) -> Snapshot:
        return Snapshot(self.config, self.state.job, self.fleet, self.conditions, self.state.now)

    def request_plan(self, reason: str, *, urgent: bool = False) -> None:
        self._add(Trigger(self.state.now, (reason,), urgent))

    def forecast_now(self) -> None:
        self._forecast_at = self.state.now

    def take_edit(self, summary: str, trigger: Trigger, revises: bool) -> None:
        """Act on a request that has just been stored."""
        job, trigger = self.state.job, trigger._replace(since=self.state.now, reasons=(summary,))
        self.uploads.abort_unsafe()
        if trigger.budget_s:
            self._long_search = trigger
        if job.paused and not revises and not trigger.urgent:
            self.uploads.abort()
        elif revises and job.outline_revision == job.revision:
            self.discard_plans(summary)
        else:
            self._add(trigger)

    def discard_plans(self, reason: str) -> None:
        """Plan anew, as the job, the drones or their missions are not what any plan assumed."""
        self.uploads.withdraw()
        earlier = _trigger_of(self._searching)
        self._searching = self._uploading = self._handover = None
        self._rate_limit.not_before = 0.0
        self._add(Trigger(self.state.now, (reason,)).merged(earlier))

    def advance(self) -> None:
        """Start whatever is due: a write, a search or a forecast."""
        if not _trigger_of(self._searching):
            self.uploads.start_those_allowed()
        if self.uploads.busy or self._searching:
            return
        if self._uploading and not self.uploads.waiting:
            self._end_round(self._uploading)
        self._extend_windows()
        if self._trigger is None or self._trigger.polish:
            self._trigger = self._own_trigger() or self._trigger
        if self._trigger and not (self._trigger.polish and self.uploads.waiting):
            self.hold = self._wait(self._trigger) or self._start_search(self._trigger)
        if self.state.now >= self._forecast_at and not (self._searching or self._handover):
            self._start_forecast()

    def finish(self, number: int, result: Plan | str) -> None:
        """Take a search's plan, or the reason why it failed."""
        if (ended := self._searching) is None or ended.search.number != number:
            return
        self._searching = None
        if ended.trigger and ended.trigger.budget_s and self._has_had_its_budget(ended):
            self._long_search = None
        if isinstance(result, str):
            self._fail(ended, result)
        elif ended.trigger:
            self._note_failure(self._failure if ended.is_leg_ahead else "")
            self.hold = self._take_plan(ended, ended.trigger, result)
        elif ended.search.effort:
            self._skips_judged = _skips_rest_on(self.snapshot())
            self.announcer.announce_skipped(ended.situation, result)
        else:
            self._note_failure(self._failure if self._trigger else "")
            if drift := self.forecast.note_forecast(ended.situation, result):
                self._add(drift)

    def _extend_windows(self) -> None:
        # A proposal that waits for approval must not cut an approved route short.
        is_free = not self.uploads.waiting or (
            self.config.daemon.approve and not self.writes_freely
        )
        for drone in self.fleet.flying if is_free else ():
            mission = self.state.job.missions[drone.system_id]
            refused = drone.system_id in self.uploads.short_of_space
            if self._extensions.is_due(drone, mission, _URGENT_BUDGET_S, was_refused=refused):
                self.approvals.begin_extension()
                self.request_plan("the route is longer than the mission space", urgent=True)

    def _has_had_its_budget(self, ended: _Round) -> bool:
        effort, asked = ended.search.effort, self._long_search
        return bool(effort and asked and effort.budget_s == asked.budget_s)

    def _own_trigger(self) -> Trigger | None:
        """With no update to serve: a long search that one interrupted, or a stale proposal."""
        now, situation, waiting = self.state.now, self.uploads.situation, self.uploads.waiting
        if self._long_search and not self._handover and not (waiting and self.writes_freely):
            return self._long_search._replace(since=now)
        if situation is None or self.writes_freely or not (waiting and self.fleet.flying):
            return None
        is_stale = (now - situation.made_at) * self.fleet.clock_rate >= _REFRESH_PERIOD_S
        # In a sped-up simulation, searches would otherwise follow each other with no rest.
        has_rested = now - situation.made_at >= 2 * self.config.search.budget_s
        return (
            Trigger(now, ("the flight has gone on",), refresh=True)
            if is_stale and has_rested
            else None
        )

    def _add(self, trigger: Trigger) -> None:
        """A new trigger ends the running search, unless triggers have kept doing that."""
        if (running := self._searching) and (trigger.urgent or not self._is_overdue(running)):
            self._searching, trigger = None, trigger.merged(running.trigger)
        self._trigger, self._polishes, self.hold = trigger.merged(self._trigger), 0, None

    def _is_overdue(self, running: _Round) -> bool:
        trigger, effort = running.trigger, running.search.effort
        if not (trigger and effort) or trigger.polish or trigger.refresh or trigger.budget_s:
            return False
        return self.state.now - trigger.since > effort.budget_s

    def _wait(self, trigger: Trigger) -> Hold | None:
        """Why the rate limit holds this trigger back, if it does."""
        wait_s = self._rate_limit.not_before - self.state.now
        if wait_s <= 0 or trigger.urgent:
            return None
        if self._failure:
            return Hold.SEARCH_FAILED
        nearing = (nears_unwanted(drone, self.state.job) for drone in self.fleet.flying)
        return None if wait_s > _RETRY_S and any(nearing) else Hold.RATE_LIMIT

    def _effort(self, trigger: Trigger) -> Effort:
        effort = self.config.search
        if trigger.polish:
            return replace(effort, budget_s=max(effort.budget_s, _POLISH_BUDGET_S), threads=1)
        if trigger.urgent or self._handover:
            return replace(effort, budget_s=min(effort.budget_s, _URGENT_BUDGET_S))
        return replace(effort, budget_s=trigger.budget_s or effort.budget_s)

    def _start_search(self, trigger: Trigger) -> Hold | None:
        snapshot, effort, handover = self.snapshot(), self._effort(trigger), self._handover
        if not self.fleet.availability.planned and snapshot.job.missions:
            self._trigger = self._long_search = None  # a drone that comes back brings a new one
            self._judge_skips(snapshot)
            return Hold.NO_DRONE
        self._skips_judged = _skips_rest_on(snapshot)
        if self.uploads.waiting:  # what has not gone out yet is out of date
            self.uploads.waiting.clear()
            self._trigger = trigger = trigger.merged(_trigger_of(self._uploading))
        self._uploading = None
        if (joins := self._join_timing.joins(snapshot, trigger, effort.budget_s)) is None:
            return Hold.BETTER_LEG_AHEAD
        if endangered := self._endangered(snapshot):
            self._start_leg_ahead(snapshot, trigger, {i: joins[i] for i in endangered})
            return Hold.LEG_AHEAD_FIRST
        # A drone that cannot be written to for this long is treated like a silent one.
        waits = handover and snapshot.now - handover.since < self.config.fleet.silence_s
        withheld = handover.withheld(snapshot.job, self.fleet, joins) if handover and waits else ()
        order = self.approvals.to_follow if self.config.daemon.approve else None
        if order and self.approvals.has_doubtful_visit:
            return Hold.VISIT_IN_DOUBT
        routes = handover.routes if handover else order.routes if order else None
        unapproved = self.approvals.unapproved(order, joins) if order else set()
        situation = snapshot.situation(
            joins, routes, unapproved.union(withheld), self._leg_ahead.routes
        )
        self._trigger = None
        self._searching = _Round(
            self._task(situation, effort), situation, trigger, bool(withheld), order
        )
        return Hold.HANDOVER if handover else None

    def _endangered(self, snapshot: Snapshot) -> list[int]:
        is_automatic = self.writes_freely and not self.config.daemon.approve
        return self._leg_ahead.endangered(snapshot) if is_automatic else []

    def _start_leg_ahead(
        self, snapshot: Snapshot, trigger: Trigger, joins: dict[int, Join]
    ) -> None:
        situation = snapshot.situation(joins, None, self._leg_ahead.withheld(snapshot, joins))
        task = self._task(situation, self._effort(trigger._replace(urgent=True, polish=False)))
        self._trigger = self._handover = None
        self._searching = _Round(task, situation, trigger, withholds=True, is_leg_ahead=True)

    def _judge_skips(self, snapshot: Snapshot) -> None:
        """Which stops are skipped must follow the zones and limits while no drone is free, too."""
        if self.fleet.homes and self._skips_judged != _skips_rest_on(snapshot):
            situation = snapshot.situation({})
            effort = replace(self.config.search, budget_s=_URGENT_BUDGET_S)
            self._searching = _Round(self._task(situation, effort), situation)

    def _start_forecast(self) -> None:
        snapshot, flying = self.snapshot(), self.fleet.flying
        period_s = _TIGHT_FORECAST_PERIOD_S if self.forecast.is_tight else _FORECAST_PERIOD_S
        self._forecast_at = snapshot.now + period_s / self.fleet.clock_rate if flying else math.inf
        missions, wind = snapshot.job.missions, self.conditions.wind(snapshot.job)
        joins = dict.fromkeys(self.fleet.availability.planned, Join())
        joins |= {d.system_id: join_at_target(d, missions[d.system_id], wind) for d in flying}
        # Among new zones a forecast is as slow as a plan, and would keep the leg ahead waiting.
        if joins and not (self.uploads.waiting or self._endangered(snapshot)):
            situation = snapshot.situation(joins)
            self._searching = _Round(self._task(situation, None), situation)

    def _task(self, situation: Situation, effort: Effort | None) -> SearchTask:
        self._searches += 1
        return SearchTask(self._searches, situation.problem, effort)

    def _take_plan(self, ended: _Round, trigger: Trigger, plan: Plan) -> Hold | None:
        situation, state, job = ended.situation, self.state, self.state.job
        if not trigger.repeated and self._begins_with_changed_stop(situation, plan):
            self._trigger = trigger._replace(repeated=True).merged(self._trigger)
            return Hold.STOP_CHANGED
        handing_over, order = self._handover is not None, ended.approved
        if order and not (ended.withholds or self.approvals.is_kept(order, situation, plan)):
            self.approvals.withdraw(order)
            self.discard_plans("the approved route could not be kept")
            return Hold.UNAPPROVED
        writes = proposals(
            situation,
            plan,
            self.conditions,
            asked=trigger.asked,
            handing_over=handing_over,
            releasing=ended.withholds,
            approved=order is not None,
        )
        if not (handing_over or ended.is_leg_ahead):
            self._leg_ahead.routes.clear()
            if order is None:
                self.announcer.announce(situation, trigger, plan, bool(writes))
            if writes and self._begin_handover(situation, plan):
                first_round = Trigger(state.now, trigger.reasons, True, trigger.diverting)
                self._trigger = first_round.merged(self._trigger)
                return Hold.HANDOVER
        ownership.after_plan(state, situation, writes)
        ownership.keep_routes(situation, plan, writes)
        clearings = [
            clearing(self.fleet.drones[i], job.missions[i], self.config.job.default_alt_m)
            for i in to_be_cleared(job, self.fleet)
            if order is None or order.routes.get(i) == ()
        ]
        if order is None:
            self.approvals.note_plan(situation, plan, writes + clearings)
        needs_approval = self.config.daemon.approve and order is None
        self.uploads.offer(situation, writes + clearings, needs_approval=needs_approval)
        self._uploading, self._forecast_at = ended, state.now
        if self._trigger:  # gives these writes a moment to start
            self._rate_limit.wait_until(state.now + _RETRY_S)
        elif not (plan.stalled or handing_over or order or ended.withholds) and self._may_polish(
            situation
        ):
            self._polishes += 1
            self._trigger = Trigger(state.now, ("more search found a better route",), polish=True)
        return None if writes else Hold.GAIN_TOO_SMALL

    def _begin_handover(self, situation: Situation, plan: Plan) -> bool:
        """Return whether the plan moves stops between drones, and so needs two rounds."""
        flights = situation.next_flights(plan)
        routes = {each.drone.system_id: flight.stops if flight else () for each, flight in flights}
        joins = {each.drone.system_id: each.join for each in situation.participants}
        handover = Handover(routes, self.state.now)
        if self.writes_freely and handover.withheld(situation.job, self.fleet, joins):
            self._handover = handover
        return self._handover is not None

    def _may_polish(self, situation: Situation) -> bool:
        """A write that nobody asked for may cross a launch, so it must be all or nothing."""
        is_safe = all(each.drone.vehicle.writes_whole for each in situation.participants)
        return is_safe and self._polishes < _POLISH_ROUNDS

    def _begins_with_changed_stop(self, situation: Situation, plan: Plan) -> bool:
        """Whether a stop that would be frozen at once has changed since the search began."""
        entries, revision = self.state.job.entries, situation.job.revision
        firsts = (i for flight in plan.flights if flight.sortie == 0 for i in flight.stops[:2])
        return any(i not in entries or entries[i].revision > revision for i in firsts)

    def _end_round(self, done: _Round) -> None:
        """Every write that a plan called for has ended without a retry."""
        state, uploads, situation = self.state, self.uploads, done.situation
        self._uploading, revision = None, situation.job.revision
        if done.is_leg_ahead and done.trigger:
            self._leg_ahead.note_done()
            self._trigger = done.trigger._replace(urgent=True).merged(self._trigger)
            return
        if done.withholds and not uploads.refusals:
            second_round = Trigger(state.now, ("stops were handed over",), urgent=True)
            self._trigger = second_round.merged(self._trigger)
            return
        if uploads.any_applied:
            in_air = any(each.join.airborne for each in situation.participants)
            piled_up = state.job.revision > revision
            self._rate_limit.note_upload(state.now, self.fleet.clock_rate, in_air, piled_up)
        self._handover, uploads.any_applied = None, False
        confirmed = situation.participants and not uploads.refusals
        if confirmed and revision > state.job.uploaded_revision and self._others_are_current():
            state.record(replace(state.job, uploaded_revision=revision))
        if done.approved:
            self.approvals.note_sent(done.approved)
            self.request_plan("the approved route was sent")

    def _others_are_current(self) -> bool:
        """Whether the drones that we are waiting for are known to hold nothing out of date."""
        job, waited_for = self.state.job, self.fleet.availability.waited_for
        missions = [job.missions.get(system_id) for system_id in waited_for]
        if any(mission and mission.revision < job.outline_revision for mission in missions):
            return False
        return all(m and not any(job.has_changed(i, m) for i in m.ids()) for m in missions)

    def _retry(self, reason: str) -> None:
        """Plan again after a write that did not go through, under the first reason if any."""
        earlier, self._uploading = _trigger_of(self._uploading), None
        reasons = () if earlier and not earlier.polish else (str(reason),)
        self._add(Trigger(self.state.now, reasons).merged(earlier))
        self._trigger = self._trigger and self._trigger._replace(urgent=False)
        self._rate_limit.not_before = self.state.now + _RETRY_S / self.fleet.clock_rate

    def _note_failure(self, reason: str) -> None:
        self._failure = reason
        self.state.alerts.update("planning", f"{Hold.SEARCH_FAILED}: {reason}" if reason else None)

    def _fail(self, ended: _Round, reason: str) -> None:
        self._note_failure(reason)
        if ended.trigger:
            self._handover = None
            self._leg_ahead.note_failure()
            is_urgent = bool(self._endangered(self.snapshot()))
            self._trigger = ended.trigger.merged(self._trigger)._replace(urgent=is_urgent)
            self._rate_limit.wait_until(self.state.now + _FAILURE_RETRY_S)


def _skips_rest_on(snapshot: Snapshot) -> object:
    limits = [drone.limits.fence for drone in snapshot.fleet.found]
    return snapshot.job.revision, snapshot.conditions.digest, limits


def _trigger_of(round_: _Round | None) -> Trigger | None:
    return round_.trigger if round_ else None
