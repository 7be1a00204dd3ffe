"""The companion computer as MAVLink sees it: bytes and time go in, bytes and events come out."""

import math
from collections.abc import Collection, Sequence

from mavlink_bridge.events import AddStopCommand, Event, VehicleFound, VehicleIgnored
from mavlink_bridge.firmware import FIRMWARES, Firmware
from mavlink_bridge.operator_commands import OperatorCommands
from mavlink_bridge.protocol.channel import COMPONENT, Channel
from mavlink_bridge.protocol.framing import Framer, Message, Packet, mavlink
from mavlink_bridge.protocol.signing import Signing
from mavlink_bridge.vehicle import Vehicle

HEARTBEAT_PERIOD_S = 1.0

# Ground stations, companions, gimbals, transponders and cameras sometimes name an autopilot too.
_NOT_VEHICLES = frozenset({5, 6, 18, 26, 27, 30})
_COMMANDS = ("COMMAND_INT", "COMMAND_LONG")
_WANTED = frozenset(
    getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
    for name in (
        *("HEARTBEAT", "GLOBAL_POSITION_INT", "EXTENDED_SYS_STATE", "HOME_POSITION", "SYS_STATUS"),
        *("BATTERY_STATUS", "WIND", "WIND_COV", "PARAM_VALUE", "AUTOPILOT_VERSION", "STATUSTEXT"),
        *("MISSION_CURRENT", "MISSION_ITEM_REACHED", "MISSION_COUNT", "MISSION_ITEM_INT"),
        *("MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK", "FILE_TRANSFER_PROTOCOL"),
        *("COMMAND_ACK", "SYSTEM_TIME", *_COMMANDS),
    )
)

# Never a ground station's type: the autopilot would take us for one and miss a real link loss.
_HEARTBEAT = mavlink.MAVLink_heartbeat_message(
    mavlink.MAV_TYPE_ONBOARD_CONTROLLER,
    mavlink.MAV_AUTOPILOT_INVALID,
    0,
    0,
    mavlink.MAV_STATE_ACTIVE,
    3,
)


class Companion:
    """Manages the vehicles with these `system_ids` or, with none, the first heard on each link.

    Commands are taken from `command_system_ids`, or from anyone if that is None. `read_only` never
    writes a mission. Heartbeats go out on the first `link_count` links from the start, and on any
    other once it has been heard. Times are seconds on any clock that never goes back.
    """

    def __init__(
        self,
        system_ids: Collection[int] | None = None,
        command_system_ids: Collection[int] | None = None,
        signing: Signing | None = None,
        read_only: bool = False,
        link_count: int = 0,
        firmwares: Sequence[Firmware] = FIRMWARES,
        vehicle_class: type[Vehicle] = Vehicle,
        component_id: int = COMPONENT,
    ) -> None:
        self.vehicles: dict[int, Vehicle] = {}
        self._system_ids = sorted(system_ids or ())
        self._signing = signing
        self._component = component_id
        self._read_only = read_only
        self._firmwares = {firmware.code: firmware for firmware in firmwares}
        self._vehicle_class = vehicle_class
        self._framers: dict[int, Framer] = {}
        self._output: list[tuple[int, bytes]] = []
        self._events: list[Event] = []
        self._ignored: set[int] = set()
        self._taken_links: set[int] = set()
        self._commands = OperatorCommands(command_system_ids, self._send, self._events.append)
        self._heartbeat_at: float | None = None
        for link in range(link_count):
            self._framer(link)

    @property
    def unsigned_frames(self) -> int:
        """How many frames were dropped for want of a true signature."""
        return sum(framer.unsigned for framer in self._framers.values())

    def receive(self, link_index: int, data: bytes, now: float) -> None:
        """Take in bytes from a link."""
        for packet in self._framer(link_index).decode(data):
            name = packet.message.msgname
            vehicle = self.vehicles.get(packet.system)
            if name in _COMMANDS:
                self._take_command(packet, link_index, now)
            elif vehicle is None:
                if name == "HEARTBEAT":
                    self._discover(packet, link_index, now)
            elif packet.component == vehicle.channel.target[1]:
                self._taken_links.add(link_index)
                vehicle.receive(packet, link_index, now)

    def next_due(self) -> float:
        """The time at which `tick` next has something to do. It may lie in the past."""
        due = 0.0 if self._heartbeat_at is None else self._heartbeat_at + HEARTBEAT_PERIOD_S
        return min(due, min((v.next_due() for v in self.vehicles.values()), default=math.inf))

    def tick(self, now: float) -> None:
        """Let time pass. Calling it early does no harm."""
        if self._heartbeat_at is None or now >= self._heartbeat_at + HEARTBEAT_PERIOD_S:
            self._send_heartbeats(now)
        for vehicle in self.vehicles.values():
            vehicle.tick(now)

    def acknowledge(self, event: AddStopCommand, ok: bool) -> None:
        """Answer an `AddStopCommand`, once its stop has been stored or refused."""
        self._commands.acknowledge(event, ok)

    def take_output(self) -> list[tuple[int, bytes]]:
        """The frames to send, each with the index of its link."""
        output, self._output = self._output, []
        return output

    def take_events(self) -> list[Event]:
        """What has happened since the last call."""
        events = self._events.copy()
        self._events.clear()
        return events

    def _framer(self, link: int) -> Framer:
        if link not in self._framers:
            self._framers[link] = Framer(self._signing, link % 256, _WANTED)
        return self._framers[link]

    def _send(self, link: int, system: int, message: Message) -> None:
        self._output.append((link, self._framers[link].encode(message, system, self._component)))

    def _send_heartbeats(self, now: float) -> None:
        if self._signing and self._heartbeat_at is not None:
            self._signing.advance(now - self._heartbeat_at)
        self._heartbeat_at = now
        for link in self._framers:
            systems = [v.system_id for v in self.vehicles.values() if v.link == link]
            # An empty link still needs a heartbeat, or a peer that we call would never hear of us.
            for system in systems or self._system_ids or list(self.vehicles) or [1]:
                self._send(link, system, _HEARTBEAT)

    def _discover(self, packet: Packet, link: int, now: float) -> None:
        heartbeat, system = packet.message, packet.system
        if heartbeat.autopilot == mavlink.MAV_AUTOPILOT_INVALID or heartbeat.type in _NOT_VEHICLES:
            return
        autopilot = self._firmwares.get(heartbeat.autopilot)
        managed = system in self._system_ids if self._system_ids else link not in self._taken_links
        if autopilot and managed and system:
            emit = self._events.append
            channel = Channel(
                (system, packet.component),
                autopilot,
                lambda message: self._send(vehicle.link, system, message),
                now,
                self._component,
            )
            vehicle: Vehicle = self._vehicle_class(heartbeat, link, channel, emit, self._read_only)
            self.vehicles[system] = vehicle
            self._taken_links.add(link)
            emit(VehicleFound(system, autopilot.name))
            self._send(link, system, _HEARTBEAT)  # the autopilot routes to us only once it has one
            vehicle.receive(packet, link, now)
        elif system not in self._ignored:
            self._ignored.add(system)
            unsupported = f"its autopilot (type {heartbeat.autopilot}) is neither ArduPilot nor PX4"
            reason = "it is not among the system ids to manage" if autopilot else unsupported
            self._events.append(VehicleIgnored(system, reason))

    def _take_command(self, packet: Packet, link: int, now: float) -> None:
        vehicle = self.vehicles.get(packet.message.target_system)
        if vehicle and packet.message.target_component == self._component:
            home = vehicle.telemetry.home
            self._commands.receive(packet, link, now, home[2] if home else None)
