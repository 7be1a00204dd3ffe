"""A route seen from the side, with the ground and the zones along it, in metres above home."""

import math
from collections.abc import Iterator

import numpy as np
import shapely
from msgspec import Struct

from planner.api.replies import HeldRoute, Status, VehicleStatus, ZoneStatus
from planner.config import TerrainSettings
from planner.costs.flight.model import Waypoint
from planner.costs.geometry.geodesy import Flags, Floats, Plane
from planner.costs.geometry.terrain import Terrain
from planner.costs.vertical.relief import Relief
from planner.costs.vertical.soundings import sound

_COLUMNS = 600
_SAME_PLACE_DEG = 1e-5


class ZoneColumns(Struct, frozen=True):
    """Each column that lies in a zone, with its floor and ceiling. An unknown bound is NaN."""

    id: str
    risk: float | None
    columns: list[tuple[int, float, float]]


class RouteProfile(Struct, frozen=True):
    """`path` and `stops` have distances along the route, and heights.

    Column `i` reaches from `edges_m[i]` to the next edge. Its `ground_m` is the highest in it, or
    NaN if any is unknown. `clearance_m` and `max_above_ground_m` are the configuration's.
    """

    path: list[tuple[float, float]]
    stops: list[tuple[str, float, float]]
    edges_m: list[float]
    ground_m: list[float]
    zones: list[ZoneColumns]
    clearance_m: float | None
    max_above_ground_m: float | None


def route_profile(
    status: Status,
    vehicle: VehicleStatus,
    route: HeldRoute,
    terrain: Terrain | None,
    limits: TerrainSettings | None,
) -> RouteProfile | None:
    if len(route.path) < 2:
        return None
    home_m = terrain.height_m(*vehicle.home) if terrain and vehicle.home else math.nan
    relief = Relief(terrain, home_m, 0.0, math.inf, 0.0) if terrain else None
    samples = sound([Waypoint(*point) for point in route.path], relief)
    ends = samples.piece.searchsorted(np.arange(1, len(route.path)), "right") - 1
    along_m = [0.0, *samples.along_m[ends].tolist()]
    column = (samples.along_m * (_COLUMNS / max(along_m[-1], 1.0))).astype(int)
    starts = np.unique(column, return_index=True)[1]
    ground_m = np.maximum.reduceat(samples.ground_m, starts)
    datums_m: dict[str, float | Floats] = {"home": 0.0, "ground": ground_m, "sea": -home_m}
    plane = Plane(*route.path[0][:2])
    xy = plane.project(samples.lat, samples.lon)
    zones = []
    for zone in (zone for zone in status.zones if not zone.keep_in):
        crossed = np.flatnonzero(np.logical_or.reduceat(_is_inside(zone, plane, xy), starts))
        bounds = (zone.floor_m, zone.above), (zone.ceiling_m, zone.ceiling_above or zone.above)
        floors, ceilings = (
            np.full(len(starts), math.nan if m is None else m + datums_m[datum])[crossed].tolist()
            for m, datum in bounds
        )
        if columns := list(zip(crossed.tolist(), floors, ceilings, strict=True)):
            zones.append(ZoneColumns(zone.id, zone.risk, columns))
    return RouteProfile(
        path=[(at_m, alt) for at_m, (_, _, alt) in zip(along_m, route.path, strict=True)],
        stops=list(_stops(status, route, along_m)),
        edges_m=[*samples.along_m[starts].tolist(), along_m[-1]],
        ground_m=ground_m.tolist(),
        zones=zones,
        clearance_m=limits.clearance_m if limits else None,
        max_above_ground_m=limits.max_height_m if limits else None,
    )


def _is_inside(zone: ZoneStatus, plane: Plane, xy: Floats) -> Flags:
    corners = plane.project(*np.array(zone.polygon or [zone.center]).T)
    if zone.radius_m:
        return np.hypot(*(xy - corners).T) <= zone.radius_m
    return np.asarray(shapely.contains_xy(shapely.Polygon(corners), *xy.T))


def _stops(
    status: Status, route: HeldRoute, along_m: list[float]
) -> Iterator[tuple[str, float, float]]:
    """One that was moved after the route was sent is at no point of it, and is left out."""
    ids = set(route.route)
    stops = [stop for stop in status.stops if stop.id in ids and stop.area is None]
    places = shapely.points(np.reshape([(stop.lat, stop.lon) for stop in stops], (-1, 2)))
    points = shapely.STRtree([shapely.Point(lat, lon) for lat, lon, _ in route.path])
    for stop, point in points.query_nearest(places, _SAME_PLACE_DEG, all_matches=False).T:
        yield stops[stop].id, along_m[point], route.path[point][2]
