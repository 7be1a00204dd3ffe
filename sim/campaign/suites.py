"""Draws each suite's scenario from a seed."""

import cmath
import math
from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import Any

from planner.config import DAEMON_BUDGET_S
from sim.campaign.scenario import (
    ALT_M,
    MOST_SHIFT_M_S,
    UPDATES,
    Incident,
    Kind,
    Link,
    Scenario,
    Spot,
    Stop,
    free_spot,
)
from sim.physics.battery import Battery
from sim.setup import Setup

_WEAK = 0.75
_CHOOSING = {"budget_s": DAEMON_BUDGET_S, "iterations": 2000}  # still less than the budget allows

# Low flights and brisk landings, as the time in between is what a campaign is about.
_ARDUPILOT = {"RTL_ALT": ALT_M * 100, "LAND_SPEED": 150}
_PX4 = {"MPC_XY_CRUISE": 10.0, "RTL_RETURN_ALT": ALT_M, "MPC_LAND_SPEED": 1.5}
_FIRMWARES = (
    Setup("ardupilot", parameters=_ARDUPILOT),
    Setup("ardupilot", parameters=_ARDUPILOT, ftp=False),
    Setup("px4", parameters=_PX4),
    Setup("px4-1.15", parameters=_PX4),
)
_FAULTS = {
    Kind.RESTART: 6,
    Kind.BLACKOUT: 4,
    Kind.PAUSE: 3,
    Kind.MANUAL: 2,
    Kind.UPLOAD: 3,
    Kind.JUMP: 2,
    Kind.WIND: 1,
    Kind.RETURN: 0.5,
    Kind.FAILSAFE: 0.5,
    Kind.REBOOT: 1,
}


def mixed(seed: int) -> Scenario:
    """A short flight with a few updates, and with up to three things going wrong."""
    random = Random(f"mixed {seed}")
    count = 2 if random.random() < 0.05 else 1
    wind = (random.uniform(0, 360), random.choice((0, 0, random.uniform(0, 3))))
    drones = _drones(random, count, wind)
    weak = count == 1 and random.random() < 0.04
    if weak:
        drones = (replace(drones[0], battery=Battery.lasting(400, _WEAK)),)
    field_m = 100 if weak else 70
    stops = [
        Stop(spot, hold_s=random.choice((0, 0, 0, 0, 0, 2)))
        for spot in _spots(random, 12 if weak else random.randint(3, 5) * count, field_m)
    ]
    kinds = [*random.choices(UPDATES, k=random.randint(1, 2))]
    kinds += random.choices([*_FAULTS], [*_FAULTS.values()], k=random.choice((0, 1, 1, 1, 2, 3)))
    advise = count == 1 and not weak and random.random() < 0.04
    return Scenario(
        seed,
        drones,
        tuple(stops),
        field_m,
        _link(random),
        tuple(_incident(random, kind, count, wind) for kind in kinds),
        usual_settings(drones),
        drawn=advise or (count == 1 and random.random() < 0.25),
        advise=advise,
        lands=weak or random.random() < 0.15,
        charge_percent=68.0 if weak else 100.0,
    )


def battery(seed: int) -> Scenario:
    """One sortie with more stops than fit, and a wind shift or a battery weaker than rated."""
    random = Random(f"battery {seed}")
    wind = (random.uniform(0, 360), random.uniform(0, 2))
    weak = random.random() < 0.5
    endurance_s = random.uniform(360, 480)
    pack = Battery.lasting(endurance_s, _WEAK if weak else 1.0)
    drone = replace(_drones(random, 1, wind)[0], battery=pack)
    field_m = endurance_s
    stops = [Stop(spot, random.randint(1, 5)) for spot in _spots(random, 14, field_m)]
    at_s = random.uniform(0.05, 0.65) * endurance_s
    shift = Incident(at_s, Kind.WIND, wind=_shifted(random, wind))
    return Scenario(
        seed,
        (drone,),
        tuple(stops),
        field_m,
        Link(loss=random.uniform(0, 0.05)),
        () if weak else (shift,),
        usual_settings((drone,)) | {"search": _CHOOSING},
        sorties=1,
    )


def fleet(seed: int) -> Scenario:
    """Four drones share 120 stops over lossy links, and one of them drops out."""
    random = Random(f"fleet {seed}")
    drones = _drones(random, 4, (0.0, 0.0))
    kind = random.choice((Kind.LAND, Kind.LOW_BATTERY, Kind.MANUAL, Kind.BLACKOUT))
    dropout = Incident(random.uniform(15, 80), kind, random.randrange(4), random.uniform(40, 200))
    if kind is Kind.LOW_BATTERY:
        drones = tuple(replace(drone, battery=Battery.lasting(1200, 1.0)) for drone in drones)
    stops = tuple(map(Stop, _spots(random, 120, 200)))
    link = Link(loss=random.uniform(0.02, 0.2))
    return Scenario(seed, drones, stops, 200, link, (dropout,), usual_settings(drones), lands=False)


SUITES: dict[str, Callable[[int], Scenario]] = {"mixed": mixed, "battery": battery, "fleet": fleet}


def _drones(random: Random, count: int, wind: tuple[float, float]) -> tuple[Setup, ...]:
    return tuple(
        replace(random.choice(_FIRMWARES), system_id=number + 1, wind=wind)
        for number in range(count)
    )


def usual_parameters(autopilot: str) -> dict[str, float]:
    return dict(_ARDUPILOT if autopilot == "ardupilot" else _PX4)


def usual_settings(drones: tuple[Setup, ...]) -> dict[str, Any]:
    return {
        "aircraft": {"battery_wh": drones[0].battery.capacity_wh},
        "job": {"default_alt_m": ALT_M, "min_leg_alt_m": ALT_M},
        "mavlink": {"system_ids": [drone.system_id for drone in drones]},
        "fleet": {"silence_s": 20.0},
    }


def _spots(random: Random, count: int, field_m: float) -> list[Spot]:
    spots: list[Spot] = []
    while len(spots) < count:
        spots.append(free_spot(random, field_m, spots))
    return spots


def _link(random: Random) -> Link:
    def sometimes(chance: float, most: float) -> float:
        return random.uniform(0, most) if random.random() < chance else 0.0

    return Link(
        loss=min(sometimes(0.6, 0.35), 0.3),
        delay_s=0.002 + sometimes(0.3, 0.1),
        jitter_s=sometimes(0.2, 0.05),
        duplication=sometimes(0.2, 0.1),
        baud=random.choice((19200, 57600)) if random.random() < 0.15 else None,
    )


def _incident(random: Random, kind: Kind, drones: int, wind: tuple[float, float]) -> Incident:
    aimed = kind in _FAULTS and kind is not Kind.WIND and random.random() < 0.5
    incident = Incident(
        random.uniform(5, 32),
        kind,
        random.randrange(drones),
        random.choice((random.uniform(0.1, 4), random.uniform(4, 25))),
        random.randint(1, 20) if aimed else None,
        _shifted(random, wind),
    )
    return incident if kind is Kind.WIND else incident._replace(wind=(0.0, 0.0))


def _shifted(random: Random, wind: tuple[float, float]) -> tuple[float, float]:
    shift_m_s = min(random.uniform(2, 6), MOST_SHIFT_M_S)
    blowing = cmath.rect(wind[1], math.radians(wind[0]))
    speed_m_s, angle = cmath.polar(blowing + cmath.rect(shift_m_s, random.uniform(0, math.tau)))
    return math.degrees(angle) % 360, speed_m_s
