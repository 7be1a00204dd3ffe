"""What a vehicle last said about itself."""

import math
from typing import NamedTuple

from msgspec import Struct

from mavlink_bridge.geometry import Position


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
    returning: bool = False
    completed: bool = False
    """Whether it says that it has flown its mission to the end."""
    current: int | None = None
    reached: int | None = None

    battery_percent: float | None = None
    battery_v: float | None = None
    wind: tuple[float, float] | None = None
    """Where it blows from in degrees, and its speed in m/s."""

    firmware: str | None = None
    multirotor: bool = True

    heard_at: float = -math.inf
    position_at: float = -math.inf
    mode_at: float = -math.inf
    current_at: float = -math.inf

    @property
    def ground_speed_m_s(self) -> float:
        """The horizontal part of the velocity."""
        return math.hypot(*self.velocity_m_s[:2])
