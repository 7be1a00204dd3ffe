"""What the operator should know of a flight and the ground (safety rules 11 and 12).

Our own legs keep the clearance, so a piece of the path that does not is one that the user drew.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mavlink_bridge.items import Frame, MissionItem
from planner.costs.flight.performance import Performance
from planner.costs.geometry.geodesy import Spot, distance_m
from planner.costs.vertical.relief import Relief
from planner.costs.vertical.soundings import PlaceInTheAir, Soundings, sound
from planner.mission.model import Home

# A receiver's altitude and an elevation file may each be out by a few metres.
DISAGREES_M = 10.0
_ROUNDING_M = 0.6
# A shorter piece is a climb or a descent on the spot.
_ON_THE_SPOT_M = 12.0
_MOST_NAMED = 3
_MOST_RETURNS = 150
_RETURN_SAMPLES = (16, 200)


class Shortfall(NamedTuple):
    """The place where one piece of a path is lowest over the ground."""

    lat: float
    lon: float
    above_ground_m: float

    def describe(self, clearance_m: float) -> str:
        place, short_m = f"{self.lat:.5f}, {self.lon:.5f}", clearance_m - self.above_ground_m
        height = f"only {self.above_ground_m:.0f} m above"
        height = f"{-self.above_ground_m:.0f} m under" if self.above_ground_m < 0 else height
        return f"{height} the ground at {place}, {short_m:.0f} m short of the clearance"


def about_terrain(
    path: Sequence[PlaceInTheAir],
    items: Iterable[MissionItem],
    home: Home,
    relief: Relief | None,
    aircraft: Performance,
) -> Iterator[str]:
    """Every warning about one drone's path, in a job that has terrain."""
    yield from about_home(home, relief)
    if relief and path:
        soundings = soundings_of(path, items, relief)
        yield from _about_drawn_legs(soundings, relief, aircraft)
        yield from _about_unknown_ground(soundings)
        yield from _about_failsafes(path, home, relief, aircraft.return_alt_m)


def soundings_of(
    path: Sequence[PlaceInTheAir], items: Iterable[MissionItem], relief: Relief
) -> Soundings:
    return sound(path, relief, {(i.lat, i.lon) for i in items if i.frame == Frame.TERRAIN})


def shortfalls(soundings: Soundings, least_m: float) -> list[Shortfall]:
    """One for each piece that comes lower than `least_m` over the ground, the worst first."""
    above_m = soundings.above_ground_m
    low = np.flatnonzero((above_m < least_m) & (soundings.piece_m > _ON_THE_SPOT_M))
    low = low[above_m[low].argsort()]
    worst = low[np.sort(np.unique(soundings.piece[low], return_index=True)[1])]
    return [Shortfall(soundings.lat[k], soundings.lon[k], above_m[k]) for k in worst]


def _about_drawn_legs(soundings: Soundings, relief: Relief, aircraft: Performance) -> Iterator[str]:
    low = shortfalls(soundings, relief.clearance_m - _ROUNDING_M)
    for each in low[:_MOST_NAMED]:
        yield f"a leg as drawn passes {each.describe(relief.clearance_m)}"
    if len(low) > _MOST_NAMED:
        yield f"{len(low) - _MOST_NAMED} more of the legs as drawn are under the clearance"
    if not low and not aircraft.holds_slopes:
        early = soundings._replace(height_m=np.minimum(soundings.height_m, soundings.target_m))
        for each in shortfalls(early, relief.clearance_m - _ROUNDING_M)[:1]:
            yield (
                "if the autopilot descends as soon as a leg begins, as newer PX4 does, a leg as "
                f"drawn passes {each.describe(relief.clearance_m)}"
            )
    above_m = np.nan_to_num(soundings.above_ground_m, nan=0.0)
    if above_m[at := above_m.argmax()] > relief.max_height_m + _ROUNDING_M:
        yield (
            f"a leg as drawn is {above_m[at]:.0f} m above the ground at {soundings.lat[at]:.5f}, "
            f"{soundings.lon[at]:.5f}, over the height limit of {relief.max_height_m:g} m"
        )


def _about_unknown_ground(soundings: Soundings) -> Iterator[str]:
    unknown = np.isnan(soundings.ground_m)
    if unknown.any():
        at, length_m = unknown.argmax(), np.diff(soundings.along_m)[unknown[1:]].sum()
        yield (
            f"the ground is unknown at {soundings.lat[at]:.5f}, {soundings.lon[at]:.5f}, and under "
            f"{length_m:,.0f} m of the route in all (a void, or beyond the terrain files); "
            "there a leg only keeps to the heights of its ends"
        )


def _about_failsafes(
    path: Sequence[PlaceInTheAir], home: Spot, relief: Relief, return_alt_m: float
) -> Iterator[str]:
    """A failsafe or a pilot's return climbs to the return altitude, and flies straight home."""
    route = sound(path, None)
    starts = np.unique(np.linspace(0, len(route.lat) - 1, _MOST_RETURNS).astype(int))
    starts = np.union1d(
        starts, np.flatnonzero(np.diff(route.piece))[:: 1 + len(path) // _MOST_RETURNS]
    )
    reach_m = max(distance_m(home, point) for point in path)
    count = int(np.clip(reach_m / relief.terrain.cell_m, *_RETURN_SAMPLES))
    shares = np.linspace(0, 1, count, endpoint=False)[1:, None]
    lat, lon = route.lat[starts], route.lon[starts]
    lats = lat + shares * (home.lat - lat)
    lons = (lon + shares * ((home.lon - lon + 180) % 360 - 180) + 180) % 360 - 180
    ground_m = relief.ground_m(lats, lons)
    above_m = np.maximum(route.height_m[starts], return_alt_m) - ground_m
    # Over level ground a return is as the vehicle's owner set it up, whatever our clearance.
    least_m = min(relief.clearance_m, return_alt_m) - DISAGREES_M / 2
    if (too_low := above_m < least_m).any():
        step, start = np.unravel_index(np.nanargmin(above_m), above_m.shape)
        worst = Shortfall(lats[step, start], lons[step, start], above_m[step, start])
        needed_m = math.ceil((ground_m[too_low].max() + relief.clearance_m) / 10) * 10
        yield (
            f"a failsafe's straight return from {lat[start]:.5f}, {lon[start]:.5f} would pass "
            f"{worst.describe(relief.clearance_m)}; a return altitude of {needed_m} m would clear "
            "it, or let the return follow the terrain"
        )


def about_home(home: Home, relief: Relief | None) -> Iterator[str]:
    place = f"{home.lat:.5f}, {home.lon:.5f}"
    if relief is None:
        yield (
            f"the ground is unknown at home, {place}, and so is its elevation, so the terrain is "
            "not used; give a file that covers home"
        )
    elif math.isnan(relief.terrain.height_m(home.lat, home.lon)):
        yield (
            f"the ground is unknown at home, {place}, so heights rest on home's own altitude of "
            f"{relief.home_m:.0f} m"
        )
    elif home.elevation_m is not None and abs(home.elevation_m - relief.home_m) > DISAGREES_M:
        yield (
            f"home's altitude, {home.elevation_m:.0f} m, and the terrain there, "
            f"{relief.home_m:.0f} m, disagree by {abs(home.elevation_m - relief.home_m):.0f} m; "
            "heights assume that home is on the ground, and that the terrain is right"
        )
