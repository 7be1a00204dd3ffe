"""One managed vehicle: what we know of it, and the way to change its mission."""

import math
from collections.abc import Callable, Sequence

from msgspec.structs import replace

from mavlink_bridge import events
from mavlink_bridge.acceptance import Refusal, check_mission, fit
from mavlink_bridge.firmware.profile import Autopilot
from mavlink_bridge.items import MissionItem
from mavlink_bridge.lists import is_navigation
from mavlink_bridge.protocol.channel import Conversation, Task
from mavlink_bridge.protocol.framing import Message, Packet, mavlink
from mavlink_bridge.swap import guards
from mavlink_bridge.swap.attempt import Attempt
from mavlink_bridge.swap.plain_upload import PlainUpload
from mavlink_bridge.tracking.identity import Identity, Order
from mavlink_bridge.tracking.mission_cache import Keeper
from mavlink_bridge.tracking.progress import Progress
from mavlink_bridge.tracking.subscriptions import Subscriptions
from mavlink_bridge.tracking.telemetry_reader import Listener
from mavlink_bridge.write import Outcome, Scheme, Verdict, Write

LOST_AFTER_S = 5.0
_OTHER_LINK_AFTER_S = 1.5
_YIELD_TO_PILOT_S = 10.0
_TEXT_BYTES = 50
_UPLOAD_TRAFFIC = ("MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK")


