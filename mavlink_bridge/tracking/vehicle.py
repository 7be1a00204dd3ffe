"""One vehicle as we hear it: routes its messages, and keeps its mission and progress current."""

import math
from collections.abc import Callable
from contextlib import suppress

from msgspec.structs import replace

from mavlink_bridge import events
from mavlink_bridge.firmware.profile import VehicleSetup
from mavlink_bridge.items import MissionItem
from mavlink_bridge.limits import VehicleLimits
from mavlink_bridge.lists import TAKEOFFS
from mavlink_bridge.protocol import download, mission_space
from mavlink_bridge.protocol.channel import Channel, Task, TransferError
from mavlink_bridge.protocol.framing import Message, Packet, mavlink
from mavlink_bridge.protocol.ftp import MissionFile
from mavlink_bridge.tracking.battery import percent_at
from mavlink_bridge.tracking.identity import Identity, MessageOrder
from mavlink_bridge.tracking.mission_cache import MissionCache
from mavlink_bridge.tracking.progress import MissionProgress
from mavlink_bridge.tracking.subscriptions import Subscriptions
from mavlink_bridge.tracking.telemetry_reader import TelemetryReader

LOST_AFTER_S = 5.0
_OTHER_LINK_AFTER_S = 1.5
_LIMIT_REPORTS = ("HEARTBEAT", "SYS_STATUS", "PARAM_VALUE")
_TEXT_BYTES = 50
_UPLOAD_TRAFFIC = ("MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK")


