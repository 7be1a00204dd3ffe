"""What goes into a reader, and what comes out."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from msgspec import Struct
from msgspec.structs import replace

from mavlink_bridge.firmware import FirmwareName
from planner.errors import InputError
from planner.formats import limits
from planner.formats.text import printable
from planner.mission.conditions import Datum, Zone
from planner.mission.model import Home, Mission, Position, Stop

if TYPE_CHECKING:
    import numpy as np  # The command line imports this module, and numpy is slow to load.

DEFAULT_ALT_M = 30.0


class ReadOptions(Struct, frozen=True, forbid_unknown_fields=True):
    """What a file leaves open. Each field has a flag, which docs/formats.md describes.

    With no `home`, a list's first point becomes its base. Without `first_is_base` it stays a stop
    and the home stays unknown, for a caller that learns it later. Only if it `has_terrain` does a
    heading such as `agl` mean the ground, and not home. A list with more points than `max_stops`
    is refused before they are made into stops. For zones, the flight begins `at` a time, by default
    now, and `job` holds the position and name of its home and each stop, if they are known.
    """

    home: Home | None = None
    alt_m: float | None = None
    encoding: str | None = None
    columns: tuple[str, ...] = ()
    order: Literal["lat,lon", "lon,lat"] | None = None
    layer: str | None = None
    heights: Literal["auto", "use", "ignore"] = "auto"
    zone_layer: str | None = None
    zone_kind: Literal["keep-in", "keep-out"] | None = None
    unrounded: bool = False
    first_is_base: bool = True
    max_stops: int = limits.POINTS
    crs: str | None = None
    above: Datum | None = None
    has_terrain: bool = False
    at: datetime | None = None
    lift: tuple[str, ...] = ()
    zone_radius: str | None = None
    job: tuple[tuple[float, float, str], ...] = ()
    is_job_file: bool = False

    def __post_init__(self) -> None:
        if self.alt_m is not None and not 0 < self.alt_m < math.inf:
            raise InputError(f"the default altitude must be above 0 m, not {self.alt_m:g}")


DEFAULTS = ReadOptions()


@dataclass(frozen=True)
class CostMatrix:
    """A routing problem with no geography. Node 0 is the depot, and the diagonal is 0.

    `values` and `limit` are an orienteering instance's scores and its most cost.
    """

    names: tuple[str, ...]
    measure: Callable[[], np.ndarray]
    points: np.ndarray | None = None
    values: np.ndarray | None = None
    limit: float | None = None

    @cached_property
    def costs(self) -> np.ndarray:
        """The n × n matrix of float64, worked out on first use."""
        return self.measure()


class DrawnArea(Struct, frozen=True):
    """A polygon to be covered. Each ring is (lat, lon) vertices, and does not repeat its first."""

    name: str
    ring: tuple[tuple[float, float], ...]
    holes: tuple[tuple[tuple[float, float], ...], ...] = ()
    priority: float = 1.0


class Document(Struct, frozen=True):
    """A file as read.

    `notes` say what was assumed, and `warnings` what looks wrong. `reorder_warning` is for a caller
    that is about to re-order the stops. `unexpanded` names the patterns that store no waypoints.
    `base` is the point that `mission.base` names. `lifted` holds those of the options' `lift`
    that matched a zone.
    `source` is whatever the same format's writer needs to give back what we do not model.
    `dji_model` is the aircraft to name in a DJI output, if the input names none, and `cruise_m_s`
    the speed planned for legs with none of their own. A new `.plan` is for `aircraft_kind`.
    """

    name: str = ""
    format: str = ""
    mission: Mission = Mission()
    zones: tuple[Zone, ...] = ()
    rally: tuple[Position, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    reorder_warning: str | None = None
    autopilot: FirmwareName | None = None
    table: CostMatrix | None = None
    base: Stop | None = None
    unexpanded: tuple[str, ...] = ()
    path: Path | None = None
    source: object = None
    has_comments: bool = False
    dji_model: str | None = None
    cruise_m_s: float | None = None
    aircraft_kind: str | None = None
    areas: tuple[DrawnArea, ...] = ()
    lifted: tuple[str, ...] = ()

    def noting(self, *notes: str) -> Document:
        return replace(self, notes=self.notes + notes)

    def warning(self, *warnings: str) -> Document:
        return replace(self, warnings=self.warnings + warnings)

    def require_flyable(self) -> None:
        """Refuse what cannot become a whole list of mission items."""
        name = printable(self.name)
        if self.table is not None:
            raise InputError(f"{name}: holds costs, not places to fly to; use `warmtour plan`")
        if self.unexpanded:
            raise InputError(
                f"{name}: its {' and '.join(self.unexpanded)} stores no waypoints, so it can only "
                "be written as a .plan; upload it with QGroundControl, or replace it with waypoints"
            )
