"""How ArduCopter runs a mission, and what a write does to the leg that it is flying."""

import math
from collections.abc import Callable, Sequence
from itertools import islice

from mavlink_bridge.items import Command, MissionItem
from mavlink_bridge.protocol.framing import Message, mavlink
from sim.autopilot import program
from sim.autopilot.navigator import LEAST_ITEM_S, Navigator
from sim.autopilot.vehicle import SimVehicle
from sim.geography import Vector
from sim.physics.airframe import Phase, Script
from sim.physics.motion import Handling, Stroke

SetOff = Callable[[float, Vector, float, Handling], Stroke]
"""A way to begin a leg: `Motion.restart` or `Motion.steer`."""
Perform = Callable[[int, Sequence[float]], bool]
"""Gives a command and its parameters to the fence, the battery monitor or the payload."""

_CONDITIONS = {Command.CONDITION_DELAY, Command.CONDITION_DISTANCE, Command.CONDITION_YAW}
_YAW_S = 2.0
_POLL_S = 0.25
_WATCHED_WAYPOINTS = 3


class ArduPilotNavigator(Navigator):
    """DO items run beside the next leg. Those behind a CONDITION item wait, and may be dropped."""

    def __init__(
        self, vehicle: SimVehicle, send_soon: Callable[[Message], None], perform: Perform
    ) -> None:
        super().__init__(vehicle.airframe, vehicle.truth)
        self.paused = False
        self.condition_due_s = math.inf
        self._vehicle, self._send_soon, self._carry_out = vehicle, send_soon, perform
        self._waiting: list[tuple[int, MissionItem]] = []
        self._waiting_since_s = 0.0
        self._set_off: SetOff | None = None
        self._onward: tuple[Vector, float, Stroke] | None = None

    @property
    def on_leg(self) -> bool:
        """Whether the waypoint controller is flying, which can be paused and restarted."""
        has_goal = self.active and self.active.command in program.WAYPOINTS | program.LANDINGS
        return bool(has_goal) and self._airframe.phase == Phase.IN_AIR

    def fly(self, keep_speed: bool = False) -> None:
        self.paused = False
        self.drop_waiting()
        super().fly()
        motion = self._airframe.motion
        self._set_off = motion.steer if keep_speed else motion.restart
        self._vehicle.note_state()

    def pause(self) -> None:
        self.paused = True
        self._airframe.follow(self._airframe.hover())
        self._vehicle.note_state()

    def watched(self) -> list[MissionItem]:
        """The items whose change is meant to restart the leg."""
        ahead = program.items_from(self.items, self.index, self.jumps)
        return list(
            islice((i for i in ahead if i.command in program.NAVIGATION), _WATCHED_WAYPOINTS)
        )

    def restart_leg(self) -> None:
        if not self.on_leg:
            return
        critical = mavlink.MAV_SEVERITY_CRITICAL
        if self.index >= len(self.items):
            self._vehicle.say("Auto mission changed but failed to restart command", critical)
            self._airframe.reconsider()
            return
        self._truth.restarts.append(self._airframe.now)
        self.fly()
        self._vehicle.say("Auto mission changed, restarted command", critical)

    def drop_waiting(self) -> None:
        self._waiting, self.condition_due_s = [], math.inf

    def run_waiting(self) -> None:
        """Carry out the waiting items, up to a condition that does not hold yet."""
        now = self._airframe.now
        while self._waiting and self._is_ready(self._waiting[0][1]):
            index, item = self._waiting.pop(0)
            self._waiting_since_s = now
            self._perform(index, item)
            if program.speed_set_by(item):
                self._airframe.reconsider()
        self.condition_due_s = now + _POLL_S if self._waiting else math.inf

    def _is_ready(self, item: MissionItem) -> bool:
        airframe = self._airframe
        waited_s = airframe.now - self._waiting_since_s
        if item.command == Command.CONDITION_DISTANCE and self.active:
            return self._goal(self.active).plus(airframe.point, -1).level_length < item.params[0]
        if item.command == Command.CONDITION_DELAY:
            return waited_s >= item.params[0]
        return item.command != Command.CONDITION_YAW or waited_s >= _YAW_S

    def _ends_flight(self, item: MissionItem, following: MissionItem) -> bool:
        if item.command == Command.RETURN_TO_LAUNCH:
            return following.command not in program.TAKEOFFS
        return item.command in program.LANDINGS or item.command == Command.LOITER_UNLIMITED

    def _act(self, item: MissionItem) -> Script:
        if not self._waiting and item.command in _CONDITIONS:
            self._waiting_since_s = self._airframe.now
            self.condition_due_s = self._airframe.now + _POLL_S
        if self._waiting or item.command in _CONDITIONS:
            self._waiting.append((self.index, item))
        elif item.command not in program.JUMPS:
            self._perform(self.index, item)
            self._report_reached()
        yield from ()

    def _perform(self, index: int, item: MissionItem) -> None:
        super()._perform(index, item)
        self._carry_out(item.command, item.params)

    def _navigate(self, item: MissionItem) -> Script:
        airframe, vehicle = self._airframe, self._vehicle
        if item.command in program.WAYPOINTS and airframe.phase == Phase.ON_GROUND:
            yield from airframe.wait(10.0)  # it cannot lift off, and disarms when it has sat idle
            vehicle.disarm()
            yield math.inf
        if item.command == Command.RETURN_TO_LAUNCH:
            yield from airframe.return_home()
            self._forget_leg()
        else:
            yield from self._fly_item(item)
        if item.command in program.TAKEOFFS:
            self._carry_out(Command.TAKEOFF, item.params)
        if item.command in program.LANDINGS:
            vehicle.disarm()
            yield math.inf
        self.drop_waiting()
        self._report_reached()

    def _report_reached(self) -> None:
        self._send_soon(mavlink.MAVLink_mission_item_reached_message(self.index + 1))

    def _fly_leg(self, item: MissionItem, goal: Vector) -> Script:
        airframe = self._airframe
        stroke = self._begin_leg(goal)
        while True:
            passing_s = self._plan_corner(item, goal) or stroke.end_s
            arrival_s = max(airframe.now + LEAST_ITEM_S, passing_s)
            yield arrival_s
            if airframe.now >= arrival_s:
                return
            self._set_off = airframe.motion.steer
            stroke = self._begin_leg(goal)

    def _begin_leg(self, goal: Vector) -> Stroke:
        airframe, wanted_m_s = self._airframe, self._wanted_m_s
        set_off, onward = self._set_off, self._onward
        self._forget_leg()
        if onward and not set_off:
            if onward[:2] == (goal, wanted_m_s):
                return onward[2]
            set_off = airframe.motion.steer
        leg = (goal, airframe.speed_m_s(airframe.point, goal, wanted_m_s), airframe.limits.handling)
        if set_off:
            return set_off(airframe.now, *leg)
        return airframe.motion.round_corner(airframe.now, *leg)[0]

    def _plan_corner(self, item: MissionItem, corner: Vector) -> float | None:
        """If the vehicle need not stop here, plan the next leg and say when it passes."""
        if not (following := self._following(item)):
            return None
        airframe, (goal, wanted_m_s) = self._airframe, following
        speed_m_s = airframe.speed_m_s(corner, goal, wanted_m_s)
        stroke, passing_s = airframe.motion.round_corner(
            airframe.now, goal, speed_m_s, airframe.limits.handling
        )
        self._onward = (goal, wanted_m_s, stroke)
        return passing_s

    def _forget_leg(self) -> None:
        self._set_off = self._onward = None

    def _finish(self) -> None:
        if self._onward or self._set_off:
            self._airframe.motion.brake(self._airframe.now)
        if self._airframe.phase == Phase.ON_GROUND:
            self._vehicle.disarm()
