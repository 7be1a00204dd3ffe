"""How PX4 runs a mission."""

import math
from collections.abc import Callable

from mavlink_bridge.items import Command, MissionItem
from sim.autopilot import program
from sim.autopilot.navigator import Navigator
from sim.autopilot.vehicle import SimVehicle
from sim.geography import Vector
from sim.physics.airframe import Phase, Script
from sim.physics.motion import first_time
from sim.truth import Mode

_STEP_S = 0.03
_LEAST_TAKEOFF_M = 2.5


class Px4Navigator(Navigator):
    """Every item takes a turn of its own, and a waypoint is reached at its acceptance radius."""

    def __init__(self, vehicle: SimVehicle, report_progress: Callable[[], None]) -> None:
        super().__init__(vehicle.airframe, vehicle.truth)
        self.reached: int | None = None
        self._vehicle, self.report_progress = vehicle, report_progress
        self._stepped_s = -math.inf

    @property
    def is_stepping(self) -> bool:
        """Whether it is between items just now, when it can overwrite a new list with the old."""
        return self._airframe.now <= self._stepped_s + _STEP_S

    def replay_speed(self) -> None:
        speeds = [program.speed_set_by(item) for item in self.items[: self.index]]
        self.speed_m_s = next(filter(None, reversed(speeds)), None)

    def _ends_flight(self, item: MissionItem, following: MissionItem) -> bool:
        return item.command in (Command.RETURN_TO_LAUNCH, Command.LOITER_UNLIMITED)

    def _act(self, item: MissionItem) -> Script:
        self._stepped_s = self._airframe.now
        if item.command not in program.JUMPS:
            self._perform(self.index, item)
            self.reached = self.index
        is_delay = item.command == Command.CONDITION_DELAY
        yield from self._airframe.wait(_STEP_S + (program.hold_s(item) if is_delay else 0.0))

    def _navigate(self, item: MissionItem) -> Script:
        airframe, vehicle = self._airframe, self._vehicle
        if item.command == Command.RETURN_TO_LAUNCH:
            self.reached, self.finished = self.index, True
            vehicle.enter(vehicle.usual_mode(Mode.RETURN))
            self.report_progress()
            yield math.inf
        self.report_progress()
        if airframe.phase == Phase.ON_GROUND and item.command in program.WAYPOINTS:
            yield from airframe.take_off(max(_LEAST_TAKEOFF_M, self._goal(item).up))
        yield from self._fly_item(item)
        goal = self._goal(item)
        if item.command in program.TAKEOFFS and goal.plus(airframe.point, -1).level_length > 1:
            yield from self._fly_leg(item, goal)
        self.reached, self._stepped_s = self.index, airframe.now

    def _arrival_s(self, item: MissionItem, goal: Vector, passing_s: float) -> float:
        radius_m = self._vehicle.parameters.positive("NAV_ACC_RAD")
        if item.command == Command.WAYPOINT and item.params[1] > 0:
            radius_m = item.params[1]
        motion = self._airframe.motion

        def is_there(time_s: float) -> bool:
            off = motion.state(time_s)[0].plus(goal, -1)
            return off.level_length <= radius_m and abs(off.up) <= max(0.8, off.level_length / 2)

        return first_time(is_there, self._airframe.now, passing_s)

    def _finish(self) -> None:
        self.index = max(0, len(self.items) - 1)
        vehicle = self._vehicle
        vehicle.enter(vehicle.usual_mode(Mode.HOLD))
        self.report_progress()
        if not vehicle.in_air:
            vehicle.disarm()
