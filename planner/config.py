"""The TOML configuration that `run`, `plan` and `sim fly` share."""

import os
import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta, Struct, field

from planner.actions import Actions
from planner.api.requests import DEFAULT_CONTROL, DEFAULT_EVENTS, LatLon
from planner.costs.objective import Objective
from planner.errors import InputError
from planner.formats.text.decoding import decode
from planner.mission.aircraft import Aircraft
from planner.mission.camera import Camera
from planner.validation import excerpt, validate

CONFIG_VERSION = 1
MAX_CONFIG_BYTES = 1 << 20
DAEMON_BUDGET_S = 0.2
LEAST_BAND_M = 5.0

# As in `speed_m_s = 7,5`. Three digits after the comma could be thousands, and are left to fail.
_DECIMAL_COMMA = re.compile(r"^(\w+ *= *-?\d+),(\d\d?|\d{4,})(?= *(#|$))", re.MULTILINE)
_SEARCH_RANGES = {
    "budget_s": (0.001, 86_400),
    "iterations": (0, 1e12),
    "seed": (0, 2**63 - 1),
    "threads": (1, 64),
}
_PATH_KEYS = {
    "zones": ("files",),
    "terrain": ("paths",),
    "mavlink": ("signing_key_file",),
    "api": ("key_file", "clients", "publisher_key_file"),
    "daemon": ("state_dir",),
}

SystemId = Annotated[int, Meta(ge=1, le=255)]
Altitude = Annotated[float, Meta(ge=-10_000, le=10_000)]
Wait = Annotated[float, Meta(ge=0, le=86_400)]


