"""The waypoints that we add between two steps, by safety rule 11.

A leg that the user drew gets none, unless a zone is in its way. Any other climbs on the spot to the
height of its start, is shaped by `layers`, and comes down on the spot at its end.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mavlink_bridge.geometry import distance_m
from planner.costs.endpoints import Endpoint
from planner.costs.flight.model import FlightModel, Waypoint
from planner.costs.legs.layers import LegRequest, LegShaper, Path, even_slope
from planner.costs.legs.terminals import Terminal
from planner.costs.vertical.profile import LegEnd, Rates
from planner.costs.vertical.relief import SAME_HEIGHT_M
from planner.mission.model import Barrier, Position, Step

# Two ends that are this close make no leg: the aircraft only goes up or down.
_SAME_PLACE_M = 1.0
_SAME_PLACE_DEG = 2e-5
_ROUNDING_M = 1e-6


class Leg(NamedTuple):
    """The way to a step, or with no step to the `ending`.

    A `transit` is no part of a block. For a barrier that goes nowhere, `end` is `start`.
    """

    step: Step | None
    start: Endpoint
    end: Endpoint
    transit: bool = True
    is_drawn: bool = False
    ending: Terminal | None = None

    @property
    def lands(self) -> bool:
        """Whether it ends in a landing or a return, which is flown level and comes down itself."""
        if self.ending:
            return self.ending.level
        return isinstance(self.step, Barrier) and self.end.alt == 0


@dataclass(frozen=True)
class LegPlanner:
    """For one drone. With a `transit_alt_m` it crosses between stops at that height."""

    layers: LegShaper
    model: FlightModel
    transit_alt_m: float | None = None
    has_zones_near: bool = False

    def points(
        self, leg: Leg, at: Waypoint, bends: Path, places: Sequence[Endpoint], *, takes_off: bool
    ) -> tuple[Path, str | None]:
        """The waypoints after `at` and before the leg's end, and why it has no way if it has none.

        `places` are its ends in the cost table. If it `takes_off`, the first point is the top of
        that climb.
        """
        start, end = leg.start, leg.end
        crosses = self.transit_alt_m is not None and leg.transit
        if not (bends or crosses or takes_off) and self._needs_nothing(leg, at):
            return [], None
        if _is_one_place(start, end) and not takes_off:
            # A jump goes on from here, by a leg that is no longer the drawn one.
            jumps = isinstance(leg.step, Barrier) and not (
                leg.step.path or leg.is_drawn or at.ground
            )
            rises = jumps and start.leg_alt_m > at.alt + SAME_HEIGHT_M
            return [Position(at.lat, at.lon, start.leg_alt_m)] * rises, None
        request = self._request(leg, at, bends, places, crosses)
        path = self.layers.path(request)
        if isinstance(path, str):
            return self._added(leg, at, even_slope(request), takes_off), path
        return self._added(leg, at, path, takes_off), None

    def _needs_nothing(self, leg: Leg, at: Waypoint) -> bool:
        start, end = leg.start, leg.end
        if leg.is_drawn:
            if self.layers.bands is None:
                return True
            ends = [Position(*at[:3]), Position(*end[:3])]
            if leg.lands:
                ends = [Position(p.lat, p.lon, self._level_m(leg, at.alt)) for p in ends]
            return not self.layers.enters_a_band(ends, self._rates(end))
        is_plain = self.layers.is_flat and not (start.rise_m or end.rise_m or leg.lands)
        return is_plain and at.alt >= start.alt and at[:2] == start[:2]

    def _request(
        self, leg: Leg, at: Waypoint, bends: Path, places: Sequence[Endpoint], crosses: bool
    ) -> LegRequest:
        start, end, airspace = leg.start, leg.end, self.layers.airspace
        hovers = self.model.performance.hovers
        from_m, to_m = max(start.leg_alt_m, at.alt) if hovers else at.alt, end.leg_alt_m
        if leg.lands:
            to_m = leg.ending.least_m if leg.ending else to_m
        if at.ground:
            is_known = airspace.knows_the_ground(start)
            from_m = start.leg_alt_m if is_known else max(to_m, start.alt * leg.lands)
        if leg.lands and not airspace.knows_the_ground(end):
            from_m = self._level_m(leg, from_m) if bends else from_m
            to_m = max(to_m, from_m)
        elif leg.ending:
            to_m = max(to_m, end.alt)
        cruise_m = -math.inf
        if crosses and self.transit_alt_m is not None:
            cruise_m = airspace.within_fence_m(self.transit_alt_m)
            if not airspace.relief:
                from_m = max(cruise_m, from_m) if start.rise_m and not at.ground else cruise_m
                to_m = max(cruise_m, to_m) if end.rise_m and not leg.lands else cruise_m
        from_m, to_m = airspace.within_fence_m(from_m), airspace.within_fence_m(to_m)
        ends = LegEnd(from_m, hovers or at.ground), LegEnd(to_m, hovers or leg.lands)
        if airspace.relief:
            to_the_ground_m = airspace.ground_m(end.lat, end.lon) if leg.lands else end.alt
            ends = ends[0]._replace(alt=at.alt), ends[1]._replace(alt=to_the_ground_m)
        first, last = places
        return LegRequest(
            (first, last), tuple(bends), *ends, from_m, to_m, self._rates(end), cruise_m
        )

    def _added(self, leg: Leg, at: Waypoint, path: Path, takes_off: bool) -> Path:
        """The path without those of its ends that the aircraft reaches by itself."""
        first, *middle, last = path
        layers, hovers = self.layers, self.model.performance.hovers
        climbs = _differ(first.alt, at.alt) and (
            bool(layers.airspace.relief) if at.ground else hovers
        )
        head = [Position(at.lat, at.lon, first.alt)] * (climbs or takes_off)
        # A run of waypoints may end a little way from its first, from where the leg was planned.
        if (self.has_zones_near or not layers.is_flat) and not _is_one_place(at, leg.start):
            head.append(first)
        if leg.lands:
            before = middle[-1] if middle else first
            level = [Position(p.lat, p.lon, self._level_m(leg, before.alt)) for p in (before, last)]
            is_needed = last.alt > level[0].alt + SAME_HEIGHT_M or bool(layers.airspace.relief)
            is_needed = is_needed or layers.enters_a_band(level, self._rates(leg.end))
        else:
            is_needed = hovers and _differ(last.alt, leg.end.alt)
        return [*head, *middle, *[last] * is_needed]

    def _level_m(self, leg: Leg, from_m: float) -> float:
        """The height at which the aircraft would fly to a landing or a return by itself."""
        returns = leg.ending is not None and leg.ending.returns
        return max(from_m, self.model.performance.return_alt_m) if returns else from_m

    def _rates(self, end: Endpoint) -> Rates:
        aircraft = self.model.performance
        speed_m_s = min(end.speed_m_s or aircraft.speed_m_s, aircraft.top_speed_m_s)
        # A wing holds its airspeed, so a tailwind flattens its climb.
        speed_m_s += 0.0 if aircraft.hovers else self.model.wind.speed_m_s
        return Rates(
            speed_m_s,
            aircraft.climb_m_s,
            aircraft.descent_m_s,
            aircraft.hovers,
            aircraft.holds_slopes,
        )


def _differ(one_m: float, other_m: float) -> bool:
    return abs(one_m - other_m) > SAME_HEIGHT_M + _ROUNDING_M


def _is_one_place(one: Endpoint | Waypoint, other: Endpoint) -> bool:
    is_close = abs(one.lat - other.lat) < _SAME_PLACE_DEG
    return is_close and distance_m(one[:2], other[:2]) <= _SAME_PLACE_M
