"""Turning an autopilot's streams into telemetry and parameters."""

import math
import struct
from collections.abc import Callable

from mavlink_bridge.firmware import Firmware
from mavlink_bridge.limits import VehicleKind
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.tracking.battery import BatteryReader
from mavlink_bridge.tracking.telemetry import HomePosition, Telemetry

_FAILSAFE_STATES = (
    mavlink.MAV_STATE_CRITICAL,
    mavlink.MAV_STATE_EMERGENCY,
    mavlink.MAV_STATE_FLIGHT_TERMINATION,
)
_HOME_MOVED_M = 0.5
_RATE_STEP_S = 0.5
_RATE_MARKS = 10
_AIRBORNE_ALT_M = 1.0


class TelemetryReader:
    """Fills in a `Telemetry`, all but its indices, which depend on the list that is held."""

    def __init__(self, firmware: Firmware) -> None:
        self.telemetry = Telemetry()
        self.parameters: dict[str, float] = {}
        self.clock_at = -math.inf
        self.home_moved = False
        self._battery = BatteryReader(firmware, self.telemetry, self.parameters)
        self._mission_state = 0
        self._firmware = firmware
        self._heartbeat: Message | None = None
        self._landed_state = 0
        self._clock_marks: list[tuple[float, float]] = []
        self.handlers: dict[str, Callable[[Message], None]] = {
            "HEARTBEAT": self._on_heartbeat,
            "MISSION_CURRENT": self._on_mission_current,
            "GLOBAL_POSITION_INT": self._on_position,
            "EXTENDED_SYS_STATE": self._on_landed_state,
            "HOME_POSITION": self._on_home,
            "SYS_STATUS": self._on_system_status,
            "BATTERY_STATUS": self._battery.note_pack,
            "SYSTEM_TIME": self._on_time,
            "WIND": self._on_wind,
            "WIND_COV": self._on_wind_vector,
            "PARAM_VALUE": self._on_parameter,
            "AUTOPILOT_VERSION": self._on_version,
        }

    def _on_heartbeat(self, message: Message) -> None:
        telemetry = self.telemetry
        self._heartbeat = message
        telemetry.mode_at = telemetry.heard_at
        telemetry.armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        telemetry.failsafe = message.system_status in _FAILSAFE_STATES
        telemetry.kind = VehicleKind.of_type(message.type)
        self._update_state()

    def _on_mission_current(self, message: Message) -> None:
        self._mission_state = message.mission_state
        self.telemetry.reports_state = message.mission_state != mavlink.MISSION_STATE_UNKNOWN
        self.telemetry.completed = message.mission_state == mavlink.MISSION_STATE_COMPLETE
        self._update_state()

    def _on_landed_state(self, message: Message) -> None:
        self._landed_state = message.landed_state
        self._update_state()

    def _update_state(self) -> None:
        if self._heartbeat is None:
            return
        telemetry = self.telemetry
        mode = self._firmware.mode(
            self._heartbeat.type, self._heartbeat.custom_mode, self._mission_state
        )
        telemetry.mode = mode.name
        telemetry.paused = telemetry.armed and mode.paused
        telemetry.flying_mission = telemetry.armed and mode.on_mission
        if self._landed_state == mavlink.MAV_LANDED_STATE_UNDEFINED:
            airborne = telemetry.in_air or telemetry.alt_m > _AIRBORNE_ALT_M
        else:
            airborne = self._landed_state != mavlink.MAV_LANDED_STATE_ON_GROUND
        telemetry.in_air = telemetry.armed and airborne

    def _on_position(self, message: Message) -> None:
        telemetry = self.telemetry
        self._time_the_clock(message.time_boot_ms / 1000)
        lat, lon = message.lat / 1e7, message.lon / 1e7
        if (lat or lon) and abs(lat) <= 90 and abs(lon) <= 180:  # zeros mean no fix yet
            telemetry.position = (lat, lon)
            telemetry.position_at = telemetry.heard_at
            telemetry.alt_m = message.relative_alt / 1000
            telemetry.velocity_m_s = (message.vx / 100, message.vy / 100, message.vz / 100)
            if telemetry.home:  # An estimator may correct home's elevation, and not announce it.
                elevation_m = (message.alt - message.relative_alt) / 1000
                self.home_moved = abs(elevation_m - telemetry.home.elevation_m) > _HOME_MOVED_M

    def _time_the_clock(self, clock_s: float) -> None:
        telemetry, marks = self.telemetry, self._clock_marks
        now = telemetry.heard_at
        if marks and clock_s < marks[-1][1]:
            marks.clear()
        if not marks or now - marks[-1][0] > _RATE_STEP_S:
            marks[:] = [*marks[1 - _RATE_MARKS :], (now, clock_s)]
            rates = [(clock_s - then_s) / (now - then) for then, then_s in marks[:-1]]
            if rates and not rates[0] / 2 < rates[-1] < rates[0] * 2:  # a simulation changed pace
                del marks[:-2], rates[:-1]
            if rates:
                telemetry.clock_rate = min(max(rates[0], 0.1), 1000.0)
        telemetry.clock_s, self.clock_at = clock_s, now

    def _on_home(self, message: Message) -> None:
        lat, lon = message.latitude / 1e7, message.longitude / 1e7
        if (lat or lon) and abs(lat) <= 90 and abs(lon) <= 180:
            self.telemetry.home = HomePosition(lat, lon, message.altitude / 1000)

    def _on_system_status(self, message: Message) -> None:
        has_fence = message.onboard_control_sensors_present & mavlink.MAV_SYS_STATUS_GEOFENCE
        is_on = message.onboard_control_sensors_enabled & mavlink.MAV_SYS_STATUS_GEOFENCE
        self.telemetry.fence_on = bool(is_on) if has_fence else None
        self._battery.note_summary(message)

    def _on_time(self, message: Message) -> None:
        """It is 0 until the vehicle has had a GPS fix."""
        unix_s = message.time_unix_usec / 1e6
        self.telemetry.unix_offset_s = unix_s - self.telemetry.heard_at if unix_s else None

    def _on_wind(self, message: Message) -> None:
        self._note_wind(message.direction, message.speed)

    def _on_wind_vector(self, message: Message) -> None:
        north, east = message.wind_x, message.wind_y
        self._note_wind(math.degrees(math.atan2(-east, -north)), math.hypot(north, east))

    def _note_wind(self, from_deg: float, speed_m_s: float) -> None:
        estimated = 0 < speed_m_s < 100 and math.isfinite(from_deg)  # ArduPilot's "unknown" is 0
        self.telemetry.wind = (from_deg % 360, speed_m_s) if estimated else None

    def _on_parameter(self, message: Message) -> None:
        if message.param_id in self._firmware.parameter_names:
            value, is_float = (
                message.param_value,
                message.param_type == mavlink.MAV_PARAM_TYPE_REAL32,
            )
            if self._firmware.bytewise_integers and not is_float:
                value = float(struct.unpack("<i", struct.pack("<f", value))[0])
            if math.isfinite(value):
                self.parameters[message.param_id] = value

    def _on_version(self, message: Message) -> None:
        major, minor, patch, _ = message.flight_sw_version.to_bytes(4, "big")
        self.telemetry.firmware = f"{major}.{minor}.{patch}"
