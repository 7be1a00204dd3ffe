"""The heights at which a leg passes through its corridor: quickly, and with few waypoints.

This is a shortest path in a small graph. Its nodes are some heights at some stations, and an edge
is a piece of leg between two waypoints that stays in the corridor.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from planner.costs.geometry.geodesy import Floats, Indices
from planner.costs.vertical.airspace import Corridor
from planner.costs.vertical.relief import SAME_HEIGHT_M

# About the time that a waypoint loses, and that one loses at which the aircraft comes to rest.
WAYPOINT_S = 4.0
_ON_THE_SPOT_S = 9.0
# Of two profiles that take equally long, the one that climbs less wins.
_CLIMB_PRICE_S_M = 0.03
# An aircraft takes a moment to reach its rate of climb or descent.
_RATE_SHARE = 0.85
_LEVEL_SHARES = np.array([0.0, 0.04, 0.12, 0.3, 0.6, 1.0])
_HEADROOM_M = 15.0
_PARTS = 7
_PART_M = (40.0, 1000.0)
_STATIONS_AHEAD = 32
_ROUNDING = 1e-9


class Rates(NamedTuple):
    """How an aircraft moves along a leg. One that `hovers` can change height on the spot.

    One that `holds_slopes` flies a straight line between waypoints. Any other may also go to the
    next waypoint's height at its full rate, and fly the rest of the way level.
    """

    speed_m_s: float
    climb_m_s: float
    descent_m_s: float
    hovers: bool = True
    holds_slopes: bool = True

    def vertical_s(self, rise_m: Floats) -> Floats:
        return np.maximum(rise_m / self.climb_m_s, -rise_m / self.descent_m_s)


class LegEnd(NamedTuple):
    """Where the aircraft is before or after a leg, and whether it can change height there."""

    alt: float
    is_free: bool


class Profile(NamedTuple):
    """Waypoints as stations and heights, ends included. A change on the spot has two of them."""

    stations: list[int]
    heights_m: list[float]
    price_s: float


def fly_through(
    corridor: Corridor, bends: Sequence[int], start: LegEnd, end: LegEnd, rates: Rates
) -> Profile | None:
    """The profile has a waypoint at each of `bends`. The corridor must be open all along."""
    last = len(corridor.along_m) - 1
    floor_m, ceiling_m = corridor.floor_m[[0, last]], corridor.ceiling_m[[0, last]]
    ends_m = np.clip([start.alt, end.alt], floor_m, ceiling_m)
    found = None
    line_m = np.interp(corridor.along_m, corridor.along_m[[0, last]], ends_m)
    if (line_m >= corridor.floor_m - _ROUNDING).all():
        stations = np.array([0, last])
        found = _shortest(corridor, stations, ends_m[:, None], start, end, rates)
    if found is None:
        stations = _stations(corridor, bends)
        levels_m = _levels(corridor, stations, start, end, rates)
        found = _shortest(corridor, stations, levels_m, start, end, rates)
    return found and _with_bends(found, bends, corridor.along_m)


def _stations(corridor: Corridor, bends: Sequence[int]) -> Indices:
    """Even steps, the crest of the floor in each, and enough that level pieces can join them."""
    along_m, floor_m, ceiling_m = corridor
    last, length_m = len(along_m) - 1, along_m[-1]
    parts = int(np.clip(_PARTS, length_m / _PART_M[1], max(length_m / _PART_M[0], 1)))
    even = np.unique(np.linspace(0, last, parts + 1).round().astype(np.intp))
    bulge_m = floor_m - np.interp(along_m, along_m[even], floor_m[even])
    chosen = {*even.tolist(), *bends, int(floor_m.argmax())}
    chosen.update(int(a + bulge_m[a:b].argmax()) for a, b in pairwise(even))
    at = 0
    while at < last:
        closes = np.maximum.accumulate(floor_m[at:]) > np.minimum.accumulate(ceiling_m[at:])
        at = at + max(int(closes.argmax()) - 1, 1) if closes.any() else last
        chosen.add(at)
    return np.array(sorted(chosen))


def _levels(
    corridor: Corridor, stations: Indices, start: LegEnd, end: LegEnd, rates: Rates
) -> Floats:
    """A row of heights for each station."""
    along_m, floor_m, ceiling_m = corridor
    low_m, high_m = floor_m[stations], ceiling_m[stations]
    top_m = np.minimum(high_m, max(floor_m.max() + _HEADROOM_M, start.alt, end.alt))
    spread_m = low_m + (top_m - low_m) * _LEVEL_SHARES[:, None]
    # What clears the way to the next station, or from the last one, in level flight.
    level_m = np.maximum(np.maximum.reduceat(floor_m[:-1], stations[:-1]), low_m[1:])
    # What lets the aircraft climb on, or come down, at its rate and without slowing.
    up_m, down_m = (
        along_m * _RATE_SHARE * rate / rates.speed_m_s
        for rate in (rates.climb_m_s, rates.descent_m_s)
    )
    wanted_m = [
        np.append(level_m, end.alt),
        np.append(start.alt, level_m),
        (np.maximum.accumulate((floor_m - up_m)[::-1])[::-1] + up_m)[stations],
        (np.maximum.accumulate(floor_m + down_m) - down_m)[stations],
        np.full(len(stations), start.alt),
        np.full(len(stations), end.alt),
        np.full(len(stations), floor_m.max()),
    ]
    return np.vstack([spread_m, wanted_m]).clip(low_m, high_m).T


def _shortest(
    corridor: Corridor,
    stations: Indices,
    levels_m: Floats,
    start: LegEnd,
    end: LegEnd,
    rates: Rates,
) -> Profile | None:
    count, width = levels_m.shape
    arrive_s = np.full((count, width), np.inf)
    arrive_s[0] = _on_the_spot_s(levels_m[0] - start.alt, rates, start.is_free)
    # For each node, the station and level that it is reached from, and the level there on arrival.
    before = np.zeros((count, width, 3), dtype=np.intp)
    for at in range(count - 1):
        leave_s, arrived_at = arrive_s[at], np.arange(width)
        if at and rates.hovers:
            rises_m = levels_m[at] - levels_m[at, :, None]
            changes_s = leave_s[:, None] + (rates.vertical_s(rises_m) + _ON_THE_SPOT_S) * (
                rises_m != 0
            )
            leave_s, arrived_at = changes_s.min(axis=0), changes_s.argmin(axis=0)
        ahead = slice(at + 1, min(at + 1 + _STATIONS_AHEAD, count))
        offers_s = _pieces_s(
            corridor, stations[at], levels_m[at], stations[ahead], levels_m[ahead], rates
        )
        offers_s += leave_s[:, None, None]
        best, best_s = offers_s.argmin(axis=0), offers_s.min(axis=0)
        better = best_s < arrive_s[ahead]
        arrive_s[ahead][better] = best_s[better]
        before[ahead][better] = np.stack([0 * best + at, best, arrived_at[best]], axis=-1)[better]
    totals_s = arrive_s[-1] + _on_the_spot_s(end.alt - levels_m[-1], rates, end.is_free)
    at, level = count - 1, int(totals_s.argmin())
    if np.isinf(price_s := float(totals_s[level])):
        return None
    nodes = [(int(stations[at]), float(levels_m[at, level]))]
    while at:
        at, left_at, level = before[at, level].tolist()
        nodes += [(int(stations[at]), float(levels_m[at, each])) for each in (left_at, level)]
    kept = list(dict.fromkeys(reversed(nodes)))
    return Profile([node[0] for node in kept], [node[1] for node in kept], price_s)


def _on_the_spot_s(rises_m: Floats, rates: Rates, is_free: bool) -> Floats:
    changes = np.abs(rises_m) > SAME_HEIGHT_M + _ROUNDING
    price_s = rates.vertical_s(rises_m) + _CLIMB_PRICE_S_M * rises_m.clip(0) + _ON_THE_SPOT_S
    return np.where(changes, price_s if is_free else np.inf, 0.0)


def _pieces_s(
    corridor: Corridor, first: int, from_m: Floats, stations: Indices, to_m: Floats, rates: Rates
) -> Floats:
    """The price of each piece, by level here, station ahead and level there: inf if unsafe."""
    span, ends = slice(first + 1, stations[-1] + 1), stations - first - 1
    away_m = np.maximum(corridor.along_m[span] - corridor.along_m[first], _ROUNDING)
    floor_m, ceiling_m, here_m = corridor.floor_m[span], corridor.ceiling_m[span], from_m[:, None]
    least = np.maximum.accumulate((floor_m - here_m) / away_m, axis=1)[:, ends, None] - _ROUNDING
    most = np.minimum.accumulate((ceiling_m - here_m) / away_m, axis=1)[:, ends, None] + _ROUNDING
    length_m, rise_m = away_m[ends, None], to_m - here_m[:, None]
    slope = rise_m / length_m
    is_safe = (slope >= least) & (slope <= most)
    up, down = (_RATE_SHARE * r / rates.speed_m_s for r in (rates.climb_m_s, rates.descent_m_s))
    if not rates.hovers:
        is_safe &= (slope <= up + _ROUNDING) & (slope >= -down - _ROUNDING)
    elif not rates.holds_slopes:
        # It may be at the far height at once, and it does not slow down for a steep slope.
        top_m = np.maximum(np.maximum.accumulate(floor_m)[ends, None], corridor.floor_m[first])
        bottom_m = np.minimum.accumulate(ceiling_m)[ends, None].clip(max=corridor.ceiling_m[first])
        is_safe &= (to_m >= top_m - _ROUNDING) & (to_m <= bottom_m + _ROUNDING)
        is_safe &= (up >= least) & (-down <= most)
    time_s = np.maximum(length_m / rates.speed_m_s, rates.vertical_s(rise_m))
    return np.where(is_safe, time_s + _CLIMB_PRICE_S_M * rise_m.clip(0) + WAYPOINT_S, np.inf)


def _with_bends(profile: Profile, bends: Sequence[int], along_m: Floats) -> Profile:
    """A corner of the track that lies within a piece gets the height that the piece has there."""
    stations, heights_m = list(profile.stations), list(profile.heights_m)
    added = sorted(set(bends).difference(stations))
    for bend in added:
        at = int(np.searchsorted(stations, bend))
        ends = slice(at - 1, at + 1)
        heights_m.insert(
            at, float(np.interp(along_m[bend], along_m[stations[ends]], heights_m[ends]))
        )
        stations.insert(at, bend)
    return Profile(stations, heights_m, profile.price_s + WAYPOINT_S * len(added))
