"""All that happened in a flight, as the simulator, the operator and the wire saw it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

from mavlink_bridge.items import Command, MissionItem
from planner.api.events import Event, StopChanged, Upload
from planner.api.replies import Status
from sim.autopilot.vehicle import SimVehicle
from sim.campaign.scenario import Fence, Scenario, Spot, spot_of
from sim.truth import Mode

STEP_S = 0.5
"""How often each drone's situation is sampled."""
_YIELDING_S = 10.0  # after a race, the daemon leaves the pilot alone for this long


@dataclass(slots=True)
class StopRequest:
    """A stop at one spot, from its acknowledgement until it was moved or removed.

    One that came in a pilot's mission has no `id`. One that is moved still `drops`, or `is_low`.
    `fields` has what else was asked for it.
    """

    id: str | None
    spot: Spot
    since_s: float
    until_s: float = math.inf
    drops: bool = False
    is_low: bool = False
    restored_s: float = math.inf
    """When it was brought back by its id, and so became a stop to be inserted."""
    fields: Mapping[str, Any] = field(default_factory=dict)


@dataclass(slots=True)
class Zone:
    """A circular no-fly zone, and the revision of the job that brought it."""

    centre: Spot
    radius_m: float
    revision: int
    since_s: float
    until_s: float = math.inf


class Write(NamedTuple):
    """A frame of the daemon's that changed a vehicle's list or index, and the state that it met.

    It `stops` the mission if it sends PX4 to Hold, and `resumes` it if it cancels a pause.
    """

    time_s: float
    sent_s: float
    armed: bool
    on_mission: bool
    before: tuple[MissionItem, ...]
    after: tuple[MissionItem, ...] = ()
    stops: bool = False
    resumes: bool = False

    @property
    def reroutes(self) -> bool:
        return waypoints(self.before) != waypoints(self.after)


class Report(NamedTuple):
    """A heartbeat or a mission report that reached the daemon's end of the link."""

    kind: int
    made_s: float
    heard_s: float


class PilotUpload(NamedTuple):
    """A mission that a pilot began to upload at `since_s`, and had uploaded by `time_s`."""

    since_s: float
    time_s: float
    spots: tuple[Spot, ...]


class FenceChange(NamedTuple):
    """A fence that a pilot began to set at `since_s`, and had set by `time_s`."""

    since_s: float
    time_s: float
    fence: Fence


class Estimate(NamedTuple):
    """The time to the landing and the battery then: as `status` had them, and in truth."""

    time_s: float
    mode: Mode
    shown_s: float | None
    true_s: float
    shown_percent: float | None
    true_percent: float


class Approval(NamedTuple):
    """An order that the daemon accepted: the job's revision as it was shown, and as it then was."""

    time_s: float
    order: tuple[Spot, ...]
    seen_revision: int
    revision: int


class Sample(NamedTuple):
    """Whether the daemon could hear the drone and write to it, and if its pilot was at work."""

    time_s: float
    in_touch: bool
    writable: bool
    piloted: bool


class Published(NamedTuple):
    """An event of the daemon's. If it reports a visit, `spots` holds that stop's spot."""

    time_s: float
    event: Event
    spots: tuple[Spot, ...] = ()


@dataclass(slots=True)
class DroneLog:
    """One drone's part of the record.

    `sent` has each message id, and command, of the daemon's, and `warnings_s` the times at which
    it sent a warning to the ground station.
    """

    vehicle: SimVehicle
    writes: list[Write] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)
    pilot_uploads: list[PilotUpload] = field(default_factory=list)
    jumps_s: list[float] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)
    sent: dict[tuple[int, int], float] = field(default_factory=dict)
    warnings_s: list[float] = field(default_factory=list)
    fences: list[FenceChange] = field(default_factory=list)
    estimates: list[Estimate] = field(default_factory=list)

    @property
    def system_id(self) -> int:
        return self.vehicle.setup.system_id

    @property
    def is_on_a_leg(self) -> bool:
        active = self.vehicle.navigator.active
        return self.vehicle.flying_mission and bool(active and active.command == Command.WAYPOINT)

    def between(self, from_s: float, to_s: float) -> list[Sample]:
        return [s for s in self.samples if from_s - STEP_S <= s.time_s <= to_s + STEP_S]


@dataclass(slots=True)
class Record:
    """`bursts_s`, `starts_s`, `kills_s` and `reorders_s` are when those began.

    `statuses` are taken every few seconds while the daemon runs, and `status` at the end.
    """

    scenario: Scenario
    logs: list[DroneLog]
    requests: list[StopRequest] = field(default_factory=list)
    zones: list[Zone] = field(default_factory=list)
    published: list[Published] = field(default_factory=list)
    notes: list[tuple[float, str]] = field(default_factory=list)
    bursts_s: list[float] = field(default_factory=list)
    starts_s: list[float] = field(default_factory=list)
    kills_s: list[float] = field(default_factory=list)
    reorders_s: list[float] = field(default_factory=list)
    statuses: list[tuple[float, Status]] = field(default_factory=list)
    approvals: list[Approval] = field(default_factory=list)
    status: Status | None = None

    def uploads(self, log: DroneLog, *stages: str) -> list[Published]:
        return [
            published
            for published in self.published
            if isinstance(event := published.event, Upload)
            if event.system_id == log.system_id and event.stage in stages
        ]

    def stop_events(self, state: str) -> list[Published]:
        return [
            t for t in self.published if isinstance(t.event, StopChanged) and t.event.state == state
        ]

    @property
    def hearing_s(self) -> float:
        """How long the daemon may take to learn of a change, a new mission included."""
        link = self.scenario.link
        return 5 + 30 * link.loss + 30 * (link.delay_s + link.jitter_s) + 3 * bool(link.baud)

    def chance_s(self, log: DroneLog, since_s: float) -> float:
        """When the daemon had first had long enough, unhindered, to act on what it knew."""
        needed_s = 2 * self.hearing_s * (1 if log.vehicle.setup.ftp else 2) * min(len(self.logs), 2)
        races_s = [published.time_s for published in self.uploads(log, "raced")]
        for sample in log.between(since_s, math.inf):
            if not sample.writable or any(0 <= sample.time_s - s < _YIELDING_S for s in races_s):
                since_s = sample.time_s
            elif sample.time_s >= since_s + needed_s:
                return sample.time_s
        return math.inf


class Finding(NamedTuple):
    """A check that failed or, if `allowed`, a case that the design permits and that is counted."""

    time_s: float
    check: str
    text: str
    allowed: bool = False


def waypoints(route: tuple[MissionItem, ...] | list[MissionItem]) -> list[Spot]:
    """The spots that a route leads to. Waypoints in a row above one spot count once."""
    spots = (spot_of(item) for item in route if item.command == Command.WAYPOINT)
    return [spot for spot, _ in groupby(spots)]
