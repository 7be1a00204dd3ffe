"""What the daemon publishes."""

from typing import Literal

from msgspec import Struct

from planner.api.replies import Reply, SkippedStop

Stage = Literal["started", "committed", "confirmed", "not_applied", "raced", "unknown"]


class _Event(Struct, kw_only=True, tag_field="topic"):
    """`seq` counts from 1 at each start, so that a gap shows. `message` is for people."""

    seq: int = 0
    message: str

    @property
    def topic(self) -> str:
        return str(self.__struct_config__.tag)


class JobChanged(_Event, tag="job"):
    """A request was stored, or a vehicle's mission was adopted."""

    revision: int


class Planned(_Event, tag="plan"):
    """A search has ended. `upload` says whether its result is worth writing to a vehicle."""

    revision: int
    reason: str
    route: tuple[str, ...]
    skipped: tuple[SkippedStop, ...]
    saved_s: float
    search_s: float
    upload: bool


class Upload(_Event, tag="upload"):
    """A step of writing to a vehicle.

    `exchanges_s` is the MAVLink traffic up to the commit, and `confirmation_s` that after it.
    """

    system_id: int
    revision: int
    stage: Stage
    in_air: bool
    exchanges_s: float | None = None
    confirmation_s: float | None = None


class StopChanged(_Event, tag="stop"):
    """A stop was visited or skipped, will miss its deadline, or was changed too late.

    A `presumed` visit fell in a gap in the telemetry, so only the mission's progress shows it.
    """

    id: str
    state: Literal["visited", "skipped", "late", "too_late"]
    system_id: int | None = None
    presumed: bool = False


class VehicleChanged(_Event, tag="vehicle"):
    """A vehicle was found or lost, or can take another part in the job."""

    system_id: int


class Alert(_Event, tag="alert"):
    """Something that the operator should know."""


class Answered(_Event, tag="reply"):
    """The answer to a request that came through a subscription."""

    reply: Reply


Event = JobChanged | Planned | Upload | StopChanged | VehicleChanged | Alert | Answered
