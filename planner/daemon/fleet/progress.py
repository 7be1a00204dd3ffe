"""Which items a vehicle has really been to, judged from its progress and its track together.

Progress alone misleads when a pilot or a late swap moves the index. Position alone misleads when
a leg runs over a later stop.
"""

from collections import deque
from enum import Enum, auto
from itertools import pairwise, takewhile
from typing import NamedTuple

from mavlink_bridge.items import MissionItem
from mavlink_bridge.tracking.telemetry import Telemetry
from planner.costs.flight.performance import Performance
from planner.costs.geometry.geodesy import distance_m
from planner.daemon.job.vehicle_mission import VehicleMission, is_place

_EVIDENCE_WAIT_S = 4.0  # progress is reported up to a turn's radius before the nearest point,
_TRACK_KEPT_S = 30.0  # or well after it, when messages are lost or a slow swap hides the index
_REBOOT_S = 8.0
_CLOSE_FIXES_S = 3.0
_POSITION_ERROR_M = 3.0


class Evidence(Enum):
    FLOWN = auto()
    PRESUMED = auto()  # passed while no position was heard, so only the index shows it
    MISSED = auto()  # in a race, or outside the mission: still to be flown
    JUMPED = auto()  # the mission was made to go on without it


class Passing(NamedTuple):
    """A step that the index has moved past. `at` is None once its mission has been replaced.

    `revision` is that of the job which the mission then stood for.
    """

    at: int | None
    owner: str
    item: MissionItem
    clock_s: float
    in_mission: bool
    in_race: bool
    revision: int


class _Fix(NamedTuple):
    clock_s: float
    lat: float
    lon: float
    speed_m_s: float


class ProgressTracker:
    """Follows one vehicle along its mission. `cursor` is the first index not yet passed."""

    def __init__(self) -> None:
        self.cursor = 0
        self._track: deque[_Fix] = deque(maxlen=5000)
        self._passings: list[Passing] = []
        self._watching = False

    @property
    def undecided(self) -> set[str]:
        """The steps that have been passed, and wait for the track to say whether they count."""
        return {passing.owner for passing in self._passings}

    def restart(self, index: int) -> None:
        """Follow a new mission from this index."""
        self.cursor = index
        self._passings = [passing._replace(at=None) for passing in self._passings]

    def pass_in_race(self, mission: VehicleMission, start: int, telemetry: Telemetry) -> None:
        """The index moved on as a swap landed, so only the track can say which list was flown."""
        index = telemetry.current or 0
        self._pass(mission, range(start, index), telemetry, in_race=True)
        self.cursor = max(start, index)

    def follow_track(self, telemetry: Telemetry) -> None:
        clock_s, track = telemetry.clock_s, self._track
        if telemetry.position is None or clock_s is None:
            return
        if track and clock_s < track[-1].clock_s - _REBOOT_S:  # the autopilot has rebooted
            track.clear()
            self._passings = [passing._replace(clock_s=clock_s) for passing in self._passings]
        if not track or clock_s > track[-1].clock_s:
            track.append(_Fix(clock_s, *telemetry.position, telemetry.ground_speed_m_s))

    def has_left(self, item: MissionItem, radius_m: float, within_s: float) -> bool:
        """Whether the vehicle was this near an item so recently, and is now further from it."""
        since_s = self._track[-1].clock_s - within_s if self._track else 0.0
        recent = takewhile(lambda fix: fix.clock_s >= since_s, reversed(self._track))
        distances_m = [distance_m(fix, item) for fix in recent]
        return bool(distances_m) and min(distances_m) < min(radius_m, distances_m[0])

    def follow_index(
        self,
        mission: VehicleMission,
        telemetry: Telemetry,
        aircraft: Performance,
        limit: int | None = None,
    ) -> list[tuple[Passing, Evidence]]:
        """Return the passings that are now decided. The mission is good only below `limit`."""
        if telemetry.current is None or not self._track:
            return []
        # The index stays on a mission's last item, so only "reached" shows that it was flown.
        last = telemetry.reached == telemetry.current == mission.end - 1
        index = telemetry.current + last if limit is None else min(telemetry.current, limit)
        if telemetry.completed and mission.flown and not telemetry.armed:  # and its index was reset
            index = mission.end
        if index < self.cursor and telemetry.armed:
            self._passings = [p for p in self._passings if p.at is None or p.at < index]
        elif index > self.cursor and (telemetry.in_air or mission.flown):
            self._pass(mission, range(self.cursor, index), telemetry, in_race=False)
        self.cursor = index
        if not self._watching:
            self._watching, passings, self._passings = True, self._passings, []
            return [(passing, Evidence.PRESUMED) for passing in passings]
        return self._decide(aircraft) if self._passings else []

    def _pass(
        self, mission: VehicleMission, indices: range, telemetry: Telemetry, in_race: bool
    ) -> None:
        clock_s, in_mission = telemetry.clock_s or 0.0, telemetry.flying_mission
        for index in range(max(indices.start, mission.first), min(indices.stop, mission.end)):
            owner, item = mission.owners[index], mission.items[index]
            if owner is not None and mission.completes_step(index):
                passing = Passing(
                    index, owner, item, clock_s, in_mission, in_race, mission.revision
                )
                self._passings.append(passing)

    def _decide(self, aircraft: Performance) -> list[tuple[Passing, Evidence]]:
        clock_s = self._track[-1].clock_s
        decided, waiting = [], []
        for passing in self._passings:
            evidence = (
                self._went_by(passing, aircraft) if is_place(passing.item) else Evidence.FLOWN
            )
            if evidence:
                decided.append((passing, evidence))
            elif clock_s - passing.clock_s <= _EVIDENCE_WAIT_S:
                waiting.append(passing)
            else:
                jumped = passing.in_mission and not passing.in_race
                decided.append((passing, Evidence.JUMPED if jumped else Evidence.MISSED))
        self._passings = waiting
        while not waiting and len(self._track) > 2:
            if self._track[1].clock_s > clock_s - _TRACK_KEPT_S:
                break
            self._track.popleft()
        return decided

    def _went_by(self, passing: Passing, aircraft: Performance) -> Evidence | None:
        """Whether, between some two fixes, there was time to have been at the item."""
        radius_m = max(aircraft.acceptance_radius_m, aircraft.corner_cut_m) + _POSITION_ERROR_M
        for later, earlier in pairwise(reversed(self._track)):
            gap_s = later.clock_s - earlier.clock_s
            fastest_m_s = max(earlier.speed_m_s, later.speed_m_s)
            if gap_s > _CLOSE_FIXES_S:
                if passing.in_race:
                    continue
                fastest_m_s = 1.5 * max(fastest_m_s, aircraft.speed_m_s)
            way_m = distance_m(earlier, passing.item) + distance_m(passing.item, later)
            if way_m <= fastest_m_s * gap_s + 2 * radius_m:
                return Evidence.FLOWN if gap_s <= _CLOSE_FIXES_S else Evidence.PRESUMED
        return None
