"""The result of planning: who flies what, and what is left out."""

from msgspec import Struct

from mavlink_bridge.items import MissionItem
from planner.mission.model import Position

# For each pass of the stack: its round, its method, and the cost after it.
Passes = tuple[tuple[int, str, float], ...]


class Totals(Struct, frozen=True):
    """Horizontal distance on WGS84, time and energy."""

    distance_m: float = 0.0
    duration_s: float = 0.0
    energy_wh: float = 0.0


class Flight(Struct, frozen=True):
    """One sortie of one drone.

    `items` is a whole mission, or for a drone in the air everything after the point where it joins
    the plan. `owners` gives for each item the id of the stop or barrier that it belongs to, and
    None for the rest. `arrivals_s` goes with `stops`. `path` is every point flown through, and
    `times_s` is when each is reached. All times count from the start of the plan.
    `spare_charge` is the share of a battery left over, after the reserve and what is kept in hand.

    A stop's arrival is the start of its service, after any wait for its window, which `waits_s`
    has. `parcels_kg` is what to load at base, by stop, and `load_kg` all that is on board at first.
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
    times_s: tuple[float, ...] = (0.0,)
    spare_charge: float | None = None
    window: "Flight | None" = None
    """Its first part as a whole mission, if the drone has no space for all of it."""
    extension_point: int | None = None
    """In a window, the index of the waypoint at which it waits for the next."""
    waits_s: dict[str, float] = {}
    parcels_kg: dict[str, float] = {}
    load_kg: float = 0.0

    @property
    def launch_s(self) -> float:
        """When it should take off, or joins the plan in the air."""
        return self.times_s[0]

    @property
    def finish_s(self) -> float:
        return self.times_s[-1]


class Skipped(Struct, frozen=True):
    """A stop that is not flown, and why."""

    id: str
    reason: str


class Late(Struct, frozen=True):
    """A stop that is flown but misses its deadline, with the earliest arrival possible."""

    id: str
    earliest_arrival_s: float


class Approach(Struct, frozen=True):
    """Where two drones are predicted to come closest, away from their homes."""

    drones: tuple[int, int]
    distance_m: float
    time_s: float


class Comparison(Struct, frozen=True):
    """A plan beside its alternatives.

    `given` is the order as given, in one flight over the same start and ending, and `moved` the
    fewest stops whose moving explains the new order. `solo_finish_s` is when one drone would finish
    a fleet's job. A single tour costs at most `excess_share` more than the best possible.
    """

    given: Flight
    moved: tuple[str, ...]
    solo_finish_s: float | None = None
    excess_share: float | None = None


class Plan(Struct, frozen=True):
    """Each stop is in one flight, or `skipped`, or `pending` for the reason that `reasons` has.

    `gain_s` is how much sooner the plan finishes than the drones' present routes would with new
    stops merely inserted. `present_feasible` says that those routes, as they are, keep the reserve
    and miss no deadline that the plan meets. `stalled` says that more search is unlikely to help.
    """

    flights: tuple[Flight, ...]
    skipped: tuple[Skipped, ...] = ()
    pending: tuple[str, ...] = ()
    late: tuple[Late, ...] = ()
    warnings: tuple[str, ...] = ()
    gain_s: float = 0.0
    present_feasible: bool = True
    stalled: bool = True
    approach: Approach | None = None
    protocol: Passes = ()
    comparison: Comparison | None = None
    reasons: dict[str, str] = {}

    @property
    def totals(self) -> Totals:
        """The sum over all flights."""
        return Totals(
            sum((flight.totals.distance_m for flight in self.flights), 0.0),
            sum((flight.totals.duration_s for flight in self.flights), 0.0),
            sum((flight.totals.energy_wh for flight in self.flights), 0.0),
        )

    @property
    def finish_s(self) -> float:
        """When the last drone is down."""
        return max((flight.finish_s for flight in self.flights), default=0.0)
