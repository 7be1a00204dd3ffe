"""The most value that one sortie could have collected, knowing the true battery and every wind.

It is exact for its own model of flight, which has the simulator's speeds and power, and a fixed
time for each corner.
"""

import numpy as np
from numpy.typing import NDArray

from sim.campaign.scenario import ALT_M, RESERVE_PERCENT, Scenario, Spot
from sim.geography import Vector
from sim.world import World

CORNER_S = 3.0
"""About what the simulator's drones lose at a right angle, at 10 m/s."""
_TOUCHDOWN_S = 2.0


def best_value(scenario: Scenario) -> float:
    """Dynamic programming over the sets of stops, keeping the least energy to each last stop."""
    setup, count = scenario.drones[0], len(scenario.errands)
    spots = [*(errand.spot for errand in scenario.errands), (0, 0)]
    shift_s, wind = next(((i.at_s, i.wind) for i in scenario.incidents), (np.inf, setup.wind))
    before_j, after_j = (_legs_j(scenario, spots, each) for each in (setup.wind, wind))
    limits, pack = World().add_vehicle(setup).limits(), setup.battery
    up_s = ALT_M / limits.takeoff_m_s
    down_s = limits.return_wait_s + ALT_M / limits.land_m_s + _TOUCHDOWN_S
    usable_j = 3600 * pack.capacity_wh * pack.health * (1 - RESERVE_PERCENT / 100)
    shift_j = (shift_s - limits.spool_up_s) * pack.power_w(limits.speed_m_s)

    def fly(used_j: NDArray[np.float64], start: int | slice, end: int) -> NDArray[np.float64]:
        """The wind shifts once so much has been used, as the power is nearly constant."""
        old_j, new_j = before_j[start, end], after_j[start, end]
        share = np.clip((shift_j - np.minimum(used_j, usable_j)) / old_j, 0, 1)
        return used_j + share * old_j + (1 - share) * new_j

    sets = np.arange(1 << count)
    members = sets[:, None] >> np.arange(count) & 1
    used_j = np.full((len(sets), count), np.inf)
    for stop in range(count):
        used_j[1 << stop, stop] = fly(np.array(up_s * pack.power_w(0, True)), count, stop)
    for size in range(1, count):
        alive = sets[(members.sum(axis=1) == size) & (used_j.min(axis=1) < usable_j)]
        for stop in range(count):
            lacking = alive[members[alive, stop] == 0]
            used_j[lacking | 1 << stop, stop] = fly(used_j[lacking], slice(count), stop).min(axis=1)
    landed_j = fly(used_j, slice(count), count).min(axis=1) + down_s * pack.power_w(0)
    values = members @ np.array([errand.priority for errand in scenario.errands])
    return float(values[landed_j <= usable_j].max(initial=0))


def _legs_j(
    scenario: Scenario, spots: list[Spot], wind: tuple[float, float]
) -> NDArray[np.float64]:
    setup = scenario.drones[0]
    airframe, pack = World().add_vehicle(setup).airframe, setup.battery
    airframe.set_wind(*wind)

    def leg_j(start: Vector, end: Vector) -> float:
        way = end.plus(start, -1)
        seconds = way.length / airframe.speed_m_s(start, end, airframe.limits.speed_m_s)
        airspeed_m_s = airframe.wind.plus(way, -1 / seconds).length if seconds else 0.0
        return seconds * pack.power_w(airspeed_m_s) + CORNER_S * pack.power_w(0)

    points = [Vector(*spot, ALT_M) for spot in spots]
    return np.array([[leg_j(start, end) for end in points] for start in points])
