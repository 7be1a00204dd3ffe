"""Zones that have a floor or a ceiling, as bands of height above one drone's home."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.costs.geometry.geodesy import Flags, Floats, Spot
from planner.costs.geometry.outlines import outline, tolerance_m
from planner.costs.geometry.zones import ZoneMap, describe
from planner.costs.vertical.relief import Relief, Section
from planner.mission.conditions import Zone

# How far a leg keeps below a floor or above a ceiling, for the error in holding a height.
VERTICAL_MARGIN_M = 3.0
# With no terrain, this is allowed for what is not known of the ground or of home's elevation.
UNKNOWN_GROUND_M = 300.0
# With no elevation for home, a floor above the sea is passed under only from here up.
HIGH_FLOOR_M = 3000.0


class Band(NamedTuple):
    """The heights that a zone forbids, margin included. Each is above home or above the ground."""

    zone: Zone
    floor_m: float = -math.inf
    ceiling_m: float = math.inf
    floor_on_ground: bool = False
    ceiling_on_ground: bool = False

    def over_m(self, lowest_m: Floats, highest_m: Floats) -> tuple[Floats, Floats]:
        """The floor and the ceiling above home, over ground that is NaN where it is unknown."""
        under_floor_m = np.nan_to_num(lowest_m, nan=-UNKNOWN_GROUND_M) * self.floor_on_ground
        is_unknown = np.isnan(lowest_m) & self.ceiling_on_ground
        under_ceiling_m = np.where(self.ceiling_on_ground, highest_m, 0.0)
        ceiling_m = self.ceiling_m + np.where(is_unknown, np.inf, under_ceiling_m).clip(-1e9)
        return self.floor_m + under_floor_m, ceiling_m


def band_over_ground(zone: Zone, relief: Relief) -> Band:
    """The exact band, where the ground is known."""
    band, ceiling_above = Band(zone), zone.ceiling_above or zone.above
    if zone.floor_m is not None:
        floor_m = zone.floor_m - VERTICAL_MARGIN_M - relief.home_m * (zone.above == "sea")
        on_ground = zone.above == "ground"
        if not on_ground or floor_m > relief.clearance_m + VERTICAL_MARGIN_M:
            band = band._replace(floor_m=floor_m, floor_on_ground=on_ground)
    if zone.ceiling_m is not None:
        ceiling_m = zone.ceiling_m + VERTICAL_MARGIN_M - relief.home_m * (ceiling_above == "sea")
        band = band._replace(ceiling_m=ceiling_m, ceiling_on_ground=ceiling_above == "ground")
    return band


def cautious_band(zone: Zone, elevation_m: float | None, highest_m: float) -> Band:
    """The band where no ground is known, for a flight that goes no higher than `highest_m`.

    Only a height above home is exact. Any other floor is either far overhead, or counts as none.
    """
    floor_m, ceiling_m, ceiling_above = zone.floor_m, zone.ceiling_m, zone.ceiling_above
    band = Band(zone)
    if floor_m is not None and zone.above == "home":
        band = band._replace(floor_m=floor_m - VERTICAL_MARGIN_M)
    elif floor_m is not None:
        over_home_m = floor_m - (elevation_m or 0.0) * (zone.above == "sea")
        is_far = over_home_m >= highest_m + UNKNOWN_GROUND_M
        if is_far and (
            zone.above == "ground" or elevation_m is not None or floor_m >= HIGH_FLOOR_M
        ):
            band = band._replace(floor_m=math.inf)
    if ceiling_m is not None and (ceiling_above or zone.above) == "home":
        band = band._replace(ceiling_m=ceiling_m + VERTICAL_MARGIN_M)
    elif (
        ceiling_m is not None and (ceiling_above or zone.above) == "sea" and elevation_m is not None
    ):
        band = band._replace(ceiling_m=ceiling_m - elevation_m + UNKNOWN_GROUND_M)
    return band


class Crossing(NamedTuple):
    """The stations of a track that are `within` a band's outline, and its heights at each."""

    band: Band
    outline: BaseGeometry
    within: Flags
    floor_m: Floats
    ceiling_m: Floats

    def is_entered(self, low_m: Floats, high_m: Floats) -> bool:
        """Whether an aircraft that is between these heights at each station may enter the band."""
        overlaps = (high_m > self.floor_m + 1e-6) & (low_m < self.ceiling_m - 1e-6)
        return bool((overlaps & self.within).any())


class BandMap:
    """Bands on the map whose origin is `near`. Only those that a track comes near are drawn."""

    def __init__(self, bands: Sequence[Band], near: Spot, margin_m: float) -> None:
        self.bands, self._margin_m = tuple(bands), margin_m
        self._map = ZoneMap((band.zone for band in bands), near)

    def near(self, xy: Floats) -> Iterator[tuple[Band, BaseGeometry]]:
        """The bands that may reach into the box round some points, each with its outline."""
        for index in self._indices_near(xy):
            yield self.bands[index], outline(self._map.shape(index), self._margin_m)

    def refusals(
        self, xy: Floats, low_m: Floats, high_m: Floats, ground_m: Floats
    ) -> Iterator[tuple[int, str]]:
        """The places, by index, that are flown at heights which some band forbids there."""
        for index in self._indices_near(xy):
            band, shape = self.bands[index], self._map.shape(index)
            floor_m, ceiling_m = band.over_m(ground_m, ground_m)
            held = (high_m > floor_m) & (low_m < ceiling_m)
            held[held] = shapely.intersects_xy(outline(shape, self._margin_m), *xy[held].T)
            for place in np.flatnonzero(held).tolist():
                is_inside = shape.clearance_m(shapely.Point(xy[place])) <= 0
                where = "inside" if is_inside else f"within the {self._margin_m:g} m margin of"
                yield place, f"{where} {describe(band.zone)}"

    def _indices_near(self, xy: Floats) -> list[int]:
        spare_m = 4 * (self._margin_m + tolerance_m(self._margin_m))
        return self._map.touching(xy.min(axis=0) - spare_m, xy.max(axis=0) + spare_m)

    def crossings(self, track: Floats, section: Section) -> list[Crossing]:
        line, found = shapely.LineString(track), []
        for band, area in self.near(track):
            if area.intersects(line):
                # Whole steps count, so that no corner of the zone slips between two stations.
                steps = shapely.linestrings(np.stack([section.xy[:-1], section.xy[1:]], axis=1))
                shapely.prepare(area)
                meets = shapely.intersects(area, steps)
                within = np.append(meets, False) | np.append(False, meets)
                heights_m = band.over_m(section.lowest_m, section.highest_m)
                found.append(Crossing(band, area, within, *heights_m))
        return found
