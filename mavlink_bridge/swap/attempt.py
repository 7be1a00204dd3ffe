"""One try at a write: its stage, and whether it may go on, be exposed or be committed."""

import math
from collections.abc import Callable

from mavlink_bridge.events import WriteCommitted
from mavlink_bridge.lists import ENDINGS, next_navigation
from mavlink_bridge.protocol.channel import Task
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.swap import guards
from mavlink_bridge.swap.stage import TRANSITIONS, WriteStage, WriteStep
from mavlink_bridge.tracking.vehicle import TrackedVehicle
from mavlink_bridge.write import Write

SOMEBODY_ELSE = "somebody else changed the mission"

# A pilot's action is heard up to a heartbeat after it was taken, or later if that is lost.
RACE_WINDOW_S = 1.0


class Attempt:
    """The state of one write, which a `WriteMethod` carries out.

    A method that sets the vehicle's index first calls `pin_target`, and the vehicle must then stay
    short of that item, or it would be sent back to it.
    """

    def __init__(self, vehicle: TrackedVehicle, write: Write) -> None:
        self.vehicle = vehicle
        self.channel = vehicle.channel
        self.write = write
        self._fence = vehicle.limits.fence
        self.base_id = vehicle.cache.mission_id
        self.started_at = self.channel.now
        self.committed_at: float | None = None
        self.sent_at = math.inf
        self.on_mission_at = -math.inf
        self.stage = WriteStage.SENDING
        self.stop_reason: str | None = None
        self.pilot_reason: str | None = None
        self.pinned: int | None = None
        self.ids_heard: set[int] = set()
        self._disturbed = False
        self.first_index_after: int | None = None

    @property
    def exposed(self) -> bool:
        """Whether the vehicle may have applied the write."""
        return self.stage not in (WriteStage.SENDING, WriteStage.CANCELLING)

    def advance(self, step: WriteStep) -> None:
        """Move to the next stage. A step that the table lacks is a bug, and raises KeyError."""
        self.stage = TRANSITIONS[self.stage, step]

    def can_pin_target(self) -> bool:
        """Whether the vehicle is well short of its present target."""
        vehicle = self.vehicle
        room_s = guards.seconds_until_past(vehicle, (vehicle.telemetry.current or 0) + 1)
        return self.is_clear() and room_s > 2 * guards.MARGIN_S + self._latency_s() * 3

    def pin_target(self) -> int:
        """Fix the item that the vehicle will be told to head for, and return its new index."""
        self.pinned = self.vehicle.telemetry.current or 0
        return self.write.new_index(self.pinned)

    def is_clear(self) -> bool:
        """Whether this is a good moment for the commit. If not, a later one may be."""
        vehicle, now = self.vehicle, self.channel.now
        if guards.stale(vehicle.telemetry, now):
            return False
        if self.write.target is None:
            return True
        blind_s = now - min(vehicle.telemetry.current_at, vehicle.telemetry.position_at)
        return not guards.off_a_leg(vehicle) and self._has_room(blind_s)

    def probe_for_pause(self) -> None:
        """Call just before a message that would cancel a pause, which might else never show."""
        self._disturbed = True
        self.channel.command(
            mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_MISSION_CURRENT
        )

    def note_overtaken(self, message: Message) -> None:
        """A report that is too old for the telemetry may be the only sign of a cancelled pause."""
        is_status = self._disturbed and message.msgname == "MISSION_CURRENT"
        if is_status and message.mission_state == mavlink.MISSION_STATE_PAUSED:
            self.pilot_reason = guards.PAUSED

    def may_expose(self) -> bool:
        """The gate for a message after which the write might be applied."""
        clear = self.is_clear()
        if clear and self.stage is WriteStage.SENDING:
            self.advance(WriteStep.EXPOSE)
            write = self.write
            self.vehicle.progress.unsettled_from = 0 if write.renumbered else write.keep
        return clear

    def may_commit(self) -> bool:
        """The gate for the commit, and for each resend of it."""
        clear = self.may_expose()
        if clear and self.stage is WriteStage.EXPOSED:
            self.advance(WriteStep.COMMIT)
            self.committed_at = self.channel.now
            self.vehicle.emit(WriteCommitted(self.vehicle.system_id, self.write))
        return clear

    def may_disturb(self) -> bool:
        """`may_commit`, for a commit that would cancel a pause."""
        if clear := self.may_commit():
            self.probe_for_pause()
        return clear

    def wait_until(self, ready: Callable[[], bool]) -> Task[None]:
        """Wait for a gate to open. The guards end the wait if it never will."""
        while not ready():
            yield self.channel.now + self.channel.timeout_s

    def reason_to_stop(self) -> str | None:
        """Why the write must not go on."""
        vehicle, write = self.vehicle, self.write
        if reason := self.stop_reason or vehicle.unreachable():
            return reason
        if vehicle.cache.mission_stale or vehicle.held != write.base:
            return SOMEBODY_ELSE
        if vehicle.cache.fence_stale or vehicle.limits.fence != self._fence:
            return "the vehicle's fence changed"
        if write.target is None:
            return "the vehicle was armed" if vehicle.telemetry.armed else None
        if reason := guards.pilot_has_control(vehicle.telemetry):
            return reason
        reported = vehicle.progress.reported or 0
        if self.pinned not in (None, reported) or not write.target <= reported < self._end():
            return "the vehicle passed a waypoint during the swap"
        if not self._has_room(0.0):
            return "the vehicle is too near the last waypoint that the swap relies on"
        return None

    def _end(self) -> int:
        """The vehicle must not finish the items below this index before the commit lands."""
        assert self.write.target is not None
        end = max(self.write.keep, self.write.target + 1)
        return end if self.pinned is None else min(end, self.pinned + 1)

    def _has_room(self, blind_s: float) -> bool:
        rate = self.vehicle.telemetry.clock_rate
        margin_s = guards.MARGIN_S * (1 if self.pinned is None else 2)
        room_s = guards.seconds_until_past(self.vehicle, self._end(), blind_s * rate)
        return room_s > margin_s + self._latency_s()

    def _latency_s(self) -> float:
        return self.channel.round_trip_s * self.vehicle.telemetry.clock_rate

    def watch(self, message: Message | None) -> None:
        """Note what may have slipped in between our last look and the commit's landing."""
        now, vehicle = self.channel.now, self.vehicle
        is_status = message is not None and message.msgname == "MISSION_CURRENT"
        if message is not None and is_status:
            self.ids_heard.add(message.mission_id)
        if self._disturbed and vehicle.telemetry.paused and now < self.sent_at + RACE_WINDOW_S:
            self.pilot_reason = guards.pilot_has_control(vehicle.telemetry)
        if not self.exposed or self.write.target is None:
            return
        if vehicle.telemetry.flying_mission:
            self.on_mission_at = vehicle.telemetry.mode_at
        unwitnessed = now < self.sent_at + RACE_WINDOW_S or self.on_mission_at < self.sent_at
        if unwitnessed and not self._is_returning_as_told():
            self.pilot_reason = self.pilot_reason or guards.pilot_has_control(vehicle.telemetry)
        if is_status and now >= self.sent_at and self.first_index_after is None:
            self.first_index_after = vehicle.progress.reported

    def _is_returning_as_told(self) -> bool:
        """PX4 flies a mission's RTL item in Return mode, which is not the pilot's doing."""
        write, telemetry = self.write, self.vehicle.telemetry
        target = write.items[next_navigation(write.items, write.new_index(write.target or 0))]
        return not telemetry.paused and not telemetry.failsafe and target.command in ENDINGS
