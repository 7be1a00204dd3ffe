"""The result of planning: who flies what, and what is left out."""

from msgspec import Struct

from mavlink_bridge.items import MissionItem
from planner.mission.model import Position


class Totals(Struct, frozen=True):
    """Horizontal distance on WGS84, time and energy."""

    distance_m: float = 0.0
    duration_s: float = 0.0
    energy_wh: float = 0.0


class Flight(Struct, frozen=True):
    """One sortie of one drone.

    `items` is a whole mission, or for a drone in the air everything after the point where it joins
    the plan. `owners` gives for each item the id of the stop or barrier that it belongs to, and
    None for the rest. `arrivals_s` goes with `stops`. `path` is every point flown through.
    """

    drone: int
    sortie: int
    stops: tuple[str, ...]
    arrivals_s: tuple[float, ...]
    items: tuple[MissionItem, ...]
    owners: tuple[str | None, ...]
    path: tuple[Position, ...]
    totals: Totals
    charge_at_landing: float | None = None


class Skipped(Struct, frozen=True):
    """A stop that is not flown, and why."""

    id: str
    reason: str


class Late(Struct, frozen=True):
    """A stop that is flown but misses its deadline, with the earliest arrival possible."""

    id: str
    earliest_arrival_s: float


class Plan(Struct, frozen=True):
    """Each stop is in one flight, or `skipped`, or `pending` until a battery is changed."""

    flights: tuple[Flight, ...]
    skipped: tuple[Skipped, ...] = ()
    pending: tuple[str, ...] = ()
    late: tuple[Late, ...] = ()
    warnings: tuple[str, ...] = ()
