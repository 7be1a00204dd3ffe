"""Turns areas into sweep lines, each a block of two stops that the route search may reverse."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mavlink_bridge.items import Command, MissionItem
from planner.api.requests import MAX_AREAS
from planner.areas.layout import DIRECTIONS, MISSED_SHARE, Pace, lay_lines
from planner.areas.likelihood import fall_m, shares_of
from planner.areas.region import Region, region_of
from planner.areas.strips import lengths_m
from planner.costs.flight.model import FlightModel, Waypoint
from planner.costs.geometry.geodesy import Floats
from planner.errors import InputError
from planner.mission.area import Area, Sweep
from planner.mission.conditions import Zone
from planner.mission.model import Stop

MAX_LINES = 2_000

# Lines are cut so that each drone of a fleet, and each battery, has at least this many to fly.
_PIECES_A_DRONE = 20
_PIECES_A_BATTERY = 8
# Two pieces of a line end this share of a swath apart, so that no waypoint is on top of another.
_GAP_SHARE = 0.3
# No line ends nearer than this to a zone's margin, or to the outline, which may be a fence too.
_INSET_M = 0.5
_MOST_OVERLAP_SHARE = 0.25
_TRIAL_LEG_M = 1000.0


class Searchers(NamedTuple):
    """Who flies the lines: so many `drones` like `model`, which keep `margin_m` from the `zones`.

    A drone that would turn away before a line's end waits there for `hold_s`. If it cannot hover,
    swaths overlap by `track_error_m` instead, as it may fly that far to one side of its line.
    """

    model: FlightModel
    drones: int = 1
    zones: Sequence[Zone] = ()
    margin_m: float = 0.0
    hold_s: float = 0.0
    track_error_m: float = 0.0


def check_areas(areas: Sequence[Area]) -> None:
    """Refuse what cannot be searched, before any time is spent on it."""
    if len(areas) > MAX_AREAS:
        raise InputError(f"the job has {len(areas):,} areas and the limit is {MAX_AREAS}")
    _check_count(sum(_narrowest_m(region_of(area).shape) / area.swath_m for area in areas))


def sweep_stops(areas: Sequence[Area], searchers: Searchers) -> list[Stop]:
    """The lines of areas of which nothing has been searched."""
    check_areas(areas)
    stops: list[Stop] = []
    for area in areas:
        lines = lines_over(own_ground(area, areas), area, areas, searchers)
        stops += as_stops(lines, area, is_weighted=has_likelihoods(areas))
        _check_count(len(stops) / 2)
    return stops


def has_likelihoods(areas: Sequence[Area]) -> bool:
    """Whether some ground is known to be more likely than other ground."""
    has_shares = len(areas) > 1 and any(area.priority is not None for area in areas)
    return has_shares or any(area.last_seen for area in areas)


def own_ground(area: Area, areas: Sequence[Area]) -> BaseGeometry:
    """Where areas overlap, the ground is searched once, as part of the more likely one."""
    region = region_of(area)
    ranked = sorted(areas, key=lambda each: -(each.priority or 1.0) / region_of(each).shape.area)
    sooner = (each for each in ranked[: ranked.index(area)] if each.swath_m <= area.swath_m)
    taken = shapely.union_all([region.shape_of(region_of(each)) for each in sooner])
    return region.shape.difference(taken)


def lines_over(
    wanted: BaseGeometry, area: Area, areas: Sequence[Area], searchers: Searchers
) -> Floats:
    """Lines on the area's own map that cover the `wanted` part of it, as far as zones allow."""
    region = region_of(area)
    inside = region.shape.buffer(-_INSET_M, join_style="mitre")
    allowed = inside.difference(region.forbidden(searchers.zones, searchers.margin_m, _INSET_M))
    shapely.prepare(allowed)
    pace = _pace(region, searchers.model)
    spacing_m = area.swath_m - min(searchers.track_error_m, _MOST_OVERLAP_SHARE * area.swath_m)
    lines = lay_lines(wanted, allowed, spacing_m, pace, MISSED_SHARE * region.shape.area)
    longest_m = max(_longest_m(areas, searchers), 2 * area.swath_m)
    return np.reshape(
        [piece for line in lines for piece in _cut(line, longest_m, region)], (-1, 2, 2)
    )


