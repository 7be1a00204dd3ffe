"""Planning on the ground: from a file and a configuration to a plan that can be written."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from numbers import Real
from os import PathLike
from pathlib import Path

from msgspec import Struct
from msgspec.structs import asdict, replace

from planner.assumptions import assumptions
from planner.config import Config, DroneSettings, Effort, TerrainSettings, load_config, sets_budget
from planner.costs.flight.performance import performance
from planner.costs.geometry.terrain import Terrain
from planner.costs.vertical.relief import Relief
from planner.errors import InputError
from planner.formats.document import Document, ReadOptions
from planner.formats.elevation import read_terrain
from planner.formats.plausibility import too_long
from planner.formats.reading import read_file, read_zone_files
from planner.formats.writing import Written, write_file
from planner.mission.area import Area
from planner.mission.conditions import Datum, Wind
from planner.mission.deliveries import require_sound_deliveries
from planner.mission.model import FRAME_ABOVE, Home
from planner.mission.plan import Plan
from planner.routing.constants import MAX_DRONES, TURNAROUND_S
from planner.routing.explain.terrain import about_home
from planner.routing.problem import (
    MAX_STOPS,
    Drone,
    Problem,
    check_size,
    make_problem,
)
from planner.search import checks
from planner.validation import validate

TRANSIT_STEP_M = 10.0
# The default budget grows for a job that has more stops than this.
_STOPS_A_SECOND = 1000
# With deadlines, windows or pairs, the time for the first routes grows as the square of the job.
_MOST_TIMED_STOPS = 6_000

_Path = str | PathLike[str]


class Choices(Struct, frozen=True):
    """What is asked for one job, over and above the configuration."""

    drones: int = 1
    keep_order: bool = False
    zone_files: tuple[_Path, ...] = ()
    own_fence: bool = True
    margin_m: float | None = None
    wind: Wind = Wind()
    endurance_min: float | None = None
    transit_alts_m: tuple[float, ...] = ()
    turnaround_s: float = TURNAROUND_S
    mission_items: int | None = None
    homes: tuple[Home, ...] = ()
    capacity_kg: float | None = None
    end: tuple[float, float] | None = None
    areas: tuple[Area, ...] = ()
    terrain_paths: tuple[_Path, ...] = ()
    clearance_m: float | None = None
    max_height_m: float | None = None


@dataclass(frozen=True)
class PlannedFile:
    """A file, the problem that it posed, and its plan."""

    document: Document
    problem: Problem
    plan: Plan

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed."""
        return (*self.document.notes, *assumptions(self.problem, self.plan))

    @property
    def warnings(self) -> tuple[str, ...]:
        comparison, doubt = self.plan.comparison, self.document.reorder_warning
        doubts: tuple[str, ...] = (doubt,) if doubt and comparison and comparison.moved else ()
        if is_unlimited(self.problem) and self.plan.flights:
            doubts += tuple(too_long(max(it.totals.distance_m for it in self.plan.flights)))
        return (*self.document.warnings, *doubts, *self.plan.warnings)

    def write(
        self, path: _Path, *, overwrite_input: bool = False, format: str | None = None
    ) -> Written:
        """Write by the extension, or as "dji" or "litchi". A mission takes a file a flight."""
        if not self.plan.flights:
            raise InputError(f"{path}: not written, as there is no stop to fly to")
        drone = self.problem.drones[0]
        known = performance(drone.aircraft, drone.autopilot)
        document = replace(self.document, cruise_m_s=known.speed_m_s, aircraft_kind=known.kind)
        return write_file(
            path, document, self.plan.flights, overwrite_input=overwrite_input, format=format
        )