class Vehicle:
    """Made by `Companion`, which feeds it. It runs one task at a time: a reading or a write."""

    def __init__(
        self,
        heartbeat: Packet,
        link: int,
        now: float,
        autopilot: type[Autopilot],
        send: Callable[[int, int, Message], None],
        emit: Callable[[events.Event], None],
        read_only: bool,
    ) -> None:
        self.system_id = system = heartbeat.system
        self.link = link
        self.lost = False
        self.emit = emit
        self.talk = Conversation(system, heartbeat.component, lambda m: send(self.link, system, m))
        self.talk.now = now
        self.autopilot = autopilot(self.talk)
        self._listener = Listener(self.autopilot)
        self.telemetry = self._listener.telemetry
        self.parameters = self._listener.parameters
        self.keeper = Keeper(self.talk, self.autopilot, self._on_list_read, tidies=not read_only)
        self.progress = Progress(self.autopilot, self.keeper, self.telemetry, emit)
        self.top_speed_m_s = 0.0
        self._subscriptions = Subscriptions(self.talk, self.autopilot, self._listener)
        self._identity = Identity(heartbeat.message)
        self._order = Order()
        self._read_only = read_only
        self._clashing = False
        self._task: Task[None] | None = None
        self._wake_at = math.inf
        self._attempt: Attempt | None = None
        self._slowness = 1.0
        self._raced_at = -math.inf

    @property
    def held(self) -> tuple[MissionItem, ...] | None:
        """The mission as last read, or None while it is unknown."""
        return self.keeper.held

    @property
    def fence(self) -> tuple[MissionItem, ...]:
        """The fence as last read."""
        return self.keeper.fence

    @property
    def busy(self) -> bool:
        """Whether a write is under way."""
        return self._attempt is not None

    @property
    def writes_whole(self) -> bool:
        """Whether a write would now take effect in one step, and not item by item."""
        return not isinstance(self._scheme(), PlainUpload)

    def unreachable(self) -> str | None:
        """Why nothing that we send or hear can be relied on."""
        if self._clashing:
            return f"two vehicles use system id {self.system_id}; give each its own"
        return "the link to the vehicle is down" if self.lost else None

    def write_blocker(self, now: float) -> str | None:
        """Why no write may start now."""
        if self._read_only:
            return "advise mode never writes to the vehicle"
        if self.busy:
            return "a write is under way"
        if now < self._raced_at + _YIELD_TO_PILOT_S / self.telemetry.clock_rate:
            return "the pilot has just tried to take over"
        return self.unreachable() or guards.not_ready(self, now)

    def swap_delay_s(self, item_count: int) -> float:
        """The time from `start` to the commit for a tail of this length, on the vehicle's clock."""
        estimate_s = self._scheme().estimate_s(self, item_count)
        return estimate_s * self._slowness * self.telemetry.clock_rate

    def least_keep(self, item_count: int, start_in_s: float = 0.0, *, barely: bool = False) -> int:
        """The smallest `keep` with which a swap that starts so soon should get through.

        One that `barely` does may well be backed out of.
        """
        waiting_s = (start_in_s + self.talk.round_trip_s) * self.telemetry.clock_rate
        swaps, margins = (1.0, 2.0) if barely else (1.5, 3.0)
        swap_s = swaps * self.swap_delay_s(item_count) + margins * guards.MARGIN_S
        return guards.least_keep(self, waiting_s + swap_s)

    def prepare(self, keep: int, tail: Sequence[MissionItem]) -> Write:
        """Lay out `held[:keep]` followed by `tail`, and change nothing. Raises `Refusal`.

        In flight, a `keep` equal to the current index diverts the vehicle at once.
        """
        telemetry, held, name = self.telemetry, self.held, self.autopilot.name
        first = telemetry.current if telemetry.armed else 0
        if held is None or first is None:
            raise Refusal("the vehicle's mission has not been read yet")
        if not first <= keep <= len(held):
            raise Refusal(f"cannot keep {keep} of {len(held)} items while flying to item {first}")
        if not any(map(is_navigation, (*held[first:keep], *tail))):
            raise Refusal("the vehicle would be left with nowhere to fly")
        scheme = self._scheme()
        write = scheme.layout(self, keep, [fit(name, item) for item in tail])
        check_mission(
            name,
            write.items,
            self.fence,
            self.parameters,
            telemetry.position,
            home=telemetry.home,
            capacity=max(self.autopilot.capacity, len(held)),
            also_knows={item.command for item in held},
        )
        return replace(write, scheme=scheme.name)

    def start(self, write: Write, now: float) -> None:
        """Begin a prepared write. It ends in exactly one `WriteFinished`."""
        self.talk.now = now
        scheme = self._scheme()
        attempt = Attempt(self, scheme, write)
        reason = self.write_blocker(now) or attempt.objection()
        if not reason and write.scheme != scheme.name:
            reason = "the write was prepared for another way of sending it"
        if reason:
            outcome = Outcome.NOT_APPLIED
            self.emit(events.WriteFinished(self.system_id, write, outcome, reason, 0.0, 0.0, False))
            return
        self._attempt = attempt
        self._begin(self._write(attempt, scheme))

    def abort(self) -> None:
        """Back out of the write under way, unless its commit has landed."""
        if self._attempt:
            self._attempt.stop_reason = "the write was called off"
            self._resume(None)

    def say(self, text: str, warning: bool = False) -> None:
        """Show up to 50 characters on the ground station."""
        severity = mavlink.MAV_SEVERITY_WARNING if warning else mavlink.MAV_SEVERITY_INFO
        data = _printable(text).encode("ascii", "replace")[:_TEXT_BYTES]
        self.talk.send(mavlink.MAVLink_statustext_message(severity, data))

    def next_due(self) -> float:
        """When `tick` has something to do."""
        if self.lost:
            return self._wake_at
        work_at = self._wake_at if self._task else math.inf if self._clashing else self.keeper.due
        return min(work_at, self._subscriptions.due, self.telemetry.heard_at + LOST_AFTER_S)

    def tick(self, now: float) -> None:
        """Let time pass."""
        self.talk.now = now
        if not self.lost and now >= self.telemetry.heard_at + LOST_AFTER_S:
            self.lost = True
            self.emit(events.VehicleLost(self.system_id))
            self._interrupt()
        if now >= self._wake_at:
            self._resume(None)
        if self.lost:
            return
        if now >= self._subscriptions.due:
            self._subscriptions.tick()
        if not self._task and not self._clashing and now >= self.keeper.due:
            self._begin(self.keeper.work())

    def receive(self, packet: Packet, link: int, now: float) -> None:
        """Take in a message from the autopilot."""
        self.talk.now = now
        message, telemetry = packet.message, self.telemetry
        name = message.msgname
        if name in ("HEARTBEAT", "GLOBAL_POSITION_INT"):
            self._check_identity(message, now)
        if link != self.link:
            if now - telemetry.heard_at < _OTHER_LINK_AFTER_S:
                return
            self.link = link
            self._subscriptions.restart()
        telemetry.heard_at = now
        if self.lost:
            self.lost = False
            self.emit(events.VehicleBack(self.system_id))
            self._start_afresh()
        if handler := self._listener.handlers.get(name):
            self._subscriptions.heard[name] += 1
            if name != "PARAM_VALUE" and self._order.is_late(packet, now):
                if self._attempt:
                    self._attempt.note_overtaken(message)
                return
            handler(message)
        self._follow(name, message)
        if self._attempt or (self._task and not handler):
            self._resume(message)

    def _follow(self, name: str, message: Message) -> None:
        """Follow the mission's progress, and any sign that it was changed."""
        if name == "GLOBAL_POSITION_INT":
            speed_m_s = self.telemetry.ground_speed_m_s
            self.top_speed_m_s = max(speed_m_s, self.top_speed_m_s * 0.998)
        elif name == "MISSION_CURRENT":
            self.keeper.note_status(message, bool(self._attempt and self._attempt.exposed))
            self.progress.note_status(message)
        elif name == "HEARTBEAT":
            self.keeper.note_arming(self.telemetry.armed)
            self.progress.update()
        elif name == "MISSION_ITEM_REACHED":
            self.progress.note_reached(message.seq)
        elif name in _UPLOAD_TRAFFIC and not self.talk.is_for_us(message):
            self.keeper.note_overheard(message)
        elif name == "STATUSTEXT":
            self.emit(
                events.VehicleText(self.system_id, message.severity, _printable(message.text))
            )
            if message.text.startswith(("Auto mission changed", "Flight plan received")):
                self.keeper.check_soon()

    def _check_identity(self, message: Message, now: float) -> None:
        if message.msgname == "HEARTBEAT":
            self._identity.note_heartbeat(message, now)
        elif self._identity.shows_reboot(message, now, self.telemetry.clock_rate):
            self.emit(events.VehicleRebooted(self.system_id))
            self._order = Order()
            self.progress.renumber(None)
            self._start_afresh()
        if self._identity.clashes(now) != self._clashing:
            self._clashing = not self._clashing
            if self._clashing:
                self.emit(events.SystemIdClash(self.system_id))
            self._start_afresh()

    def _start_afresh(self) -> None:
        self.keeper.doubt_everything()
        self._subscriptions.restart()
        self._interrupt()

    def _interrupt(self) -> None:
        """Drop a reading, or make a write look at its guards."""
        if self._attempt:
            self._resume(None)
        else:
            self._task, self._wake_at = None, math.inf

    def _on_list_read(self, event: events.Event) -> None:
        if isinstance(event, events.MissionRead):
            self.progress.renumber(None)
            self.progress.update()
        self.emit(event)

    def _scheme(self) -> Scheme:
        autopilot = self.autopilot
        return (
            autopilot.swap_scheme(self) if self.telemetry.armed else autopilot.ground_scheme(self)
        )

    def _begin(self, task: Task[None]) -> None:
        self._task = task
        self._resume(None)

    def _resume(self, message: Message | None) -> None:
        assert self._task
        try:
            self._wake_at = self._task.send(message)
        except StopIteration:
            self._task, self._wake_at = None, math.inf

    def _write(self, attempt: Attempt, scheme: Scheme) -> Task[None]:
        write = attempt.write
        estimate_s = scheme.estimate_s(self, len(write.items) - write.tail_at)
        verdict = yield from attempt.run()
        self._attempt = None
        self._take(verdict, attempt)
        now = self.talk.now
        committed_at = now if attempt.committed_at is None else attempt.committed_at
        timings = (committed_at - attempt.started_at, now - committed_at)
        if attempt.committed_at is not None and estimate_s > 0:
            self._slowness += (min(max(timings[0] / estimate_s, 0.5), 4.0) - self._slowness) / 3
        result = (verdict.outcome, verdict.reason, *timings, verdict.held is not None)
        self.emit(events.WriteFinished(self.system_id, write, *result))
        self.progress.settle()

    def _take(self, verdict: Verdict, attempt: Attempt) -> None:
        if verdict.held is not None:
            self.keeper.adopt(verdict.held, verdict.mission_id)
            if attempt.write.renumbered:
                self.progress.renumber(attempt.write.new_index(attempt.pinned or 0))
        elif verdict.outcome is Outcome.UNKNOWN:
            self.keeper.forget()
        if attempt.pilot_reason and self.telemetry.flying_mission:
            self._raced_at = self.talk.now
            self.say("A route change may have cancelled your pause", warning=True)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()