class TrackedVehicle:
    """Runs one transfer at a time. Here that is a reading; `Vehicle` adds the writes."""

    def __init__(
        self,
        heartbeat: Message,
        link: int,
        channel: Channel,
        emit: Callable[[events.Event], None],
        read_only: bool,
    ) -> None:
        self.system_id = channel.target[0]
        self.link = link
        self.lost = False
        self.emit = emit
        self.channel = channel
        self.autopilot = channel.firmware
        self.read_only = read_only
        self.mission_file = MissionFile(channel)
        self._reader = TelemetryReader(self.autopilot)
        self.telemetry = self._reader.telemetry
        self.parameters = self._reader.parameters
        self.cache = MissionCache(
            channel, self._on_list_read, None if read_only else self._clean_up
        )
        self.progress = MissionProgress(channel, self.cache, self.telemetry, emit)
        self.limits = VehicleLimits()
        self.measured_space: int | None = None
        self.extension_point: int | None = None
        """The caller sets this to a waypoint whose hold only waits for more route."""
        self.top_speed_m_s = 0.0
        self.swap_slowness = 1.0
        """How much longer than estimated its writes have been taking."""
        self._subscriptions = Subscriptions(channel, self._reader)
        self._identity = Identity(heartbeat)
        self._order = MessageOrder()
        self._clashing = False
        self._task: Task[None] | None = None
        self._wake_at = math.inf

    @property
    def held(self) -> tuple[MissionItem, ...] | None:
        """The mission as last read, or None while it is unknown."""
        return self.cache.held

    @property
    def fence(self) -> tuple[MissionItem, ...]:
        """The stored fence as last read, on or off. `limits` has what is in force."""
        return self.cache.fence

    @property
    def busy(self) -> bool:
        """Whether a write is under way."""
        return False

    @property
    def has_ftp(self) -> bool:
        """Whether its mission can be written as a file."""
        return self.mission_file.available

    @property
    def mission_space(self) -> int:
        """How many items it holds at most: as measured, or until then as most boards do."""
        return max(self.measured_space or self.autopilot.capacity, len(self.held or ()))

    @property
    def knows_its_fence(self) -> bool:
        """Whether the fence's parameters have come, or been asked for in vain."""
        has_all = all(name in self.parameters for name in self.autopilot.fence_parameters)
        return has_all or not self._subscriptions.is_new

    def measure_space(self) -> Task[None]:
        """Ask the vehicle for its mission space."""
        self.measured_space = yield from mission_space.measure(self.channel)
        self._update_limits()

    def ask_for_space(self) -> None:
        """Start `measure_space` now, if no other transfer is running."""
        if self._task is None:
            self._begin(self._ignoring_failure(self.measure_space()))

    def _ignoring_failure(self, task: Task[None]) -> Task[None]:
        with suppress(TransferError):
            yield from task

    def unreachable(self) -> str | None:
        """Why nothing that we send or hear can be relied on."""
        if self._clashing:
            return f"two vehicles use system id {self.system_id}; give each its own"
        return "the link to the vehicle is down" if self.lost else None

    def say(self, text: str, warning: bool = False) -> None:
        """Show up to 50 characters on the ground station."""
        severity = mavlink.MAV_SEVERITY_WARNING if warning else mavlink.MAV_SEVERITY_INFO
        data = _printable(text).encode("ascii", "replace")[:_TEXT_BYTES]
        self.channel.send(mavlink.MAVLink_statustext_message(severity, data))

    def next_due(self) -> float:
        """When `tick` has something to do."""
        if self.lost:
            return self._wake_at
        work_at = self._wake_at if self._task else math.inf if self._clashing else self.cache.due
        return min(work_at, self._subscriptions.due, self.telemetry.heard_at + LOST_AFTER_S)

    def tick(self, now: float) -> None:
        """Let time pass."""
        self.channel.now = now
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
        if not self._task and not self._clashing and now >= self.cache.due:
            self._begin(self.cache.work())

    def receive(self, packet: Packet, link: int, now: float) -> None:
        """Take in a message from the autopilot."""
        self.channel.now = now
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
        if handler := self._reader.handlers.get(name):
            self._subscriptions.heard[name] += 1
            if name != "PARAM_VALUE" and self._order.is_late(packet, now):
                self._note_late(message)
                return
            handler(message)
        if name == "HEARTBEAT" and packet.is_mavlink_1 != telemetry.mavlink_1:
            telemetry.mavlink_1 = self.cache.reads_mission_only = packet.is_mavlink_1
            self._start_afresh()
        self._follow(name, message)
        if name in _LIMIT_REPORTS:
            self._update_limits()
        if self.busy or (self._task and not handler):
            self._resume(message)

    def _note_late(self, message: Message) -> None:
        """A report that a newer one has overtaken must not set the telemetry back."""

    def _follow(self, name: str, message: Message) -> None:
        """Follow the mission's progress, and any sign that it was changed."""
        if name == "GLOBAL_POSITION_INT":
            speed_m_s = self.telemetry.ground_speed_m_s
            self.top_speed_m_s = max(speed_m_s, self.top_speed_m_s * 0.998)
        elif name == "MISSION_CURRENT":
            self.cache.note_status(message, self.progress.unsettled_from is not None)
            self.progress.note_status(message)
            self.cache.note_rally_sign(
                message.rally_points_id or self.parameters.get("RALLY_TOTAL", 0)
            )
        elif name == "HEARTBEAT":
            self.cache.note_arming(self.telemetry.armed)
            self.progress.update()
        elif name == "MISSION_ITEM_REACHED":
            self.progress.note_reached(message.seq)
        elif name in _UPLOAD_TRAFFIC and not self.channel.is_for_us(message):
            self.cache.note_other_upload(message)
        elif name == "PARAM_VALUE":
            self._subscriptions.note_parameter(message.param_id)
        elif name == "AUTOPILOT_VERSION":
            self._note_capabilities(message.capabilities)
        elif name == "STATUSTEXT":
            self.emit(
                events.VehicleText(self.system_id, message.severity, _printable(message.text))
            )
            if message.text.startswith(("Auto mission changed", "Flight plan received")):
                self.cache.check_soon()

    def _note_capabilities(self, capabilities: int) -> None:
        """A probe for FTP that gets no answer holds up the first reading for eight seconds."""
        file, is_advertised = (
            self.mission_file,
            bool(capabilities & mavlink.MAV_PROTOCOL_CAPABILITY_FTP),
        )
        if file.is_advertised and not is_advertised and self.cache.needs_clean_up:
            self._interrupt()
        file.is_advertised = is_advertised

    def setup(self) -> VehicleSetup:
        """What its limits, and its checks of a mission, follow from."""
        telemetry = self.telemetry
        held, current = self.held or (), (telemetry.current or 0) if telemetry.armed else 0
        ahead = held[current:]
        return VehicleSetup(
            self.fence,
            self.parameters,
            telemetry.position,
            telemetry.home,
            telemetry.kind,
            telemetry.fence_on,
            self.cache.rally_points,
            ahead,
            telemetry.in_air and not (ahead and ahead[0].command in TAKEOFFS),
            not telemetry.armed,
            held[:current],
        )

    def _update_limits(self) -> None:
        limits = replace(self.autopilot.limits(self.setup()), mission_items=self.measured_space)
        by_voltage = percent_at(limits.battery_failsafe_v, self.telemetry)
        if by_voltage and by_voltage > (limits.battery_failsafe_percent or 0.0):
            limits = replace(limits, battery_failsafe_percent=by_voltage)
        if limits != self.limits:
            self.limits = limits
            self.emit(events.LimitsChanged(self.system_id, limits))

    def _check_identity(self, message: Message, now: float) -> None:
        if message.msgname == "HEARTBEAT":
            self._identity.note_heartbeat(message, now)
        elif self._identity.shows_reboot(message, now, self.telemetry.clock_rate):
            self.emit(events.VehicleRebooted(self.system_id))
            self._order = MessageOrder()
            self.measured_space = None
            self.progress.renumber(None)
            self._start_afresh()
        if self._identity.clashes(now) != self._clashing:
            self._clashing = not self._clashing
            if self._clashing:
                self.emit(events.SystemIdClash(self.system_id))
            self._start_afresh()

    def _start_afresh(self) -> None:
        self.cache.mark_all_stale()
        self._subscriptions.restart()
        self._interrupt()

    def _interrupt(self) -> None:
        """Drop a reading, or make a write look at its guards."""
        if self.busy:
            self._resume(None)
        else:
            self._task, self._wake_at = None, math.inf

    def _on_list_read(self, event: events.Event) -> None:
        if isinstance(event, events.MissionRead):
            self.progress.renumber(None)
            self.progress.update()
        self._update_limits()
        self.emit(event)

    def _clean_up(self) -> Task[object]:
        """Close what a write that was cut short, perhaps by our own death, may have left open."""
        if self.autopilot.atomic_upload:
            return download.make_idle(self.channel)
        return self.mission_file.probe()

    def _begin(self, task: Task[None]) -> None:
        self._task = task
        self._resume(None)

    def _resume(self, message: Message | None) -> None:
        assert self._task
        try:
            self._wake_at = self._task.send(message)
        except StopIteration:
            self._task, self._wake_at = None, math.inf


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()
