"""What really happened to a vehicle, whatever its telemetry said."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from mavlink_bridge.items import MissionItem

Address = tuple[int, int]
"""A MAVLink system id and component id."""


class Mode(Enum):
    """The kinds of flight mode. Each firmware has one or more modes of each kind."""

    MANUAL = "manual"
    HOLD = "hold"
    MISSION = "mission"
    RETURN = "return"
    LAND = "land"


class Fix(NamedTuple):
    """`alt_m` is above the place where the vehicle first stood."""

    time_s: float
    lat: float
    lon: float
    alt_m: float


class Visit(NamedTuple):
    """An item that the vehicle has carried out, and where it was just then."""

    time_s: float
    seq: int
    item: MissionItem
    position: Fix


class MissionChange(NamedTuple):
    """One write to the stored mission: the state that it met, and the list and route it left."""

    time_s: float
    author: Address
    items: tuple[MissionItem, ...]
    route: tuple[MissionItem, ...]
    mode: Mode
    armed: bool
    in_air: bool
    paused: bool
    failsafe: bool
    current: int


class StateChange(NamedTuple):
    """The state from this time on. It has no author if the autopilot changed it by itself."""

    time_s: float
    mode: Mode
    armed: bool
    paused: bool
    failsafe: bool
    author: Address | None


class Landing(NamedTuple):
    position: Fix
    battery_percent: float


class Breach(NamedTuple):
    """The vehicle went beyond a fence that was switched on."""

    position: Fix
    fence: str


class Failsafe(NamedTuple):
    time_s: float
    cause: str


@dataclass(slots=True)
class Truth:
    visits: list[Visit] = field(default_factory=list)
    actions: list[Visit] = field(default_factory=list)
    changes: list[MissionChange] = field(default_factory=list)
    states: list[StateChange] = field(default_factory=list)
    restarts: list[float] = field(default_factory=list)
    landings: list[Landing] = field(default_factory=list)
    breaches: list[Breach] = field(default_factory=list)
    failsafes: list[Failsafe] = field(default_factory=list)
    crashes: list[Fix] = field(default_factory=list)
