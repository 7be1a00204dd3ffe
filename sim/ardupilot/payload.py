"""ArduCopter's gripper, winch and servo outputs, and how a ground station sees each of them."""

import math
from collections.abc import Sequence

from mavlink_bridge.protocol.framing import Message, mavlink
from sim.autopilot.vehicle import SimVehicle

COMMANDS = (mavlink.MAV_CMD_DO_GRIPPER, mavlink.MAV_CMD_DO_WINCH, mavlink.MAV_CMD_DO_SET_SERVO)

_MOTORS, _OUTPUTS = 4, 16
_WINCH_M_S = 1.0
_RELATIVE_LENGTH = 1  # the winch's only action that is modelled


class Payload:
    """The gripper is seen by its texts, the winch in WINCH_STATUS, and servos in
    SERVO_OUTPUT_RAW. None of them holds the mission up.
    """

    def __init__(self, vehicle: SimVehicle) -> None:
        self._vehicle = vehicle
        self._pwm = [0] * _OUTPUTS
        self._line_m = self._wanted_m = self._line_s = 0.0

    def command(self, command: int, params: Sequence[float]) -> bool:
        """Carry out one of COMMANDS, and return whether it could be done."""
        if command == mavlink.MAV_CMD_DO_GRIPPER and params[1] in (0, 1):
            self._vehicle.say("Gripper Grabbed" if params[1] else "Gripper Released")
        elif command == mavlink.MAV_CMD_DO_WINCH and params[1] == _RELATIVE_LENGTH:
            self._wanted_m = max(0.0, self._run_winch() + params[2])
        elif command == mavlink.MAV_CMD_DO_SET_SERVO and _MOTORS < params[0] <= _OUTPUTS:
            self._pwm[int(params[0]) - 1] = int(params[1]) % 65536
        else:
            return False
        return True

    def servo_outputs(self) -> Message:
        vehicle = self._vehicle
        pwm = [1500 if vehicle.in_air else 1000] * _MOTORS + self._pwm[_MOTORS:]
        time_us = vehicle.telemetry.clock_ms * 1000 % 2**32
        return mavlink.MAVLink_servo_output_raw_message(time_us, 0, *pwm)

    def winch_status(self) -> Message:
        left_m = self._wanted_m - self._run_winch()
        speed_m_s = math.copysign(_WINCH_M_S, left_m) if left_m else 0.0
        time_us, unknown = self._vehicle.telemetry.clock_ms * 1000, [math.nan] * 3
        return mavlink.MAVLink_winch_status_message(
            time_us, self._line_m, speed_m_s, *unknown, 32767, mavlink.MAV_WINCH_STATUS_HEALTHY
        )

    def _run_winch(self) -> float:
        """Bring the line's length up to date, and return it."""
        most_m, self._line_s = (self._vehicle.now - self._line_s) * _WINCH_M_S, self._vehicle.now
        self._line_m = max(self._line_m - most_m, min(self._line_m + most_m, self._wanted_m))
        return self._line_m
