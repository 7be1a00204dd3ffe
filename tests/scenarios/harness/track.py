"""What a ground station saw of a flight. Places are metres north and east of home."""

import math
from itertools import groupby
from typing import NamedTuple

from shapely import LineString, Point

NEAR_M = 11  # PX4 turns for the next waypoint 10 m short of this one


class Fix(NamedTuple):
    time_s: float
    """On the vehicle's clock, which a reboot starts again."""
    place: tuple[float, float]
    height_m: float
    battery_percent: int
    failsafe: bool


class Track(list[Fix]):
    def passed(self, stops, near_m=NEAR_M):
        """The names of the stops that it flew over, in turn and as often as it did."""

        def stop_at(fix):
            return next((n for n in stops if math.dist(stops[n][:2], fix.place) < near_m), None)

        return [name for name, _ in groupby(map(stop_at, self)) if name]

    def distance_m(self, shape):
        """Its least distance from a place or a shape, also between fixes."""
        shape = Point(shape) if isinstance(shape, tuple) else shape
        return LineString(fix.place for fix in self).distance(shape)

    def near(self, place, near_m):
        return Track(fix for fix in self if math.dist(fix.place, place) < near_m)

    def away_from(self, places, near_m):
        return Track(f for f in self if all(math.dist(f.place, p) >= near_m for p in places))

    @property
    def range_m(self):
        return max(math.hypot(*fix.place) for fix in self)

    @property
    def lowest_m(self):
        return min(fix.height_m for fix in self)

    @property
    def highest_m(self):
        return max(fix.height_m for fix in self)

    @property
    def had_failsafe(self):
        return any(fix.failsafe for fix in self)

    @property
    def ends_at_home(self):
        return math.hypot(*self[-1].place) < 5 and abs(self[-1].height_m) < 2
