"""The commands that PX4 takes in its own way."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mavlink_bridge.protocol.framing import mavlink
from sim.autopilot.commands import Commands, Params
from sim.autopilot.wire import Result
from sim.truth import Mode

if TYPE_CHECKING:
    from sim.px4.vehicle import Px4


class Px4Commands(Commands["Px4"]):
    def __init__(self, vehicle: Px4) -> None:
        super().__init__(vehicle)
        self.handlers |= {
            mavlink.MAV_CMD_DO_SET_MODE: lambda params: self._set_mode(
                int(params[1]) << 16 | int(params[2]) << 24
            ),
            mavlink.MAV_CMD_MISSION_START: self._start_mission,
            # Ground stations pause PX4 with a reposition to nowhere.
            mavlink.MAV_CMD_DO_REPOSITION: lambda _: self._set_kind_of_mode(Mode.HOLD),
        }
        if vehicle.is_main:
            self.handlers[mavlink.MAV_CMD_DO_SET_MISSION_CURRENT] = lambda params: self.set_current(
                int(params[0])
            )

    def set_current(self, index: int) -> Result:
        vehicle, navigator = self._vehicle, self._vehicle.navigator
        if not 0 <= index < len(navigator.items):
            return Result.FAILED
        navigator.index, navigator.finished = index, False
        if vehicle.armed and vehicle.mode == Mode.MISSION:
            navigator.fly(vehicle.airframe.motion.steer)
        vehicle.report_progress()
        return Result.ACCEPTED

    def _set_mode(self, custom_mode: int) -> Result:
        vehicle = self._vehicle
        if custom_mode not in vehicle.KINDS_OF_MODE:
            return Result.DENIED
        if vehicle.KINDS_OF_MODE[custom_mode] == Mode.MISSION and not vehicle.is_feasible:
            return Result.TEMPORARILY_REJECTED
        if custom_mode != vehicle.custom_mode:
            vehicle.enter(custom_mode)
        return Result.ACCEPTED

    def _set_interval(self, params: Params) -> Result:
        if params[0] == mavlink.MAVLINK_MSG_ID_MISSION_CURRENT:
            return Result.FAILED
        return super()._set_interval(params)

    def _start_mission(self, params: Params) -> Result:
        vehicle = self._vehicle
        if not vehicle.is_feasible or params[0] >= len(vehicle.mission):
            return Result.DENIED
        if params[0] >= 0:
            self.set_current(int(params[0]))
        self._set_kind_of_mode(Mode.MISSION)
        return self._arm_or_disarm([1, 0])
