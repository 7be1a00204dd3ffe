"""What a campaign flight is made of: drones, links, a job, and what happens on the way."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, Protocol

from sim.geography import LocalMap, Vector
from sim.setup import DEFAULT_HOME, Setup

ALT_M = 5.0
MOST_SHIFT_M_S = 5.0
RESERVE_PERCENT = 20.0

Spot = tuple[float, float]
"""Metres north and east of the base. No two stops ever share one, so a spot names a stop."""

_MAP = LocalMap(*DEFAULT_HOME)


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


class Kind(StrEnum):
    """What can happen in a flight."""

    ADD = "a stop is added"
    URGENT = "an urgent stop is added"
    MOVE = "a stop is moved"
    REMOVE = "a stop is removed"
    BURST = "a burst of updates"
    REPLAN = "the operator asks for a re-order"
    ZONE = "a zone appears"
    WIND = "the wind shifts"
    BLACKOUT = "the link goes dead"
    RESTART = "the daemon is killed"
    REBOOT = "the autopilot reboots"
    FAILSAFE = "a failsafe brings the drone home"
    LOW_BATTERY = "the battery sags"
    PAUSE = "the pilot pauses"
    MANUAL = "the pilot flies by hand"
    RETURN = "the pilot calls the drone home"
    LAND = "the pilot lands"
    JUMP = "the pilot sets the current item"
    UPLOAD = "the pilot uploads a mission"


class Incident(NamedTuple):
    """It comes `at_s` after the launch, and lasts `for_s` if it is of a kind that lasts.

    With `into_swap`, a stop is added at that time instead, and the incident waits until the daemon
    has sent that many frames of the swap.
    """

    at_s: float
    kind: Kind
    drone: int = 0
    for_s: float = 0.0
    into_swap: int | None = None
    wind: tuple[float, float] = (0.0, 0.0)


class Link(NamedTuple):
    """The radio between the daemon and each drone."""

    loss: float = 0.0
    delay_s: float = 0.002
    jitter_s: float = 0.0
    duplication: float = 0.0
    baud: int | None = None


class Stop(NamedTuple):
    """A stop as the operator gives it."""

    spot: Spot
    priority: float = 1.0
    hold_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Scenario:
    """New stops fall within `field_m` of the base, and `settings` is the daemon's configuration.

    A `drawn` job is uploaded by the pilot, for the daemon to find. Stops that are left over get
    another sortie, up to `sorties`. Unless it `lands`, a flight ends as the last drone turns home.
    """

    seed: int
    drones: tuple[Setup, ...]
    stops: tuple[Stop, ...]
    field_m: float
    link: Link = field(default_factory=Link)
    incidents: tuple[Incident, ...] = ()
    settings: dict[str, object] = field(default_factory=dict)
    drawn: bool = False
    advise: bool = False
    sorties: int = 5
    lands: bool = True

    def has(self, *kinds: Kind) -> bool:
        return any(incident.kind in kinds for incident in self.incidents)


def firmware(setup: Setup) -> str:
    return setup.autopilot if setup.ftp else "ardupilot without FTP"
