"""How PX4 runs a mission."""

import math
from collections.abc import Callable
from functools import partial

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.protocol.framing import mavlink
from sim.autopilot import program
from sim.autopilot.navigator import LEAST_ITEM_S, Navigator
from sim.autopilot.vehicle import SimVehicle
from sim.geography import Vector
from sim.physics.airframe import Phase, Script
from sim.px4.guidance import Course, Curve
from sim.truth import Mode

_STEP_S = 0.03
_PAYLOAD_COMMANDS = (
    mavlink.MAV_CMD_DO_GRIPPER,
    mavlink.MAV_CMD_DO_WINCH,
    mavlink.MAV_CMD_DO_SET_ACTUATOR,
)
_LEAST_TAKEOFF_M = 2.5


class Px4Navigator(Navigator):
    """Every item takes a turn of its own, and a waypoint is reached at its acceptance radius."""

    def __init__(self, vehicle: SimVehicle, report_progress: Callable[[], None]) -> None:
        super().__init__(vehicle.airframe, vehicle.truth)
        self.reached: int | None = None
        self._vehicle, self.report_progress = vehicle, report_progress
        self._stepped_s = -math.inf
        self._previous: Vector | None = None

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
        if item.command in _PAYLOAD_COMMANDS:
            self._broadcast(item)
        yield from self._airframe.wait(_STEP_S + self._wait_s(item))

    def _wait_s(self, item: MissionItem) -> float:
        if item.command in (mavlink.MAV_CMD_DO_GRIPPER, mavlink.MAV_CMD_DO_WINCH):
            return self._vehicle.parameters["MIS_COMMAND_TOUT"]
        return program.hold_s(item) if item.command == Command.CONDITION_DELAY else 0.0

    def _broadcast(self, item: MissionItem) -> None:
        """A payload is a MAVLink component of its own, so every link sees its commands."""
        head = (self._vehicle.setup.system_id, 0, item.command, 0)
        params = (*item.params, item.lat, item.lon, item.alt)
        self._vehicle.ports.broadcast(mavlink.MAVLink_command_long_message(*head, *params))

    def _navigate(self, item: MissionItem) -> Script:
        airframe, vehicle = self._airframe, self._vehicle
        if item.command == Command.RETURN_TO_LAUNCH:
            self.reached, self.finished = self.index, True
            vehicle.enter(vehicle.usual_mode(Mode.RETURN))
            self.report_progress()
            yield math.inf
        self.report_progress()
        if airframe.phase == Phase.ON_GROUND and item.command in program.WAYPOINTS:
            yield from airframe.take_off(
                max(airframe.point.up + _LEAST_TAKEOFF_M, self._goal(item).up)
            )
        yield from self._fly_item(item)
        goal = self._goal(item)
        if item.command in program.TAKEOFFS and goal.plus(airframe.point, -1).level_length > 1:
            yield from self._fly_leg(item, goal)
        self.reached, self._stepped_s = self.index, airframe.now

    def _fly_leg(self, item: MissionItem, goal: Vector) -> Script:
        airframe = self._airframe
        while True:
            curve = partial(Curve, self._course(item, goal), airframe.now)
            arrival_s = airframe.motion.replace(airframe.now, curve).arrival_s
            arrival_s = max(arrival_s, airframe.now + LEAST_ITEM_S)
            yield arrival_s
            if airframe.now >= arrival_s:
                self._previous = goal
                return

    def _course(self, item: MissionItem, goal: Vector) -> Course:
        airframe, positive = self._airframe, self._vehicle.parameters.positive
        here, following = airframe.point, self._following(item)
        has_radius = item.command == Command.WAYPOINT and item.params[1] > 0
        return Course(
            self._previous or here,
            goal,
            following[0] if following else None,
            airframe.speed_m_s(here, goal.at_height(here.up), self._wanted_m_s),
            airframe.limits.climb_m_s,
            airframe.limits.descent_m_s,
            positive("MPC_ACC_HOR"),
            positive("MPC_JERK_AUTO"),
            item.params[1] if has_radius else positive("NAV_ACC_RAD"),
            on_the_line=not self._vehicle.setup.is_px4_main,
        )

    def _forget_leg(self) -> None:
        self._previous = None

    def _finish(self) -> None:
        self.index = max(0, len(self.items) - 1)
        vehicle = self._vehicle
        vehicle.enter(vehicle.usual_mode(Mode.HOLD))
        self.report_progress()
        if not vehicle.in_air:
            vehicle.disarm()
        elif self._previous:  # it flies on to the last waypoint, and does not brake short of it
            self._airframe.follow(iter(()))
