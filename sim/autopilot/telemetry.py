"""The telemetry that both firmwares send alike."""

import math

from mavlink_bridge.protocol.framing import Message, mavlink
from sim.autopilot.ports import Source
from sim.physics.airframe import Airframe, Phase
from sim.physics.battery import Reading

_SENSORS = 0x0220FC2F  # present, enabled and healthy: the usual ones, with GPS and a battery
_UNKNOWN_CELLS = [65535] * 9


class Telemetry:
    """Reads an airframe. The clock in the messages counts from `boot_s`."""

    def __init__(self, airframe: Airframe, boot_s: float) -> None:
        self.boot_s = boot_s
        self._airframe = airframe
        self._heading_deg = 0.0

    def sources(self) -> dict[int, Source]:
        return {
            mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._position,
            mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: self._gps,
            mavlink.MAVLINK_MSG_ID_VFR_HUD: self._hud,
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: self.status,
            mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: self._batteries,
            mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._landed_state,
            mavlink.MAVLINK_MSG_ID_HOME_POSITION: self.home,
        }

    @property
    def clock_ms(self) -> int:
        return round((self._airframe.now - self.boot_s) * 1000) % 2**32

    def home(self) -> Message:
        _, lat, lon, up = self._airframe.fix(0.0, self._airframe.home)
        place = (
            round(lat * 1e7),
            round(lon * 1e7),
            round((self._airframe.elevation_m + up) * 1000),
        )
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
            round((point.up - self._airframe.home.up) * 1000),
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
        throttle = 0 if self._airframe.phase == Phase.ON_GROUND else 35
        return mavlink.MAVLink_vfr_hud_message(
            speed_m_s,
            speed_m_s,
            heading_deg,
            throttle,
            self._airframe.elevation_m + point.up,
            velocity.up,
        )

    def status(
        self, fence: tuple[bool, bool, bool] = (False, False, False), pack: int = -1
    ) -> Message:
        """SYS_STATUS, with one pack's gauge. `fence` is whether one is present, on and healthy."""
        sensors = [_SENSORS | mavlink.MAV_SYS_STATUS_GEOFENCE * flag for flag in fence]
        gauge = _gauge(self._airframe.charge.readings()[pack])
        return mavlink.MAVLink_sys_status_message(*sensors, 0, *gauge, *[0] * 6)

    def _batteries(self) -> list[Message]:
        messages = []
        for number, pack in enumerate(self._airframe.charge.readings()):
            voltage_mv, current_ca, percent = _gauge(pack)
            cells, used = (
                [voltage_mv, *_UNKNOWN_CELLS],
                (round(pack.used_mah), round(pack.used_wh * 36)),
            )
            messages.append(
                mavlink.MAVLink_battery_status_message(
                    number, 0, 1, 32767, cells, current_ca, *used, percent
                )
            )
        return messages

    def _landed_state(self) -> Message:
        return mavlink.MAVLink_extended_sys_state_message(0, self._airframe.phase)


def _gauge(pack: Reading) -> tuple[int, int, int]:
    return round(pack.voltage_v * 1000), min(32767, round(pack.current_a * 100)), int(pack.percent)
