"""The simulator's ground station, with what it needs to set up and watch real firmware."""

import struct

from mavlink_bridge.protocol.framing import Framer, mavlink
from mavlink_bridge.protocol.signing import Signing
from sim import GroundStation
from sim.geography import LocalMap
from sim.ground_station import HEARD
from tests.scenarios.harness.track import Fix, Track

_WATCHED = {
    mavlink.MAVLINK_MSG_ID_HEARTBEAT,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mavlink.MAVLINK_MSG_ID_STATUSTEXT,
    mavlink.MAVLINK_MSG_ID_COMMAND_LONG,
}
_GRIPPER_TEXTS = {"Gripper Released": "release", "Gripper Grabbed": "grab"}
_HEARD = HEARD | {mavlink.MAVLINK_MSG_ID_PARAM_VALUE}


class Station(GroundStation):
    """It serves the first autopilot that it hears, and records `track` once it has a `chart`."""

    def __init__(self):
        super().__init__(system_id=0)
        self.chart: LocalMap | None = None
        self.track = Track()
        self.payload = []
        """Each grab or release in flight, with the fix before it."""
        self.heartbeat = self.position = None
        self.is_signed = False
        self.boots = 0
        self.elapsed_s = 0.0
        """On the vehicle's clock, through its reboots."""
        self._battery_percent = -1
        self._framer = Framer(wanted=_HEARD)
        self._watcher = Framer(wanted=_WATCHED)

    @property
    def system_id(self):
        return self._target[0]

    @property
    def armed(self):
        return bool(self.heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    def receive(self, link, data, now):
        for packet in self._watcher.decode(data):
            if packet.component == 1:
                self._watch(packet)
        super().receive(link, data, now)

    def read_parameter(self, name):
        """The task's result is the PARAM_VALUE."""
        request = mavlink.MAVLink_param_request_read_message(*self._target, name.encode(), -1)
        return self._queue(self._exchange(request, _is_value_of(name)))

    def write_parameter(self, name, raw, kind):
        is_value = _is_value_of(name)
        return self._queue(
            self._exchange(
                self._parameter_message(name, raw, kind),
                lambda answer: is_value(answer) and _bits(answer.param_value) == _bits(raw),
            )
        )

    def set_speedup(self, speedup):
        """Sent at once, whatever task is under way."""
        self._send(self._parameter_message("SIM_SPEEDUP", speedup, mavlink.MAV_PARAM_TYPE_REAL32))

    def clear(self, kind):
        request = mavlink.MAVLink_mission_clear_all_message(*self._target, kind)
        return self._queue(
            self._exchange(request, lambda a: a.msgname == "MISSION_ACK" and a.mission_type == kind)
        )

    def send_key(self, key):
        """An all-zero key turns signing off. No autopilot acknowledges either."""
        self._send(mavlink.MAVLink_setup_signing_message(*self._target, key, int(any(key))))

    def sign_with(self, key):
        self._framer = Framer(Signing(key) if any(key) else None, wanted=_HEARD)

    def _exchange(self, request, is_answer):
        return (yield request, is_answer)

    def _parameter_message(self, name, raw, kind):
        return mavlink.MAVLink_param_set_message(*self._target, name.encode(), raw, kind)

    def _watch(self, packet):
        message = packet.message
        if message.msgname == "HEARTBEAT":
            self._target, self.heartbeat = (packet.system, 1), message
            self.is_signed = packet.frame[0] == 0xFD and bool(packet.frame[2] & 1)
        elif message.msgname == "SYS_STATUS":
            self._battery_percent = message.battery_remaining
        elif message.msgname in ("STATUSTEXT", "COMMAND_LONG"):
            if self.track and (what := _payload_work(message)):
                self.payload.append((what, self.track[-1]))
        elif message.lat:
            step_ms = message.time_boot_ms - (self.position or message).time_boot_ms
            self.boots += step_ms < 0
            self.elapsed_s += max(step_ms, 0) / 1000
            self.position = message
            if self.chart and self.armed:
                self.track.append(self._fix(message))

    def _fix(self, position):
        return Fix(
            position.time_boot_ms / 1000,
            self.chart.point(position.lat / 1e7, position.lon / 1e7)[:2],
            position.relative_alt / 1000,
            self._battery_percent,
            self.heartbeat.system_status >= mavlink.MAV_STATE_CRITICAL,
        )


def _payload_work(message):
    """ArduPilot says what its gripper does, and PX4 sends the command to every link."""
    if message.msgname == "STATUSTEXT":
        return _GRIPPER_TEXTS.get(message.text)
    if message.command == mavlink.MAV_CMD_DO_GRIPPER and not message.confirmation:
        return "grab" if message.param2 else "release"
    return None


def _is_value_of(name):
    return lambda answer: answer.msgname == "PARAM_VALUE" and answer.param_id == name


def _bits(value):
    return struct.pack("<f", value)
