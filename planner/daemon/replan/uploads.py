"""Takes proposals onto the vehicles when the safety rules allow, and keeps the charts true."""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from msgspec.structs import replace

from mavlink_bridge.acceptance import Refusal
from mavlink_bridge.events import WriteFinished
from mavlink_bridge.write import Outcome, Write
from planner.api.events import Stage, Upload
from planner.daemon.fleet.conditions import Sky
from planner.daemon.fleet.drone import Member
from planner.daemon.fleet.visits import too_late
from planner.daemon.job.model import Job
from planner.daemon.job.state import Ledger
from planner.daemon.job.vehicle_mission import Chart
from planner.daemon.replan.proposal import Proposal
from planner.daemon.replan.snapshot import Situation
from planner.mission.commands import has_jumps
from planner.mission.model import Position

_DIVERSION_KEEPS_S = 1.0  # after this long, the braking point is no longer where it was planned
_ONE_CHANGE_S = 5.0  # uploads this close together are one change to the operator

_STAGES: dict[Outcome, Stage] = {
    Outcome.CONFIRMED: "confirmed",
    Outcome.NOT_APPLIED: "not_applied",
    Outcome.RACED: "raced",
    Outcome.UNKNOWN: "unknown",
}


class _UnderWay(NamedTuple):
    write: Write
    committed: bool = False


class Uploads:
    """`retry(why)` is called when a proposal has to be planned again."""

    def __init__(self, ledger: Ledger, retry: Callable[[str], None]) -> None:
        self.waiting: dict[int, Proposal] = {}
        self.refusals: dict[int, str] = {}
        self.confirmed: Counter[int] = Counter()
        self.races: Counter[int] = Counter()
        self.replaced: dict[int, tuple[Position, ...]] = {}
        self._ledger = ledger
        self._retry = retry
        self._situation: Situation | None = None
        self._offered_at = 0.0
        self._written = False
        self._under_way: dict[int, _UnderWay] = {}
        self._installed_at: dict[int, float] = {}
        self._unwitnessed: dict[int, float] = {}

    @property
    def busy(self) -> bool:
        return bool(self._under_way)

    def take_written(self) -> bool:
        """Whether any write has been applied since the last call."""
        written, self._written = self._written, False
        return written

    def trusted_below(self, system_id: int) -> int | None:
        """Once a commit is sent, only the kept part of the chart is surely what is flown."""
        under_way = self._under_way.get(system_id)
        return under_way.write.keep if under_way and under_way.committed else None

    def offer(self, situation: Situation | None, proposals: list[Proposal]) -> None:
        """Replace whatever was waiting to be written."""
        self._situation, self._offered_at = situation, self._ledger.now
        self.waiting = {proposal.member.system_id: proposal for proposal in proposals}
        if situation is not None:
            self.refusals = {i: why for i, why in self.refusals.items() if i in self.waiting}

    def start_those_allowed(self) -> None:
        for system_id, proposal in list(self.waiting.items()):
            if proposal.member.heard.write_blocker(self._ledger.now) is None:
                del self.waiting[system_id]
                if self._still_fits(proposal):
                    self._start(proposal)
                else:
                    self._retry("the vehicle moved on before the route could be sent")

    def note_commit(self, member: Member) -> None:
        under_way = self._under_way[member.system_id]
        self._under_way[member.system_id] = under_way._replace(committed=True)
        self._publish(member, "committed", "the new mission has been sent", under_way.write)

    def finish(self, member: Member, event: WriteFinished) -> None:
        system_id, ledger = member.system_id, self._ledger
        del self._under_way[system_id]
        what = "the new mission is confirmed" if not event.reason else event.reason
        self._publish(member, _STAGES[event.outcome], what, event.write, event)
        self.races[system_id] += event.outcome is Outcome.RACED
        if event.applied:
            self._install(member, event)
        elif event.outcome is Outcome.UNKNOWN:
            member.in_step = False
        elif member.heard.held is not None:  # else the next reading may yet turn out to be ours
            ledger.record(ledger.job.with_intent(system_id, None))
        if event.outcome is Outcome.RACED:
            member.heard.say(f"warmtour: {event.reason}", warning=True)
        if event.outcome is not Outcome.CONFIRMED:
            self._retry(f"the last upload was {event.outcome.value}: {event.reason}")
        elif event.write.target is not None:
            landed_at = ledger.now - event.confirmation_s + member.heard.talk.round_trip_s
            if member.telemetry.mode_at < landed_at:
                self._unwitnessed[system_id] = member.telemetry.mode_at

    def look_back(self, member: Member) -> None:
        """A write can be confirmed before the heartbeat that shows whether the pilot came first."""
        system_id, telemetry = member.system_id, member.telemetry
        if telemetry.mode_at <= self._unwitnessed.get(system_id, telemetry.mode_at):
            return
        del self._unwitnessed[system_id]
        if not (telemetry.flying_mission or telemetry.completed):
            self.races[system_id] += 1
            message = f"vehicle {system_id}: the pilot may have taken over before the commit landed"
            revision = self._ledger.job.charts[system_id].revision
            self._ledger.publish(
                Upload(
                    message=message,
                    system_id=system_id,
                    revision=revision,
                    stage="raced",
                    in_air=True,
                )
            )

    def _install(self, member: Member, event: WriteFinished) -> None:
        system_id, job, progress = member.system_id, self._ledger.job, member.progress
        old, new, write = job.charts[system_id], job.intents[system_id], event.write
        old_cursor = 0 if write.target is None else progress.cursor
        start = 0 if write.target is None else write.new_index(old_cursor)
        raced = event.outcome is Outcome.RACED and not write.renumbered
        if raced:
            progress.pass_in_race(old, old_cursor, member.telemetry)
        progress.restart(start)
        if raced:
            progress.pass_in_race(new, start, member.telemetry)
        new = _with_steps_gone_back_to(new, old, write, job).disowning(range(start))
        self._ledger.record(job.with_chart(system_id, new).with_intent(system_id, None))
        self.confirmed[system_id] += 1
        if self._ledger.now > self._installed_at.get(system_id, -math.inf) + _ONE_CHANGE_S:
            self.replaced[system_id] = old.path(old_cursor, member.home)
        if write.target is not None:
            self._installed_at[system_id] = self._ledger.now
        self._written = True
        self.refusals.pop(system_id, None)
        stops = len(new.ids(start))
        member.heard.say(f"Route changed ({stops} stops): download mission")

    def _still_fits(self, proposal: Proposal) -> bool:
        member, join = proposal.member, proposal.join
        telemetry = member.telemetry
        if self._ledger.job.charts[member.system_id].items is not proposal.chart.items:
            return False
        if join.airborne is None or not telemetry.armed:
            return join.airborne is None and not telemetry.armed
        if join.diverts:
            waited_s = (self._ledger.now - self._offered_at) * telemetry.clock_rate
            return telemetry.current == join.keep and waited_s <= _DIVERSION_KEEPS_S
        return telemetry.current is not None and telemetry.current < join.keep

    def _start(self, proposal: Proposal) -> None:
        member, ledger = proposal.member, self._ledger
        try:
            if proposal.join.airborne and has_jumps(proposal.tail):
                raise Refusal("a mission with jumps can be loaded only on the ground")
            write = member.heard.prepare(proposal.join.keep, proposal.tail)
        except Refusal as refusal:
            if self.refusals.get(member.system_id) != str(refusal):
                ledger.alert(f"vehicle {member.system_id} keeps its mission: {refusal}")
            self.refusals[member.system_id] = str(refusal)
            return
        ledger.record(ledger.job.with_intent(member.system_id, self._intent(proposal, write)))
        self._under_way[member.system_id] = _UnderWay(write)
        self._publish(member, "started", f"sending {len(proposal.tail)} items", write)
        member.heard.start(write, ledger.now)

    def _intent(self, proposal: Proposal, write: Write) -> Chart:
        """The chart that the write will leave. A kept stop that is no longer wanted is disowned."""
        assert self._situation is not None
        job, old = self._situation.job, self._ledger.job.charts[proposal.member.system_id]
        owners: list[str | None] = [None] * len(write.items)
        for new_index, old_index in write.kept.items():
            owner = old.owners[old_index]
            if owner and old_index >= proposal.member.progress.cursor and job.wants(owner, old):
                owners[new_index] = owner
        end = write.tail_at + len(proposal.tail)
        owners[write.tail_at : end] = proposal.owners
        flying = write.target is not None
        first = write.new_index(write.target) if write.target is not None else 0
        if not write.renumbered:
            first = min(old.first, first)
        return Chart(
            items=write.items,
            owners=tuple(owners),
            revision=job.revision,
            first=first,
            ending_at=end - proposal.ending,
            end=end,
            state=old.state_at((write.target or 0) if write.renumbered else first)
            if flying
            else (),
            zones_digest=self._situation.zones_digest,
            ours=True,
            flown=flying,
        )

    def _publish(
        self,
        member: Member,
        stage: Stage,
        what: str,
        write: Write,
        finished: WriteFinished | None = None,
    ) -> None:
        self._ledger.publish(
            Upload(
                message=f"vehicle {member.system_id}: {what}",
                system_id=member.system_id,
                revision=self._ledger.job.intents[member.system_id].revision,
                stage=stage,
                in_air=write.target is not None,
                exchanges_s=finished.exchanges_s if finished else None,
                confirmation_s=finished.confirmation_s if finished else None,
            )
        )


