"""The commands and requests that both firmwares take. Each adds its own in a subclass."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from mavlink_bridge.protocol.framing import Message, mavlink
from sim.autopilot.ports import Client
from sim.autopilot.vehicle import SimVehicle
from sim.autopilot.wire import Result
from sim.truth import Mode

Params = Sequence[float]

_FORCE = 21196
_LEAST_INTERVAL_S = 0.02
_DEFAULT_INTERVAL_S = 1.0


class Commands(ABC):
    """`handlers` has a function for each command, from its seven parameters to its result."""

    def __init__(self, vehicle: SimVehicle) -> None:
        self._vehicle = vehicle
        self._link = 0
        self._replies: list[Message] = []
        self.handlers: dict[int, Callable[[Params], Result]] = {
            mavlink.MAV_CMD_COMPONENT_ARM_DISARM: self._arm_or_disarm,
            mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH: lambda _: self._set_kind_of_mode(Mode.RETURN),
            mavlink.MAV_CMD_NAV_LAND: lambda _: self._set_kind_of_mode(Mode.LAND),
            mavlink.MAV_CMD_DO_CHANGE_SPEED: self._change_speed,
            mavlink.MAV_CMD_SET_MESSAGE_INTERVAL: self._set_interval,
            mavlink.MAV_CMD_REQUEST_MESSAGE: lambda params: self._report(int(params[0])),
            mavlink.MAV_CMD_GET_HOME_POSITION: lambda _: self._report(
                mavlink.MAVLINK_MSG_ID_HOME_POSITION
            ),
            mavlink.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES: lambda _: self._report(
                mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION
            ),
            mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN: self._reboot,
        }

    def handle(self, client: Client, message: Message) -> None:
        vehicle = self._vehicle
        self._link, self._replies = client.link, []
        if message.msgname in ("COMMAND_LONG", "COMMAND_INT"):
            handler = self.handlers.get(message.command)
            result = handler(_params(message)) if handler else Result.UNSUPPORTED
            ack = mavlink.MAVLink_command_ack_message(
                message.command, result, 0, 0, *client.address
            )
            self._replies.insert(0, ack)
        elif message.msgname == "SET_MODE":
            self._set_mode(message.custom_mode)
        elif message.msgname in ("PARAM_REQUEST_READ", "PARAM_REQUEST_LIST", "PARAM_SET"):
            self._replies = vehicle.parameters.answer(message)
            if message.msgname == "PARAM_SET":
                vehicle.apply_parameters()
        elif message.msgname == "SETUP_SIGNING" and not vehicle.armed:
            vehicle.ports.set_signing(bytes(message.secret_key), message.initial_timestamp)
        for reply in self._replies:
            vehicle.ports.send(client.link, reply)

    @abstractmethod
    def _set_mode(self, custom_mode: int) -> Result: ...

    def _set_kind_of_mode(self, mode: Mode) -> Result:
        return self._set_mode(self._vehicle.usual_mode(mode))

    def _arm_or_disarm(self, params: Params) -> Result:
        vehicle = self._vehicle
        if params[0] == 1:
            if not vehicle.armed and not vehicle.can_arm():
                return Result.FAILED
            vehicle.arm()
        elif vehicle.in_air and params[1] != _FORCE:
            return Result.FAILED
        elif vehicle.armed:
            vehicle.disarm()
        return Result.ACCEPTED

    def _change_speed(self, params: Params) -> Result:
        if not 0 < params[1] <= 100:
            return Result.FAILED
        self._vehicle.navigator.speed_m_s = params[1]
        self._vehicle.airframe.reconsider()
        return Result.ACCEPTED

    def _set_interval(self, params: Params) -> Result:
        vehicle, message_id = self._vehicle, int(params[0])
        if message_id not in vehicle.ports.sources:
            return Result.DENIED
        interval_s = max(_LEAST_INTERVAL_S, params[1] / 1e6) if params[1] else _DEFAULT_INTERVAL_S
        chosen_s = None if params[1] < 0 else interval_s
        vehicle.ports.set_interval(self._link, message_id, chosen_s, vehicle.now)
        return Result.ACCEPTED

    def _report(self, message_id: int) -> Result:
        self._replies += self._vehicle.ports.make(message_id)
        return Result.ACCEPTED if self._replies else Result.FAILED

    def _reboot(self, params: Params) -> Result:
        if self._vehicle.armed or params[0] != 1:
            return Result.FAILED
        self._vehicle.reboot()
        return Result.ACCEPTED


def version_message(capabilities: int, version: tuple[int, int, int]) -> Message:
    number = int.from_bytes(bytes([*version, mavlink.FIRMWARE_VERSION_TYPE_OFFICIAL]), "big")
    return mavlink.MAVLink_autopilot_version_message(
        capabilities, number, 0, 0, 0, *[[0] * 8] * 3, 0, 0, 0
    )


def _params(command: Message) -> Params:
    """The seven parameters, with zero for "unchanged"."""
    is_long = command.msgname == "COMMAND_LONG"
    last = ("param5", "param6", "param7") if is_long else ("x", "y", "z")
    values = [getattr(command, name) for name in ("param1", "param2", "param3", "param4", *last)]
    return [value if math.isfinite(value) else 0.0 for value in values]
