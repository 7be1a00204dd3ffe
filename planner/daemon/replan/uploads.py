"""Writes proposals to the vehicles when the safety rules allow, and records what they hold."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from mavlink_bridge.acceptance import Refusal, TooManyItems
from mavlink_bridge.events import WriteFinished
from mavlink_bridge.write import Outcome, Write
from planner.api.events import Stage, Upload
from planner.daemon.fleet.conditions import Conditions
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.fleet.phase import PhaseSignal
from planner.daemon.job.state import DaemonState
from planner.daemon.replan import ownership
from planner.daemon.replan.holds import Hold, write_hold
from planner.daemon.replan.outdated import made_unsafe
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


@dataclass
class UploadHistory:
    """One drone's uploads so far. `replaced` is the path that the last change did away with.

    After a commit that no heartbeat has followed, `unwitnessed_since` is the last one's time.
    """

    confirmed: int = 0
    races: int = 0
    replaced: tuple[Position, ...] = ()
    swapped_at: float = -math.inf
    unwitnessed_since: float = math.inf


class Uploads:
    """`retry(why)` is called when a proposal has to be planned again.

    `refusals` says for each drone why its autopilot would not take the latest proposal.
    `proposed` is what the latest plan has for each drone that does not hold it yet. That plan was
    made for `situation`. A proposal is `waiting` until its write starts, or a new search does.
    """

    def __init__(
        self, state: DaemonState, conditions: Conditions, retry: Callable[[str], None]
    ) -> None:
        self.proposed: dict[int, Proposal] = {}
        self.situation: Situation | None = None
        self._needs_approval = False
        self.waiting: dict[int, Proposal] = {}
        self.refusals: dict[int, str] = {}
        self.short_of_space: set[int] = set()
        self.history = defaultdict[int, UploadHistory](UploadHistory)
        self.any_applied = False
        self._state, self._conditions, self._retry = state, conditions, retry
        self._offered_at = 0.0
        self._under_way: dict[int, Proposal] = {}

    @property
    def busy(self) -> bool:
        return bool(self._under_way)

    def trusted_below(self, system_id: int) -> int | None:
        """Once a commit is sent, only the kept part of the old mission is surely what is flown."""
        proposal = self._under_way.get(system_id)
        return proposal.join.keep if proposal and proposal.drone.committed_write else None

    def offer(
        self, situation: Situation, proposals: list[Proposal], *, needs_approval: bool
    ) -> None:
        """Replace whatever was waiting to be written."""
        self.situation, self._offered_at = situation, self._state.now
        self.waiting = {proposal.drone.system_id: proposal for proposal in proposals}
        self.proposed, self._needs_approval = dict(self.waiting), needs_approval
        self.refusals = {i: why for i, why in self.refusals.items() if i in self.waiting}
        self.short_of_space.clear()

    def withdraw(self) -> None:
        """Forget the proposals that have not started."""
        self.waiting.clear()
        self.proposed = {i: p for i, p in self.proposed.items() if i in self._under_way}

    def abort_unsafe(self) -> None:
        """Back out of each write that a request has made unsafe since it was planned."""
        for proposal in list(self._under_way.values()):
            if reason := self._made_unsafe(proposal):
                proposal.drone.vehicle.abort(reason)

    def abort(self) -> None:
        """Back out of the writes under way, unless their commits have landed."""
        for proposal in self._under_way.values():
            proposal.drone.vehicle.abort()

    def hold(self, drone: ManagedDrone) -> str | None:
        """Why no write to this drone may start now."""
        if self._needs_approval and drone.system_id in self.proposed:
            return Hold.UNAPPROVED
        return write_hold(self._state.job, drone, self._state.now)

    def start_those_allowed(self) -> None:
        for system_id, proposal in list(self.waiting.items()):
            if self.hold(proposal.drone) is None:
                del self.waiting[system_id]
                if not self._still_fits(proposal):
                    self._retry(Hold.MOVED_ON)
                elif self._made_unsafe(proposal):
                    del self.proposed[system_id]
                    self._retry(Hold.MADE_UNSAFE)
                else:
                    self._start(proposal)

    def note_commit(self, drone: ManagedDrone, write: Write) -> None:
        drone.committed_write = write
        self._publish(drone, "committed", "the new mission has been sent")

    def finish(self, drone: ManagedDrone, event: WriteFinished) -> None:
        system_id, state, history = drone.system_id, self._state, self.history[drone.system_id]
        what = event.reason or "the new mission is confirmed"
        self._publish(drone, _STAGES[event.outcome], what, event.exchanges_s, event.confirmation_s)
        del self._under_way[system_id]
        drone.committed_write = None
        if event.applied:
            self._install(drone, event)
        elif event.outcome is Outcome.UNKNOWN:
            drone.signal(PhaseSignal.MISSION_CHANGED)
        elif drone.vehicle.held is not None:  # else the next reading may yet turn out to be ours
            state.record(state.job.with_sending(system_id, None))
        if event.outcome is Outcome.RACED:
            history.races += 1
            drone.vehicle.say(f"warmtour: {event.reason}", warning=True)
        if event.outcome is not Outcome.CONFIRMED:
            self._retry(f"the last upload was {event.outcome.value}: {event.reason}")
        elif event.write.target is not None:
            landed_at = state.now - event.confirmation_s + drone.vehicle.channel.round_trip_s
            if drone.telemetry.mode_at < landed_at:
                history.unwitnessed_since = drone.telemetry.mode_at

    def check_late_race(self, drone: ManagedDrone) -> None:
        """A write can be confirmed before the heartbeat that shows whether the pilot came first."""
        history, telemetry = self.history[drone.system_id], drone.telemetry
        if telemetry.mode_at <= history.unwitnessed_since:
            return
        history.unwitnessed_since = math.inf
        if not (telemetry.flying_mission or telemetry.completed):
            history.races += 1
            self._publish(drone, "raced", "the pilot may have taken over before the commit landed")

    def _made_unsafe(self, proposal: Proposal) -> str | None:
        assert self.situation is not None
        return made_unsafe(proposal, self.situation, self._state.job, self._conditions)

    def _still_fits(self, proposal: Proposal) -> bool:
        """Whether the vehicle holds what the proposal builds on, and is still short of the join."""
        telemetry, join = proposal.drone.telemetry, proposal.join
        if self._state.job.missions[proposal.drone.system_id].items is not proposal.mission.items:
            return False
        if join.airborne is None or not telemetry.armed:
            return join.airborne is None and not telemetry.armed
        if join.diverts:
            waited_s = (self._state.now - self._offered_at) * telemetry.clock_rate
            return telemetry.current == join.keep and waited_s <= _DIVERSION_KEEPS_S
        return telemetry.current is not None and telemetry.current < join.keep

    def _start(self, proposal: Proposal) -> None:
        drone, system_id, state = proposal.drone, proposal.drone.system_id, self._state
        try:
            if proposal.join.airborne and has_jumps(proposal.tail):
                raise Refusal(Hold.JUMPS_IN_FLIGHT)
            write = drone.vehicle.prepare(proposal.join.keep, proposal.tail)
        except Refusal as refusal:
            self.refusals[system_id] = str(refusal)
            if isinstance(refusal, TooManyItems):
                self.short_of_space.add(system_id)
            return
        assert self.situation is not None
        # Stored first, so that after a crash the list on the vehicle is known for ours.
        sending = ownership.after_write(
            state.job.missions[system_id], proposal, write, self.situation
        )
        old = ownership.without_flown_items(state.job.missions[system_id], write)
        state.record(state.job.with_mission(system_id, old).with_sending(system_id, sending))
        self._under_way[system_id] = proposal
        self._publish(drone, "started", f"sending {len(proposal.tail)} items")
        drone.vehicle.start(write, state.now)

    def _install(self, drone: ManagedDrone, event: WriteFinished) -> None:
        """Go on from the new mission, which the vehicle now holds."""
        system_id, job, progress, write = (
            drone.system_id,
            self._state.job,
            drone.progress,
            event.write,
        )
        old, new, history = job.missions[system_id], job.sending[system_id], self.history[system_id]
        old_cursor = 0 if write.target is None else progress.cursor
        start = 0 if write.target is None else write.new_index(old_cursor)
        raced = event.outcome is Outcome.RACED and not write.renumbered
        if raced:
            progress.pass_in_race(old, old_cursor, drone.telemetry)
        progress.restart(start)
        if raced:
            progress.pass_in_race(new, start, drone.telemetry)
        new = ownership.with_steps_gone_back_to(new, old, write, job).disowning(range(start))
        self._state.record(job.holding(system_id, new))
        history.confirmed, self.any_applied = history.confirmed + 1, True
        if self._state.now > history.swapped_at + _ONE_CHANGE_S:
            history.replaced = old.path(old_cursor, drone.home)
        if write.target is not None:
            history.swapped_at = self._state.now
        self.refusals.pop(system_id, None)
        self.proposed.pop(system_id, None)
        drone.vehicle.say(f"Route changed ({len(new.ids(start))} stops): download mission")

    def _publish(
        self,
        drone: ManagedDrone,
        stage: Stage,
        what: str,
        exchanges_s: float | None = None,
        confirmation_s: float | None = None,
    ) -> None:
        system_id, job = drone.system_id, self._state.job
        mission = job.sending.get(system_id) or job.missions[system_id]
        self._state.publish(
            Upload(
                message=f"vehicle {system_id}: {what}",
                system_id=system_id,
                revision=mission.revision,
                stage=stage,
                in_air=mission.flown,
                exchanges_s=exchanges_s,
                confirmation_s=confirmation_s,
            )
        )
