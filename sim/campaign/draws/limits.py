"""Draws of the limits that a vehicle enforces: fences, failsafes and a small mission space.

A breach or a failsafe always fails a flight. So each draw leaves out the incidents after which no
daemon could prevent one.
"""

import cmath
import math
from dataclasses import replace
from random import Random

from sim.campaign.scenario import (
    ALT_M,
    UPDATES,
    Fence,
    Incident,
    Kind,
    Scenario,
    Spot,
    Stop,
    free_spot,
)
from sim.physics.battery import Battery
from sim.setup import rows_for

_PILOTS_OWN_STOPS = (Kind.UPLOAD,)
_STRAIGHT_LEGS = (Kind.JUMP, Kind.RETURN, Kind.FAILSAFE, Kind.REBOOT, Kind.REBOOT_EMPTY, Kind.CLEAR)
_MOST_LOSS = 0.1
_TO_READ_S = 10.0  # a parameter that a pilot sets is known only once the daemon has asked for it


def fence(scenario: Scenario, random: Random) -> Scenario | None:
    """A fence from the start, which shuts some stops out. It may be off, or be lifted later."""
    if scenario.advise:
        return None
    scenario, limit = scenario.without(*_PILOTS_OWN_STOPS), Fence()
    stops = list(scenario.stops)
    kinds = random.sample(("range", "height", "keep in", "keep out"), random.randint(1, 2))
    if "range" in kinds:
        limit = limit._replace(range_m=random.uniform(65, 95))
    if "height" in kinds:
        limit = limit._replace(height_m=random.uniform(12, 18))
        stops[0] = stops[0]._replace(alt_m=ALT_M + 15)
    if "keep in" in kinds:
        sides, turn = random.randint(4, 6), random.uniform(0, math.tau)
        corners = (_towards(turn + math.tau * n / sides, 95) for n in range(sides))
        limit = limit._replace(keep_in=tuple(corners))
    if "keep out" in kinds:
        centre = _towards(random.uniform(0, math.tau), random.uniform(45, 60))
        limit = limit._replace(keep_out=(*centre, random.uniform(8, 18)))
        scenario = scenario.without(*_STRAIGHT_LEGS)
    if random.random() < 0.15:
        limit = limit._replace(on=False)
    elif random.random() < 0.25:
        lifted = limit._replace(on=False)._asdict()
        drones = range(len(scenario.drones))
        at_s = random.uniform(5, 25)
        scenario = scenario.plus(*(Incident(at_s, Kind.FENCE, n, values=lifted) for n in drones))
    return replace(scenario, stops=tuple(stops), fence=limit, drawn=False, lands=True)


def fence_in_flight(scenario: Scenario, random: Random) -> Scenario | None:
    """Just after the launch the pilot sets a range, and one stop that is held lies beyond it."""
    if scenario.advise or len(scenario.drones) > 1 or scenario.drones[0].battery.health < 1:
        return None
    far = Stop(_towards(random.uniform(0, math.tau), 450))
    limit = Incident(random.uniform(1, 10), Kind.FENCE, values={"range_m": 350.0})
    link = scenario.link._replace(loss=min(scenario.link.loss, _MOST_LOSS))
    updates = scenario.only(*UPDATES).incidents
    later = (each._replace(at_s=max(each.at_s, limit.at_s + _TO_READ_S)) for each in updates)
    return replace(scenario, incidents=(limit, *later), stops=(*scenario.stops, far), link=link)


def failsafe(scenario: Scenario, random: Random) -> Scenario | None:
    """A failsafe that acts well above the reserve, and a job that is too long for one sortie."""
    if scenario.advise or len(scenario.drones) > 1:
        return None
    pack, share = Battery.lasting(300), random.uniform(0.35, 0.45)
    if scenario.drones[0].autopilot == "ardupilot":
        by_charge = {"BATT_LOW_MAH": share * pack.rated_mah}
        limit = random.choice((by_charge, {"BATT_LOW_VOLT": pack.resting_v(100 * share)}))
        limit |= {"BATT_FS_LOW_ACT": 2}
    else:
        by_charge = {"BAT_LOW_THR": share + 0.05, "BAT_CRIT_THR": share, "COM_LOW_BAT_ACT": 3}
        limit = random.choice((by_charge, {"COM_FLT_TIME_MAX": 300 * (0.8 - share) // 1}))
    drone = scenario.drones[0]
    drone = replace(drone, battery=pack, parameters={**drone.parameters, **limit}, wind=(0.0, 0.0))
    scenario = replace(
        _with_stops(scenario, random, 8),
        drones=(drone,),
        drawn=False,
        lands=True,
        charge_percent=80.0,
    )
    return scenario.only(*UPDATES).with_settings("aircraft", battery_wh=pack.capacity_wh)


def small_space(scenario: Scenario, random: Random) -> Scenario | None:
    """The vehicles hold so few items that the job, or its changes, do not fit at once."""
    if scenario.drawn:
        return None
    items = random.randint(10, 16)
    drones = tuple(  # Without FTP, a window may take only half of the space.
        replace(each, capacity=rows_for(each.autopilot, items if each.ftp else 2 * items))
        for each in scenario.drones
    )
    return replace(_with_stops(scenario, random, items - random.randint(0, 5)), drones=drones)


def _with_stops(scenario: Scenario, random: Random, count: int) -> Scenario:
    stops = list(scenario.stops[:count])
    while len(stops) < count:
        stops.append(Stop(free_spot(random, scenario.field_m, [stop.spot for stop in stops])))
    return replace(scenario, stops=tuple(stops))


def _towards(angle: float, distance_m: float) -> Spot:
    place = cmath.rect(distance_m, angle)
    return round(place.real), round(place.imag)
