"""Which repeat of its mission a vehicle is on, and how long it has waited at its waypoint."""

from itertools import chain

from mavlink_bridge.lists import next_navigation
from mavlink_bridge.path import MissionPath, names_a_position, resolve_path
from mavlink_bridge.tracking.telemetry import Telemetry
from planner.costs.flight.performance import Performance
from planner.costs.geometry.geodesy import distance_m
from planner.daemon.job.vehicle_mission import VehicleMission
from planner.mission.model import Position

_POSITION_ERROR_M = 3.0
_AT_REST_M_S = 1.0


class LapTracker:
    """Follows a vehicle along the whole run of its mission, with every repeat written out.

    An autopilot does not report its jump counters. So a vehicle that is first heard in mid-flight
    counts as on its first lap, which errs towards a longer flight.
    """

    def __init__(self) -> None:
        self.waited_s = 0.0
        self._waiting_since: tuple[int, float] | None = None
        self._items: object = None
        self._run = MissionPath([])
        self._at: int | None = None

    def follow(self, mission: VehicleMission, telemetry: Telemetry, aircraft: Performance) -> None:
        target = next_navigation(mission.items, telemetry.current or 0)
        self._time_the_wait(mission, target, telemetry, aircraft)
        if not (mission.has_jumps and telemetry.in_air):
            self._items = None
            return
        if mission.items is not self._items:
            self._items, self._at = mission.items, None
            self._run = resolve_path(
                mission.items,
                telemetry.home,
                first=mission.first,
                end=mission.end,
                hovers=aircraft.hovers,
                return_alt_m=aircraft.return_alt_m,
            )
        points, at = self._run.points, self._at or 0
        onward_then_back = chain(range(at, len(points)), reversed(range(at)))
        self._at = next((i for i in onward_then_back if points[i].item_index == target), self._at)

    def ahead(self, mission: VehicleMission) -> MissionPath | None:
        """The rest of the run, and of an endless one a whole round. None if it is not followed."""
        if mission.items is not self._items or self._at is None:
            return None
        points, endless_from = self._run
        if endless_from is None:
            return MissionPath(points[self._at :])
        return MissionPath(points[self._at :] + points[endless_from : self._at + 1], 0)

    def _time_the_wait(
        self, mission: VehicleMission, target: int, telemetry: Telemetry, aircraft: Performance
    ) -> None:
        position, clock_s = telemetry.position, telemetry.clock_s or 0.0
        waits = telemetry.in_air and telemetry.flying_mission and target < mission.end
        waits = waits and max(map(abs, telemetry.velocity_m_s)) < _AT_REST_M_S
        if waits and position and names_a_position(item := mission.items[target]):
            near_m = aircraft.acceptance_radius_m + _POSITION_ERROR_M
            waits = distance_m(Position(*position), item) < near_m
        if not waits:
            self._waiting_since = None
        elif self._waiting_since is None or self._waiting_since[0] != target:
            self._waiting_since = target, clock_s
        self.waited_s = clock_s - self._waiting_since[1] if self._waiting_since else 0.0