def plan_file(
    path: _Path,
    *,
    config: _Path | None = None,
    home: tuple[float, float] | None = None,
    zones: Sequence[_Path] = (),
    wind: tuple[float, float] = (0.0, 0.0),
    endurance_min: float | None = None,
    drones: int = 1,
    keep_order: bool = False,
    budget: float | None = None,
    iterations: int | None = None,
    seed: int | None = None,
    capacity_kg: float | None = None,
    end: tuple[float, float] | None = None,
    cover: float | None = None,
    last_seen: tuple[float, float] | None = None,
    margin_m: float | None = None,
    terrain: Sequence[_Path] = (),
    clearance_m: float | None = None,
    max_height_m: float | None = None,
    above: Datum | None = None,
    at: datetime | None = None,
) -> PlannedFile:
    """Read a mission or a point file and plan it, as `warmtour plan` does with the same options.

    `home`, `end` and `last_seen` are (lat, lon), `wind` is (from_deg, speed_m_s), and `zones` and
    `terrain` name files. With `cover`, a swath in metres, the file's polygons are areas to search.
    `at` is when the flight begins, with its time zone; the default is now.
    Raises `InputError` for bad input.
    """
    settings = load_config(None if config is None else Path(config))
    options = ReadOptions(home=None if home is None else Home(*_checked_place(home, "home")))
    if at is not None and not (isinstance(at, datetime) and at.utcoffset() is not None):
        raise InputError(f"at must be a datetime with a time zone, not {at!r}")
    if above not in (None, *FRAME_ABOVE):
        raise InputError(f"above must be 'home', 'ground' or 'sea', not {above!r}")
    options = replace(options, above=above, at=at, has_terrain=bool(terrain))
    steady = Wind(*_checked_pair(wind, "wind", "(from_deg, speed_m_s)"))
    drones = checks.checked_whole(drones, "drones", 1, MAX_DRONES)
    if margin_m is not None and not (isinstance(margin_m, Real) and 0 <= margin_m <= 10_000):
        raise InputError(f"margin_m must be a number from 0 to 10,000, not {margin_m!r}")
    if cover is not None and not isinstance(cover, Real):
        raise InputError(f"cover must be a swath in metres, not {cover!r}")
    seen = None if last_seen is None else _checked_place(last_seen, "last_seen")
    document, areas = read_job(path, options, settings, cover is not None, cover, seen)
    if document.table:
        raise InputError(f"{path}: holds costs, not places; give its matrix to planner.solve")
    choices = Choices(
        drones,
        keep_order,
        _paths(zones),
        wind=steady,
        endurance_min=endurance_min,
        terrain_paths=_paths(terrain),
        clearance_m=clearance_m,
        max_height_m=max_height_m,
        capacity_kg=capacity_kg,
        end=None if end is None else _checked_place(end, "end"),
        margin_m=margin_m,
        areas=areas,
    )
    effort = chosen_effort(
        settings.search,
        document,
        sets_budget(config),
        budget_s=None if budget is None else checks.checked_budget(budget),
        iterations=checks.checked_iterations(iterations),
        seed=None if seed is None else checks.checked_seed(seed),
    )
    return plan_document(*pose(document, options, settings, choices), effort)


def read_job(
    path: _Path,
    options: ReadOptions,
    config: Config,
    is_search: bool,
    swath_m: float | None,
    last_seen: tuple[float, float] | None,
) -> tuple[Document, tuple[Area, ...]]:
    """The file, and for a search its areas. With no swath, the camera gives one."""
    options = with_defaults(options, config)
    if is_search:
        from planner.cover import read_search

        return read_search(path, options, config, swath_m, last_seen)
    if last_seen:
        raise InputError("a last known position needs an area to search; add --cover")
    # The first point may serve as home.
    return read_file(path, replace(options, max_stops=MAX_STOPS + 1)), ()


def _paths(given: _Path | Sequence[_Path]) -> tuple[_Path, ...]:
    return (given,) if isinstance(given, str | PathLike) else tuple(given)


def _checked_pair(pair: object, name: str, form: str) -> list[float]:
    numbers = list(pair) if isinstance(pair, Iterable) else []
    if len(numbers) != 2 or not all(isinstance(number, Real) for number in numbers):
        raise InputError(f"{name} must be two numbers, {form}, not {pair!r}")
    return [float(number) for number in numbers]


def _checked_place(place: object, name: str) -> tuple[float, float]:
    lat, lon = _checked_pair(place, name, "(lat, lon)")
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"{name}: {lat:g}, {lon:g} is no latitude and longitude in degrees")
    return lat, lon


def with_defaults(options: ReadOptions, config: Config) -> ReadOptions:
    """The options, with the configured altitude and the first drone's home where they have none."""
    options = replace(options, has_terrain=options.has_terrain or bool(config.terrain.paths))
    is_configured = config.job.default_alt_m != Config().job.default_alt_m
    if options.alt_m is None and is_configured:
        options = replace(options, alt_m=config.job.default_alt_m)
    if options.home is None and config.drones and config.drones[0].home:
        options = replace(options, home=Home(*config.drones[0].home))
    return options


