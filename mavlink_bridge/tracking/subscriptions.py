"""Asking for streams, home, the firmware's version and parameters, until they come."""

import math
from collections import Counter

from mavlink_bridge.protocol.channel import Channel
from mavlink_bridge.protocol.framing import mavlink
from mavlink_bridge.tracking.telemetry_reader import TelemetryReader

_ROUND_S = 1.0
_LISTEN_FIRST_S = 0.5
_EAGER_ROUNDS = 12
_SLOW_ROUNDS = 10
_REFRESH_ROUNDS = 60
# ArduPilot queues this many requests, and drops any more.
_PARAMETERS_A_ROUND = 20


class Subscriptions:
    """Works in rounds of a second: eagerly at first, then seldom, as some things never come.

    A stream that already flows fast enough is left alone, since others may share the link.
    `heard` counts messages by name; the vehicle adds to it.
    """

    def __init__(self, channel: Channel, reader: TelemetryReader) -> None:
        self.heard: Counter[str] = Counter()
        self._channel = channel
        self._reader = reader
        self._was_armed = False
        self.restart()

    def restart(self) -> None:
        """Start afresh, as after a reboot."""
        self.due = self._channel.now + _LISTEN_FIRST_S
        self.heard.clear()
        self._round = 0
        self._counting_since = self._channel.now
        self._home_is_fresh = False

    def tick(self) -> None:
        """Run a round."""
        telemetry, now = self._reader.telemetry, self._channel.now
        if telemetry.armed != self._was_armed or self._round % _REFRESH_ROUNDS == 0:
            self._was_armed, self._home_is_fresh = telemetry.armed, False  # arming moves home
        elif self.heard.pop("HOME_POSITION", 0):
            self._home_is_fresh = True
        if not self._home_is_fresh:
            self.heard.pop("HOME_POSITION", 0)
            self._channel.command(
                mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HOME_POSITION
            )
        silent = now - self._reader.clock_at > _ROUND_S  # a reboot forgets our requests
        if silent or self._round < _EAGER_ROUNDS or self._round % _SLOW_ROUNDS == 0:
            self._ask_for_streams()
        if self._round < _EAGER_ROUNDS or self._round % _REFRESH_ROUNDS == 0:
            self._ask_for_settings(again=self._round % _REFRESH_ROUNDS == 0)
        self._round += 1
        self.due = now + _ROUND_S

    def _ask_for_streams(self) -> None:
        elapsed_s = self._channel.now - self._counting_since
        self._counting_since = self._channel.now
        for name, rate_hz in self._channel.firmware.streams_hz.items():
            if self.heard.pop(name, 0) < 0.55 * rate_hz * elapsed_s:
                message_id = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
                self._channel.command(
                    mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate_hz
                )

    def _ask_for_settings(self, again: bool) -> None:
        channel = self._channel
        if self._reader.telemetry.firmware is None:
            self._channel.command(
                mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION
            )
        known = self._reader.parameters
        for name in (*(known if again else ()), *self._missing_parameters()):
            channel.send(
                mavlink.MAVLink_param_request_read_message(*channel.target, name.encode(), -1)
            )

    def _missing_parameters(self) -> list[str]:
        """This round's share of them. Any one firmware lacks many names, so they take turns."""
        names = self._channel.firmware.parameter_names
        missing = [name for name in names if name not in self._reader.parameters]
        turns = max(1, math.ceil(len(missing) / _PARAMETERS_A_ROUND))
        first = self._round % turns * _PARAMETERS_A_ROUND
        return missing[first : first + _PARAMETERS_A_ROUND]
