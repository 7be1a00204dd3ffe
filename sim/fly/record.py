"""What a flight leaves behind, for judging."""

from dataclasses import dataclass, field

from planner.mission.model import Stop
from sim.autopilot.vehicle import SimVehicle


@dataclass
class Record:
    """The vehicles hold the truth. The rest is what the operator did and the daemon said."""

    vehicles: list[SimVehicle]
    stops: dict[str, Stop]
    added: list[str]
    removed: list[str]
    too_late: set[str] = field(default_factory=set)
    skipped: dict[str, str] = field(default_factory=dict)
    searches_s: list[float] = field(default_factory=list)
    updates_s: list[float] = field(default_factory=list)
    """For each change in the air, the real time until every vehicle was confirmed to hold it."""
    swaps: int = 0
    dropped_out: int | None = None
