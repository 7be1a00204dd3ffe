"""Everything that one planning call is asked."""

import math
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime

from msgspec import Struct
from msgspec.structs import replace

from mavlink_bridge.limits import Geofence, VehicleLimits
from planner.actions import Action
from planner.config import Config
from planner.costs.flight.performance import performance
from planner.costs.geometry.terrain import Terrain
from planner.costs.objective import Objective
from planner.costs.vertical.airspace import LegAirspace
from planner.costs.vertical.relief import relief_at
from planner.errors import InputError
from planner.mission.aircraft import Aircraft, Autopilot
from planner.mission.area import Area
from planner.mission.conditions import Wind, Zone
from planner.mission.deliveries import actions_in_force
from planner.mission.model import Home, LastingState, Mission, Position, Stop
from planner.routing.constants import MAX_DRONES, TURNAROUND_S
from planner.routing.drawn_rules import inside_the_fence, with_approaches_kept

MAX_STOPS = 50_000
# A battery with this much is not worth swapping for a fuller one.
FRESH_CHARGE = 0.95
_CALM = Wind()


class Airborne(Struct, frozen=True):
    """Where a flying drone joins the plan: its last frozen stop, or its braking point.

    It gets there in `delay_s`, moving along `course_deg`, with `state` in force, and
    `flown_s` after its take-off. If it is then below the height at which its mission flies to and
    from that place, as during a drop, `leg_alt_m` is that height.
    """

    position: Position
    delay_s: float = 0.0
    course_deg: float = 0.0
    speed_m_s: float = 0.0
    state: LastingState = ()
    flown_s: float = 0.0
    leg_alt_m: float | None = None


class InHand(Struct, frozen=True):
    """What a drone keeps above its reserve.

    That is `errors`, a share of its battery, and enough to turn home from any point if the wind
    comes to differ from `wind` by `wind_shift_m_s`.
    """

    errors: float = 0.0
    wind: Wind = Wind()
    wind_shift_m_s: float = 0.0


class MissionSpace(Struct, frozen=True):
    """The space of a mission that is extended in flight: `free` of its `whole` items.

    A longer flight is given a window, which waits `wait_s` for the next before it comes home. A
    window with no room for any stop waits only if it `may_wait_here`.
    """

    free: int
    whole: int
    wait_s: float
    may_wait_here: bool = True


