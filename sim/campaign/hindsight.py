"""The most value that one sortie could have collected, knowing the true battery and every wind.

The search is exact for a model of flight that has the simulator's speeds and power, and one cost
for every corner. That cost is measured, by flying the model's best route in the simulator.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sim.campaign.pilot import mission_through
from sim.campaign.scenario import ALT_M, RESERVE_PERCENT, Scenario
from sim.geography import Vector
from sim.physics.battery import Battery
from sim.world import World

Floats = NDArray[np.float64]

_FIRST_GUESS_S = 4.0
_GROUND_WORK_S = 15.0  # taking off and landing; any error is measured along with the corners


def best_value(scenario: Scenario) -> float:
    model = _Model(scenario)
    route = model.best_route()
    model.corner_j += (flown_j(scenario, route) - model.energy_j(route)) / (len(route) + 1)
    return sum(scenario.stops[stop].priority for stop in model.best_route())


def flown_j(scenario: Scenario, route: list[int]) -> float:
    """What a route takes in the simulator, on a battery that cannot run out."""
    world = World()
    pack = replace(scenario.drones[0].battery, capacity_wh=Battery().capacity_wh)
    vehicle = world.add_vehicle(replace(scenario.drones[0], battery=pack))
    pilot = world.add_pilot(vehicle)
    world.finish(pilot.upload(mission_through((0, 0), [scenario.stops[i] for i in route])))
    world.finish(pilot.start())
    world.remove(pilot)
    for shift in scenario.incidents:
        world.run(shift.at_s)
        vehicle.set_wind(*shift.wind)
    world.run_until(lambda: not vehicle.armed, 3600)
    return 3600 * vehicle.battery.used_wh


class _Model:
    """Places are numbered as the stops are, and the base comes last."""

    def __init__(self, scenario: Scenario) -> None:
        setup, pack = scenario.drones[0], scenario.drones[0].battery
        shifts = ((incident.at_s, incident.wind) for incident in scenario.incidents)
        shift_s, wind = next(shifts, (np.inf, setup.wind))
        self.corner_j = _FIRST_GUESS_S * pack.hover_w
        self._values = np.array([stop.priority for stop in scenario.stops])
        self._base = len(self._values)
        self._legs_j = [_legs_j(scenario, each) for each in (setup.wind, wind)]
        self._half_ground_j = _GROUND_WORK_S * pack.hover_w / 2
        self._usable_j = 3600 * pack.capacity_wh * pack.health * (1 - RESERVE_PERCENT / 100)
        self._shift_j = shift_s * pack.power_w(10.0)  # the power is nearly constant

    def energy_j(self, route: list[int]) -> float:
        used_j = np.array(self._half_ground_j)
        for start, end in pairwise([self._base, *route, self._base]):
            used_j = self._fly(used_j, start, end)
        return float(used_j) + self._half_ground_j

    def best_route(self) -> list[int]:
        """Dynamic programming over the sets of stops, with the least energy to each last stop."""
        count, each = self._base, slice(self._base)
        sets = np.arange(1 << count)
        members = sets[:, None] >> np.arange(count) & 1
        sizes = members.sum(axis=1)
        used_j = np.full((len(sets), count), np.inf)
        for stop in range(count):
            used_j[1 << stop, stop] = self._fly(np.array(self._half_ground_j), self._base, stop)
        for size in range(1, count):
            alive = sets[(sizes == size) & (used_j.min(axis=1) < self._usable_j)]
            for stop in range(count):
                rest = alive[members[alive, stop] == 0]
                used_j[rest | 1 << stop, stop] = self._fly(used_j[rest], each, stop).min(axis=1)
        landed_j = self._fly(used_j, each, self._base).min(axis=1) + self._half_ground_j
        left, route = int((members @ self._values * (landed_j <= self._usable_j)).argmax()), [count]
        while left:
            route.insert(0, int(self._fly(used_j[left], each, route[0]).argmin()))
            left ^= 1 << route[0]
        return route[:-1]

    def _fly(self, used_j: Floats, start: int | slice, end: int) -> Floats:
        old_j, new_j = (legs_j[start, end] + self.corner_j for legs_j in self._legs_j)
        share = np.clip((self._shift_j - np.minimum(used_j, 2 * self._usable_j)) / old_j, 0, 1)
        return used_j + share * old_j + (1 - share) * new_j


def _legs_j(scenario: Scenario, wind: tuple[float, float]) -> Floats:
    setup = replace(scenario.drones[0], wind=wind)
    airframe = World().add_vehicle(setup).airframe

    def leg_j(start: Vector, end: Vector) -> float:
        way = end.plus(start, -1)
        seconds = way.length / airframe.speed_m_s(start, end, airframe.limits.speed_m_s)
        airspeed_m_s = airframe.wind.plus(way, -1 / seconds).length if seconds else 0.0
        return seconds * setup.battery.power_w(airspeed_m_s)

    points = [Vector(*spot, ALT_M) for spot in (*(e.spot for e in scenario.stops), (0, 0))]
    return np.array([[leg_j(start, end) for end in points] for start in points])
