"""What a campaign flight is made of: drones, links, a job, and what happens on the way."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from random import Random
from typing import Any, NamedTuple, Protocol

from mavlink_bridge.items import Frame
from sim.geography import LocalMap, Vector
from sim.landscape import Hills
from sim.setup import DEFAULT_HOME, Setup

ALT_M = 5.0
DROP_ALT_M = 1.5
OVER_HILLS_M = 15.0
"""Where there are hills, every stop is this far above the ground."""
MOST_SHIFT_M_S = 5.0
RESERVE_PERCENT = 20.0
GRAB = {"actions": [{"do": "grab"}]}
RELEASE = {"actions": [{"do": "release"}]}

Spot = tuple[float, float]
"""Metres north and east of the base. No two stops ever share one, so a spot names a stop."""

_MAP = LocalMap(*DEFAULT_HOME)
_APART_M = 30.0


class Located(Protocol):
    @property
    def lat(self) -> float: ...

    @property
    def lon(self) -> float: ...


def spot_of(place: Located) -> Spot:
    north, east, _ = _MAP.point(place.lat, place.lon)
    return round(north, 1), round(east, 1)


def lat_lon(spot: Spot) -> tuple[float, float]:
    return _MAP.lat_lon(Vector(*spot, 0.0))


def free_spot(random: Random, field_m: float, taken: Collection[Spot]) -> Spot:
    """A spot away from the base and from those taken. A crowded field grows."""
    while True:
        spot = (round(random.uniform(-field_m, field_m)), round(random.uniform(-field_m, field_m)))
        if all(math.dist(spot, other) >= _APART_M for other in (*taken, (0, 0))):
            return spot
        field_m += 1


class Kind(StrEnum):
    """What can happen in a flight."""

    ADD = "a stop is added"
    URGENT = "an urgent stop is added"
    ORDER = "a delivery from base is added"
    PAIR = "a pick-up and its drop are added"
    MOVE = "a stop is moved"
    REMOVE = "a stop is removed"
    BURST = "a burst of updates"
    REPLAN = "the operator asks for a re-order"
    ZONE = "a zone appears"
    REQUEST = "the operator sends a request"
    WIND = "the wind shifts"
    BLACKOUT = "the link goes dead"
    RESTART = "the daemon is killed"
    DISK_FULL = "the disk fills"
    REBOOT = "the autopilot reboots"
    REBOOT_EMPTY = "the autopilot reboots without its mission"
    FAILSAFE = "a failsafe brings the drone home"
    LOW_BATTERY = "the battery sags"
    PAUSE = "the pilot pauses"
    MANUAL = "the pilot flies by hand"
    RETURN = "the pilot calls the drone home"
    LAND = "the pilot lands"
    JUMP = "the pilot sets the current item"
    UPLOAD = "the pilot uploads a mission"
    CLEAR = "the pilot clears the mission"
    FENCE = "the pilot sets the fence"


UPDATES = (Kind.ADD, Kind.URGENT, Kind.MOVE, Kind.REMOVE, Kind.BURST, Kind.REPLAN, Kind.ZONE)


class Incident(NamedTuple):
    """It comes `at_s` after the launch, and lasts `for_s` if it is of a kind that lasts.

    With `into_swap`, a stop is added at that time instead, and the incident waits until the daemon
    has sent that many frames of the swap. `values` are a REQUEST's fields, or a FENCE's.
    """

    at_s: float
    kind: Kind
    drone: int = 0
    for_s: float = 0.0
    into_swap: int | None = None
    wind: tuple[float, float] = (0.0, 0.0)
    values: Mapping[str, Any] = {}


class Fence(NamedTuple):
    """What a pilot sets. A range or a height of 0 is none, and `keep_out` is north, east, radius.

    One that is not `on` stays stored on ArduPilot. PX4 has no switch, so there it is taken away.
    """

    range_m: float = 0.0
    height_m: float = 0.0
    keep_in: tuple[Spot, ...] = ()
    keep_out: tuple[float, ...] = ()
    on: bool = True


class Link(NamedTuple):
    """The radio between the daemon and each drone."""

    loss: float = 0.0
    delay_s: float = 0.002
    jitter_s: float = 0.0
    duplication: float = 0.0
    baud: int | None = None


class Stop(NamedTuple):
    """A stop as the operator gives it, with any more `fields` of the request, or as it is drawn.

    `alt_m` is above home, whichever `frame` a pilot writes it in. A stop that `drops` is drawn as
    a run that comes down to DROP_ALT_M, opens the gripper, and climbs again.
    """

    spot: Spot
    priority: float = 1.0
    hold_s: float = 0.0
    alt_m: float = ALT_M
    frame: int = Frame.HOME
    drops: bool = False
    fields: Mapping[str, Any] = {}


@dataclass(frozen=True, slots=True)
class Scenario:
    """New stops fall within `field_m` of the base, and `settings` is the daemon's configuration.

    A `drawn` job is uploaded by the pilot, for the daemon to find. Stops that are left over get
    another sortie, up to `sorties`. Unless it `lands`, a flight ends as the last drone turns home.
    Every drone starts with the `fence`, and with a gauge that truly reads `charge_percent`.
    An operator who `restores` asks before each sortie
    for the stops that a change of mission left out. `draws` names those that made the scenario.
    """

    seed: int
    drones: tuple[Setup, ...]
    stops: tuple[Stop, ...]
    field_m: float
    link: Link = field(default_factory=Link)
    incidents: tuple[Incident, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    drawn: bool = False
    advise: bool = False
    sorties: int = 5
    lands: bool = True
    charge_percent: float = 100.0
    fence: Fence | None = None
    hills: Hills | None = None
    restores: bool = False
    draws: tuple[str, ...] = ()

    def has(self, *kinds: Kind) -> bool:
        return any(incident.kind in kinds for incident in self.incidents)

    def plus(self, *incidents: Incident) -> "Scenario":
        return replace(self, incidents=(*self.incidents, *incidents))

    def without(self, *kinds: Kind) -> "Scenario":
        return replace(self, incidents=tuple(i for i in self.incidents if i.kind not in kinds))

    def only(self, *kinds: Kind) -> "Scenario":
        return self.without(*(kind for kind in Kind if kind not in kinds))

    def with_settings(self, table: str, **keys: object) -> "Scenario":
        """Set keys in one table of the daemon's configuration."""
        return replace(self, settings=self.settings | {table: self.settings.get(table, {}) | keys})


def firmware(setup: Setup) -> str:
    return setup.autopilot if setup.ftp else "ardupilot without FTP"
