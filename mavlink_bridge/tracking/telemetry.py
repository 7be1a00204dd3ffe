"""What a vehicle last said about itself."""

import math
from typing import NamedTuple

from msgspec import Struct

from mavlink_bridge.geometry import Position
from mavlink_bridge.limits import VehicleKind


class HomePosition(NamedTuple):
    """Home as the vehicle reports it, with its elevation above sea level."""

    lat: float
    lon: float
    elevation_m: float


class Telemetry(Struct):
    """Updated in place. None means not known yet, and each `_at` is a time on our clock.

    `clock_s` is the autopilot's clock at `position`, and `clock_rate` its seconds in one of ours.
    `current` is the index being flown to and `reached` the highest reported done, both in `held`.
    """

    position: Position | None = None
    alt_m: float = 0.0
    velocity_m_s: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """North, east and down."""
    clock_s: float | None = None
    clock_rate: float = 1.0
    home: HomePosition | None = None

    armed: bool = False
    in_air: bool = False
    mode: str = ""
    flying_mission: bool = False
    paused: bool = False
    failsafe: bool = False
    """Also set by one that only warns, or goes on with the mission: see `flying_mission`."""
    returning: bool = False
    completed: bool = False
    """Whether it says that it has flown its mission to the end."""
    current: int | None = None
    reached: int | None = None

    battery_percent: float | None = None
    """The lowest flight pack's, less `battery_overread_percent`."""
    battery_overread_percent: float = 0.0
    """By how much the gauge reads high, as it took a part-used pack for full at power-on."""
    battery_v: float | None = None
    wind: tuple[float, float] | None = None
    unix_offset_s: float | None = None
    """What turns our clock into the vehicle's time of day, if it reports one."""
    """Where it blows from in degrees, and its speed in m/s."""

    firmware: str | None = None
    kind: VehicleKind = VehicleKind.MULTIROTOR
    fence_on: bool | None = None
    mavlink_1: bool = False
    reports_state: bool | None = None
    """Whether its MISSION_CURRENT has a `mission_state`."""

    heard_at: float = -math.inf
    position_at: float = -math.inf
    mode_at: float = -math.inf
    current_at: float = -math.inf

    @property
    def multirotor(self) -> bool:
        return self.kind is VehicleKind.MULTIROTOR

    @property
    def release(self) -> tuple[int, ...]:
        """`firmware` as numbers, or empty while it is unknown."""
        return tuple(map(int, self.firmware.split("."))) if self.firmware else ()

    @property
    def ground_speed_m_s(self) -> float:
        """The horizontal part of the velocity."""
        return math.hypot(*self.velocity_m_s[:2])
