"""Estimates what the ground adds to many legs at once, from a few samples of each."""

from typing import NamedTuple

import numpy as np

from planner.costs.geometry.geodesy import Floats
from planner.costs.vertical.profile import Rates
from planner.costs.vertical.relief import Relief

SAMPLES = 24
# Where the samples lie, as shares of a leg. Its ends need none, as their heights are known.
SHARES = np.arange(1, SAMPLES + 1)[:, None] / (SAMPLES + 1)


class Climbs(NamedTuple):
    """How much longer than level ones the legs take, and how far they climb in all."""

    delay_s: Floats
    up_m: Floats


def climbs_over(
    relief: Relief, ground_m: Floats, from_m: Floats, to_m: Floats, level_s: Floats, rates: Rates
) -> Climbs:
    """`ground_m` has a row for each sample, and a column for each leg. NaN is no obstacle.

    It follows the range of heights that the aircraft can be at with no loss of time. Where that
    range misses the corridor, the aircraft must wait for its height.
    """
    floors_m = np.vstack([relief.floor_over_m(ground_m), to_m])
    ceilings_m = np.vstack([relief.ceiling_over_m(ground_m), to_m])
    step_s = level_s / len(floors_m)
    up_m, down_m = step_s * rates.climb_m_s, step_s * rates.descent_m_s
    low_m = high_m = laziest_m = from_m
    short_m, over_m, climbed_m = np.zeros((3, len(from_m)))
    for floor_m, ceiling_m in zip(floors_m, ceilings_m, strict=True):
        low_m, high_m = low_m - down_m, high_m + up_m
        short_m += np.fmax(floor_m - high_m, 0)
        over_m += np.fmax(low_m - ceiling_m, 0)
        climbed_m += np.fmax(floor_m - laziest_m, 0)
        low_m, high_m, laziest_m = np.fmin(np.fmax([low_m, high_m, laziest_m], floor_m), ceiling_m)
    return Climbs(short_m / rates.climb_m_s + over_m / rates.descent_m_s, climbed_m)
