"""What the daemon answers."""

from typing import Literal

from msgspec import Struct

from planner.actions import Action

ErrorCode = Literal["invalid", "conflict", "storage", "internal"]
StopState = Literal["planned", "frozen", "pending", "visited", "skipped"]
Point = tuple[float, float, float]  # lat, lon, metres above home


class Error(Struct, frozen=True):
    """Why a request changed nothing."""

    code: ErrorCode
    message: str


class Reply(Struct, frozen=True, omit_defaults=True):
    """`ok` means validated and stored. `notes` say what was assumed; `content` is a file's text."""

    ok: bool
    id: str | int | None = None
    revision: int | None = None
    error: Error | None = None
    notes: tuple[str, ...] = ()
    content: str | None = None


class StopStatus(Struct, frozen=True):
    """A stop: on a route (`planned`, or `frozen` once too near to change), `pending`, or done with.

    `arrival_s` and `deadline_s` count from now. A `late` stop cannot meet its deadline, and
    `earliest_arrival_s` is the best that any route could do. `name` is short, for people. `reason`
    says why it is skipped, or is in no vehicle's mission yet. `restore_stops` with no ids brings
    back a `restorable` one.
    """

    id: str
    lat: float
    lon: float
    alt: float
    state: StopState
    hold_s: float
    priority: float
    urgent: bool
    deadline_s: float | None
    system_id: int | None
    arrival_s: float | None
    late: bool
    earliest_arrival_s: float | None
    name: str = ""
    reason: str | None = None
    earliest_s: float | None = None
    """When its window opens, from now. `arrival_s` includes any wait for that."""
    deliver_kg: float = 0.0
    collect_kg: float = 0.0
    after: str | None = None
    actions: tuple[Action, ...] = ()
    deadline_unknown: bool = False
    restorable: bool = False
    area: str | None = None
    """For the end of a sweep line, the id of its area."""


class AreaStatus(Struct, frozen=True):
    """An area to search. `covered_percent` of it lies within half a swath of the `searched` tracks.

    `alt` is measured from `above`. `lines_left` are still to be flown or finished.
    """

    id: str
    covered_percent: float
    lines_left: int
    polygon: tuple[tuple[float, float], ...]
    holes: tuple[tuple[tuple[float, float], ...], ...]
    swath_m: float
    alt: float
    above: str
    priority: float | None
    last_seen: tuple[float, float] | None
    searched: tuple[tuple[tuple[float, float], ...], ...]


class SkippedStop(Struct, frozen=True):
    """A stop that will not be flown, and why."""

    id: str
    reason: str


class ZoneStatus(Struct, frozen=True):
    """A zone, whatever its hours. `set_zones` replaces those whose source is `operator`."""

    id: str
    source: Literal["operator", "file", "vehicle"]
    polygon: tuple[tuple[float, float], ...] | None
    center: tuple[float, float] | None
    radius_m: float | None
    risk: float | None
    keep_in: bool
    floor_m: float | None = None
    ceiling_m: float | None = None
    above: Literal["home", "ground", "sea"] = "ground"
    ceiling_above: Literal["home", "ground", "sea"] | None = None
    starts: str | None = None
    ends: str | None = None


class WindStatus(Struct, frozen=True):
    """The wind that plans assume. An operator's is dropped in `expires_s`."""

    from_deg: float
    speed_m_s: float
    source: Literal["operator", "vehicle", "none"]
    expires_s: float | None = None


class HeldRoute(Struct, frozen=True):
    """What a vehicle will really fly from here, by the mission that it holds and by its mode."""

    route: tuple[str, ...] = ()
    path: tuple[Point, ...] = ()
    finish_s: float | None = None
    battery_at_landing_percent: float | None = None
    arrivals_s: dict[str, float] = {}


class ProposedRoute(HeldRoute, frozen=True):
    """A plan that the vehicle does not hold, with the stops that it would gain and lose by it."""

    plan_id: str = ""
    added: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()


