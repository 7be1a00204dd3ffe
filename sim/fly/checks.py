"""Checks a flight by where the vehicles really went. The daemon's own count plays no part."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise

import numpy as np
from msgspec import Struct

from planner.costs.geometry.terrain import Terrain
from planner.mission.conditions import Zone
from planner.mission.fence import items_from_zones
from sim.autopilot import fence, program
from sim.autopilot.vehicle import SimVehicle
from sim.fly.record import Record
from sim.geography import LocalMap
from sim.truth import Fix

_Place = tuple[float, float]
_SAME_PLACE_M = 0.05
_ABOVE_A_PAD_M = 12.0


class StopTally(Struct, frozen=True):
    """Stops by id. All but `visited` are faults."""

    visited: list[str]
    missed: list[str]
    flown_twice: list[str]
    flown_though_removed: list[str]


def tally_stops(record: Record) -> StopTally:
    """Stops that share a position are told apart only by their number."""
    sharing: dict[_Place, list[str]] = defaultdict(list)
    for stop in record.stops.values():
        sharing[round(stop.lat, 7), round(stop.lon, 7)].append(stop.id)
    arrivals = Counter(place for v in record.vehicles for place in _arrivals(v, sharing))
    written = (change.items for vehicle in record.vehicles for change in vehicle.truth.changes)
    has_loops = any(item.command in program.JUMPS for items in written for item in items)
    # A climb-out or a way home by waypoints has one of them straight above home.
    homes = {(round(v.setup.home[0], 7), round(v.setup.home[1], 7)) for v in record.vehicles}
    tally = StopTally([], [], [], [])
    for place, ids in sharing.items():
        cancelled = [name for name in ids if name in record.removed and name not in record.too_late]
        due = [name for name in ids if name not in record.removed and name not in record.skipped]
        if not arrivals[place]:
            tally.missed.extend(due)
        elif cancelled == ids:
            tally.flown_though_removed.extend(ids)
        else:
            tally.visited.extend(name for name in ids if name not in cancelled)
            if arrivals[place] > len(ids) and not has_loops and place not in homes:
                tally.flown_twice.extend(ids)
    return tally


def zones_entered(zones: Sequence[Zone], tracks: Sequence[Sequence[Fix]]) -> list[str]:
    """The no-fly zones that a track crossed into, or the fences that it crossed out of."""
    local_map = LocalMap(tracks[0][0].lat, tracks[0][0].lon)
    paths = [[local_map.point(fix.lat, fix.lon) for fix in track] for track in tracks]
    entered = []
    for zone in zones:
        items = items_from_zones([zone])
        allowed = ([fence.allows(items, local_map, point) for point in path] for path in paths)
        if any(was and not now for flags in allowed for was, now in pairwise(flags)):
            entered.append(zone.id)
    return entered


def least_clearance_m(vehicle: SimVehicle, terrain: Terrain) -> float:
    """The least height above known ground, away from where the vehicle took off and landed."""
    local_map, track = vehicle.airframe.map, vehicle.track()
    pads = [track[0], *(landing.position for landing in vehicle.truth.landings)]
    points, pad_points = (
        [local_map.point(f.lat, f.lon)[:2] for f in each] for each in (track, pads)
    )
    from_pads_m = np.linalg.norm(np.array(points)[:, None] - pad_points, axis=2).min(axis=1)
    _, lat, lon, alt_m = np.array(track)[from_pads_m > _ABOVE_A_PAD_M].T
    heights_m = vehicle.setup.elevation_m + alt_m - terrain.heights_m(lat, lon)
    return float(np.fmin.reduce(heights_m, initial=np.inf))


def _arrivals(vehicle: SimVehicle, places: Iterable[_Place]) -> list[_Place]:
    """The places that it came to, in order. Staying on at one is not coming again."""
    local_map = vehicle.airframe.map
    points = {place: local_map.point(*place) for place in places}

    def place_of(lat: float, lon: float) -> _Place | None:
        point = local_map.point(lat, lon)
        nearest = min(points, key=lambda place: points[place].plus(point, -1).length)
        return nearest if points[nearest].plus(point, -1).length < _SAME_PLACE_M else None

    reached = (place_of(visit.item.lat, visit.item.lon) for visit in vehicle.truth.visits)
    return [place for place, _ in groupby(reached) if place]