def chosen_effort(
    configured: Effort, document: Document, has_budget: bool, **given: float | str | None
) -> Effort:
    """The configured effort with what is `given` in its place. None leaves a setting as it is.

    Unless the configuration `has_budget`, the budget grows with the job.
    """
    if not has_budget:
        size = len(document.table.names if document.table else document.mission.steps)
        configured = replace(configured, budget_s=max(configured.budget_s, size / _STOPS_A_SECOND))
    effort = replace(
        configured, **{key: value for key, value in given.items() if value is not None}
    )
    if given.get("budget_s") is not None and given.get("iterations") is None:
        effort = replace(effort, iterations=None)
    if effort.method != configured.method:
        effort = replace(effort, parameters={})
    if effort.iterations is not None and effort.threads is None:
        effort = replace(effort, threads=1)  # Or the result would depend on the computer's cores.
    return effort


def pose(
    document: Document, options: ReadOptions, config: Config, choices: Choices
) -> tuple[Document, Problem]:
    """The problem to plan, and the document with what its zone files add to its notes."""
    mission = document.mission
    check_size(len(mission.stops), choices.drones)
    if mission.home is None:
        raise InputError(f"{document.name}: says nowhere where home is; give --home LAT,LON")
    _require_sound_deliveries(document)
    if config.job.actions and mission.drawn:
        document = document.warning(
            "the job's actions are not added to drawn waypoints, which keep their own items"
        )
    if choices.end:
        config = replace(config, job=replace(config.job, end=choices.end))
    zones = document.zones if choices.own_fence else ()
    files = (*config.zones.files, *choices.zone_files)
    read = read_zone_files(files, _for_zones(options, document, config, choices), document.path)
    zones += read.zones
    document = document.noting(*read.notes).warning(*read.warnings)
    drones = tuple(_drones(document, mission.home, config, choices))
    config = replace(config, terrain=_terrain_settings(config.terrain, choices))
    terrain = read_terrain(config.terrain.paths) if config.terrain.paths else None
    if terrain:
        document, drones = _on_the_ground(document.noting(*terrain.notes), drones, terrain)
    problem = make_problem(
        config,
        mission,
        drones,
        zones=zones,
        wind=choices.wind,
        keep_order=choices.keep_order,
        margin_m=choices.margin_m,
        turnaround_s=choices.turnaround_s,
        flies_empty=mission.drawn,
        terrain=terrain,
        begins_at=options.at or datetime.now(UTC),
    )
    if choices.areas:
        from planner.cover import with_areas

        return document, with_areas(problem, choices.areas)
    return document, replace(problem, reverses_surveys=_may_reverse_surveys(document))


def _may_reverse_surveys(document: Document) -> bool:
    """Only a plain list of items can be written backwards. A pattern would lose its settings."""
    return document.format in ("waypoints", "plan") and not getattr(document.source, "patterns", ())


def _terrain_settings(configured: TerrainSettings, choices: Choices) -> TerrainSettings:
    given = {"clearance_m": choices.clearance_m, "max_height_m": choices.max_height_m}
    values = asdict(configured) | {key: value for key, value in given.items() if value is not None}
    paths = [str(path) for path in (*configured.paths, *choices.terrain_paths)]
    return validate(values | {"paths": paths}, TerrainSettings)


def _on_the_ground(
    document: Document, drones: Sequence[Drone], terrain: Terrain
) -> tuple[Document, tuple[Drone, ...]]:
    """A file's altitude for home is often a guess, and the vehicle will measure the real one."""
    standing = []
    for drone in drones:
        home, ground_m = drone.home, terrain.height_m(drone.home.lat, drone.home.lon)
        if not math.isnan(ground_m):
            # Ground stations write 0 for a home whose altitude they do not know.
            doubts = (
                about_home(home, Relief(terrain, ground_m, 0, 0, 0)) if home.elevation_m else ()
            )
            document = document.warning(*(each for each in doubts if each not in document.warnings))
            home = replace(home, elevation_m=ground_m)
        standing.append(replace(drone, home=home))
    if (mission := document.mission).home and mission.home.elevation_m is None:
        document = replace(document, mission=replace(mission, home=standing[0].home))
    return document, tuple(standing)


