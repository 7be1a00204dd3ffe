"""Builds a leg that nobody drew in layers: round the zones, then over the ground.

The cost table gives the way round the zones that block every height. Here that track gets its
heights. If they lead into a zone that has a floor or a ceiling, the leg ducks under it or goes
round. It also goes round where it has no room, and round a hill where that is quicker.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from planner.costs.endpoints import Endpoint
from planner.costs.geometry.geodesy import Floats, Spot, geocentric, surface_distance_m
from planner.costs.geometry.zones import describe
from planner.costs.table import CostTable
from planner.costs.vertical.airspace import Corridor, LegAirspace
from planner.costs.vertical.bands import Band, BandMap, Crossing
from planner.costs.vertical.hills import ways_round
from planner.costs.vertical.profile import WAYPOINT_S, LegEnd, Profile, Rates, fly_through
from planner.costs.vertical.relief import Section, unknown_section
from planner.mission.model import Position

Path = list[Position]

_MOST_TRACKS = 12
_HILL_TRACKS_TRIED = 2
# Where a leg has no room, it next keeps this far from the place, and further with each try.
_SIDESTEP_M = 12.0
_NO_ROOM = "cut off by ground that leaves no room between the clearance and the height limit"
_TOO_STEEP = "cut off by ground that is steeper than the aircraft can climb or descend"


class LegRequest(NamedTuple):
    """The leg between two of the table's places, which bends at the `corners` that the table gave.

    It begins no lower than `from_m` and ends no lower than `to_m`, unless a ceiling is lower. It
    keeps to `cruise_m` or above where there is room.
    """

    places: tuple[Endpoint, Endpoint]
    corners: tuple[Position, ...]
    start: LegEnd
    end: LegEnd
    from_m: float
    to_m: float
    rates: Rates
    cruise_m: float = -np.inf


class _Attempt(NamedTuple):
    """A profile along a track, or else what to `avoid` next, and `why`."""

    section: Section
    profile: Profile | None = None
    avoid: Sequence[BaseGeometry] = ()
    why: str = ""


class LegShaper:
    """Shapes one drone's legs. With `saves_time` a leg may be longer in order to be quicker."""

    def __init__(
        self,
        table: CostTable,
        airspace: LegAirspace,
        bands: Sequence[Band] = (),
        margin_m: float = 0.0,
        *,
        saves_time: bool = True,
    ) -> None:
        self.airspace, self._table, self._saves_time = airspace, table, saves_time
        self.bands = BandMap(bands, table.plane.origin, margin_m) if bands else None
        self.is_flat = airspace.relief is None and not bands
        key = airspace, tuple(bands), margin_m, saves_time
        self._known = {} if self.is_flat else table.known_legs(key)

    def path(self, leg: LegRequest) -> Path | str:
        """Both ends are included, at the heights at which the leg leaves and reaches them.

        If there is no way, the result says why.
        """
        if self.is_flat:
            return even_slope(leg)
        if leg not in self._known:
            path = [] if self.airspace.relief else even_slope(leg)
            is_clear = path and not self.enters_a_band(path, leg.rates)
            self._known[leg] = path if is_clear else self._shaped(leg)
        return self._known[leg]

    def enters_a_band(self, path: Path, rates: Rates) -> bool:
        """For a path that has no change of height on the spot."""
        if self.bands is None or not any(self.bands.near(track := self._on_the_map(path))):
            return False
        section = self._section(track)
        stations = [0, *section.bends, len(section.along_m) - 1]
        profile = Profile(stations, [point.alt for point in path], 0.0)
        heights_m = heights_flown_m(section.along_m, profile, rates)
        return any(each.is_entered(*heights_m) for each in self.bands.crossings(track, section))

    def _shaped(self, leg: LegRequest) -> Path | str:
        start, end = leg.places
        track = self._on_the_map([start, *leg.corners, end])
        avoid: list[BaseGeometry] = []
        attempt = self._attempt(leg, track, _SIDESTEP_M)
        for number in range(2, _MOST_TRACKS):
            if attempt.profile or not attempt.avoid:
                break
            avoid += attempt.avoid
            if (way := self._table.way_round(start, end, avoid)) is None:
                break
            attempt = self._attempt(leg, way, number * _SIDESTEP_M)
        if len(track) == 2 and not avoid:
            attempt = self._round_a_hill(leg, track, attempt)
        if attempt.profile is None:
            return attempt.why
        spots = self._table.plane.unproject(attempt.section.xy[attempt.profile.stations]).round(7)
        spots[np.equal(attempt.profile.stations, 0)] = start[:2]
        spots[np.equal(attempt.profile.stations, len(attempt.section.xy) - 1)] = end[:2]
        points = zip(spots.tolist(), attempt.profile.heights_m, strict=True)
        return [Position(lat, lon, alt) for (lat, lon), alt in points]

    def _round_a_hill(self, leg: LegRequest, ends: Floats, over: _Attempt) -> _Attempt:
        """A wing that cannot climb over a hill takes any way round it that it can fly."""
        relief, rates = self.airspace.relief, leg.rates
        price_s = over.profile.price_s if over.profile else np.inf
        rise_s = float(rates.vertical_s(np.array(leg.end.alt - leg.start.alt)))
        least_s = max(over.section.along_m[-1] / rates.speed_m_s, rise_s) + WAYPOINT_S
        if relief is None or not self._saves_time or price_s < least_s + 4 * WAYPOINT_S:
            return over
        tracks = ways_round(relief, self._table.plane, ends, leg.from_m, leg.to_m, rates)
        clear = filter(self._table.is_clear, tracks)
        for _, track in zip(range(_HILL_TRACKS_TRIED), clear, strict=False):
            attempt = self._attempt(leg, track, _SIDESTEP_M)
            if attempt.profile and attempt.profile.price_s < price_s - WAYPOINT_S:
                return attempt if not attempt.section.has_gap.any() else over
        return over

    def _attempt(self, leg: LegRequest, track: Floats, sidestep_m: float) -> _Attempt:
        """Fly one track, under or over each band that would else be entered."""
        section = self._section(track)
        crossings = self.bands.crossings(track, section) if self.bands else []
        limits, obeyed = self.airspace.limits(section), list[Crossing]()
        while True:
            least_m = np.maximum(limits.floor_m, np.minimum(leg.cruise_m, _level_tops_m(limits)))
            corridor = self.airspace.between(
                limits._replace(floor_m=least_m), section.has_gap, leg.from_m, leg.to_m
            )
            if (closed := corridor.closed()).any():
                return _no_room(section, np.flatnonzero(closed), obeyed, sidestep_m)
            profile = fly_through(corridor, section.bends, leg.start, leg.end, leg.rates)
            if profile is None:
                return _Attempt(section, why=_TOO_STEEP)
            heights_m = heights_flown_m(section.along_m, profile, leg.rates)
            entered = [each for each in crossings if each.is_entered(*heights_m)]
            if not entered:
                return _Attempt(section, profile)
            crossings = [each for each in crossings if not any(each is it for it in entered)]
            obeyed += entered
            for each in entered:
                limits = _outside(each, limits, leg)

    def _section(self, track: Floats) -> Section:
        relief = self.airspace.relief
        return relief.section(self._table.plane, track) if relief else unknown_section(track)

    def _on_the_map(self, spots: Sequence[Spot]) -> Floats:
        return self._table.plane.project([s.lat for s in spots], [s.lon for s in spots])


