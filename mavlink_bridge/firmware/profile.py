"""What the bridge needs to know about a firmware. Each has one subclass."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from msgspec import Struct

from mavlink_bridge.items import MissionItem
from mavlink_bridge.protocol import item_messages as wire
from mavlink_bridge.protocol.channel import Conversation, Task
from mavlink_bridge.protocol.framing import Message
from mavlink_bridge.write import Scheme

if TYPE_CHECKING:
    from mavlink_bridge.vehicle import Vehicle

RETURN_MODES = frozenset({"RTL", "SMART_RTL", "AUTO_RTL", "QRTL", "RETURN", "LAND", "QLAND"})


class Mode(Struct, frozen=True):
    """A flight mode's name, whether it flies the mission, and whether it is a pause."""

    name: str
    on_mission: bool
    paused: bool


class Autopilot(ABC):
    """One vehicle's firmware."""

    name: ClassVar[str]
    code: ClassVar[int]
    """MAV_AUTOPILOT, as in its heartbeat."""
    capacity: ClassVar[int]
    upload_price_s: ClassVar[float]
    """The flight time that a swap costs."""
    first_seq: ClassVar[int]
    """The number of the first item on the wire."""
    reached_echo_s: ClassVar[float]
    """For how long after a new list an item of the old one may be reported as reached."""
    download_window: ClassVar[int]
    """How many items may be asked for at once."""
    streams_hz: ClassVar[Mapping[str, float]]
    parameter_names: ClassVar[tuple[str, ...]]

    def __init__(self, talk: Conversation) -> None:
        self.talk = talk

    @abstractmethod
    def mode(self, heartbeat: Message, mission_state: int) -> Mode:
        """What is the vehicle doing?"""

    @abstractmethod
    def acceptance_radius_m(self, item: MissionItem, parameters: Mapping[str, float]) -> float:
        """How far from a waypoint may it count as reached?"""

    @abstractmethod
    def ground_scheme(self, vehicle: Vehicle) -> Scheme:
        """How is a disarmed vehicle's mission replaced?"""

    @abstractmethod
    def swap_scheme(self, vehicle: Vehicle) -> Scheme:
        """How is a flying vehicle's mission changed?"""

    @abstractmethod
    def tidy(self) -> Task[None]:
        """Clear away what a write that was cut short, perhaps by our own death, may have left."""

    def parameter_value(self, message: Message) -> float:
        """The number in a PARAM_VALUE."""
        return message.param_value

    def to_message(self, item: MissionItem, index: int, current: bool = False) -> Message:
        """The message that uploads an item."""
        return wire.to_message(item, self.talk.target, index + self.first_seq, current)

    def from_message(self, message: Message) -> MissionItem:
        """The item in a downloaded message."""
        return wire.from_message(message)

    def list_messages(self, items: tuple[MissionItem, ...], current: int | None) -> list[Message]:
        """The messages that upload a whole mission."""
        return [self.to_message(item, at, at == current) for at, item in enumerate(items)]
