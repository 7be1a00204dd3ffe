"""Checks that the elevation files can be read, and that they cover a vehicle's job."""

from collections.abc import Iterator

import numpy as np

from mavlink_bridge.vehicle import Vehicle
from planner.config import Config
from planner.costs.geometry.geodesy import offset
from planner.costs.geometry.terrain import Terrain
from planner.costs.vertical.relief import relief_at
from planner.costs.vertical.soundings import sound
from planner.daemon.doctor.finding import Finding, Level
from planner.daemon.runtime.service import configured_terrain
from planner.errors import InputError
from planner.mission.commands import flown_path
from planner.mission.model import Home, Position
from planner.routing.explain.terrain import about_home

_ROUND_HOME_M = 2000.0


def check_terrain_files(config: Config) -> Iterator[Finding]:
    try:
        terrain = configured_terrain(config)
    except InputError as error:
        yield Finding("fail", "terrain", str(error))
        return
    if terrain:
        files = f"{len(terrain.files)} elevation file{'s' * (len(terrain.files) > 1)}"
        yield Finding("ok", "terrain", f"{files}, the finest with cells of {terrain.cell_m:.0f} m")
        yield from (Finding("warn", "terrain", note) for note in terrain.notes)


def check_coverage(vehicle: Vehicle, config: Config) -> Iterator[tuple[Level, str]]:
    """Home, the ground round it, and the mission that the vehicle holds."""
    try:
        if (terrain := configured_terrain(config)) and (home := vehicle.telemetry.home):
            yield from _coverage(vehicle, Home(home.lat, home.lon, home.elevation_m), terrain)
    except InputError as error:
        yield "fail", f"its terrain cannot be read: {error}"


def _coverage(vehicle: Vehicle, home: Home, terrain: Terrain) -> Iterator[tuple[Level, str]]:
    relief = relief_at(home, terrain, 0.0, None, 0.0)
    yield from (("warn", doubt) for doubt in about_home(home, relief))
    start = Position(home.lat, home.lon)
    spokes = [p for deg in range(0, 360, 15) for p in (start, offset(start, deg, _ROUND_HOME_M))]
    paths = {f"the {_ROUND_HOME_M / 1000:g} km round its home": spokes}
    if held := flown_path(vehicle.held or (), home):
        paths["its mission"] = [start, *held]
    for name, path in paths.items():
        at = sound(path, relief)
        if len(unknown := np.flatnonzero(np.isnan(at.ground_m))):
            place = f"{at.lat[unknown[0]]:.5f}, {at.lon[unknown[0]]:.5f}"
            yield "warn", f"the terrain does not cover all of {name}: add a file that has {place}"
        else:
            yield "ok", f"the terrain covers {name}"