def even_slope(leg: LegRequest) -> Path:
    """The leg through its corners, over ground of which nothing is known."""
    spots: list[Spot] = [leg.places[0], *leg.corners, leg.places[1]]
    alts = [leg.from_m, leg.to_m]
    if leg.corners:
        points = geocentric([spot.lat for spot in spots], [spot.lon for spot in spots])
        along_m = surface_distance_m(points[:, :-1], points[:, 1:]).cumsum()
        rises_m = (leg.to_m - leg.from_m) * along_m[:-1] / max(along_m[-1], 1e-9)
        alts[1:1] = (leg.from_m + rises_m).tolist()
    return [Position(spot.lat, spot.lon, alt) for spot, alt in zip(spots, alts, strict=True)]


def heights_flown_m(along_m: Floats, profile: Profile, rates: Rates) -> tuple[Floats, Floats]:
    """The least and the most height that the aircraft may have at each station."""
    low_m, high_m = np.full(len(along_m), np.inf), np.full(len(along_m), -np.inf)
    stations, heights_m = profile.stations, profile.heights_m
    for at in range(len(stations) - 1):
        span, ends_m = slice(stations[at], stations[at + 1] + 1), heights_m[at : at + 2]
        line_m = np.interp(along_m[span], along_m[stations[at : at + 2]], ends_m)
        other_m = line_m if rates.holds_slopes and len(line_m) > 1 else np.full(1, ends_m[1])
        first_m = line_m if len(line_m) > 1 else np.full(1, ends_m[0])
        low_m[span] = np.minimum(low_m[span], np.minimum(first_m, other_m))
        high_m[span] = np.maximum(high_m[span], np.maximum(first_m, other_m))
    return low_m, high_m


def _level_tops_m(limits: Corridor) -> Floats:
    """The most height at each station that its neighbours allow too."""
    padded_m = np.pad(limits.ceiling_m, 1, mode="edge")
    return np.minimum.reduce([padded_m[:-2], padded_m[1:-1], padded_m[2:]])


def _outside(crossing: Crossing, limits: Corridor, leg: LegRequest) -> Corridor:
    """The corridor over a band if the leg begins or ends over it, and else the one under it."""
    within = crossing.within
    ends = ((0, leg.from_m), (-1, leg.to_m))
    if any(within[at] and height_m >= crossing.ceiling_m[at] for at, height_m in ends):
        over_m = np.where(within, crossing.ceiling_m, -np.inf).clip(max=1e9)
        return limits._replace(floor_m=np.maximum(limits.floor_m, over_m))
    under_m = np.where(within, crossing.floor_m, np.inf).clip(-1e9)
    return limits._replace(ceiling_m=np.minimum(limits.ceiling_m, under_m))


def _no_room(
    section: Section, closed: np.ndarray, obeyed: Sequence[Crossing], sidestep_m: float
) -> _Attempt:
    """Keep out of the bands that leave no room, or else away from the places that have none."""
    blamed = [each for each in obeyed if each.within[closed].any() or each.within[closed + 1].any()]
    why = f"cut off by {describe(blamed[0].band.zone)}" if blamed else _NO_ROOM
    ends = section.xy[[0, -1]]
    avoid = [c.outline for c in blamed if not shapely.intersects_xy(c.outline, *ends.T).any()]
    if not avoid:
        spots = (section.xy[closed] + section.xy[closed + 1]) / 2
        to_ends_m = np.linalg.norm(spots[:, None] - ends, axis=2).min(axis=1)
        radii_m = np.minimum(sidestep_m, 0.7 * to_ends_m)
        avoid = [shapely.union_all(shapely.buffer(shapely.points(spots), radii_m, quad_segs=2))]
    return _Attempt(section, avoid=avoid, why=why)
