"""The questions that each firmware's profile answers.

Profiles hold no state, and do not import pymavlink: `plan` uses them and must start quickly.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal

from msgspec import Struct

from mavlink_bridge.geometry import Position
from mavlink_bridge.items import MissionItem
from mavlink_bridge.limits import VehicleKind, VehicleLimits

FirmwareName = Literal["ardupilot", "px4"]

MISSION_UNKNOWN, MISSION_ACTIVE, MISSION_PAUSED, MISSION_COMPLETE = 0, 3, 4, 5
"""Values of MISSION_CURRENT's `mission_state`."""


class FlightMode(Struct, frozen=True):
    """A flight mode's name, whether it flies the mission, and whether it is a pause."""

    name: str
    on_mission: bool
    paused: bool


class VehicleSetup(Struct, frozen=True):
    """What a vehicle's limits follow from. With no vehicle at hand it is all empty.

    `fence_on` is what SYS_STATUS says, or None if it says nothing of a fence.
    """

    fence: Sequence[MissionItem] = ()
    parameters: Mapping[str, float] = {}
    position: Position | None = None
    home: tuple[float, float, float] | None = None
    kind: VehicleKind = VehicleKind.MULTIROTOR
    fence_on: bool | None = None
    rally_points: tuple[Position, ...] = ()
    mission: Sequence[MissionItem] = ()
    """The items still to be flown."""
    under_way: bool = False
    """Whether it is in the air and past its take-off."""
    on_ground: bool = False
    """Whether it is known to be disarmed."""
    passed: Sequence[MissionItem] = ()
    """The items before `mission`. The DO items at their end belong to the present leg."""


class Firmware(ABC):
    """Everything in which one firmware differs from another."""

    name: ClassVar[FirmwareName]
    title: ClassVar[str]
    code: ClassVar[int]
    """MAV_AUTOPILOT, as in its heartbeat and in a `.plan` file's `firmwareType`."""
    oldest_tested: ClassVar[tuple[int, int]]
    capacity: ClassVar[int]
    """The items that fit on most boards, without a home row."""
    commands: ClassVar[frozenset[int]]
    """The commands that it takes as mission items."""
    unusable_commands: ClassVar[Mapping[int, str]] = {}
    """Why it cannot carry out a command that a stop's action needs."""
    flies_to_takeoff: ClassVar[bool]
    """Whether a multirotor flies to the take-off item's position, which must then be given."""
    atomic_upload: ClassVar[bool]
    """Whether an ordinary upload takes effect in one step. If not, it is unsafe in flight."""
    upload_price_s: ClassVar[float]
    """The flight time that a swap costs."""
    first_seq: ClassVar[int]
    """The number of the first item on the wire. It is 1 where row 0 is always home."""
    reached_echo_s: ClassVar[float]
    """For how long after a new list an item of the old one may be reported as reached."""
    download_window: ClassVar[int]
    """How many items may be asked for at once."""
    bytewise_integers: ClassVar[bool]
    """Whether an integer parameter is copied bit for bit into PARAM_VALUE's float."""
    streams_hz: ClassVar[Mapping[str, float]]
    parameter_names: ClassVar[tuple[str, ...]]
    """Every parameter that is read, in the order of asking."""
    fence_parameters: ClassVar[tuple[str, ...]]
    """Those that every vehicle has, and that the first write waits for."""
    watched_parameters: ClassVar[tuple[str, ...]]
    """Those that set a limit. A pilot's change need not reach us, so they are read often."""
    gauge_counts_from_boot: ClassVar[bool]
    """Whether the gauge takes any pack for full when the power comes on."""
    pause_needs_state: ClassVar[bool]
    """Whether a pause shows only in `mission_state`, and not in the mode."""
    advice_when_zero: ClassVar[Mapping[str, str]]
    """What `doctor` says of a parameter that is 0."""

    @abstractmethod
    def mode(self, vehicle_type: int, custom_mode: int, mission_state: int) -> FlightMode:
        """What a heartbeat and the last MISSION_CURRENT say that the vehicle is doing."""

    @abstractmethod
    def acceptance_radius_m(self, item: MissionItem, parameters: Mapping[str, float]) -> float:
        """How far from a waypoint it may count as reached."""

    @abstractmethod
    def fit(self, item: MissionItem) -> MissionItem:
        """The item with the same meaning, less the unused values that would get it refused."""

    @abstractmethod
    def limits(self, setup: VehicleSetup) -> VehicleLimits:
        """The limits that it enforces with this setup, all but its mission space."""

    def other_flight_packs(self, parameters: Mapping[str, float]) -> tuple[int, ...]:
        """The BATTERY_STATUS ids of packs that can end the flight and are not in SYS_STATUS."""
        return ()

    def closes_idle_files(self, release: tuple[int, ...]) -> bool:
        """Whether it closes, and so applies, a mission file that was left open."""
        return False

    def item_flaw(self, item: MissionItem) -> str | None:
        """Why it would refuse a fitted item that other firmware takes."""
        return None

    def mission_flaw(self, items: Sequence[MissionItem], setup: VehicleSetup) -> str | None:
        """Why it would not fly a list of valid items, worded to follow "would refuse"."""
        return None

    def start_flaw(self, items: Sequence[MissionItem], setup: VehicleSetup) -> str | None:
        """Why this airframe, where it is now, would not start a list that has no other flaw."""
        return None

    def for_upload(self, item: MissionItem) -> MissionItem:
        """The item as it must be sent to be stored unchanged."""
        return item

    def has_no_position(self, command: int) -> bool:
        """Whether a downloaded item with this command has no position, whatever its frame says."""
        return False
