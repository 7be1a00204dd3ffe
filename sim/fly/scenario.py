"""What is to be flown, and by which vehicles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from msgspec.structs import replace

from planner.config import DAEMON_BUDGET_S, Config, load_config
from planner.costs.flight.performance import performance
from planner.costs.geometry.terrain import Terrain
from planner.errors import InputError
from planner.formats.document import Document, ReadOptions
from planner.formats.elevation import read_terrain
from planner.formats.reading import read_file, read_zones
from planner.mission.aircraft import Aircraft
from planner.mission.area import Area
from planner.mission.conditions import Zone
from planner.mission.model import Home
from sim.fly.pace import WORKING_SPEEDUP
from sim.fly.search import SEARCH_JOB, search_area
from sim.geography import LocalMap, Vector
from sim.landscape import Hills, standing_on
from sim.physics.battery import Battery
from sim.setup import DEFAULT_ELEVATION_M, Setup

BUNDLED_JOB = Path(__file__).with_name("flood_survey.csv")

_BUNDLED_ENDURANCE_MIN = 30.0
_MIXED_FLEET = ("ardupilot", "px4")
_PAD_SPACING_M = 6.0
_RELIEF_M, _HILL_SPACING_M = 120.0, 700.0
# For each key of an aircraft profile: ArduPilot's parameter and its unit, and PX4's parameter.
_PARAMETERS = {
    "speed_m_s": ("WPNAV_SPEED", 100, "MPC_XY_CRUISE"),
    "climb_m_s": ("WPNAV_SPEED_UP", 100, "MPC_Z_V_AUTO_UP"),
    "descent_m_s": ("WPNAV_SPEED_DN", 100, "MPC_Z_V_AUTO_DN"),
    "land_m_s": ("LAND_SPEED", 100, "MPC_LAND_SPEED"),
    "acceleration_m_s2": ("WPNAV_ACCEL", 100, "MPC_ACC_HOR"),
    "jerk_m_s3": ("WPNAV_JERK", 1, "MPC_JERK_AUTO"),
    "acceptance_radius_m": ("WPNAV_RADIUS", 100, "NAV_ACC_RAD"),
    "return_alt_m": ("RTL_ALT", 100, "RTL_RETURN_ALT"),
}


@dataclass(frozen=True)
class Scenario:
    path: Path
    options: ReadOptions
    document: Document
    home: Home
    config: Config
    zones: tuple[Zone, ...]
    setups: tuple[Setup, ...]
    terrain: Terrain | None = None
    area: Area | None = None


def make_scenario(
    path: Path | None,
    options: ReadOptions,
    *,
    config_path: Path | None = None,
    zone_paths: Sequence[Path] = (),
    autopilot: str | None = None,
    drones: int | None = None,
    endurance_min: float | None = None,
    wind: tuple[float, float] = (0.0, 0.0),
    terrain_paths: Sequence[Path] = (),
    hills: tuple[int, Path] | None = None,
    search: bool = False,
) -> Scenario:
    """Read and check everything, before anything is started.

    `hills` is a seed for a landscape, and a folder to write it to. Heights are then above ground.
    """
    config = _with_choices(load_config(config_path, DAEMON_BUDGET_S), zone_paths, endurance_min)
    if path is None and math.isinf(performance(config.aircraft).capacity_wh):
        config = _with_choices(config, (), _BUNDLED_ENDURANCE_MIN)
    if search and path:
        raise InputError("--search flies a bundled job, so it takes no FILE")
    if hills:
        options = replace(options, above=options.above or "ground")
    path = path or (SEARCH_JOB if search else BUNDLED_JOB)
    options = replace(options, alt_m=options.alt_m or config.job.default_alt_m)
    document = read_file(path, options)
    document.require_flyable()
    home = document.mission.home
    if home is None or not (document.mission.stops or document.base):
        raise InputError(f"{path}: holds no stops to fly to")
    options = replace(options, home=home)
    document = read_file(path, options)  # as the daemon reads it: a first point is a stop too
    zones = [*document.zones]
    for name in config.zones.files:
        zones += read_zones(Path(name), options).zones
    system_ids = sorted(config.system_ids)
    if len(system_ids) != (drones or len(system_ids) or 1):
        system_ids = list(range(1, (drones or 1) + 1))
        config = replace(config, drones=tuple(map(config.drone, system_ids)))
    kinds = _MIXED_FLEET if len(system_ids) > 1 else (document.autopilot or "ardupilot",)
    setups = tuple(
        _setup(autopilot or kinds[at % len(kinds)], system_id, _pad(home, at), config, wind)
        for at, system_id in enumerate(system_ids)
    )
    if hills:
        seed, folder = hills
        ground = Hills(seed, _RELIEF_M, _HILL_SPACING_M, setups[0].home, setups[0].elevation_m)
        places = [(stop.lat, stop.lon) for stop in document.mission.stops]
        ground.write_tiles(folder, [(home.lat, home.lon), *places])
        terrain_paths = [folder]
    paths = tuple(str(Path(each).absolute()) for each in terrain_paths or config.terrain.paths)
    config = replace(config, terrain=replace(config.terrain, paths=paths))
    if terrain := read_terrain(paths) if paths else None:
        setups = tuple(standing_on(terrain, setup) for setup in setups)
    area = search_area(home, options.above or "home") if search else None
    return Scenario(path, options, document, home, config, tuple(zones), setups, terrain, area)


def _with_choices(config: Config, zones: Sequence[Path], endurance_min: float | None) -> Config:
    files = tuple(str(path.absolute()) for path in (*map(Path, config.zones.files), *zones))
    config = replace(config, zones=replace(config.zones, files=files))
    if endurance_min:
        config = replace(config, aircraft=replace(config.aircraft, endurance_min=endurance_min))
    return config


def _pad(home: Home, number: int) -> Home:
    """Drones stand in a row, eastwards from home."""
    lat, lon = LocalMap(home.lat, home.lon).lat_lon(Vector(0, number * _PAD_SPACING_M, 0))
    return replace(home, lat=lat, lon=lon)


def _setup(
    autopilot: str, system_id: int, home: Home, config: Config, wind: tuple[float, float]
) -> Setup:
    """A vehicle that is what its profile says."""
    aircraft = config.drone(system_id).aircraft or config.aircraft
    if aircraft.kind != "multirotor":
        raise InputError(f"aircraft.kind: the simulator flies a multirotor, not a {aircraft.kind}")
    figures = performance(aircraft)
    battery = Battery()
    if math.isfinite(figures.capacity_wh):
        draw_w = (figures.level_w - figures.drag_w, figures.drag_w, figures.climb_w)
        battery = Battery(figures.capacity_wh, 1.0, *draw_w)
    return Setup(
        autopilot,
        home=(home.lat, home.lon),
        elevation_m=DEFAULT_ELEVATION_M if home.elevation_m is None else home.elevation_m,
        system_id=system_id,
        parameters=_parameters(aircraft, autopilot),
        battery=battery,
        wind=wind,
        max_airspeed_m_s=figures.max_airspeed_m_s,
        patience=WORKING_SPEEDUP,
    )


def _parameters(aircraft: Aircraft, autopilot: str) -> dict[str, float]:
    parameters: dict[str, float] = {}
    for key, (ardupilot_name, unit, px4_name) in _PARAMETERS.items():
        if (value := getattr(aircraft, key)) is not None:
            is_ardupilot = autopilot == "ardupilot"
            parameters |= {ardupilot_name: value * unit} if is_ardupilot else {px4_name: value}
    return parameters