def as_stops(lines: Floats, area: Area, *, is_weighted: bool, first: int = 1) -> Iterator[Stop]:
    """Line number n of the area `field` runs between the stops `field/n.a` and `field/n.b`."""
    region, sweep = region_of(area), Sweep(area.id, is_weighted)
    trigger = MissionItem(
        Command.SET_TRIGGER_DISTANCE,
        params=(round(area.trigger_m or area.swath_m / 2, 2), 0.0, 1.0, 0.0),
    )
    places = region.plane.unproject(lines).round(7).reshape(-1, 2, 2).tolist()
    worths = (shares_of(lines, region) * (area.priority or 1.0) / 2).tolist()
    for number, (ends, worth) in enumerate(zip(places, worths, strict=True), first):
        line = f"{area.id}/{number}"
        for letter, (lat, lon) in zip("ab", ends, strict=True):
            yield Stop(
                f"{line}.{letter}",
                lat,
                lon,
                area.alt,
                area.frame,
                priority=worth,
                state=(trigger,),
                block=line,
                reason=f"a sweep line of {area.id}",
                actions=(),
                sweep=sweep,
            )


def _check_count(lines: float) -> None:
    if lines > MAX_LINES:
        raise InputError(
            f"the search needs at least {lines:,.0f} sweep lines and the limit is {MAX_LINES:,}; "
            "use a wider swath, or search the area in parts"
        )


def _narrowest_m(shape: BaseGeometry) -> float:
    """A bound on the width that the lines must fill: no line is longer than the diagonal."""
    west, south, east, north = shape.bounds
    return float(shape.area / math.hypot(east - west, north - south))


def _pace(region: Region, model: FlightModel) -> Pace:
    """From the flight model: a long leg there and back in each direction, and a turn."""

    def time_s(*points: tuple[float, float]) -> float:
        places = region.plane.unproject(points).tolist()
        return model.fly([Waypoint(lat, lon, 0.0) for lat, lon in places]).totals.duration_s

    start, far_m, swath_m = (0.0, 0.0), _TRIAL_LEG_M, region.swath_m
    ends = far_m * np.column_stack([np.cos(DIRECTIONS), np.sin(DIRECTIONS)])
    along_s = np.array([time_s(start, end, start) for end in ends])
    turn_s = time_s(start, (far_m, 0), (far_m, swath_m), (0, swath_m))
    turn_s -= time_s(start, (far_m, 0)) + time_s((far_m, 0), start)
    # A course that the wind forbids is only avoided here. The planner says what cannot be flown.
    if not np.isfinite([*along_s, turn_s]).all():
        return Pace(np.minimum(along_s / (2 * far_m), 10.0), swath_m / model.performance.speed_m_s)
    return Pace(along_s / (2 * far_m), max(turn_s, 0.0))


def _longest_m(areas: Sequence[Area], searchers: Searchers) -> float:
    aircraft = searchers.model.performance
    hours = aircraft.usable_wh() / aircraft.power_w(aircraft.speed_m_s)
    longest_m = hours * 3600 * aircraft.speed_m_s / _PIECES_A_BATTERY
    whole_m = sum(region_of(area).shape.area / area.swath_m for area in areas)
    if searchers.drones > 1:
        longest_m = min(longest_m, whole_m / searchers.drones / _PIECES_A_DRONE)
    return max(longest_m, 2 * whole_m / MAX_LINES)


def _cut(line: Floats, longest_m: float, region: Region) -> Iterator[Floats]:
    """Near the last known position, the part that passes it is a piece of its own."""
    (length_m,) = lengths_m(line[None])
    way, cuts_m = (line[1] - line[0]) / length_m, [0.0, length_m]
    if region.area.last_seen:
        east, north = region.project([region.area.last_seen])[0] - line[0]
        along_m, aside_m = east * way[0] + north * way[1], abs(east * way[1] - north * way[0])
        reach_m = 2 * fall_m(region)
        near_m = (along_m - reach_m, along_m + reach_m) if aside_m < reach_m else ()
        cuts_m[1:1] = [at for at in near_m if region.swath_m < at < length_m - region.swath_m]
    gap_m = _GAP_SHARE * region.swath_m / 2
    for from_m, to_m in pairwise(cuts_m):
        marks_m = np.linspace(from_m, to_m, max(1, math.ceil((to_m - from_m) / longest_m)) + 1)
        for start_m, end_m in pairwise(marks_m):
            ends_m = start_m + gap_m * (start_m > 0), end_m - gap_m * (end_m < length_m)
            yield line[0] + np.outer(ends_m, way)
