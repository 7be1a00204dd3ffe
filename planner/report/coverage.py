"""What a plan covers of its areas, in words and on the picture."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.areas.region import Region, Track, polygons_of, region_of
from planner.cover import plan_covered_percent, tracks_of
from planner.mission.area import Area
from planner.mission.plan import Plan
from planner.report.text import counted, distance
from planner.routing.problem import Problem

_MOST_AREAS = 12
_COVERED, _MISSED = "#cfe9cf", "#f5a623"

Projection = Callable[[Iterable[tuple[float, float]]], np.ndarray]


def coverage_lines(problem: Problem, plan: Plan) -> Iterator[str]:
    if not problem.areas:
        return
    flown = {id_ for flight in plan.flights for id_ in flight.stops}
    areas = [s.sweep.area for s in problem.mission.stops if s.sweep and s.id in flown]
    if len(problem.areas) > 1:
        yield f"{plan_covered_percent(problem, plan):.1f}% of all the areas is covered"
    for area in problem.areas[:_MOST_AREAS]:
        region = region_of(area)
        yield (
            f"{area.id}: {region.covered_share(tracks_of(plan)):.1%} of "
            f"{region.shape.area / 10_000:,.1f} ha is covered, by "
            f"{counted(areas.count(area.id) // 2, 'line')} with a swath of {distance(area.swath_m)}"
        )


def draw_coverage(axes: Any, project: Projection, problem: Problem, plan: Plan) -> None:
    if problem.areas:
        draw_seen(axes, project, problem.areas, tracks_of(plan))


def draw_seen(
    axes: Any, project: Projection, areas: Iterable[Area], tracks: Sequence[Track]
) -> None:
    for region in map(region_of, areas):
        missed = region.shape.difference(region.seen_from(tracks))
        _fill(axes, project, region, region.shape, fc=_COVERED, ec="#3c8c4a", label="covered")
        _fill(axes, project, region, missed, fc=_MISSED, ec="none", label="missed")


def _fill(
    axes: Any, project: Projection, region: Region, shape: BaseGeometry, **style: str
) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    rings = shapely.get_rings(polygons_of(shapely.orient_polygons(shape)))
    places = (region.plane.unproject(shapely.get_coordinates(ring)) for ring in rings)
    paths = [Path(project(map(tuple, ring)), closed=True) for ring in places]
    if paths:
        axes.add_patch(PathPatch(Path.make_compound_path(*paths), zorder=-1, lw=0.8, **style))
