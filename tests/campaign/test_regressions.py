"""Flights that once broke a safety rule. regressions.toml has each one's scenario."""

import tomllib
from pathlib import Path

import pytest

from sim import Battery, Setup
from sim.campaign.scenario import ALT_M, Incident, Kind, Link, Scenario, Stop
from sim.campaign.trial import try_scenario

FLIGHTS = tomllib.loads(Path(__file__).with_name("regressions.toml").read_text())
KNOWN_FAULTS = {
    "a stop is moved in good time on a very lossy link": "the stop is flown at its old place",
}
ARDUPILOT = {"RTL_ALT": ALT_M * 100, "LAND_SPEED": 150}
PX4 = {"MPC_XY_CRUISE": 10.0, "RTL_RETURN_ALT": ALT_M, "MPC_LAND_SPEED": 1.5}


def drone(system_id, autopilot, battery=(), **rest):
    parameters = ARDUPILOT if autopilot == "ardupilot" else PX4
    pack = Battery(**dict(battery))
    return Setup(autopilot, system_id=system_id, parameters=parameters, battery=pack, **rest)


def scenario(drones, stops, link=(), incidents=(), settings=(), **rest):
    setups = tuple(drone(number, **fields) for number, fields in enumerate(drones, 1))
    usual_settings = {
        "aircraft": {"battery_wh": setups[0].battery.capacity_wh},
        "job": {"default_alt_m": ALT_M},
        "mavlink": {"system_ids": [setup.system_id for setup in setups]},
        "fleet": {"silence_s": 20.0},
    }
    return Scenario(
        drones=setups,
        stops=tuple(Stop((north, east), *more) for north, east, *more in stops),
        link=Link(**dict(link)),
        incidents=tuple(Incident(**each | {"kind": Kind[each["kind"]]}) for each in incidents),
        settings=usual_settings | dict(settings),
        **rest,
    )


def case(name):
    if name not in KNOWN_FAULTS:
        return name
    fault = pytest.mark.xfail(strict=True, raises=AssertionError, reason=KNOWN_FAULTS[name])
    return pytest.param(name, marks=fault)


@pytest.mark.parametrize("name", [case(name) for name in FLIGHTS])
def test_no_rule_is_broken_when(name):
    assert try_scenario(scenario(**FLIGHTS[name])).failures == []
