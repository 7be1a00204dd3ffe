"""A mission as the planner sees it: a fixed start, stops and barriers, and a fixed ending."""

from functools import cached_property

from msgspec import Struct

from mavlink_bridge.items import Frame, MissionItem
from planner.actions import Action
from planner.mission.area import Sweep
from planner.mission.conditions import Datum

# The commands in force that outlast their item (speed, region of interest, trigger, gimbal).
LastingState = tuple[MissionItem, ...]
# An altitude and its frame.
Altitude = tuple[float, int]

FRAME_ABOVE: dict[Datum, int] = {
    "home": int(Frame.HOME),
    "ground": int(Frame.TERRAIN),
    "sea": int(Frame.SEA_LEVEL),
}
_DATUMS = {frame: datum for datum, frame in FRAME_ABOVE.items()}


class Position(Struct, frozen=True):
    """Degrees on WGS84, and metres above home."""

    lat: float
    lon: float
    alt: float = 0.0


class Home(Struct, frozen=True):
    """Where a drone takes off and lands. Its elevation above sea level is often unknown."""

    lat: float
    lon: float
    elevation_m: float | None = None


class Stop(Struct, frozen=True, tag=True):
    """A waypoint with the actions that follow it, and any further waypoints at the same place.

    `items` holds them as drawn, and is empty for a bare point, whose waypoint we build. `state` is
    what must be in force on the way in. Neighbours that share a `block` are flown together, in
    order. A `pinned` stop is also a barrier, such as the target of a jump. `reason` says why it is
    in a block or pinned. `deadline_s` counts from the start of the plan. `alt` is in `frame`.
    `seq` is the index of its first item as drawn, by which jumps find it. The leg that the user
    drew to it starts at `drawn_from`. Any other leg to or from it keeps `leg_rise_m` above `alt`.

    Its service starts no sooner than `earliest_s`. `deliver_kg` is brought from base. `collect_kg`
    is taken on to the stop that is `after` this one, or else to base. `actions` is None if it names
    none, and then the job's apply.
    """

    id: str
    lat: float
    lon: float
    alt: float
    frame: int = Frame.HOME
    hold_s: float = 0.0
    priority: float = 1.0
    urgent: bool = False
    deadline_s: float | None = None
    items: tuple[MissionItem, ...] = ()
    state: LastingState = ()
    block: str | None = None
    pinned: bool = False
    reason: str = ""
    seq: int | None = None
    leg_rise_m: float = 0.0
    drawn_from: Position | None = None
    earliest_s: float | None = None
    deliver_kg: float = 0.0
    collect_kg: float = 0.0
    after: str | None = None
    actions: tuple[Action, ...] | None = None
    sweep: Sweep | None = None

    @property
    def above(self) -> Datum:
        """What `alt` is measured from."""
        return _DATUMS.get(self.frame, "home")


class Barrier(Struct, frozen=True, tag=True):
    """Items that no stop may be moved across: a landing, a jump, a command we do not know.

    `path` is the points that they fly through, if any. `arrival` and `departure` are as for a
    mission's ends, if the items begin with a landing or end with a take-off.
    """

    id: str
    reason: str
    items: tuple[MissionItem, ...]
    state: LastingState = ()
    path: tuple[Position, ...] = ()
    seq: int | None = None
    arrival: Altitude | None = None
    departure: Altitude | None = None


Step = Stop | Barrier


class Mission(Struct, frozen=True, dict=True):
    """Steps in the order given, between a take-off `prefix` and a landing `suffix`.

    A `drawn` mission came as mission items and keeps its own ends, even empty ones. Any other is
    a list of points, which gets a take-off and a way home. `base` is the id of a first point that
    serves as home: it counts as a stop, and is no step. `outputs_off` switch off each servo or
    relay that is on along some legs.

    A leg that the user did not draw leaves the prefix no lower than `departure`, and reaches a
    return or a landing in the suffix no lower than `arrival`. The drawn one starts at
    `suffix_from`.
    """

    steps: tuple[Step, ...] = ()
    home: Home | None = None
    prefix: tuple[MissionItem, ...] = ()
    suffix: tuple[MissionItem, ...] = ()
    suffix_state: LastingState = ()
    drawn: bool = False
    base: str | None = None
    prefix_path: tuple[Position, ...] = ()
    suffix_path: tuple[Position, ...] = ()
    suffix_seq: int | None = None
    outputs_off: tuple[MissionItem, ...] = ()
    departure: Altitude | None = None
    arrival: Altitude | None = None
    suffix_from: Position | None = None

    @cached_property
    def stops(self) -> tuple[Stop, ...]:
        return tuple(step for step in self.steps if isinstance(step, Stop))

    @property
    def items(self) -> tuple[MissionItem, ...]:
        """The items as drawn."""
        return (*self.prefix, *(item for step in self.steps for item in step.items), *self.suffix)

    @property
    def owners(self) -> tuple[str | None, ...]:
        """For each of `items`, the id of its step, or None in the prefix and the suffix."""
        owned = (step.id for step in self.steps for _ in step.items)
        return (*[None] * len(self.prefix), *owned, *[None] * len(self.suffix))
