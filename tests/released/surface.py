"""Describes the public surface as one fact a line, so that two releases can be compared.

A release keeps every fact of the releases before it, and may add more. To record a new release,
run `python -m tests.released.surface > tests/released/surface-N.txt` on it, once.
"""

import argparse
import contextlib
import enum
import importlib
import inspect
import io
import json
import tempfile
from pathlib import Path

import msgspec

import planner
import sim
from planner import cli
from planner.api.schema import MESSAGES
from planner.config import Config

DOCUMENTED_IMPORTS = {
    "planner": planner.__all__,
    "sim": sim.__all__,
    "mavlink_bridge.links": ["Link", "LinkError", "open_link"],
    "mavlink_bridge.items": ["Command", "Frame", "MissionItem"],
    "planner.search.job": ["Job"],
    "planner.search.bounds": ["lower_bound"],
    "planner.search.methods": ["MethodParameters"],
}
# The keys inside these are data, and differ from run to run.
COUNTS_BY_NAME = ("allowed", "drones")
COSTS = [[0, 11, 5, 20], [10, 0, 13, 5], [11, 8, 0, 7], [19, 15, 12, 0]]
STOPS = "name,lat,lon,deadline_s\na,47.401,8.5,1\nb,47.402,8.503,\nc,47.399,8.497,\nfar,47.7,8.5,\n"


def call_facts(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # An exception takes what its built-in base takes.
        return
    named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    for place, parameter in enumerate(named):
        where = "by keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"at {place}"
        yield f"{name} takes {parameter.name} {where}"
        if isinstance(parameter.default, bool | int | float | str):
            yield f"{name} defaults {parameter.name} to {parameter.default!r}"
        if parameter.default is parameter.empty:
            yield f"{name} requires {parameter.name}"


def python_facts():
    for module, names in DOCUMENTED_IMPORTS.items():
        for name in names:
            value, path = getattr(importlib.import_module(module), name), f"{module}.{name}"
            yield f"{path} exists"
            if isinstance(value, enum.EnumMeta):
                yield from (f"{path}.{member.name} exists" for member in value)
                continue
            yield from call_facts(path, value)
            methods = inspect.getmembers(value, inspect.isfunction)
            for method, function in methods if inspect.isclass(value) else ():
                if not method.startswith("_"):
                    yield from call_facts(f"{path}.{method}", function)


def attribute_facts(name, value):
    return (f"{name} has {each}" for each in dir(value) if not each.startswith("_"))


def result_facts(stops):
    yield from attribute_facts("solve()", planner.solve(COSTS, iterations=10))
    yield from attribute_facts("solve_fleet()", planner.solve_fleet(COSTS, 2, iterations=10))
    chosen = planner.solve_orienteering(COSTS, [0, 1, 1, 1], 30, iterations=10)
    yield from attribute_facts("solve_orienteering()", chosen)
    planned = planner.plan_file(stops, home=(47.4, 8.5), endurance_min=9, drones=2, iterations=10)
    plan, flight = planned.plan, planned.plan.flights[0]
    results = {
        "plan_file()": planned,
        "plan_file().write()": planned.write(stops.with_suffix(".plan")),
        "plan": plan,
        "plan.skipped[]": plan.skipped[0],
        "plan.late[]": plan.late[0],
        "flight": flight,
        "flight.totals": flight.totals,
        "flight.path[]": flight.path[0],
        "flight.items[]": flight.items[0],
    }
    for name, result in results.items():
        yield from attribute_facts(name, result)


def flag_facts(name, parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, inner in action.choices.items():
                yield f"{name} {command} exists"
                yield from flag_facts(f"{name} {command}", inner)
            continue
        for flag in action.option_strings or ["ARGUMENT"]:
            yield f"{name} {flag} takes {'no value' if action.nargs == 0 else 'a value'}"
            yield from (f"{name} {flag} accepts {choice}" for choice in action.choices or ())
            if action.required:
                yield f"{name} requires {flag}"


def command_facts():
    for name in cli.COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"planner.cli.{name.replace('-', '_')}").add_arguments(parser)
        yield from flag_facts(f"warmtour {name}", parser)


def field_facts(name, kind, *, is_input):
    """The keys of a message or a table. Only what a user writes has defaults and required keys."""
    if isinstance(kind, msgspec.inspect.StructType):
        name = f"{name}<{kind.tag}>" if kind.tag else name
        yield f"{name} exists"
        for field in kind.fields:
            key = f"{name}.{field.encode_name}"
            yield from field_facts(key, field.type, is_input=is_input)
            if is_input and field.required:
                yield f"{name} requires {field.encode_name}"
            default = field.default
            # A key whose absence matters is stored as None, and a property gives its default.
            if default is None and isinstance(getattr(kind.cls, field.encode_name, None), property):
                default = getattr(kind.cls(), field.encode_name)
            if is_input and isinstance(default, bool | int | float | str):
                yield f"{key} defaults to {default!r}"
    elif isinstance(kind, msgspec.inspect.UnionType):
        for each in kind.types:
            yield from field_facts(name, each, is_input=is_input)
    elif isinstance(kind, msgspec.inspect.Metadata):
        yield from field_facts(name, kind.type, is_input=is_input)
    elif isinstance(kind, msgspec.inspect.CollectionType):
        yield from field_facts(f"{name}[]", kind.item_type, is_input=is_input)
    elif isinstance(kind, msgspec.inspect.LiteralType):
        yield from (f"{name} may be {value!r}" for value in kind.values)
    else:
        yield f"{name} may be {type(kind).__name__.removesuffix('Type').lower()}"


def json_facts(name, value):
    if isinstance(value, dict):
        for key, entry in value.items():
            yield f"{name} has {key}"
            if key not in COUNTS_BY_NAME:
                yield from json_facts(f"{name}.{key}", entry)
    elif isinstance(value, list):
        for entry in value:
            yield from json_facts(f"{name}[]", entry)


def output_facts(stops):
    matrix = stops.with_name("matrix.csv")
    matrix.write_text("\n".join(",".join(map(str, row)) for row in COSTS))
    commands = {
        "plan": f"plan {stops} --home 47.4,8.5 --endurance 9 --drones 2 --iterations 10",
        "plan(matrix)": f"plan {matrix} --iterations 10",
        "compare": f"compare {matrix} --methods greedy --budget 0.002 --seeds 1",
        "campaign": "sim campaign --flights 1 --processes 1",
    }
    for name, command in commands.items():
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            cli.main([*command.split(), "--json"])
        yield from json_facts(f"{name} --json", json.loads(printed.getvalue()))


def facts():
    found = {*python_facts(), *command_facts()}
    for name, kind in {**MESSAGES, "config": Config}.items():
        is_input = name in ("request", "config")
        found.update(field_facts(name, msgspec.inspect.type_info(kind), is_input=is_input))
    with tempfile.TemporaryDirectory() as folder:
        stops = Path(folder, "stops.csv")
        stops.write_text(STOPS)
        found.update(result_facts(stops), output_facts(stops))
    return found


if __name__ == "__main__":
    print("\n".join(sorted(facts())))