def _with_steps_gone_back_to(new: Chart, old: Chart, write: Write, job: Job) -> Chart:
    """A step that lay behind as the write began is ahead again if the pilot has gone back."""
    owners, planned = list(new.owners), set(new.owners)
    for new_index, old_index in write.kept.items():
        owner = old.owners[old_index]
        if owner and owner not in planned and job.wants(owner, old):
            owners[new_index] = owner
    return replace(new, owners=tuple(owners))


def credit_charts(
    ledger: Ledger, situation: Situation, proposals: list[Proposal], sky: Sky
) -> None:
    """Report frozen stops that were changed. A mission that needs no write is now up to date."""
    written = {proposal.member.system_id for proposal in proposals}
    job, planned = ledger.job, situation.job
    for seat in situation.seats:
        system_id = seat.member.system_id
        chart = job.charts[system_id]
        changed = {i for i in chart.ids() if planned.has_changed(i, chart)}
        frozen = changed.intersection(seat.join.arrivals_s)
        for stop_id in sorted(frozen):
            ledger.publish(too_late(stop_id, system_id))
        air, has_new_zones = seat.join.airborne, chart.zones_digest != situation.zones_digest
        if air and has_new_zones and sky.cuts([*seat.join.path, air.position]):
            ledger.alert(f"a zone came too late: vehicle {system_id} cannot stay out of it")
        if system_id in written:
            changed = frozen
        else:
            chart = replace(chart, revision=planned.revision, zones_digest=situation.zones_digest)
        disowned = {index for index, owner in enumerate(chart.owners) if owner in changed}
        job = job.with_chart(system_id, chart.disowning(disowned))
    ledger.record(job)
