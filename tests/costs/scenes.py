"""Endpoints and zones laid out in metres east and north of a spot, with pyproj's own projection."""

import math
from itertools import pairwise

import numpy as np
import shapely
from pyproj import Geod, Proj

from planner.costs.endpoints import Endpoint
from planner.costs.table import CostTable
from planner.mission.conditions import Zone

GEOD = Geod(ellps="WGS84")


class Field:
    def __init__(self, lat=47.4, lon=8.5):
        self.proj = Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84")

    def at(self, x, y):
        return self.proj(x, y, inverse=True)[::-1]

    def xy(self, spot):
        return self.proj(spot.lon, spot.lat)

    def place(self, x, y, alt=30.0, **more):
        return Endpoint(*self.at(x, y), alt, **more)

    def polygon(self, name, vertices, **more):
        return Zone(name, polygon=tuple(self.at(x, y) for x, y in vertices), **more)

    def box(self, name, west, south, east, north, **more):
        corners = [(west, south), (east, south), (east, north), (west, north)]
        return self.polygon(name, corners, **more)

    def circle(self, name, x, y, radius_m, **more):
        return Zone(name, center=self.at(x, y), radius_m=radius_m, **more)

    def clearance_m(self, zone, spots):
        """How far a path keeps from a zone's forbidden side."""
        points = [self.xy(spot) for spot in spots]
        line = shapely.LineString(points) if len(set(points)) > 1 else shapely.Point(points[0])
        if zone.center:
            centre = self.proj(*zone.center[::-1])
            if zone.keep_in:
                return zone.radius_m - max(math.dist(centre, point) for point in points)
            return line.distance(shapely.Point(centre)) - zone.radius_m
        polygon = shapely.Polygon([self.proj(lon, lat) for lat, lon in zone.polygon])
        if zone.keep_in:
            return line.distance(polygon.boundary) if polygon.contains(line) else 0.0
        return line.distance(polygon)

    def random_zone(self, rng, name, reach_m=500, size_m=(20, 160), **more):
        x, y = rng.uniform(-reach_m, reach_m, 2)
        radius_m = rng.uniform(*size_m)
        if rng.random() < 0.3:
            return self.circle(name, x, y, radius_m, **more)
        count = rng.choice([4, 5, 7, 12, 40])
        angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * math.pi / count
        radii = radius_m * rng.uniform(rng.choice([0.1, 0.6, 0.98]), 1, count)
        outline = zip(x + radii * np.cos(angles), y + radii * np.sin(angles), strict=True)
        return self.polygon(name, list(outline)[:: rng.choice([1, -1])], **more)


def table_of(places, zones=(), margin_m=10.0):
    table = CostTable()
    table.set_zones(zones, margin_m)
    table.set_endpoints(places if isinstance(places, dict) else dict(enumerate(places)))
    return table


def bends(table, a, b):
    return table.detours([a], [b])[0]


def length_m(spots):
    return sum(GEOD.inv(a.lon, a.lat, b.lon, b.lat)[2] for a, b in pairwise(spots))