class Drone(Struct, frozen=True):
    """One drone's situation.

    `charge` is the share of a full battery left as it joins the plan, and `draw_factor` how fast
    that share is seen to fall against the profile's prediction. `route` is its present order of
    stop and barrier ids, which the search starts from. `bound` stops may go to no other drone. With
    a `transit_alt_m` it climbs or sinks to that height between stops. With `items_a_sortie`,
    a route that has more mission items than that is flown as several sorties.

    In the air it carries `load_kg`, which includes the deliveries of the stops that are `on_board`.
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
    limits: VehicleLimits = VehicleLimits()
    items_a_sortie: int | None = None
    space: MissionSpace | None = None
    on_board: frozenset[str] = frozenset()
    load_kg: float = 0.0


class Problem(Struct, frozen=True):
    """A mission, who flies it, and through what sky.

    With `keep_order`, stops keep their order: that of the drones' `route`s where any has one, and
    otherwise the mission's. `loose` stops have no place in the mission's order yet. Each is put
    where it costs least, in any section between barriers, whether or not the order is kept.
    `turnaround_s` is the time on the ground between two sorties. With `flies_empty`, a mission
    that has no steps still makes a flight of its two ends. `job_fence` has the limits that the user
    has set for every drone. `warnings` say what had to be changed in the job as it was given.

    A stop is pending, and not skipped, if only an `absent` drone of the fleet could fly it. With
    `keeps_pending` so is one for which no flight has room, even while every drone is on the ground.
    With `reverses_surveys`, a drawn survey may be flown from its other end. `areas` are those
    whose sweep lines are among the stops.
    With an `end`, each drone's last sortie lands there.

    Our own legs keep `clearance_m` over the `terrain`, and no more than `max_height_m` above it.
    Where the ground is unknown, a bare point below `min_leg_alt_m` is reached from above. If the
    time at which the plan `begins_at` is unknown, every zone that has hours counts.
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
    job_fence: Geofence = Geofence()
    warnings: tuple[str, ...] = ()
    absent: tuple[Drone, ...] = ()
    keeps_pending: bool = False
    reverses_surveys: bool = False
    areas: tuple[Area, ...] = ()
    min_leg_alt_m: float = 10.0
    terrain: Terrain | None = None
    clearance_m: float = 20.0
    max_height_m: float | None = None
    begins_at: datetime | None = None
    end: Position | None = None

    def fence_of(self, drone: Drone) -> Geofence:
        """The tighter of the vehicle's and the job's range, ceiling and floor."""
        own, job = drone.limits.fence, self.job_fence
        return Geofence(
            max_distance_m=_tightest(min, own.max_distance_m, job.max_distance_m),
            max_height_m=_tightest(min, own.max_height_m, job.max_height_m),
            min_height_m=_tightest(max, own.min_height_m, job.min_height_m),
        )

    def airspace_of(self, drone: Drone) -> LegAirspace:
        fence = self.fence_of(drone)
        return LegAirspace(
            relief_at(drone.home, self.terrain, self.clearance_m, self.max_height_m, self.margin_m),
            -math.inf if fence.min_height_m is None else fence.min_height_m,
            math.inf if fence.max_height_m is None else fence.max_height_m,
            self.min_leg_alt_m,
        )

    def during(self, flight_s: float) -> "Problem":
        """The problem with only the zones that count for a flight of this length."""
        zones = tuple(zone for zone in self.zones if zone.counts(self.begins_at, flight_s))
        return self if len(zones) == len(self.zones) else replace(self, zones=zones)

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
    absent: Sequence[Drone] = (),
    keeps_pending: bool = False,
    terrain: Terrain | None = None,
    begins_at: datetime | None = None,
) -> Problem:
    """Apply the configuration, and every rule that follows from the aircraft, to a job.

    `plan`, the daemon and the simulator all come through here, so no rule holds in only one.
    """
    aircraft = [performance(drone.aircraft, drone.autopilot) for drone in drones]
    if margin_m is None:
        margin_m = max(config.zones.margin_m, *(math.ceil(a.corner_cut_m) for a in aircraft))
    margin_m = max(margin_m, *(drone.limits.fence.margin_m for drone in drones))
    loose = set(loose)
    if mission.drawn:
        # A stop that was added to a drawn mission never gets a place among its barriers.
        held = {id_ for drone in drones for id_ in drone.route}
        loose.update(stop.id for stop in mission.stops if stop.seq is None and stop.id in held)
    if not all(each.hovers for each in aircraft):
        mission = with_approaches_kept(mission)
    mission, warnings = inside_the_fence(mission, zones, margin_m)
    job, max_alt_m = config.job, config.job.set_max_alt_m
    if terrain:
        drones, absent = ([_on_the_terrain(d, terrain) for d in each] for each in (drones, absent))
    elif (max_height_m := config.terrain.max_height_m) is not None:
        max_alt_m = _tightest(min, max_alt_m, max_height_m)
        warnings += (f"with no terrain, the height limit of {max_height_m:g} m counts from home",)
    return Problem(
        _with_actions(mission, job.actions),
        tuple(map(_above_the_failsafe, drones)),
        tuple(zones),
        margin_m,
        wind,
        config.objective,
        keep_order,
        frozenset(loose),
        turnaround_s,
        flies_empty,
        Geofence((), 0.0, job.set_range_m, max_alt_m, job.set_min_alt_m),
        warnings,
        tuple(map(_above_the_failsafe, absent)),
        keeps_pending,
        min_leg_alt_m=job.min_leg_alt_m,
        terrain=terrain,
        clearance_m=config.terrain.clearance_m,
        max_height_m=config.terrain.max_height_m,
        begins_at=begins_at,
        end=None if job.end is None else Position(*job.end),
    )


def _with_actions(mission: Mission, actions: tuple[Action, ...]) -> Mission:
    if not actions:
        return mission
    steps = (
        replace(step, actions=actions_in_force(step, actions)) if isinstance(step, Stop) else step
        for step in mission.steps
    )
    return replace(mission, steps=tuple(steps))


def _on_the_terrain(drone: Drone, terrain: Terrain) -> Drone:
    home = drone.home
    if home.elevation_m is not None or math.isnan(ground_m := terrain.height_m(home.lat, home.lon)):
        return drone
    return replace(drone, home=replace(home, elevation_m=ground_m))


def _above_the_failsafe(drone: Drone) -> Drone:
    """The vehicle turns for home at its battery failsafe, so the reserve is at least that."""
    failsafe_percent = min(drone.limits.battery_failsafe_percent or 0.0, 99.0)
    if failsafe_percent <= drone.aircraft.reserve_percent:
        return drone
    return replace(drone, aircraft=replace(drone.aircraft, reserve_percent=failsafe_percent))


def _tightest(choose: Callable[..., float | None], *limits: float | None) -> float | None:
    return choose((limit for limit in limits if limit is not None), default=None)


def check_size(stop_count: int, drone_count: int) -> None:
    if stop_count > MAX_STOPS:
        raise InputError(
            f"the job has {stop_count:,} stops and the limit is {MAX_STOPS:,}; split it"
        )
    if not 1 <= drone_count <= MAX_DRONES:
        raise InputError(f"a job needs from 1 to {MAX_DRONES} drones, and has {drone_count:,}")
