"""What the bridge tells the program above it. Indices count from zero in `Vehicle.held`."""

from msgspec import Struct

from mavlink_bridge.items import MissionItem
from mavlink_bridge.limits import VehicleLimits
from mavlink_bridge.write import Outcome, Write


class Event(Struct, frozen=True):
    """Something that concerns one vehicle."""

    system_id: int


class VehicleFound(Event, frozen=True):
    """A vehicle that we manage was heard for the first time."""

    autopilot: str


class VehicleIgnored(Event, frozen=True):
    """A vehicle that we will never write to was heard."""

    reason: str


class VehicleLost(Event, frozen=True):
    """The vehicle has gone silent. It is probably still flying its mission."""


class VehicleBack(Event, frozen=True):
    """A lost vehicle was heard again."""


class VehicleRebooted(Event, frozen=True):
    """The autopilot's clock started again."""


class SystemIdClash(Event, frozen=True):
    """Two vehicles use this system id. Nothing is written while that lasts."""


class VehicleText(Event, frozen=True):
    """The autopilot's STATUSTEXT. Severity runs from 0 (emergency) to 7 (debug)."""

    severity: int
    text: str


class MissionRead(Event, frozen=True):
    """`held` became known, or somebody else changed it."""

    items: tuple[MissionItem, ...]


class FenceRead(Event, frozen=True):
    """`fence` became known, or changed."""

    items: tuple[MissionItem, ...]


class LimitsChanged(Event, frozen=True):
    """`limits` is no longer what it was."""

    limits: VehicleLimits


class ItemReached(Event, frozen=True):
    """The autopilot says that it finished an item. It does not say so for every one."""

    index: int


class WriteCommitted(Event, frozen=True):
    """The message that makes a write take effect has been sent."""

    write: Write


class WriteFinished(Event, frozen=True):
    """A write is over. If it was `applied`, `held` is now its list.

    `exchanges_s` runs from the start to the commit, and `confirmation_s` from there to the end.
    """

    write: Write
    outcome: Outcome
    reason: str
    exchanges_s: float
    confirmation_s: float
    applied: bool


class OperatorCommand(Event, frozen=True):
    """A MAVLink command addressed to us, from the system `sender`."""

    sender: int


class ReplanCommand(OperatorCommand, frozen=True):
    """MAV_CMD_USER_1: search now."""


class PauseCommand(OperatorCommand, frozen=True):
    """MAV_CMD_USER_2: stop writing to the vehicle."""


class ResumeCommand(OperatorCommand, frozen=True):
    """MAV_CMD_USER_3: write again."""


class AddStopCommand(OperatorCommand, frozen=True):
    """MAV_CMD_WAYPOINT_USER_1. Store the stop, then call `Companion.acknowledge`.

    `alt_m` is above home, or None if none was given. `key` names the place.
    """

    lat: float
    lon: float
    alt_m: float | None
    hold_s: float
    key: str
