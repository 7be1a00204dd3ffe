"""The commands that ArduCopter takes in its own way."""

from functools import partial

from mavlink_bridge.protocol.framing import mavlink
from sim.ardupilot import payload
from sim.ardupilot.navigator import ArduPilotNavigator, Perform
from sim.ardupilot.storage import Storage
from sim.autopilot import program
from sim.autopilot.commands import Commands, Params
from sim.autopilot.vehicle import SimVehicle
from sim.autopilot.wire import Result
from sim.truth import Mode

_GUIDED = 4
_PERFORMED = (mavlink.MAV_CMD_DO_FENCE_ENABLE, mavlink.MAV_CMD_BATTERY_RESET, *payload.COMMANDS)


class ArduPilotCommands(Commands):
    def __init__(
        self, vehicle: SimVehicle, navigator: ArduPilotNavigator, storage: Storage, perform: Perform
    ) -> None:
        super().__init__(vehicle)
        self._navigator, self._storage = navigator, storage
        self.handlers |= {
            mavlink.MAV_CMD_DO_SET_MODE: lambda params: self._set_mode(int(params[1])),
            mavlink.MAV_CMD_NAV_LOITER_UNLIM: lambda _: self._set_kind_of_mode(Mode.HOLD),
            mavlink.MAV_CMD_MISSION_START: self._start_mission,
            mavlink.MAV_CMD_DO_PAUSE_CONTINUE: self._pause_or_continue,
            mavlink.MAV_CMD_DO_SET_MISSION_CURRENT: lambda params: self.set_current(
                int(params[0]), self._link, reset=params[1] == 1
            ),
            mavlink.MAV_CMD_NAV_TAKEOFF: self._take_off,
        }
        for command in _PERFORMED:
            self.handlers[command] = partial(_result_of, perform, command)

    def set_current(self, row: int, link: int, reset: bool = False) -> Result:
        vehicle, navigator = self._vehicle, self._navigator
        if not 0 <= row < self._storage.count:
            return Result.DENIED
        is_running = vehicle.armed and vehicle.mode == Mode.MISSION
        is_running = is_running and (reset or not navigator.finished)
        if reset or row == 0 or navigator.finished:
            navigator.jumps.clear()
        navigator.index, navigator.finished = max(0, row - 1), False
        if is_running:
            navigator.fly()
        vehicle.ports.send(link, vehicle.progress())
        return Result.ACCEPTED

    def _set_mode(self, custom_mode: int) -> Result:
        vehicle = self._vehicle
        if custom_mode == vehicle.custom_mode:
            return Result.ACCEPTED
        if custom_mode not in vehicle.KINDS_OF_MODE:
            return Result.FAILED
        if vehicle.KINDS_OF_MODE[custom_mode] == Mode.MISSION and not self._can_fly_mission():
            return Result.FAILED
        vehicle.enter(custom_mode)
        return Result.ACCEPTED

    def _can_fly_mission(self) -> bool:
        vehicle = self._vehicle
        flown = [item for item in vehicle.mission if item.command in program.NAVIGATION]
        if not vehicle.armed or vehicle.in_air:
            return not vehicle.armed or bool(vehicle.mission)
        if flown and flown[0].command in program.TAKEOFFS:
            return True
        vehicle.say("Auto: Missing Takeoff Cmd", mavlink.MAV_SEVERITY_CRITICAL)
        return False

    def _start_mission(self, params: Params) -> Result:
        vehicle = self._vehicle
        if params[0] or params[1]:
            return Result.DENIED
        if vehicle.mode == Mode.MISSION and vehicle.navigator.active is None:
            vehicle.enter(vehicle.custom_mode)
        return self._set_kind_of_mode(Mode.MISSION)

    def _pause_or_continue(self, params: Params) -> Result:
        navigator = self._navigator
        if params[0] == 0 and navigator.on_leg:
            navigator.pause()
        elif params[0] == 1 and self._vehicle.mode == Mode.MISSION:
            if navigator.paused:
                navigator.fly(keep_speed=True)
        else:
            return Result.FAILED
        return Result.ACCEPTED

    def _take_off(self, params: Params) -> Result:
        vehicle = self._vehicle
        if vehicle.custom_mode != _GUIDED or not vehicle.armed or vehicle.in_air:
            return Result.FAILED
        if not 0 < params[6] < 10_000:
            return Result.FAILED
        vehicle.airframe.follow(vehicle.airframe.take_off(vehicle.airframe.home.up + params[6]))
        return Result.ACCEPTED


def _result_of(perform: Perform, command: int, params: Params) -> Result:
    return Result.ACCEPTED if perform(command, params) else Result.FAILED