def _for_zones(
    options: ReadOptions, document: Document, config: Config, choices: Choices
) -> ReadOptions:
    """The options for zone files, without those that describe the job's own file."""
    mission = document.mission
    homes = [(it.lat, it.lon) for it in (mission.home, *choices.homes) if it]
    homes += [corner for area in choices.areas for corner in area.polygon]
    places = [
        (lat, lon, mission.base or "") for lat, lon in (*homes, *filter(None, [config.job.end]))
    ]
    return ReadOptions(
        home=mission.home,
        encoding=options.encoding,
        zone_layer=options.zone_layer,
        zone_kind=options.zone_kind,
        crs=options.crs,
        at=options.at,
        lift=(*config.zones.lift, *options.lift),
        zone_radius=options.zone_radius or config.zones.radius,
        job=(*places, *((stop.lat, stop.lon, stop.id) for stop in mission.stops)),
    )


def _require_sound_deliveries(document: Document) -> None:
    stops = document.mission.stops
    try:
        is_timed = any(s.deadline_s is not None or s.earliest_s or s.after for s in stops)
        if is_timed and len(stops) > _MOST_TIMED_STOPS:
            raise InputError(
                f"it has {len(stops):,} stops, and the limit for a job with deadlines, windows or "
                f"pairs is {_MOST_TIMED_STOPS:,}; split it"
            )
        require_sound_deliveries(stops, {stop.id: stop for stop in stops})
    except InputError as error:
        raise InputError(f"{document.name}: {error}") from None


def plan_document(
    document: Document, problem: Problem, effort: Effort, on_stage: Callable[[str], object] = str
) -> PlannedFile:
    """Load the kernels that the job may need, outside its budget, and plan it."""
    from planner.routing.explain.comparison import plan_and_compare
    from planner.search.methods import load_method
    from planner.search.routes.engine import load_kernels

    load_method(effort.method).checked_parameters(effort.parameters)
    has_rules = any(
        s.deadline_s is not None or s.earliest_s or s.after or s.deliver_kg or s.collect_kg
        for s in problem.mission.stops
    )
    has_rules = has_rules or any(stop.block for stop in problem.mission.stops)
    if len(problem.drones) > 1 or has_rules or not is_unlimited(problem):
        load_kernels()
    plan = plan_and_compare(problem, effort, on_stage)
    if problem.areas:
        from planner.cover import with_trimmed_lines

        problem, plan = with_trimmed_lines(problem, plan)
    return PlannedFile(document, problem, plan)


def is_unlimited(problem: Problem) -> bool:
    return all(math.isinf(performance(drone.aircraft).capacity_wh) for drone in problem.drones)


def _drones(document: Document, home: Home, config: Config, choices: Choices) -> Iterator[Drone]:
    """A fleet takes the configuration's `[[drones]]` in order, and then its shared aircraft."""
    transit_alts_m = choices.transit_alts_m
    if len(transit_alts_m) == 1:
        transit_alts_m = tuple(
            transit_alts_m[0] + TRANSIT_STEP_M * k for k in range(choices.drones)
        )
    if transit_alts_m and len(transit_alts_m) != choices.drones:
        raise InputError(
            f"--transit-alt has {len(transit_alts_m)} altitudes and --drones is {choices.drones}; "
            "give one for each drone, or only the lowest"
        )
    if len(choices.homes) not in (0, 1, choices.drones):
        raise InputError(
            f"--home is given {len(choices.homes)} times and --drones is {choices.drones}; "
            "give it once, or once for each drone"
        )
    for index in range(choices.drones):
        own = config.drones[index] if index < len(config.drones) else DroneSettings(1)
        aircraft = own.aircraft or config.aircraft
        if choices.endurance_min is not None:
            aircraft = replace(aircraft, endurance_min=choices.endurance_min)
        if choices.capacity_kg is not None:
            aircraft = replace(aircraft, capacity_kg=choices.capacity_kg)
        base = home
        if index and len(choices.homes) > 1:
            base = choices.homes[index]
        elif index and own.home and not choices.homes:
            base = Home(*own.home)
        transit_alt_m = transit_alts_m[index] if transit_alts_m else own.transit_alt_m
        yield Drone(
            base,
            aircraft,
            document.autopilot,
            transit_alt_m=transit_alt_m,
            items_a_sortie=choices.mission_items,
        )
