"""Scenarios written out in full in regressions.toml. To keep a flight that failed:

python -m tests.campaign.kept "what happens in it" SEED [SUITE [DRAW]...]
"""

import json
import sys
import tomllib
from dataclasses import fields, is_dataclass
from enum import Enum
from pathlib import Path

from sim import Battery, Setup
from sim.campaign.scenario import Fence, Incident, Kind, Link, Scenario, Stop
from sim.campaign.suites import usual_parameters, usual_settings
from sim.campaign.trial import draw_scenario
from sim.landscape import Hills

PATH = Path(__file__).with_name("regressions.toml")


def kept_flights():
    return tomllib.loads(PATH.read_text())


def read_scenario(
    drones, stops, link=(), incidents=(), settings=(), fence=None, hills=None, **rest
):
    setups = tuple(_drone(number, **each) for number, each in enumerate(drones, 1))
    return Scenario(
        drones=setups,
        stops=tuple(map(_stop, stops)),
        link=Link(**dict(link)),
        incidents=tuple(Incident(**each | {"kind": Kind[each["kind"]]}) for each in incidents),
        settings=usual_settings(setups) | dict(settings),
        fence=None if fence is None else Fence(**fence),
        hills=hills and Hills(**hills),
        **rest,
    )


def _drone(system_id, autopilot, battery=(), parameters=(), **rest):
    parameters = usual_parameters(autopilot) | dict(parameters)
    pack = Battery(**dict(battery))
    return Setup(autopilot, system_id=system_id, parameters=parameters, battery=pack, **rest)


def _stop(given):
    if isinstance(given, dict):
        return Stop(**given | {"spot": tuple(given["spot"])})
    return Stop(tuple(given[:2]), *given[2:])


def write_scenario(name, scenario):
    table = _unusual(scenario) | {"drones": [], "stops": []}
    table.pop("draws", None)
    for setup in scenario.drones:
        drone = _unusual(setup) | {
            "parameters": _beyond(setup.parameters, usual_parameters(setup.autopilot))
        }
        drone.pop("system_id", None)
        table["drones"].append({key: value for key, value in drone.items() if value != {}})
    table["stops"] = [stop if len(_unusual(stop)) > 1 else stop.spot for stop in scenario.stops]
    table["settings"] = _beyond(scenario.settings, usual_settings(scenario.drones))
    incidents = "".join(f"  {_toml(each)},\n" for each in table.pop("incidents", ()))
    lines = [f"{key} = {_toml(value)}\n" for key, value in table.items() if value != {}]
    return f"\n[{json.dumps(name)}]\n{''.join(lines)}incidents = [\n{incidents}]\n"


def _beyond(given, usual):
    return {key: value for key, value in given.items() if usual.get(key) != value}


def _unusual(thing):
    """The fields of a dataclass or a named tuple that do not have their defaults."""
    if not is_dataclass(thing):
        return _beyond(thing._asdict(), thing._field_defaults)
    defaults = {
        f.name: f.default_factory() if callable(f.default_factory) else f.default
        for f in fields(thing)
    }
    return {name: value for name in defaults if (value := getattr(thing, name)) != defaults[name]}


def _toml(value):
    if is_dataclass(value) or hasattr(value, "_asdict"):
        value = _unusual(value)
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {_toml(each)}' for key, each in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value.name if isinstance(value, Enum) and isinstance(value, str) else value)


if __name__ == "__main__":
    name, seed, *more = sys.argv[1:]
    with PATH.open("a") as file:
        scenario = draw_scenario(int(seed), more[0] if more else "mixed", more[1:] or None)
        file.write(write_scenario(name, scenario))