class LimitsStatus(Struct, frozen=True):
    """The limits that a vehicle enforces now, and a phrase for each in `summary`."""

    summary: tuple[str, ...] = ()
    max_distance_m: float | None = None
    max_height_m: float | None = None
    min_height_m: float | None = None
    mission_items: int | None = None
    battery_failsafe_percent: float | None = None
    battery_failsafe_v: float | None = None
    max_flight_s: float | None = None
    rally_points: tuple[tuple[float, float], ...] = ()


class AlertStatus(Struct, frozen=True):
    """Something that holds now. A `hazard` is a danger in the flight that a vehicle holds."""

    message: str
    kind: str
    system_id: int | None
    hazard: bool
    age_s: float


class ParcelStatus(Struct, frozen=True):
    """A parcel `to` a stop, or else to base. It was `collected_at` a stop, or else is from base."""

    kg: float
    to: str | None
    collected_at: str | None = None


class LaterSortie(Struct, frozen=True):
    """A sortie that is planned after the one that the vehicle holds, and what to load for it."""

    route: tuple[str, ...]
    parcels: tuple[ParcelStatus, ...]
    load_kg: float
    launch_in_s: float


class VehicleStatus(Struct, frozen=True):
    """One vehicle.

    `route` and `path` are what it should fly from here, and `confirmed` says whether it holds
    them. `previous_path` is what the last upload replaced. `blocker` is why nothing may be written.
    `finish_s` and `battery_at_landing_percent` are those of `held`.
    """

    system_id: int
    autopilot: str
    connected: bool
    heard_s_ago: float | None
    mode: str
    armed: bool
    in_air: bool
    lat: float | None
    lon: float | None
    alt: float | None
    course_deg: float
    speed_m_s: float
    home: tuple[float, float] | None
    battery_percent: float | None
    battery_at_landing_percent: float | None
    reserve_percent: float
    finish_s: float | None
    route: tuple[str, ...]
    path: tuple[Point, ...]
    previous_path: tuple[Point, ...]
    confirmed: bool
    blocker: str | None
    uploads: int
    races: int
    phase: str = ""
    held: HeldRoute = HeldRoute()
    proposed: ProposedRoute | None = None
    limits: LimitsStatus = LimitsStatus()
    parcels: tuple[ParcelStatus, ...] = ()
    """On the ground what to load for the mission that it holds, and in the air what is on board."""
    load_kg: float = 0.0
    capacity_kg: float | None = None
    launch_in_s: float | None = None
    """On the ground, with a window on its route: how long to put the launch off."""
    later_sorties: tuple[LaterSortie, ...] = ()


class LastPlan(Struct, frozen=True):
    """Why the last re-plan happened, what it saved, and what came of it."""

    reason: str
    outcome: str
    saved_s: float
    search_s: float
    age_s: float
    warnings: tuple[str, ...]
    closest_approach_m: float | None
    left_out: tuple[SkippedStop, ...] = ()


class Status(Struct, frozen=True, kw_only=True):
    """The answer to `status`.

    `ready` means kernels loaded and a vehicle heard. `uploaded_revision` is the latest `revision`
    of the job that the vehicles' confirmed missions satisfy. `route` lists every id still to fly,
    in order, ending with those that are `pending`: on no vehicle's route yet.
    """

    ok: bool = True
    id: str | int | None = None
    ready: bool
    revision: int
    uploaded_revision: int
    paused: bool
    advise: bool
    keep_order: bool
    route: tuple[str, ...]
    pending: tuple[str, ...]
    visited: tuple[str, ...]
    skipped: tuple[SkippedStop, ...]
    vehicles: tuple[VehicleStatus, ...]
    stops: tuple[StopStatus, ...]
    zones: tuple[ZoneStatus, ...]
    wind: WindStatus
    last_plan: LastPlan | None
    alerts: tuple[AlertStatus, ...] = ()
    approve: bool = False
    areas: tuple[AreaStatus, ...] = ()
