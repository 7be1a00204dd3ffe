"""The commands that PX4 takes in its own way."""

from mavlink_bridge.protocol.framing import mavlink
from sim.autopilot.commands import Commands, Params
from sim.autopilot.vehicle import SimVehicle
from sim.autopilot.wire import Result
from sim.px4.navigator import Px4Navigator
from sim.px4.storage import Storage
from sim.truth import Mode


class Px4Commands(Commands):
    def __init__(self, vehicle: SimVehicle, navigator: Px4Navigator, storage: Storage) -> None:
        super().__init__(vehicle)
        self._navigator, self._storage = navigator, storage
        self.handlers |= {
            mavlink.MAV_CMD_DO_SET_MODE: lambda params: self._set_mode(
                int(params[1]) << 16 | int(params[2]) << 24
            ),
            mavlink.MAV_CMD_MISSION_START: self._start_mission,
            # Ground stations pause PX4 with a reposition to nowhere.
            mavlink.MAV_CMD_DO_REPOSITION: lambda _: self._set_kind_of_mode(Mode.HOLD),
        }
        if vehicle.setup.is_px4_main:
            self.handlers[mavlink.MAV_CMD_DO_SET_MISSION_CURRENT] = lambda params: self.set_current(
                int(params[0])
            )

    def set_current(self, index: int) -> Result:
        vehicle, navigator = self._vehicle, self._navigator
        if not 0 <= index < len(navigator.items):
            return Result.FAILED
        navigator.index, navigator.finished = index, False
        if vehicle.armed and vehicle.mode == Mode.MISSION:
            navigator.fly()
        navigator.report_progress()
        return Result.ACCEPTED

    def _set_mode(self, custom_mode: int) -> Result:
        vehicle = self._vehicle
        if custom_mode not in vehicle.KINDS_OF_MODE:
            return Result.DENIED
        if vehicle.KINDS_OF_MODE[custom_mode] == Mode.MISSION and not self._storage.is_feasible:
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
        if not self._storage.is_feasible or params[0] >= len(vehicle.mission):
            return Result.DENIED
        if params[0] >= 0:
            self.set_current(int(params[0]))
        self._set_kind_of_mode(Mode.MISSION)
        return self._arm_or_disarm([1, 0])
