"""Planning a search on the ground: from a file's polygons to a plan that covers them."""

import math
from collections.abc import Sequence
from os import PathLike

from msgspec.structs import replace

from planner.areas.finishing import trimmed_flights
from planner.areas.lines import Searchers, check_areas, sweep_stops
from planner.areas.region import covered_percent
from planner.areas.trimming import COVERED_SHARE
from planner.config import Config
from planner.costs.flight.model import flight_model
from planner.costs.table import CostTable
from planner.errors import InputError
from planner.formats.document import Document, ReadOptions
from planner.formats.reading import read_areas
from planner.mission.area import Area
from planner.mission.conditions import Zone
from planner.mission.model import FRAME_ABOVE, Home, Stop
from planner.mission.plan import Plan
from planner.routing.instance.setup import Setup
from planner.routing.problem import Problem, check_size
from planner.routing.router import Router

# Detours are known only once the trimmed route is laid out, and may cost it this much cover.
_DETOURS_LOSE_PERCENT = 0.05
# Drones finish together if the first lands within this share of the last one's time.
_EVEN_SPREAD = 0.04


def read_search(
    path: str | PathLike[str],
    options: ReadOptions,
    config: Config,
    swath_m: float | None,
    last_seen: tuple[float, float] | None,
) -> tuple[Document, tuple[Area, ...]]:
    """The file's polygons as areas, and a document with its points as ordinary stops."""
    document = read_areas(path, options)
    alt, above = options.alt_m or config.job.default_alt_m, options.above or "home"
    height_m = None if above == "sea" else alt
    swath_m, trigger_m = config.camera.spacing_m(swath_m, height_m, "a swath after --cover")
    has_priorities = any(drawn.priority != 1 for drawn in document.areas)
    areas = tuple(
        Area(
            drawn.name,
            drawn.ring,
            swath_m,
            alt,
            FRAME_ABOVE[above],
            drawn.holes,
            trigger_m,
            drawn.priority if has_priorities else None,
            last_seen,
        )
        for drawn in document.areas
    )
    try:
        check_areas(areas)
    except InputError as error:
        raise InputError(f"{document.name}: {error}") from None
    if document.mission.home is None:
        home = options.home or Home(*areas[0].polygon[0])
        document = replace(document, mission=replace(document.mission, home=home))
        if options.home is None:
            document = document.noting(f"home is the first corner of {areas[0].id} (--home)")
    pictures_m = trigger_m or swath_m / 2
    flown = f"the search is flown {alt:g} m above {above} (--alt, --above)"
    return document.noting(flown, f"a picture every {pictures_m:.3g} m ([camera])"), areas


def with_areas(problem: Problem, areas: Sequence[Area]) -> Problem:
    """The problem, with the areas' sweep lines beside the stops that it has."""
    lines = sweep_stops(areas, searchers_of(problem, areas))
    if not lines:
        raise InputError(
            "the zones and their margin leave nowhere in the areas to fly; "
            "a file of areas that is given to --zones too makes them no-fly zones"
        )
    mission = replace(problem.mission, steps=(*problem.mission.steps, *lines))
    check_size(len(mission.stops), len(problem.drones))
    return replace(problem, mission=mission, areas=tuple(areas))


def searchers_of(problem: Problem, areas: Sequence[Area]) -> Searchers:
    """Lines end at the range of the drone that may go furthest, as at a fence."""
    drones = (*problem.drones, *problem.absent)
    model = flight_model(drones[0].aircraft, drones[0].autopilot, problem.wind)
    zones = [zone for zone in _obstacles(problem, areas) if zone.no_fly]
    ranges_m = [problem.fence_of(drone).max_distance_m or math.inf for drone in drones]
    if (range_m := max(ranges_m)) < math.inf:
        home = drones[ranges_m.index(range_m)].home
        radius_m = range_m + problem.margin_m
        zones.append(Zone("range", center=(home.lat, home.lon), radius_m=radius_m, keep_in=True))
    return Searchers(model, len(drones), zones, problem.margin_m)


def _obstacles(problem: Problem, areas: Sequence[Area]) -> Sequence[Zone]:
    """The zones that a flight at the areas' heights can pass neither under nor over."""
    if not any(zone.has_heights for zone in problem.zones):
        return problem.zones
    samples = tuple(Stop(area.id, *area.polygon[0], area.alt, area.frame) for area in areas)
    trial = replace(problem, mission=replace(problem.mission, steps=samples))
    return Setup(trial, CostTable()).zones.obstacles


def plan_covered_percent(problem: Problem, plan: Plan) -> float:
    return covered_percent(problem.areas, tracks_of(plan))


def tracks_of(plan: Plan) -> list[list[tuple[float, float]]]:
    return [[(point.lat, point.lon) for point in flight.path] for flight in plan.flights]


def with_trimmed_lines(problem: Problem, plan: Plan) -> tuple[Problem, Plan]:
    """The same flights with shorter lines, if these cover enough and keep every constraint."""
    if not plan.flights or plan.skipped:
        return problem, plan
    flown = trimmed_flights(
        plan.flights, problem.mission.stops, problem.areas, searchers_of(problem, problem.areas)
    )
    sorties: list[list[list[str]]] = [[[]] for _ in problem.drones]
    for flight, stops in zip(plan.flights, flown, strict=True):
        own = sorties[flight.drone]
        own += [[] for _ in range(flight.sortie + 1 - len(own))]
        own[flight.sortie] = [stop.id for stop in stops]
    others = [step for step in problem.mission.stops if not step.sweep]
    lines = [stop for stops in flown for stop in stops if stop.sweep]
    shorter = replace(problem, mission=replace(problem.mission, steps=(*others, *lines)))
    followed = Router().follow(shorter, sorties)
    if followed is None or len(followed.late) > len(plan.late):
        return problem, plan
    enough = min(
        100 * COVERED_SHARE, plan_covered_percent(problem, plan) - 100 * (1 - COVERED_SHARE)
    )
    if plan_covered_percent(shorter, followed) < enough - _DETOURS_LOSE_PERCENT:
        return problem, plan
    if _spread(followed) > max(_spread(plan), _EVEN_SPREAD):
        return problem, plan
    comparison = plan.comparison and replace(plan.comparison, moved=())
    return shorter, replace(followed, comparison=comparison)


def _spread(plan: Plan) -> float:
    finishes_s = {flight.drone: flight.finish_s for flight in plan.flights}
    return 1 - min(finishes_s.values()) / plan.finish_s
