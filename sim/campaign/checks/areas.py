"""A search covers its area, searches little of it twice, and `status` says how much is covered."""

from collections.abc import Iterator
from itertools import pairwise

import shapely

from mavlink_bridge.items import Command
from sim.campaign.record import DroneLog, Finding, Record
from sim.campaign.scenario import spot_of
from sim.geography import LocalMap
from sim.setup import DEFAULT_HOME

_LEAST_COVERED_PERCENT = 99.0
_MOST_TWICE_PERCENT = 10.0
_MOST_OVERSTATED_PERCENT = 1.0
_MAP = LocalMap(*DEFAULT_HOME)


def check_areas(record: Record) -> Iterator[Finding]:
    now = record.logs[0].vehicle.now
    for area in record.status.areas if record.status else ():
        shape = shapely.Polygon([_MAP.point(*corner)[:2] for corner in area.polygon])
        tracks = [[spot_of(f) for f in log.vehicle.track() if f.alt_m > 1] for log in record.logs]
        legs = [shapely.LineString(leg) for track in tracks for leg in pairwise(track)]
        seen = shapely.union_all(shapely.buffer(legs, area.swath_m / 2))
        covered = 100 * seen.intersection(shape).area / shape.area
        if covered < _LEAST_COVERED_PERCENT:
            yield Finding(now, "search", f"only {covered:.1f}% of the area was covered")
        if area.covered_percent > covered + _MOST_OVERSTATED_PERCENT:
            shown = f"status shows {area.covered_percent:.1f}% covered, and {covered:.1f}% was"
            yield Finding(now, "search", shown)
        passes = [each for log in record.logs for each in _camera_passes(log)]
        twice = _overlap(passes, shape, area.swath_m) - _overlap(
            _first_lines(record), shape, area.swath_m
        )
        if twice > _MOST_TWICE_PERCENT:
            yield Finding(
                now, "search", f"{twice:.1f}% was searched twice, beyond what was planned"
            )


def _camera_passes(log: DroneLog) -> Iterator[shapely.LineString]:
    """The track from each time that the camera was switched on, until it was off or had landed."""
    truth, track = log.vehicle.truth, log.vehicle.track()
    switches = [
        (action.time_s, action.item.params[0] > 0)
        for action in truth.actions
        if action.item.command == Command.SET_TRIGGER_DISTANCE
    ]
    switches += [(landing.position.time_s, False) for landing in truth.landings]
    for (from_s, is_on), (to_s, _) in pairwise(sorted(switches)):
        spots = [spot_of(fix) for fix in track if from_s <= fix.time_s <= to_s]
        if is_on and len(spots) > 1:
            yield shapely.LineString(spots)


def _first_lines(record: Record) -> list[shapely.LineString]:
    status = next(status for _, status in record.statuses if status.areas)
    ends = [spot_of(stop) for stop in status.stops if stop.area]
    return [shapely.LineString(line) for line in zip(ends[::2], ends[1::2], strict=True)]


def _overlap(passes: list[shapely.LineString], shape: shapely.Polygon, swath_m: float) -> float:
    """By what percentage of the area the passes' swaths, added up, exceed the ground they cover."""
    swaths = shapely.intersection(shapely.buffer(passes, swath_m / 2, cap_style="flat"), shape)
    return 100 * (shapely.area(swaths).sum() - shapely.union_all(swaths).area) / shape.area
