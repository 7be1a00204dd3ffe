"""ArduPilot's habits."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from mavlink_bridge.acceptance import CAPACITY, COMMANDS
from mavlink_bridge.firmware.profile import Autopilot, Mode
from mavlink_bridge.items import Command, Frame, MissionItem
from mavlink_bridge.lists import POSITIONED, shift_jump
from mavlink_bridge.protocol import item_messages as wire
from mavlink_bridge.protocol.channel import Conversation, NoAnswer, Task
from mavlink_bridge.protocol.framing import Message, mavlink
from mavlink_bridge.protocol.ftp import MissionFile
from mavlink_bridge.swap.bank_swap import BankSwap
from mavlink_bridge.swap.ftp_swap import FtpSwap
from mavlink_bridge.swap.plain_upload import PlainUpload
from mavlink_bridge.write import Scheme

if TYPE_CHECKING:
    from mavlink_bridge.vehicle import Vehicle

_UNPOSITIONED = COMMANDS["ardupilot"] - POSITIONED
_MODE_ENUMS = {1: "PLANE", 10: "ROVER", 11: "ROVER", 12: "SUB"} | dict.fromkeys(
    range(19, 26), "PLANE"
)


class ArduPilot(Autopilot):
    """Item 0 is always home, there is no mission id, and each item goes live as it arrives."""

    name = "ardupilot"
    code = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    capacity = CAPACITY["ardupilot"]
    upload_price_s = 3.0
    first_seq = 1
    reached_echo_s = 1.0
    download_window = 8
    streams_hz: ClassVar[Mapping[str, float]] = {
        "GLOBAL_POSITION_INT": 4,
        "MISSION_CURRENT": 4,
        "EXTENDED_SYS_STATE": 1,
        "SYS_STATUS": 1,
        "BATTERY_STATUS": 1,
        "WIND": 1,
    }
    parameter_names = (
        *("WPNAV_SPEED", "WPNAV_SPEED_UP", "WPNAV_SPEED_DN", "WPNAV_ACCEL", "WPNAV_JERK"),
        *("WPNAV_RADIUS", "RTL_ALT", "LAND_SPEED", "BATT_CAPACITY", "FENCE_ENABLE"),
        *("LAND_ALT_LOW", "RTL_SPEED"),
        # Copter 4.7 gave these new names, in metres.
        *("WP_SPD", "WP_SPD_UP", "WP_SPD_DN", "WP_ACC", "WP_JERK", "WP_RADIUS_M", "RTL_ALT_M"),
        *("LAND_SPD_MS", "LAND_ALT_LOW_M", "RTL_SPEED_MS"),
        # Plane, under its present and its former names.
        *("AIRSPEED_CRUISE", "WP_RADIUS", "RTL_ALTITUDE", "ROLL_LIMIT_DEG"),
        *("TRIM_ARSPD_CM", "ALT_HOLD_RTL", "LIM_ROLL_CD"),
    )

    def __init__(self, talk: Conversation) -> None:
        super().__init__(talk)
        self.file = MissionFile(talk)
        self.has_ftp = False

    def mode(self, heartbeat: Message, mission_state: int) -> Mode:
        family = _MODE_ENUMS.get(heartbeat.type, "COPTER")
        entry = mavlink.enums[f"{family}_MODE"].get(heartbeat.custom_mode)
        name = entry.name.partition("_MODE_")[2] if entry else str(heartbeat.custom_mode)
        auto = name == "AUTO"
        active = auto and mission_state == mavlink.MISSION_STATE_ACTIVE
        return Mode(name, active, auto and mission_state == mavlink.MISSION_STATE_PAUSED)

    def acceptance_radius_m(self, item: MissionItem, parameters: Mapping[str, float]) -> float:
        return parameters.get("WP_RADIUS_M", parameters.get("WPNAV_RADIUS", 200.0) / 100)

    def ground_scheme(self, vehicle: Vehicle) -> Scheme:
        return FtpSwap(self) if self.has_ftp else PlainUpload()

    def swap_scheme(self, vehicle: Vehicle) -> Scheme:
        return FtpSwap(self) if self.has_ftp else BankSwap()

    def tidy(self) -> Task[None]:
        """Discard any open file. Silence from a vehicle that never answered means no FTP."""
        try:
            yield from self.file.discard()
        except NoAnswer:
            if self.has_ftp:
                raise
        else:
            self.has_ftp = True

    def to_message(self, item: MissionItem, index: int, current: bool = False) -> Message:
        message = super().to_message(shift_jump(item, self.first_seq), index)
        if item.command in POSITIONED and item.alt != round(item.alt):
            # The firmware cuts to centimetres, so 20.13 would lose one on every trip.
            message.z += math.copysign(0.002, item.alt)
        return message

    def from_message(self, message: Message) -> MissionItem:
        item = wire.from_message(message, has_no_position=message.command in _UNPOSITIONED)
        return shift_jump(item, -self.first_seq)

    def list_messages(self, items: tuple[MissionItem, ...], current: int | None) -> list[Message]:
        home_row = self.to_message(MissionItem(Command.WAYPOINT, Frame.SEA_LEVEL), -1)
        return [home_row, *super().list_messages(items, current)]
