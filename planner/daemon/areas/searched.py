"""Keeps the tracks that the drones have flown over each area, and the ground that these cover."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import shapely
from msgspec.structs import replace
from shapely.geometry.base import BaseGeometry

from planner.areas.region import region_of
from planner.daemon.fleet.drone import ManagedDrone
from planner.daemon.job.area_search import AreaSearch, FlownTrack
from planner.daemon.job.model import FlightJob

# On the vehicle's clock. A power cut forgets at most this much, which is then searched again.
_SAVE_EVERY_S = 3.0
# Fixes further apart than this say nothing of the way between them.
_LONGEST_GAP_S = 4.0
_TOLERANCE_SWATHS = 0.005


class _Trail(NamedTuple):
    """The fixes of one drone that are not yet in the job, and the times of the first and last."""

    points: list[tuple[float, float]]
    since_s: float
    until_s: float


class TrackRecorder:
    def __init__(self) -> None:
        self._trails: dict[int, _Trail] = {}

    def follow(self, drones: Iterable[ManagedDrone], *, flush: bool = False) -> list[FlownTrack]:
        """Take in the latest fixes, and return the tracks that are due to be stored."""
        due = []
        for drone in drones:
            telemetry, trail = drone.telemetry, self._trails.pop(drone.system_id, None)
            now_s, position = telemetry.clock_s, telemetry.position
            is_up = telemetry.in_air and now_s is not None and position is not None
            if trail and not (is_up and 0 <= (now_s or 0.0) - trail.until_s <= _LONGEST_GAP_S):
                due.append(tuple(trail.points))
                trail = None
            if not is_up or now_s is None or position is None:
                continue
            here = position[0], position[1]
            points, since_s, _ = trail or _Trail([here], now_s, now_s)
            if here != points[-1]:
                points.append(here)
            if flush or now_s - since_s >= _SAVE_EVERY_S:
                due.append(tuple(points))
                points, since_s = [here], now_s
            self._trails[drone.system_id] = _Trail(points, since_s, now_s)
        return [track for track in due if len(track) > 1]


def with_tracks(job: FlightJob, tracks: Sequence[FlownTrack]) -> FlightJob:
    """Each track goes to the areas that it passes near."""
    searches = {id_: with_flown(search, tracks) for id_, search in job.areas.items()}
    is_same = all(searches[id_] is search for id_, search in job.areas.items())
    return job if is_same else replace(job, areas=searches)


def with_flown(search: AreaSearch, tracks: Iterable[FlownTrack]) -> AreaSearch:
    """A track that goes on from a stored one extends it, and a straight run keeps only its ends."""
    region = region_of(search.area)
    for track in tracks:
        if not region.shape.dwithin(shapely.LineString(region.project(track)), region.swath_m / 2):
            continue
        stored = list(search.tracks)
        at = next((at for at in reversed(range(len(stored))) if stored[at][-1] == track[0]), None)
        before = () if at is None else stored.pop(at)
        points = (*before[-2:-1], *track)
        xy = region.project(points)
        line = shapely.LineString(xy).simplify(
            _TOLERANCE_SWATHS * region.swath_m, preserve_topology=False
        )
        kept = {*line.coords}
        tail = tuple(point for point, place in zip(points, xy, strict=True) if (*place,) in kept)
        search = replace(search, tracks=(*stored, before[:-2] + tail))
    return search


class SearchedGround:
    """The ground that each area's tracks cover. Only what is new is added, as the whole is slow."""

    def __init__(self) -> None:
        self._known: dict[str, tuple[AreaSearch, set[FlownTrack], BaseGeometry]] = {}

    def of(self, search: AreaSearch) -> BaseGeometry:
        """On the area's own map."""
        region, tracks = region_of(search.area), search.tracks
        last, legs, ground = self._known.get(search.area.id, (None, set(), shapely.Polygon()))
        if last is None or last.area != search.area or len(tracks) < len(last.tracks):
            legs, ground = set(), shapely.Polygon()
        elif last.tracks is tracks:
            return ground
        new = {track[at : at + 2] for track in tracks for at in range(len(track) - 1)} - legs
        seen = region.seen_from(sorted(new)).intersection(region.shape)
        ground = ground.union(seen).simplify(_TOLERANCE_SWATHS * region.swath_m / 10)
        self._known[search.area.id] = search, legs | new, ground
        return ground

    def percent(self, search: AreaSearch) -> float:
        return min(100.0, 100 * self.of(search).area / region_of(search.area).shape.area)