class _Table(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Effort(_Table, frozen=True):
    """How hard to search: the `[search]` table of the configuration."""

    budget_s: float = 1.0
    iterations: int | None = None
    seed: int | None = None
    threads: int | None = None
    method: str = "anytime"
    parameters: dict[str, Any] = {}


class ZoneSettings(_Table, frozen=True):
    margin_m: Annotated[float, Meta(ge=0, le=10_000)] = 10.0
    files: tuple[str, ...] = ()
    lift: tuple[str, ...] = ()
    radius: str | None = None


class TerrainSettings(_Table, frozen=True):
    """Both heights are above the ground."""

    paths: tuple[str, ...] = ()
    clearance_m: Annotated[float, Meta(ge=0, le=10_000)] = 20.0
    max_height_m: Annotated[float, Meta(gt=0, le=20_000)] | None = None

    def __post_init__(self) -> None:
        if self.max_height_m is not None and self.max_height_m < self.clearance_m + LEAST_BAND_M:
            raise InputError(
                f"the height limit ({self.max_height_m:g} m) must be at least {LEAST_BAND_M:g} m "
                f"more than the clearance ({self.clearance_m:g} m), to leave room to fly in"
            )


class JobSettings(_Table, frozen=True):
    """A limit that the user has set binds every plan. The defaults only screen requests."""

    default_alt_m: Altitude = 30.0
    set_min_alt_m: Altitude | None = field(default=None, name="min_alt_m")
    set_max_alt_m: Altitude | None = field(default=None, name="max_alt_m")
    set_range_m: Annotated[float, Meta(gt=0, le=2e7)] | None = field(default=None, name="range_m")
    min_leg_alt_m: Annotated[float, Meta(ge=0, le=10_000)] = 10.0
    reorder_adopted: bool = False
    wind_shift_m_s: Annotated[float, Meta(ge=0, le=100)] = 5.0
    actions: Actions = ()
    end: LatLon | None = None

    def __post_init__(self) -> None:
        if not self.min_alt_m <= self.default_alt_m <= self.max_alt_m:
            raise InputError("default_alt_m must lie between min_alt_m and max_alt_m")

    @property
    def min_alt_m(self) -> float:
        return 1.0 if self.set_min_alt_m is None else self.set_min_alt_m

    @property
    def max_alt_m(self) -> float:
        return 1000.0 if self.set_max_alt_m is None else self.set_max_alt_m

    @property
    def range_m(self) -> float:
        return self.set_range_m or 100_000.0


class MavlinkSettings(_Table, frozen=True):
    links: Annotated[tuple[str, ...], Meta(min_length=1, max_length=64)] = (
        "udpin:127.0.0.1:14540",
    )
    system_ids: tuple[SystemId, ...] = ()
    command_system_ids: tuple[SystemId, ...] = (255,)
    signing_key_file: str | None = None
    component_id: Annotated[int, Meta(ge=2, le=255)] = 191

    def __post_init__(self) -> None:
        if len(set(self.system_ids)) < len(self.system_ids):
            raise InputError("system_ids lists an id twice; give each vehicle its own")
        if self.component_id == 190:
            raise InputError("component_id 190 is a ground station's; choose one from 191 to 194")


class ApiSettings(_Table, frozen=True):
    control: str = DEFAULT_CONTROL
    events: str = DEFAULT_EVENTS
    subscribe: tuple[str, ...] = ()
    key_file: str | None = None
    clients: tuple[str, ...] = ()
    publisher_key_file: str | None = None
    insecure: bool = False

    def __post_init__(self) -> None:
        if (self.clients or self.publisher_key_file) and not self.key_file:
            raise InputError("clients and publisher_key_file need the daemon's own key_file")


class DaemonSettings(_Table, frozen=True):
    state_dir: str | None = None
    advise: bool = False
    log_mb: Annotated[float, Meta(ge=0, le=1e6)] = 256.0
    approve: bool = False

    def __post_init__(self) -> None:
        if self.advise and self.approve:
            raise InputError("advise never writes, and approve writes what is approved; choose one")


class FleetSettings(_Table, frozen=True):
    silence_s: Wait = 60.0
    takeover_s: Wait = 10.0
    launch_wait_s: Wait = 120.0


class DroneSettings(_Table, frozen=True):
    """What sets one drone of a fleet apart. Its `aircraft` keys override the shared profile's."""

    system_id: SystemId
    transit_alt_m: Altitude | None = None
    aircraft: Aircraft | None = None
    home: LatLon | None = None


class Config(_Table, frozen=True):
    version: int = CONFIG_VERSION
    aircraft: Aircraft = Aircraft()
    objective: Objective = Objective()
    search: Effort = Effort()
    zones: ZoneSettings = ZoneSettings()
    terrain: TerrainSettings = TerrainSettings()
    camera: Camera = Camera()
    job: JobSettings = JobSettings()
    mavlink: MavlinkSettings = MavlinkSettings()
    api: ApiSettings = ApiSettings()
    daemon: DaemonSettings = DaemonSettings()
    fleet: FleetSettings = FleetSettings()
    drones: tuple[DroneSettings, ...] = ()

    def __post_init__(self) -> None:
        for name, (low, high) in _SEARCH_RANGES.items():
            if (value := getattr(self.search, name)) is not None and not low <= value <= high:
                raise InputError(f"search.{name}: {value} is outside {low:g}..{high:g}")
        if len({drone.system_id for drone in self.drones}) < len(self.drones):
            raise InputError("two [[drones]] have one system_id; give each vehicle its own")

    @property
    def system_ids(self) -> frozenset[int]:
        """The vehicles to manage. If there are none, it is the first one heard on each link."""
        return frozenset({*self.mavlink.system_ids, *(drone.system_id for drone in self.drones)})

    def drone(self, system_id: int) -> DroneSettings:
        return next((d for d in self.drones if d.system_id == system_id), DroneSettings(system_id))


def load_config(path: str | Path | None, default_budget_s: float | None = None) -> Config:
    """Read a configuration, or give the defaults. Paths in it count from the file's folder."""
    try:
        data = {} if path is None else _read(Path(path))
        if default_budget_s is not None and isinstance(data.setdefault("search", {}), dict):
            data["search"].setdefault("budget_s", default_budget_s)
        _inherit_aircraft(data)
        return validate(data, Config)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def sets_budget(path: str | PathLike[str] | None) -> bool:
    """Whether a configuration that loads has `search.budget_s`, be it the default's own value."""
    return path is not None and "budget_s" in _read(Path(path)).get("search", {})


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it: {error.strerror}") from None
    if len(content) > MAX_CONFIG_BYTES:
        raise InputError(f"a configuration may have at most {MAX_CONFIG_BYTES} bytes")
    text = _DECIMAL_COMMA.sub(r"\1.\2", decode(content)[0])
    try:
        data = _lower_keys(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}{_syntax_hint(text, str(error))}") from None
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply") from None
    version = data.get("version", CONFIG_VERSION)
    if version != CONFIG_VERSION:
        raise InputError(f"version: this release reads {CONFIG_VERSION}, not {excerpt(version)}")
    _anchor_paths(data, path.parent)
    return data


def _syntax_hint(text: str, error: str) -> str:
    place = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if re.search(r"=\s*-?\d+,\d", line):
        return "; write decimals with a point, as in 7.5"
    if re.search("[“”„‘’]", line):  # noqa: RUF001
        return '; use straight quotes (")'
    if re.search(r"=\s*(True|TRUE|False|FALSE)\b", line):
        return "; write true and false in lower case"
    return ""


def _lower_keys(value: Any) -> Any:
    if isinstance(value, list):
        return [_lower_keys(entry) for entry in value]
    if not isinstance(value, dict):
        return value
    lowered = {}
    for key, entry in value.items():
        if key.lower() in lowered:
            raise InputError(f"{excerpt(key)} is set twice, in different letter case")
        lowered[key.lower()] = _lower_keys(entry)
    return lowered


def _inherit_aircraft(data: dict[str, Any]) -> None:
    shared, drones = data.get("aircraft"), data.get("drones")
    if isinstance(shared, dict) and isinstance(drones, list):
        for drone in drones:
            if isinstance(drone, dict) and isinstance(drone.get("aircraft"), dict):
                drone["aircraft"] = shared | drone["aircraft"]


def _anchor_paths(data: dict[str, Any], folder: Path) -> None:
    def anchored(value: object) -> object:
        if isinstance(value, list):
            return [anchored(entry) for entry in value]
        return str(folder / os.path.expanduser(value)) if isinstance(value, str) else value  # noqa: PTH111

    for name, keys in _PATH_KEYS.items():
        if isinstance(table := data.get(name), dict):
            table.update({key: anchored(table[key]) for key in keys if key in table})
