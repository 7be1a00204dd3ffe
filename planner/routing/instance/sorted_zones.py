"""Sorts a problem's zones by their heights: obstacles to every leg, to some legs, or to none."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.costs.endpoints import Endpoint
from planner.costs.geometry.zones import ZoneMap
from planner.costs.vertical.bands import Band, band_over_ground, cautious_band
from planner.costs.vertical.high_ground import Ceilings
from planner.mission.conditions import Zone
from planner.routing.instance.drones import PreparedDrone
from planner.routing.problem import Problem


class SortedZones(NamedTuple):
    """`obstacles` go into the cost table. A drone's `bands` are looked at leg by leg.

    The `ceilings` are those under which the table looks for ground that is too high.
    """

    obstacles: tuple[Zone, ...]
    bands: dict[PreparedDrone, tuple[Band, ...]]
    ceilings: Ceilings


def sort_zones(problem: Problem, drones: Sequence[PreparedDrone], lead: int) -> SortedZones:
    """The table serves every drone, so a zone that always blocks one of them blocks them all."""
    limited = [zone for zone in problem.zones if zone.has_heights]
    heights = {each: _Heights(problem, each) for each in drones if limited}
    passable: set[Zone] = set()
    bands: dict[PreparedDrone, list[Band]] = {each: [] for each in drones}
    for zone in limited:
        seen = [(each, flown, flown.band(zone)) for each, flown in heights.items()]
        met = [(each, flown, band) for each, flown, band in seen if not flown.stays_under(band)]
        if met and (not zone.no_fly or any(flown.is_blocked_by(band) for _, flown, band in met)):
            continue
        passable.add(zone)
        for each, _, band in met:
            bands[each].append(band)
    overhead = tuple(
        band
        for band in bands[drones[lead]]
        if -math.inf < band.floor_m and not band.floor_on_ground
        if heights[drones[lead]].cannot_pass_over(band)
    )
    return SortedZones(
        tuple(zone for zone in problem.zones if zone not in passable)
        if passable
        else problem.zones,
        {each: tuple(found) for each, found in bands.items()},
        Ceilings(max(each.airspace.ceiling_m for each in drones), overhead),
    )


class _Heights:
    """How high one drone's legs are at their ends, which bounds them over unknown ground."""

    def __init__(self, problem: Problem, prepared: PreparedDrone) -> None:
        self._relief, self._airspace = prepared.airspace.relief, prepared.airspace
        self._elevation_m = None if prepared.guesses_elevation else prepared.home.elevation_m
        ends = prepared.start, prepared.restart, prepared.final, prepared.interim
        self._fixed: list[Endpoint] = list({end.place for end in ends})
        places = [place for each in prepared.places.values() for place in each]
        legs_m = [place.leg_alt_m for place in (*places, *self._fixed)]
        if prepared.drone.transit_alt_m is not None:
            legs_m.append(prepared.drone.transit_alt_m)
        self._lowest_m, self._highest_m = min(legs_m), max(legs_m)
        mission = problem.mission
        drawn_m = (point.alt for point in (*mission.prefix_path, *mission.suffix_path))
        returns = prepared.final.returns or prepared.interim.returns
        return_m = prepared.model.performance.return_alt_m if returns else 0.0
        # With no elevation for home, a drawn path's heights may be above the sea.
        self._top_m = max(
            self._highest_m, return_m, *(() if prepared.guesses_elevation else drawn_m)
        )

    def band(self, zone: Zone) -> Band:
        if self._relief:
            return band_over_ground(zone, self._relief)
        return cautious_band(zone, self._elevation_m, self._top_m)

    def stays_under(self, band: Band) -> bool:
        return self._relief is None and band.floor_m >= self._top_m

    def cannot_pass_over(self, band: Band) -> bool:
        relief, zone = self._relief, band.zone
        if not (relief and band.ceiling_on_ground):
            return band.ceiling_m > self._highest_m
        lowest_m = relief.ground_m(*np.array(zone.polygon or [zone.center]).T).min()
        return (
            band.ceiling_m >= relief.max_height_m
            or not lowest_m + band.ceiling_m <= self._highest_m
        )

    def is_blocked_by(self, band: Band) -> bool:
        """Whether no leg would pass it, or it holds a place from which only the map has a way."""
        lowest_m = -math.inf if self._relief else self._lowest_m
        if band.floor_m <= lowest_m and self.cannot_pass_over(band):
            return True
        for place in self._fixed:
            ground_m = np.array([self._airspace.ground_m(place.lat, place.lon)])
            (floor_m,), (ceiling_m,) = band.over_m(ground_m, ground_m)
            (least_m,) = self._airspace.least_m([place])
            is_held = floor_m < least_m and ceiling_m > min(place.leg_alt_m, self._lowest_m)
            if is_held and ZoneMap([band.zone], place).cut_by([place], 1.0):
                return True
        return False
