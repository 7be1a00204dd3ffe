"""An operator who changes the job while it is being flown."""

import math
from random import Random
from statistics import fmean
from typing import Literal

import msgspec

from planner.api.client import Client, checked
from planner.api.replies import Status
from planner.api.requests import File, NewArea, NewStop
from planner.mission.area import Area
from planner.mission.commands import height_m
from planner.mission.fence import items_from_zones
from planner.mission.model import Stop
from planner.report.text import counted, some_of
from sim.autopilot import fence, program
from sim.fly.scenario import Scenario
from sim.geography import LocalMap, Vector

# When this share of the job has been flown, so many stops are added and so many removed.
_CHANGES = ((0.1, 2, 0), (0.25, 0, 2), (0.45, 1, 1))
_SIGHTING_AFTER = 5  # stops, of which a sweep line has two
_SCATTER_M = 40.0
_TRIES, _CANDIDATES = 60, 8
_SHORTEST_ROUTE_TO_CUT = 4


class Operator:
    """`stops` is every stop that the job has ever had, in the order given."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.stops = {stop.id: stop for stop in scenario.document.mission.stops}
        self.added: list[str] = []
        self.removed: list[str] = []
        self._scenario = scenario
        self._map = LocalMap(scenario.home.lat, scenario.home.lon)
        self._no_fly = items_from_zones(scenario.zones)
        self._random = Random(seed)
        is_above_ground = scenario.options.above == "ground"
        self._above: Literal["home", "ground"] = "ground" if is_above_ground else "home"
        self._changes = [(math.ceil(share * len(self.stops)), *rest) for share, *rest in _CHANGES]

    def load(self, client: Client) -> str:
        """Send the job, and say what it is."""
        path, options = self._scenario.path, msgspec.to_builtins(self._scenario.options)
        file = File(path.name, content_base64=path.read_bytes(), options=options)
        checked(client.send({"op": "load", "file": file}))
        said = f"operator loads {path.name}: {counted(len(self.stops), 'stop')}"
        if area := self._scenario.area:
            client.add_areas(
                [NewArea(area.id, area.polygon, area.swath_m, alt=area.alt, above=self._above)]
            )
            self._changes = [(_SIGHTING_AFTER, 1, 0)]
            return f"{said}, and the area {area.id!r} to search"
        if any(item.command in program.JUMPS for item in self._scenario.document.mission.items):
            self._changes.clear()
            return f"{said}, with jumps, so it cannot be changed in the air"
        return said

    def has_change(self, visited: int) -> bool:
        return bool(self._changes) and visited >= self._changes[0][0]

    def change(self, client: Client, status: Status) -> str:
        """Send the next change, and say what it was."""
        _, to_add, to_remove = self._changes.pop(0)
        if area := self._scenario.area:
            return self._report_sighting(client, area)
        added = [self._invent_stop() for _ in range(to_add)]
        removed = self._far_off(status)[:to_remove]
        if added:
            client.add_stops(
                NewStop(stop.id, stop.lat, stop.lon, stop.alt, above=self._above) for stop in added
            )
        if removed:
            client.remove_stops(removed)
        self.removed += removed
        said = [f"adds {some_of([stop.id for stop in added])}"] * bool(added)
        return " and ".join(said + [f"removes {some_of(removed)}"] * bool(removed))

    def _report_sighting(self, client: Client, area: Area) -> str:
        corners = self._random.sample(area.polygon, len(area.polygon) - 2)
        lat, lon = (round(fmean(degrees), 7) for degrees in zip(*corners, strict=True))
        client.add_stops(
            [NewStop("sighting", lat, lon, area.alt, 10.0, urgent=True, above=self._above)]
        )
        self.added.append("sighting")
        self.stops["sighting"] = Stop("sighting", lat, lon, area.alt)
        return "adds a sighting, which is urgent"

    def _invent_stop(self) -> Stop:
        """Somewhere among the others: of a few outside the zones, the one furthest from them."""
        known = list(self.stops.values())
        points = [self._map.point(stop.lat, stop.lon) for stop in known]

        def somewhere() -> Vector:
            one, other = self._random.choices(points, k=2)
            north_m, east_m = (self._random.uniform(-_SCATTER_M, _SCATTER_M) for _ in range(2))
            return one.plus(other.plus(one, -1), 0.5).plus(Vector(north_m, east_m, 0.0))

        tries = [somewhere() for _ in range(_TRIES)]
        free = [tried for tried in tries if self._is_free(tried)][:_CANDIDATES] or tries
        point = max(free, key=lambda tried: min(math.dist(tried, other) for other in points))
        lat, lon = (round(degrees, 7) for degrees in self._map.lat_lon(point))
        name = f"call-{len(self.added) + 1}"
        while name in self.stops:
            name += "+"
        alt_m = max(10.0, *(height_m(stop.alt, stop.frame, self._scenario.home) for stop in known))
        self.added.append(name)
        return self.stops.setdefault(name, Stop(name, lat, lon, alt_m))

    def _is_free(self, point: Vector) -> bool:
        return fence.allows(self._no_fly, self._map, point)

    def _far_off(self, status: Status) -> list[str]:
        """Loose stops in the later half of the longest route, which cannot have frozen yet."""
        route = max((vehicle.route for vehicle in status.vehicles), key=len)
        if len(route) < _SHORTEST_ROUTE_TO_CUT:
            return []
        later = [self.stops[name] for name in route[len(route) // 2 + 1 :] if name in self.stops]
        loose = [s.id for s in later if not (s.block or s.pinned or s.id in self.added)]
        return self._random.sample(loose, len(loose))
