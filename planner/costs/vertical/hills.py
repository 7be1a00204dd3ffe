"""Tracks that bend round a hill, where that promises to be quicker than climbing over it."""

from itertools import product

import numpy as np

from planner.costs.geometry.geodesy import Floats, Plane
from planner.costs.vertical.climbs import SHARES, climbs_over
from planner.costs.vertical.profile import WAYPOINT_S, Rates
from planner.costs.vertical.relief import Relief

_ASIDE = (0.1, 0.2, 0.35, 0.55, 0.8)
# The two corners of each track, with the leg from 0 to 1 in the complex plane.
_TO_THE_LEFT = [
    *((at + 1j * aside,) * 2 for at, aside in product((0.2, 0.5, 0.8), _ASIDE)),
    *((0.3 + 1j * one, 0.7 + 1j * other) for one, other in product(_ASIDE, _ASIDE)),
    *((0.08 + 1j * aside, 0.92 + 1j * aside) for aside in (*_ASIDE, 1.2)),
]
_CORNERS = np.array([(1 / 3, 2 / 3), *_TO_THE_LEFT, *np.conj(_TO_THE_LEFT)])
_TRACKS = np.column_stack([np.zeros(len(_CORNERS)), _CORNERS, np.ones(len(_CORNERS))])
_ALONG = np.abs(np.diff(_TRACKS, prepend=0)).cumsum(axis=1)
_SAMPLES = np.hstack(
    [np.interp(SHARES * way[-1], way, track) for way, track in zip(_ALONG, _TRACKS, strict=True)]
)
_BENDS = np.append(0, 1 + (_CORNERS[1:, 0] != _CORNERS[1:, 1]))


def ways_round(
    relief: Relief, plane: Plane, ends: Floats, from_m: float, to_m: float, rates: Rates
) -> list[Floats]:
    """The tracks that are estimated to beat the straight one, best first. None is over a void."""
    start, end = ends @ (1, 1j)
    spots = start + (end - start) * _SAMPLES
    ground_m = relief.ground_at_m(plane, np.stack([spots.real, spots.imag], axis=-1))
    level_s = _ALONG[:, -1] * abs(end - start) / rates.speed_m_s
    starts_m, ends_m = (np.full(len(level_s), height_m) for height_m in (from_m, to_m))
    times_s = level_s + WAYPOINT_S * _BENDS
    times_s += climbs_over(relief, ground_m, starts_m, ends_m, level_s, rates).delay_s
    quicker = np.flatnonzero((times_s < times_s[0]) & ~np.isnan(ground_m).any(axis=0))
    tracks = start + (end - start) * _TRACKS[quicker[times_s[quicker].argsort()]]
    return [np.array([(z.real, z.imag) for z in dict.fromkeys(track)]) for track in tracks]
