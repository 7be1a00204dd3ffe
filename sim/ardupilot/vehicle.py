"""A simulated ArduCopter: its parameters, modes and telemetry."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar

from mavlink_bridge.protocol.framing import Message, mavlink
from sim.ardupilot import geofence, payload, returning
from sim.ardupilot.battery_failsafe import BatteryFailsafe, battery_parameters
from sim.ardupilot.commands import ArduPilotCommands
from sim.ardupilot.ftp import FtpServer
from sim.ardupilot.navigator import ArduPilotNavigator
from sim.ardupilot.storage import Storage
from sim.ardupilot.transfers import Transfers
from sim.autopilot.commands import version_message
from sim.autopilot.parameters import Parameters
from sim.autopilot.ports import Client, Source
from sim.autopilot.vehicle import SimVehicle
from sim.autopilot.wire import FENCE, MISSION, RALLY, Ack
from sim.geography import Vector
from sim.physics.airframe import Limits
from sim.physics.battery import Battery
from sim.physics.motion import Handling
from sim.setup import Setup
from sim.truth import Mode

_DEFAULTS: dict[str, float] = {
    "WPNAV_SPEED": 1000.0,
    "WPNAV_SPEED_UP": 250.0,
    "WPNAV_SPEED_DN": 150.0,
    "WPNAV_ACCEL": 250.0,
    "WPNAV_JERK": 1.0,
    "WPNAV_RADIUS": 200.0,
    "RTL_SPEED": 0,
    "RTL_LOIT_TIME": 5000,
    "LAND_SPEED": 50,
    "LAND_ALT_LOW": 1000,
    "AUTO_OPTIONS": 3,  # it may be armed in AUTO, and then takes off without a throttle
    "MIS_RESTART": 0,
    "MIS_OPTIONS": 0,
    **geofence.PARAMETERS,
    **returning.PARAMETERS,
}
_CLEAR_ON_BOOT = 1  # in MIS_OPTIONS
_CAPABILITIES = 63983
_CORNER_CUT_SHARE = 0.9  # of the waypoint radius
_EASING_S = 0.35  # fitted to SITL on short legs
_STREAMS = (1, 24, 33, 36, 42, 74, 147, 168, 245)
_MAX_STREAM_HZ = 50
_QUEUE_S = 0.0025


class ArduPilot(SimVehicle):
    KINDS_OF_MODE: ClassVar[Mapping[int, Mode]] = {
        **dict.fromkeys((0, 2, 16), Mode.MANUAL),  # STABILIZE, ALT_HOLD, POSHOLD
        **dict.fromkeys((5, 4, 17), Mode.HOLD),  # LOITER, GUIDED, BRAKE
        3: Mode.MISSION,
        6: Mode.RETURN,
        9: Mode.LAND,
    }
    BRAKING_M_S2 = 2.25
    navigator: ArduPilotNavigator

    def __init__(self, setup: Setup, now: float = 0.0) -> None:
        fitted = {
            **battery_parameters(setup.battery),
            "EK3_DRAG_MCOEF": 0.2 * setup.wind_estimate,
            "SYSID_THISMAV": setup.system_id,
        }
        parameters = Parameters(_DEFAULTS | fitted, setup.parameters, bitwise=False)
        intervals_s = {mavlink.MAVLINK_MSG_ID_HEARTBEAT: 1.0}
        if setup.streams_at_boot:
            intervals_s |= dict.fromkeys(_STREAMS, 1.0) | {33: 0.25}
        super().__init__(setup, parameters, intervals_s, now)
        self.navigator = ArduPilotNavigator(self, self._send_soon, self._perform)
        self.storage = Storage(self, self.navigator)
        self._commands = ArduPilotCommands(self, self.navigator, self.storage, self._perform)
        self._boot(keep_mission=True)

    def _boot(self, keep_mission: bool) -> None:
        if not keep_mission or int(self.parameters["MIS_OPTIONS"]) & _CLEAR_ON_BOOT:
            self.storage.clear()
        self.geofence = geofence.Geofence(self)
        self._battery_failsafe = BatteryFailsafe(self)
        self._payload = payload.Payload(self)
        self.battery.restart_count()
        self.apply_parameters()
        self._transfers = {
            kind: Transfers(self, self.storage, kind) for kind in (MISSION, FENCE, RALLY)
        }
        self._ftp = FtpServer(self, self.storage)
        self._queued: dict[str, Message] = {}
        self._queue_due_s = math.inf
        self.navigator.paused = False
        self.navigator.drop_waiting()
        self.navigator.rewind()

    @property
    def paused(self) -> bool:
        return self.navigator.paused

    def limits(self) -> Limits:
        parameters = self.parameters
        speed_m_s = parameters.positive("WPNAV_SPEED", 0.01)
        climb_m_s = parameters.positive("WPNAV_SPEED_UP", 0.01)
        return Limits(
            Handling(
                parameters.positive("WPNAV_ACCEL", 0.01),
                parameters.positive("WPNAV_JERK"),
                parameters.positive("WPNAV_RADIUS", 0.01) * _CORNER_CUT_SHARE,
                _EASING_S,
            ),
            speed_m_s=speed_m_s,
            climb_m_s=climb_m_s,
            descent_m_s=parameters.positive("WPNAV_SPEED_DN", 0.01),
            takeoff_m_s=climb_m_s,
            land_m_s=parameters.positive("LAND_SPEED", 0.01),
            land_alt_m=parameters.positive("LAND_ALT_LOW", 0.01),
            return_m_s=parameters.positive("RTL_SPEED", 0.01)
            if parameters["RTL_SPEED"]
            else speed_m_s,
            return_wait_s=parameters["RTL_LOIT_TIME"] / 1000,
            spool_up_s=3.5,
        )

    def apply_parameters(self) -> None:
        super().apply_parameters()
        self.geofence.read_parameters()
        self.battery.assumed_mah = self.parameters["BATT_CAPACITY"]

    def swap_battery(self, pack: Battery | None = None) -> None:
        super().swap_battery(pack)
        self._battery_failsafe.tripped.clear()

    def can_arm(self) -> bool:
        is_barred = self.geofence.is_breached or self._battery_failsafe.forbids_arming
        return super().can_arm() and not is_barred

    def arm(self) -> None:
        super().arm()
        self.geofence.note_arming(True)

    def _perform(self, command: int, params: Sequence[float]) -> bool:
        """What is the same as an item and as a command. Return whether it could be done."""
        if command == mavlink.MAV_CMD_DO_FENCE_ENABLE:
            return self.geofence.command(params[0], int(params[1]))
        if command == mavlink.MAV_CMD_NAV_TAKEOFF:  # once it is complete
            self.geofence.note_takeoff()
        elif command == mavlink.MAV_CMD_BATTERY_RESET:
            self.battery.restart_count()
            self._battery_failsafe.tripped.clear()
        else:
            return self._payload.command(command, params)
        return True

    def _send_soon(self, message: Message) -> None:
        """Queue a message. Only the last of its kind is sent, so a report can be overwritten."""
        self._queued[message.msgname] = message
        self._queue_due_s = min(self._queue_due_s, self.now + _QUEUE_S)

    def enter(self, custom_mode: int) -> None:
        self.navigator.paused = False
        self.navigator.drop_waiting()
        if self._author:
            self.geofence.note_mode_change()
        super().enter(custom_mode)
        self._send_soon(self._own_heartbeat())

    def disarm(self) -> None:
        self.navigator.paused = False
        self.navigator.drop_waiting()
        if not self.navigator.finished:
            self.navigator.rewind()
        super().disarm()
        self.geofence.note_arming(False)
        self.say("Disarming motors")

    def progress(self) -> Message:
        """MISSION_CURRENT. It says "active" in AUTO, armed or not."""
        navigator, in_auto = self.navigator, self.mode == Mode.MISSION
        seq = navigator.index + 1
        if not navigator.items:
            seq, state = 0, mavlink.MISSION_STATE_NO_MISSION
        elif navigator.finished:
            seq, state = navigator.index * self.armed, mavlink.MISSION_STATE_COMPLETE
        elif in_auto:
            state = mavlink.MISSION_STATE_PAUSED if self.paused else mavlink.MISSION_STATE_ACTIVE
        else:
            seq, state = seq if navigator.index else 0, mavlink.MISSION_STATE_NOT_STARTED
        return mavlink.MAVLink_mission_current_message(seq, len(navigator.items), state, in_auto)

    def _sources(self) -> dict[int, Source]:
        ftp = 0 if self.setup.ftp else mavlink.MAV_PROTOCOL_CAPABILITY_FTP
        version = version_message(_CAPABILITIES & ~ftp, (4, 6, 2))
        return {
            mavlink.MAVLINK_MSG_ID_HEARTBEAT: self._own_heartbeat,
            mavlink.MAVLINK_MSG_ID_MISSION_CURRENT: self.progress,
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: lambda: self.telemetry.status(
                self.geofence.status(), pack=0
            ),
            mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW: lambda: self._payload.servo_outputs(),
            mavlink.MAVLINK_MSG_ID_WINCH_STATUS: lambda: self._payload.winch_status(),
            mavlink.MAVLINK_MSG_ID_WIND: self._wind,
            mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: lambda: version,
        }

    def _own_heartbeat(self) -> Message:
        base_mode = 81 if self.mode == Mode.MANUAL else 89
        is_critical = self.failsafe or bool(self._battery_failsafe.tripped)
        return self._heartbeat(
            mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, base_mode, self.in_air, is_critical
        )

    def _wind(self) -> Message:
        wind = self.airframe.wind
        if not (self.parameters["EK3_DRAG_MCOEF"] and self.in_air):
            return mavlink.MAVLink_wind_message(-180.0, 0.0, 0.0)
        from_deg = math.degrees(math.atan2(-wind.east, -wind.north))
        return mavlink.MAVLink_wind_message(from_deg, wind.length, 0.0)

    def _handle(self, client: Client, message: Message, for_us: bool) -> None:
        """What is meant for a component that it has not heard, it takes as its own."""
        name = message.msgname
        if name == "MISSION_SET_CURRENT":
            self._commands.set_current(message.seq, client.link)
        elif name.startswith("MISSION_") and hasattr(message, "mission_type"):
            if message.mission_type in self._transfers:
                self._transfers[message.mission_type].handle(client, message)
            elif name != "MISSION_ACK":
                refusal = (*client.address, Ack.UNSUPPORTED, message.mission_type)
                self.ports.send(client.link, mavlink.MAVLink_mission_ack_message(*refusal))
        elif name == "FILE_TRANSFER_PROTOCOL" and self.setup.ftp:
            self._ftp.handle(client, message)
        elif name == "REQUEST_DATA_STREAM":
            rate_hz = min(_MAX_STREAM_HZ, message.req_message_rate) * bool(message.start_stop)
            for stream in _STREAMS:
                self.ports.set_interval(
                    client.link, stream, 1 / rate_hz if rate_hz else None, self.now
                )
        else:
            self._commands.handle(client, message)

    def _timers_due_s(self) -> float:
        due_s = self._queue_due_s
        if self.navigator.condition_due_s < due_s:
            due_s = self.navigator.condition_due_s
        for transfers in self._transfers.values():
            if transfers.due_s < due_s:
                due_s = transfers.due_s
        return due_s

    def _run_timers(self) -> None:
        if self._queue_due_s <= self.now:
            for message in self._queued.values():
                self.ports.broadcast(message)
            self._queued, self._queue_due_s = {}, math.inf
        if self.navigator.condition_due_s <= self.now:
            self.navigator.run_waiting()
        for transfers in self._transfers.values():
            if transfers.due_s <= self.now:
                transfers.run_timer()

    def _resume_mission(self) -> None:
        if self.navigator.finished or self.parameters["MIS_RESTART"]:
            self.navigator.rewind()
        self.navigator.speed_m_s = None
        self.navigator.fly()

    def _return_point(self) -> Vector:
        return returning.return_point(self, self.geofence.safe_ceiling_m)

    @property
    def _has_fence(self) -> bool:
        return bool(self.geofence.enabled)

    def _check_failsafes(self) -> None:
        self.geofence.check()
        if self.armed:
            self._battery_failsafe.check()
