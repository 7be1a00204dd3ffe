"""Everything that one planning call is asked."""

import math
from collections.abc import Iterable, Sequence

from msgspec import Struct

from planner.config import Config
from planner.costs.flight.performance import performance
from planner.costs.objective import Objective
from planner.errors import InputError
from planner.mission.aircraft import Aircraft, Autopilot
from planner.mission.conditions import Wind, Zone
from planner.mission.model import Home, LastingState, Mission, Position

MAX_STOPS = 6_000
MAX_DRONES = 100
TURNAROUND_S = 120.0
# A battery with this much is not worth swapping for a fuller one.
FRESH_CHARGE = 0.95
_CALM = Wind()


class Airborne(Struct, frozen=True):
    """Where a flying drone joins the plan: its last frozen stop, or its braking point.

    It gets there in `delay_s`, moving along `course_deg`, with `state` in force.
    """

    position: Position
    delay_s: float = 0.0
    course_deg: float = 0.0
    speed_m_s: float = 0.0
    state: LastingState = ()


class InHand(Struct, frozen=True):
    """What a drone keeps above its reserve.

    That is `errors`, a share of its battery, and enough to turn home from any point if the wind
    comes to differ from `wind` by `wind_shift_m_s`.
    """

    errors: float = 0.0
    wind: Wind = Wind()
    wind_shift_m_s: float = 0.0


class Drone(Struct, frozen=True):
    """One drone's situation.

    `charge` is the share of a full battery left as it joins the plan, and `draw_factor` how fast
    that share is seen to fall against the profile's prediction. `route` is its present order of
    stop and barrier ids, which the search starts from. `bound` stops may go to no other drone. With
    a `transit_alt_m` it climbs or sinks to that height between stops.
    """

    home: Home
    aircraft: Aircraft = Aircraft()
    autopilot: Autopilot | None = None
    airborne: Airborne | None = None
    charge: float = 1.0
    draw_factor: float = 1.0
    in_hand: InHand = InHand()
    transit_alt_m: float | None = None
    route: tuple[str, ...] = ()
    bound: frozenset[str] = frozenset()


class Problem(Struct, frozen=True):
    """A mission, who flies it, and through what sky.

    With `keep_order`, stops keep their order: that of the drones' `route`s where any has one, and
    otherwise the mission's. `loose` stops have no place in the mission's order yet. Each is put
    where it costs least, in any section between barriers, whether or not the order is kept.
    `turnaround_s` is the time on the ground between two sorties. With `flies_empty`, a mission
    that has no steps still makes a flight of its two ends.
    """

    mission: Mission
    drones: tuple[Drone, ...]
    zones: tuple[Zone, ...] = ()
    margin_m: float = 10.0
    wind: Wind = Wind()
    objective: Objective = Objective()
    keep_order: bool = False
    loose: frozenset[str] = frozenset()
    turnaround_s: float = TURNAROUND_S
    flies_empty: bool = False

    @property
    def minimises_time(self) -> bool:
        """Whether time is the whole cost: no other criterion has a weight, and no zone a price."""
        return self.objective.shares.keys() == {"time"} and all(z.no_fly for z in self.zones)


def make_problem(
    config: Config,
    mission: Mission,
    drones: Sequence[Drone],
    *,
    zones: Sequence[Zone] = (),
    wind: Wind = _CALM,
    keep_order: bool = False,
    loose: Iterable[str] = (),
    margin_m: float | None = None,
    turnaround_s: float = TURNAROUND_S,
    flies_empty: bool = False,
) -> Problem:
    """Apply the configuration, and every rule that follows from the aircraft, to a job.

    `plan`, the daemon and the simulator all come through here, so no rule holds in only one.
    """
    if margin_m is None:
        cuts_m = (performance(drone.aircraft, drone.autopilot).corner_cut_m for drone in drones)
        margin_m = max(config.zones.margin_m, math.ceil(max(cuts_m)))
    return Problem(
        mission,
        tuple(drones),
        tuple(zones),
        margin_m,
        wind,
        config.objective,
        keep_order,
        frozenset(loose),
        turnaround_s,
        flies_empty,
    )


def check_size(stop_count: int, drone_count: int) -> None:
    if stop_count > MAX_STOPS:
        raise InputError(
            f"the job has {stop_count:,} stops and the limit is {MAX_STOPS:,}; split it"
        )
    if not 1 <= drone_count <= MAX_DRONES:
        raise InputError(f"a job needs from 1 to {MAX_DRONES} drones, and has {drone_count:,}")
