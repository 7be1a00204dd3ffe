"""The telemetry that both firmwares send alike."""

import math
from collections.abc import Callable

from mavlink_bridge.protocol.framing import Message, mavlink
from sim.physics.airframe import Airframe

_SENSORS = 0x0220FC2F  # present, enabled and healthy: the usual ones, with GPS and a battery
_UNKNOWN_CELLS = [65535] * 9


class Telemetry:
    """Reads an airframe. The clock in the messages counts from `boot_s`."""

    def __init__(self, airframe: Airframe, boot_s: float) -> None:
        self.boot_s = boot_s
        self._airframe = airframe
        self._heading_deg = 0.0

    def sources(self) -> dict[int, Callable[[], Message | None]]:
        return {
            mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._position,
            mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: self._gps,
            mavlink.MAVLINK_MSG_ID_VFR_HUD: self._hud,
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: self._status,
            mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: self._battery,
            mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._landed_state,
            mavlink.MAVLINK_MSG_ID_HOME_POSITION: self.home,
        }

    @property
    def clock_ms(self) -> int:
        return round((self._airframe.now - self.boot_s) * 1000) % 2**32

    def home(self) -> Message:
        lat, lon = self._airframe.map.lat_lon(self._airframe.home)
        place = (round(lat * 1e7), round(lon * 1e7), round(self._airframe.elevation_m * 1000))
        return mavlink.MAVLink_home_position_message(*place, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)

    def _position(self) -> Message:
        point, velocity = self._airframe.motion.state(self._airframe.now)
        lat, lon = self._airframe.map.lat_lon(point)
        if velocity.level_length > 0.5:
            self._heading_deg = math.degrees(math.atan2(velocity.east, velocity.north))
        return mavlink.MAVLink_global_position_int_message(
            self.clock_ms,
            round(lat * 1e7),
            round(lon * 1e7),
            round((self._airframe.elevation_m + point.up) * 1000),
            round(point.up * 1000),
            round(velocity.north * 100),
            round(velocity.east * 100),
            round(-velocity.up * 100),
            round(self._heading_deg * 100) % 36000,
        )

    def _gps(self) -> Message:
        at = self._position()
        speed_cm_s = round(math.hypot(at.vx, at.vy))
        return mavlink.MAVLink_gps_raw_int_message(
            at.time_boot_ms * 1000, 3, at.lat, at.lon, at.alt, 100, 150, speed_cm_s, at.hdg, 12
        )

    def _hud(self) -> Message:
        point, velocity = self._airframe.motion.state(self._airframe.now)
        speed_m_s, heading_deg = velocity.level_length, round(self._heading_deg) % 360
        throttle = 35 if point.up > 0.01 else 0
        return mavlink.MAVLink_vfr_hud_message(
            speed_m_s,
            speed_m_s,
            heading_deg,
            throttle,
            self._airframe.elevation_m + point.up,
            velocity.up,
        )

    def _gauge(self) -> tuple[int, int, int]:
        charge = self._airframe.charge
        current_ca = min(32767, round(charge.current_a * 100))
        return round(charge.voltage_v * 1000), current_ca, int(charge.remaining_percent)

    def _status(self) -> Message:
        return mavlink.MAVLink_sys_status_message(*[_SENSORS] * 3, 0, *self._gauge(), *[0] * 6)

    def _battery(self) -> Message:
        voltage_mv, current_ca, percent = self._gauge()
        charge = self._airframe.charge
        used = (round(charge.used_mah), round(charge.used_wh * 36))
        return mavlink.MAVLink_battery_status_message(
            0, 0, 1, 32767, [voltage_mv, *_UNKNOWN_CELLS], current_ca, *used, percent
        )

    def _landed_state(self) -> Message:
        return mavlink.MAVLink_extended_sys_state_message(0, self._airframe.phase)
