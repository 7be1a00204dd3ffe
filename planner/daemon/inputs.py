"""Everything that can happen to the core, as data, so that a flight can be recorded and rerun."""

from msgspec import Struct

from planner.mission.plan import Plan


class _Input(Struct, frozen=True, array_like=True):
    """The flight log stores the tag, and the fields by position: add new ones last."""

    now: float


class Received(_Input, frozen=True, tag="mavlink"):
    """Bytes from a MAVLink link."""

    link: int
    data: bytes


class Requested(_Input, frozen=True, tag="request"):
    """A request from the control socket. It is the only input that gets an answer."""

    message: bytes


class RequestPublished(_Input, frozen=True, tag="published"):
    """A request from a subscription. Its answer becomes an event."""

    message: bytes


class KernelsLoaded(_Input, frozen=True, tag="loaded"):
    """Searches can be run from now on."""


class SearchEnded(_Input, frozen=True, tag="search"):
    """A search's plan, or the reason why there is none."""

    number: int
    result: Plan | str


class Tick(_Input, frozen=True, tag="tick"):
    """The time that `Core.next_due` asked for has come."""


class Stopped(_Input, frozen=True, tag="stop"):
    """Begin nothing new, and back out of any write that has not been committed."""


class Troubled(_Input, frozen=True, tag="trouble"):
    """A part of the computer has a problem, or with None no longer has one."""

    part: str
    problem: str | None


class ClockRead(_Input, frozen=True, tag="clock"):
    """This computer's time of day, at the start and whenever it has been set."""

    unix_s: float


Input = (
    Received
    | Requested
    | RequestPublished
    | KernelsLoaded
    | SearchEnded
    | Tick
    | Stopped
    | Troubled
    | ClockRead
)
